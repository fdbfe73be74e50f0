/** The loop of the Newton–Schulz iterations, each step of which at least squares a residual matrix. */
import { normBound } from "./operations.ts";
import type { Diagnosis, Run } from "./run.ts";
import { divide, randomUnitVector, vectorNorm } from "./vectors.ts";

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

/** The parts in which the iterations differ. */
export interface Iteration<M> {
  /** Computes the residual of the current iterate, which the loop disposes of. Its 2-norm starts at 1 or less. */
  residual(): Promise<M>;
  /**
   * Takes a step.
   *
   * @returns Whether the step squares the residual, in exact arithmetic.
   */
  advance(residual: M, progress: Progress): Promise<boolean>;
  /** Gets the norm of the residual after each step but the last. */
  report(norm: number): void;
  /** The most steps allowed. Any component that converges later started below the noise. */
  limit: number;
  /** The norm of the residual that is enough. Default: the noise. */
  goal?: number;
  diagnosis: Diagnosis;
}

/** The most steps that an iteration takes once it converges quadratically. */
const FINAL_STEPS = 8;
/** How often each residual is applied to the slow vector. */
const POWER_STEPS = 3;

/**
 * Below this condition number, mirroring one triangle of each product is safe for iterates that commute only in
 * exact arithmetic. Above it, that amplifies their errors at every step.
 */
export const WELL_CONDITIONED = 16;

/**
 * A scaled step folds the top of the spectrum onto the image of its least value. Folding it further than onto the image
 * of this value would gain little, and cost digits.
 */
const DEEPEST_FOLD = 0.1;
/** Above this least value, scaling is not worth giving up the test for stagnation. */
const NEARLY_CONVERGED = 0.99;

/**
 * The steps that an iteration needs at most.
 *
 * @param smallest The least value at which its slowest component may start.
 * @param rate The factor by which each step multiplies that component, until it nears 1.
 */
export function countMaxSteps(smallest: number, rate: number): number {
  return Math.max(-Math.log(smallest) / Math.log(rate), 0) + FINAL_STEPS;
}

/** Iterates until the residual is at the level of the noise. */
export async function iterate<M>(run: Run<M>, iteration: Iteration<M>): Promise<void> {
  const { algebra } = run;
  const { goal = run.noise } = iteration;
  const divergenceNorm = 2 * Math.sqrt(algebra.n);
  let slow: SlowVector | undefined;
  let expectedNorm = Infinity;
  for (let step = 0;; step++) {
    const residual = await iteration.residual();
    const norm = await normBound(algebra, residual);
    if (norm > divergenceNorm || step > iteration.limit) throw run.failure(iteration.diagnosis);
    if (step > 0) iteration.report(norm);
    // In exact arithmetic the norm is at most the expected one. If it is well above, the iteration has stagnated.
    const last = norm ** 2 <= goal || norm > 2 * expectedNorm;
    slow = norm > 1 / 2 ? await filterSlowVector(run, residual, slow) : undefined;
    const squares = await iteration.advance(residual, { norm, last, slow });
    algebra.dispose(residual);
    if (last) return;
    expectedNorm = squares ? norm ** 2 : Infinity;
  }
}

/** All residuals have the same eigenvectors, so one power method runs through the whole iteration. */
async function filterSlowVector<M>({ algebra }: Run<M>, residual: M, previous?: SlowVector): Promise<SlowVector> {
  let vector = previous?.vector ?? randomUnitVector(algebra.n);
  let weight = previous?.weight ?? 1;
  let value = 1;
  for (let step = 0; step < POWER_STEPS; step++) {
    const image = await algebra.apply(residual, vector);
    value = 0;
    for (let i = 0; i < image.length; i++) value += vector[i] * (vector[i] - image[i]);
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
  const measured = Math.max(slow?.value ?? 1, DEEPEST_FOLD ** power) ** (1 / power);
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
  const end = Math.max(least / most, DEEPEST_FOLD);
  const isScaled = least <= NEARLY_CONVERGED;
  const scaling = isScaled ? Math.sqrt(3 / (1 + end + end ** 2)) / most : 1;
  const alpha = scaling ** 3 / 2;
  const beta = 1.5 * scaling - alpha;
  return { alpha, beta, isScaled, least: least * (beta + alpha * (1 - least ** 2)) };
}

/** Pan and Schreiber's step for values x with R = 1 − x, which likewise halves the number of steps. */
export function chooseQuadraticStep(expected: number, progress: Progress): ScaledStep {
  const least = estimateLeast(expected, progress, 1);
  const isScaled = least <= NEARLY_CONVERGED;
  const scaling = isScaled ? 2 / (1 + Math.max(least, DEEPEST_FOLD)) : 1;
  const alpha = scaling ** 2;
  const beta = 2 * scaling - alpha;
  return { alpha, beta, isScaled, least: least * (beta + alpha * (1 - least)) };
}
