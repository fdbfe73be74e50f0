/** Random matrices whose elements fall off with the distance from the diagonal. */
import type { Matrix } from "../matrix.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { build, checkedBasics, type Model, type ModelOptions } from "./model.ts";

/** The options of the two models of decay. */
export interface DecayOptions extends ModelOptions {
  /** The band ends where the envelope falls below this. With 0, the matrix is full. Default: 1e-10. */
  threshold?: number;
  /** Default: true. */
  symmetric?: boolean;
}

/**
 * A model n×n matrix whose element (i, j) is exp(−rate·|i − j|) times a random number between −1 and 1. The rate is
 * 0.1 by default.
 *
 * @example
 * ```ts
 * import { exponentialDecay } from "@spamm/spamm";
 * import { assert } from "@std/assert";
 *
 * const a = exponentialDecay(10_000, { rate: 0.5, seed: 7 });
 * assert(Math.abs(a.get(0, 20)) < Math.exp(-10));
 * ```
 */
export function exponentialDecay(n: number, options: DecayOptions & { rate?: number } = {}): Matrix {
  return build(exponentialModel(n, options));
}

/**
 * A model n×n matrix whose element (i, j) is a random number between −1 and 1, over (1 + |i − j|) to the given power.
 * The power is 3 by default.
 *
 * @example
 * ```ts
 * import { algebraicDecay } from "@spamm/spamm";
 * import { assert } from "@std/assert";
 *
 * const a = algebraicDecay(500, { power: 2, dtype: "f64" });
 * assert(Math.abs(a.get(0, 99)) < 1e-4);
 * ```
 */
export function algebraicDecay(n: number, options: DecayOptions & { power?: number } = {}): Matrix {
  return build(algebraicModel(n, options));
}

export function exponentialModel(n: number, options: DecayOptions & { rate?: number } = {}): Model {
  const { rate = 0.1 } = check.object(options, "options");
  check.nonNegative(rate, "rate");
  return bandModel(n, options, (distance) => Math.exp(-rate * distance));
}

export function algebraicModel(n: number, options: DecayOptions & { power?: number } = {}): Model {
  const { power = 3 } = check.object(options, "options");
  check.nonNegative(power, "power");
  return bandModel(n, options, (distance) => (1 + distance) ** -power);
}

function bandModel(n: number, options: DecayOptions, envelopeAt: (distance: number) => number): Model {
  const { shape, noise } = checkedBasics(n, options);
  const { threshold = 1e-10 } = options;
  const symmetric = check.flag(options.symmetric ?? true, "symmetric");
  const least = Math.max(check.nonNegative(threshold, "threshold"), shape.dtype === "f32" ? 2 ** -149 : 2 ** -1074);
  const width = countWhile(n, (distance) => envelopeAt(distance) >= least);
  return {
    ...shape,
    leastTiles: Math.ceil(Math.max(width * (2 * n - width) - n, 0) / TILE_SIDE ** 2),
    list(first, end, report) {
      const envelope = Float64Array.from({ length: width }, (_, distance) => envelopeAt(distance));
      for (let i = first; i < end; i++) {
        for (let j = Math.max(i - width + 1, 0), right = Math.min(i + width, n); j < right; j++) {
          report(i, j, envelope[Math.abs(i - j)] * (2 * (symmetric && j < i ? noise(j, i) : noise(i, j)) - 1));
        }
      }
    },
  };
}

/** How many of 0 … limit − 1 meet a condition that, once false, stays false. */
function countWhile(limit: number, holds: (value: number) => boolean): number {
  let low = 0;
  for (let high = limit; low < high;) {
    const middle = low + high >>> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
