/** What a method works with: an algebra, a τ, and a place to report its steps. */
import { EPSILON } from "../dtype.ts";
import type { TileWeights } from "../multiply/request.ts";
import type { Algebra, Terms } from "./algebra/algebra.ts";
import { ACCURACY } from "./calibration.ts";
import type { Budget } from "./cost.ts";

/** How a run differs from one that is silent, and has no limit on its work. */
export interface RunSettings {
  /** Adds a step with this residual to the history. */
  record?: (residual: number) => void;
  budget?: Budget;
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
    const { roundings, tolerances } = ACCURACY.leastGap;
    return Math.max(roundings * EPSILON[this.algebra.dtype], tolerances * this.tolerance);
  }

  readonly record = (residual: number): void => this.settings.record?.(residual);

  /** This run with another τ, or some other settings. */
  with({ tolerance = this.tolerance, ...settings }: RunSettings & { tolerance?: number }): Run<M> {
    return new Run(this.algebra, tolerance, { ...this.settings, ...settings });
  }

  /** A product at `factor` times τ, by default without the tiles that are too small to matter at that accuracy. */
  async multiply(a: M, b: M, terms: Terms<M>, factor = 1): Promise<M> {
    const { algebra, settings: { budget, tileWeights, leastTile = 1, observe } } = this;
    const tolerance = Math.min(factor * this.tolerance, Number.MAX_VALUE);
    const dropBelow = Math.min(leastTile * tolerance * Math.abs(terms.alpha ?? 1), Number.MAX_VALUE);
    const meter = budget?.startProduct(algebra);
    const product = await algebra.multiply(a, b, { dropBelow, tileWeights, ...terms, tolerance }, meter);
    observe?.(product);
    return product;
  }
}
