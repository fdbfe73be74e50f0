/** What a method works with: an algebra, a τ, and a place to report its steps. */
import { EPSILON } from "../dtype.ts";
import type { Algebra, Terms } from "./algebra/algebra.ts";
import { DENSITY } from "./calibration.ts";
import type { Budget } from "./cost.ts";

/** How a run differs from one that is silent, and has no limit on its work. */
export interface RunSettings {
  /** Adds a step with this residual to the history. */
  record?: (residual: number) => void;
  budget?: Budget;
  /**
   * Gives each product a bound on its error in place of τ. At one τ, a product loses ten times more if the matrix
   * decays slowly, and that shows only once the iterates have filled in.
   */
  boundsErrors?: boolean;
}

/** One run of a method, at one τ. */
export class Run<M> {
  /** The relative error of one product, from skipping or from rounding. */
  readonly noise: number;

  constructor(readonly algebra: Algebra<M>, readonly tolerance: number, readonly settings: RunSettings = {}) {
    this.noise = Math.max(tolerance, EPSILON[algebra.dtype]);
  }

  /** The least gap, relative to the norm, that noise could not have opened by itself. */
  get leastGap(): number {
    return Math.max(16 * EPSILON[this.algebra.dtype], 4 * this.tolerance);
  }

  readonly record = (residual: number): void => this.settings.record?.(residual);

  /** A run that shares this one's budget, and keeps its steps out of the history. */
  silently(tolerance = this.tolerance): Run<M> {
    return new Run(this.algebra, tolerance, { ...this.settings, record: undefined });
  }

  /** A product at `factor` times τ, by default without the tiles that are too small to matter at that accuracy. */
  multiply(a: M, b: M, terms: Terms<M>, factor = 1): Promise<M> {
    const { algebra, settings: { budget, boundsErrors } } = this;
    const tolerance = Math.min(factor * this.tolerance, Number.MAX_VALUE);
    const dropBelow = Math.min(tolerance * Math.abs(terms.alpha ?? 1), Number.MAX_VALUE);
    const maxError = Math.min(DENSITY.boundPerTolerance * Math.sqrt(algebra.n) * dropBelow, Number.MAX_VALUE);
    const accuracy = boundsErrors ? { maxError } : { tolerance };
    return algebra.multiply(a, b, { dropBelow, ...terms, ...accuracy }, budget?.startProduct(this));
  }
}
