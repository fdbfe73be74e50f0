/**
 * A rising polynomial that maps an interval to [−1, 1], and magnifies the surroundings of one point. It is a sequence
 * of SP2 steps, so a degree of 2ᵏ takes k products. A function that is steep at the point, and level away from it, is
 * gentle in the stretched variable.
 */
import type { Operator } from "../../algebra/operator.ts";
import { addBlocks, type Block, clamp } from "../../algebra/vectors.ts";
import { SHARE } from "../../calibration.ts";
import type { SpectralBounds } from "../../options.ts";
import type { Run } from "../../run.ts";
import type { Variable } from "./series.ts";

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
    let y = clamp((x - this.centre) / this.radius, -1, 1);
    for (const { sign } of this.steps) y += sign * (y * y - 1) / 2;
    return y;
  }

  /** The linear part of the map, for a matrix. */
  mapMatrix<M>({ algebra }: Run<M>, a: M): M {
    return algebra.scale(1 / this.radius, a, -this.centre / this.radius);
  }

  /** And for an operator. */
  mapOperator(a: Operator): Operator {
    return a.shift(-this.centre).divide(this.radius);
  }

  invert(y: number): number {
    for (let k = this.steps.length - 1; k >= 0; k--) {
      const { sign } = this.steps[k];
      y = sign * (Math.sqrt(2 + 2 * sign * y) - 1);
    }
    return clamp(this.centre + this.radius * y, this.bounds.lower, this.bounds.upper);
  }
}

/**
 * Takes one step. It goes into the history with a residual of 1.
 *
 * @param magnification That of the steps still to come.
 */
export async function applyStep<M>(run: Run<M>, y: M, { sign }: Step, magnification: number): Promise<M> {
  // An error grows by the magnification, but only in the share of the states that stay near the point.
  const terms = { alpha: sign / 2, beta: 1, c: y, shift: -sign / 2, symmetric: true };
  const next = await run.multiply(y, y, terms, SHARE.stretch / Math.sqrt(magnification));
  run.record(1);
  return next;
}

/**
 * Maps a symmetric matrix, and follows the error on some vectors. A step multiplies the error between two eigenvectors
 * by its divided difference between their eigenvalues. One of the two is taken to lie at the point, where that matters most.
 *
 * @param a The matrix, and what it should have been.
 * @returns The mapped matrix, and its error times each probe.
 */
export async function applyStretch<M>(
  run: Run<M>,
  stretch: Stretch,
  a: { matrix: M; exact: Operator },
  probes: Block,
): Promise<{ y: M; errors: Block }> {
  const { algebra } = run;
  using scope = algebra.scope();
  let y = stretch.mapMatrix(run, a.matrix);
  let images = await algebra.apply(y, probes);
  let errors = await algebra.operator(y).minus(stretch.mapOperator(a.exact)).apply(probes);
  for (const [k, step] of stretch.steps.entries()) {
    const { sign, point } = step;
    const next = await applyStep(run, y, step, stretch.magnification(k + 1));
    // The exact step on the probes and the growth of the old error, with their products by Y taken together.
    const quadratic = await algebra.apply(y, addBlocks(1, errors, -1, images));
    const linear = addBlocks(1, images, -sign / 2, probes);
    images = await algebra.apply(next, probes);
    const added = addBlocks(1, addBlocks(1, images, -1, linear), sign / 2, quadratic);
    errors = addBlocks(1, added, 1 + sign * point / 2, errors);
    y = scope.sweep(next);
  }
  return scope.keep({ y, errors });
}
