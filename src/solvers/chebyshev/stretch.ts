/**
 * A rising polynomial that maps an interval to [−1, 1], and magnifies the surroundings of one point. It is a sequence
 * of SP2 steps, so a degree of 2ᵏ takes k products. A function that is steep at the point, and level away from it, is
 * gentle in the stretched variable.
 */
import type { SpectralBounds } from "../bounds.ts";
import { shiftAndDivide } from "../operations.ts";
import { applyToAll, asOperator, type Operator, subtract } from "../operators.ts";
import type { Run } from "../run.ts";
import { axpby, divide } from "../vectors.ts";
import type { Variable } from "./series.ts";

/** The series amplifies the error of the steps by its slope, so their τ is smaller by this factor. */
const STEP_TOLERANCE = 1 / 8;

/** The step y ← y + sign·(y² − 1) / 2. On [0, 1] it would be x² for a sign of 1, and 2x − x² for −1. */
interface Step {
  sign: number;
  /** The image of the point before the step. */
  point: number;
}

/** The scalar map, which starts as the linear one. */
export class Stretch implements Variable {
  readonly centre: number;
  readonly radius: number;
  readonly reach: number;

  /** @param point The place to magnify. */
  constructor(readonly bounds: SpectralBounds, readonly point: number, readonly steps: readonly Step[] = []) {
    this.radius = (bounds.upper - bounds.lower) / 2 || 1;
    this.centre = bounds.lower + (bounds.upper - bounds.lower) / 2;
    this.reach = Math.max(-bounds.lower, bounds.upper);
  }

  /** This map with one more step: the one that moves the point towards the middle, which is the steeper there. */
  extend(): Stretch {
    const point = this.map(this.point);
    return new Stretch(this.bounds, this.point, [...this.steps, { sign: point > 0 ? 1 : -1, point }]);
  }

  /** The factor by which the steps from `first` on magnify the surroundings of the point. Each gives about 1.24. */
  magnification(first = 0): number {
    return this.steps.slice(first).reduce((product, { sign, point }) => product * (1 + sign * point), 1);
  }

  map(x: number): number {
    let y = Math.max(-1, Math.min((x - this.centre) / this.radius, 1));
    for (const { sign } of this.steps) y += sign * (y * y - 1) / 2;
    return y;
  }

  /** The linear part of the map, for an operator. */
  mapLinearly(a: Operator): Operator {
    return async (vector) => divide(axpby(1, await a(vector), -this.centre, vector), this.radius);
  }

  invert(y: number): number {
    for (let k = this.steps.length - 1; k >= 0; k--) {
      const { sign } = this.steps[k];
      y = sign * (Math.sqrt(2 + 2 * sign * y) - 1);
    }
    return Math.max(this.bounds.lower, Math.min(this.centre + this.radius * y, this.bounds.upper));
  }
}

/** A symmetric matrix with its spectrum in [−1, 1], and samples of its error. */
export interface Iterate<M> {
  matrix: M;
  probes: Float64Array[];
  /** The error times each probe vector. */
  errors: Float64Array[];
}

/**
 * Maps a symmetric matrix. Each step goes into the history, with a residual of 1.
 *
 * @param a The matrix, which stays the caller's, and what it should have been.
 * @param probes The vectors on which the error is followed. There may be none.
 */
export async function applyStretch<M>(
  run: Run<M>,
  stretch: Stretch,
  a: { matrix: M; exact: Operator },
  probes: Float64Array[],
): Promise<Iterate<M>> {
  const { algebra } = run;
  const matrix = await shiftAndDivide(algebra, a.matrix, stretch.centre, stretch.radius);
  const errors = await applyToAll(subtract(asOperator(algebra, matrix), stretch.mapLinearly(a.exact)), probes);
  let iterate: Iterate<M> = { matrix, probes, errors };
  for (const [k, step] of stretch.steps.entries()) {
    iterate = await applyStep(run, iterate, step, stretch.magnification(k + 1));
  }
  return iterate;
}

/**
 * Takes one step, and disposes of the old matrix.
 *
 * The errors are carried along. A step multiplies the error between two eigenvectors by its divided difference between
 * their eigenvalues. Here one of the two is taken to lie at the point, where that matters most.
 *
 * @param magnification That of the steps still to come.
 */
export async function applyStep<M>(
  run: Run<M>,
  { matrix, probes, errors }: Iterate<M>,
  { sign, point }: Step,
  magnification: number,
): Promise<Iterate<M>> {
  const { algebra } = run;
  // An error grows by the magnification, but only in the share of the states that stay near the point.
  const factor = STEP_TOLERANCE / Math.sqrt(magnification);
  const terms = { alpha: sign / 2, beta: 1, c: matrix, shift: -sign / 2, symmetric: true };
  const next = await run.multiply(matrix, matrix, terms, factor);
  const y = asOperator(algebra, matrix);
  const nextErrors: Float64Array[] = [];
  for (const [p, probe] of probes.entries()) {
    // The exact step on the probe and the growth of the old error, with their products by Y taken together.
    const image = await y(probe);
    const quadratic = await y(axpby(1, errors[p], -1, image));
    const actual = axpby(1, await algebra.apply(next, probe), -1, axpby(1, image, -sign / 2, probe));
    nextErrors.push(axpby(1, axpby(1, actual, sign / 2, quadratic), 1 + sign * point / 2, errors[p]));
  }
  algebra.dispose(matrix);
  run.record(1);
  return { matrix: next, probes, errors: nextErrors };
}
