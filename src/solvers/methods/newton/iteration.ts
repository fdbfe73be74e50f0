/** The loop of the Newton–Schulz iterations, each step of which at least squares a residual matrix. */
import { axpby, divide, dot, randomUnitVector, vectorNorm } from "../../algebra/vectors.ts";
import { NEWTON, PROBES } from "../../calibration.ts";
import { Monitor } from "../../monitor.ts";
import type { Run } from "../../run.ts";

/** A random vector, from which the residuals so far have filtered all but the components that converge most slowly. */
export interface SlowVector {
  /** Of norm 1. */
  vector: Float64Array;
  /** The share of the random vector's square that is left. It estimates the share of components that are as slow. */
  weight: number;
  /** The Rayleigh quotient of I − R, so at least its least eigenvalue. */
  value: number;
}

/** What is known of the residual R before a step. */
export interface Progress {
  /** A bound on its norm. */
  norm: number;
  /** Whether the iteration ends after this step. */
  last: boolean;
  /** Absent once the norm is below one half. */
  slow?: SlowVector;
}

/** The terms of a product that gives a residual. Its norm decides the step, so it keeps even its smallest tiles. */
export const RESIDUAL = { rowSums: true, dropBelow: 0 } as const;

/** The parts in which the iterations differ. The state holds their iterates. */
export interface Iteration<M, State> {
  /** Its 2-norm starts at 1 or less. */
  residual(state: State): M | Promise<M>;
  /** Takes a step. One that is not scaled squares the residual, in exact arithmetic. */
  advance(state: State, residual: M, progress: Progress): Promise<{ state: State; isScaled: boolean }>;
  /** The least value at which the slowest component may start. */
  smallest: number;
  /** The factor by which each step multiplies that component at least, until it nears 1. */
  rate: number;
  /** The products of a step. */
  products: number;
  /** The norm of the residual that is enough. Default: the noise. */
  goal?: number;
}

/** Iterates until the residual is at the level of the noise. It consumes the first state. */
export async function iterate<M, State>(run: Run<M>, state: State, iteration: Iteration<M, State>): Promise<State> {
  const { algebra } = run;
  const { goal = run.noise, smallest, rate, products } = iteration;
  using scope = algebra.scope();
  scope.take(state);
  const steps = Math.max(-Math.log(smallest) / Math.log(rate), 0) + NEWTON.finalSteps;
  const monitor = new Monitor(run, { steps, residual: 2 * Math.sqrt(algebra.n), products });
  let slow: SlowVector | undefined;
  let expectedNorm = Infinity;
  while (true) {
    const residual = await iteration.residual(state);
    const norm = algebra.normBound(residual);
    monitor.add(norm, Math.max(norm - expectedNorm, 0));
    const last = norm ** 2 <= goal || monitor.hasStagnated;
    slow = norm > 1 / 2 ? await filterSlowVector(run, residual, slow) : undefined;
    const next = await iteration.advance(state, residual, { norm, last, slow });
    state = scope.sweep(next.state);
    if (last) return scope.keep(state);
    expectedNorm = next.isScaled ? Infinity : norm ** 2;
  }
}

/** All residuals have the same eigenvectors, so one power method runs through the whole iteration. */
async function filterSlowVector<M>({ algebra }: Run<M>, residual: M, previous?: SlowVector): Promise<SlowVector> {
  let { vector, weight, value } = previous ?? { vector: randomUnitVector(algebra.n), weight: 1, value: 1 };
  for (let step = 0; step < PROBES.powerSteps; step++) {
    const [image] = await algebra.apply(residual, [vector]);
    value = dot(vector, axpby(1, vector, -1, image));
    const norm = vectorNorm(image);
    if (norm === 0) break;
    vector = divide(image, norm);
    weight *= norm ** 2;
  }
  return { vector, weight, value };
}

/** A step that multiplies the iterate by beta·I + alpha·R. */
export interface ScaledStep {
  alpha: number;
  beta: number;
  /** If not, it is the plain Newton–Schulz step. */
  isScaled: boolean;
  /** The estimate of the least value after the step. */
  least: number;
}

/**
 * Combines what is known of the least of the values that an iteration drives to 1. An estimate that is wrong only
 * costs steps.
 *
 * @param expected What the steps so far have made of earlier estimates.
 * @param power I − R has the values to this power as its eigenvalues.
 */
function estimateLeast(expected: number, { norm, last, slow }: Progress, power: number): number {
  if (last) return 1;
  const measured = Math.max(slow?.value ?? 1, NEWTON.deepestFold ** power) ** (1 / power);
  const proven = Math.max(1 - norm, 0) ** (1 / power);
  return Math.max(Math.min(expected, measured), proven);
}

/**
 * Chen and Chow's step for values x with R = 1 − x². It maps both ends of [least, 1] to the same value, which halves
 * the number of steps.
 *
 * @param most A bound on the values, if they may exceed 1.
 */
export function chooseCubicStep(expected: number, progress: Progress, most = 1): ScaledStep {
  const least = estimateLeast(expected, progress, 2);
  const end = Math.max(least / most, NEWTON.deepestFold);
  const isScaled = least <= NEWTON.nearlyConverged;
  const scaling = isScaled ? Math.sqrt(3 / (1 + end + end ** 2)) / most : 1;
  const alpha = scaling ** 3 / 2;
  const beta = 1.5 * scaling - alpha;
  return { alpha, beta, isScaled, least: least * (beta + alpha * (1 - least ** 2)) };
}

/** Pan and Schreiber's step for values x with R = 1 − x, which likewise halves the number of steps. */
export function chooseQuadraticStep(expected: number, progress: Progress): ScaledStep {
  const least = estimateLeast(expected, progress, 1);
  const isScaled = least <= NEWTON.nearlyConverged;
  const scaling = isScaled ? 2 / (1 + Math.max(least, NEWTON.deepestFold)) : 1;
  const alpha = scaling ** 2;
  const beta = 2 * scaling - alpha;
  return { alpha, beta, isScaled, least: least * (beta + alpha * (1 - least)) };
}
