/** What a method works with: an algebra, a τ, and a place to report its steps. */
import { EPSILON } from "../dtype.ts";
import type { TileWeights } from "../multiply/request.ts";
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
  /** Loosens τ for the tiles that matter less. */
  tileWeights?: TileWeights;
  /** Tiles of a product are left out below this times its τ. Default: 1. */
  leastTile?: number;
  /** Sees each product. */
  observe?: (product: unknown) => void;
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

  /** This run with another τ, or some other settings. */
  with({ tolerance = this.tolerance, ...settings }: RunSettings & { tolerance?: number }): Run<M> {
    return new Run(this.algebra, tolerance, { ...this.settings, ...settings });
  }

  /** A product at `factor` times τ, by default without the tiles that are too small to matter at that accuracy. */
  async multiply(a: M, b: M, terms: Terms<M>, factor = 1): Promise<M> {
    const { algebra, settings: { budget, boundsErrors, tileWeights, leastTile = 1, observe } } = this;
    const finite = (x: number): number => Math.min(x, Number.MAX_VALUE);
    const tolerance = finite(factor * this.tolerance);
    const least = tolerance * Math.abs(terms.alpha ?? 1);
    const maxError = finite(DENSITY.boundPerTolerance * Math.sqrt(algebra.n) * least);
    const accuracy = boundsErrors && !tileWeights ? { maxError } : { tolerance };
    const all = { dropBelow: finite(leastTile * least), tileWeights, ...terms, ...accuracy };
    const product = await algebra.multiply(a, b, all, budget?.startProduct(algebra));
    observe?.(product);
    return product;
  }
}
