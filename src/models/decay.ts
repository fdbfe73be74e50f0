/** Random matrices whose elements fall off with the distance from the diagonal. */
import type { Matrix } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { build, checkModelOptions, type Model } from "./model.ts";
import { DECAY_OPTIONS, type DecayOptions, RELATED_OPTIONS } from "./options.ts";

/**
 * A model n×n matrix whose element (i, j) is exp(−rate·|i − j|) times a random number between −1 and 1. The rate is
 * 0.1 by default.
 *
 * @param n The number of rows and of columns.
 * @param options The rate, the seed, the dtype, where the band ends, and whether the matrix is symmetric.
 *
 * @example
 * ```ts
 * import { exponentialDecay } from "@spamm/spamm";
 *
 * const a = exponentialDecay(10_000, { rate: 0.5, seed: 7 });
 * console.log(Math.abs(a.get(0, 20)) < Math.exp(-10)); // true
 * ```
 */
export function exponentialDecay(n: number, options: DecayOptions & { rate?: number } = {}): Matrix {
  checkOptionNames("exponentialDecay", options, { rate: true, ...DECAY_OPTIONS }, RELATED_OPTIONS);
  return build(defineExponentialModel(n, options));
}

/**
 * A model n×n matrix whose element (i, j) is a random number between −1 and 1, over (1 + |i − j|) to the given power.
 * The power is 3 by default.
 *
 * @param n The number of rows and of columns.
 * @param options The power, the seed, the dtype, where the band ends, and whether the matrix is symmetric.
 *
 * @example
 * ```ts
 * import { algebraicDecay } from "@spamm/spamm";
 *
 * const a = algebraicDecay(500, { power: 2, dtype: "f64" });
 * console.log(Math.abs(a.get(0, 99)) < 1e-4); // true
 * ```
 */
export function algebraicDecay(n: number, options: DecayOptions & { power?: number } = {}): Matrix {
  checkOptionNames("algebraicDecay", options, { power: true, ...DECAY_OPTIONS }, RELATED_OPTIONS);
  return build(defineAlgebraicModel(n, options));
}

/** Defines the matrix of {@linkcode exponentialDecay} without building it. */
export function defineExponentialModel(n: number, options: DecayOptions & { rate?: number } = {}): Model {
  const { rate = 0.1 } = check.object(options, "options");
  check.nonNegative(rate, "rate");
  return defineBandModel(n, options, (distance) => Math.exp(-rate * distance));
}

/** Defines the matrix of {@linkcode algebraicDecay} without building it. */
export function defineAlgebraicModel(n: number, options: DecayOptions & { power?: number } = {}): Model {
  const { power = 3 } = check.object(options, "options");
  check.nonNegative(power, "power");
  return defineBandModel(n, options, (distance) => (1 + distance) ** -power);
}

function defineBandModel(n: number, options: DecayOptions, envelopeAt: (distance: number) => number): Model {
  const { shape, noise } = checkModelOptions(n, options);
  const { threshold = 1e-10 } = options;
  const symmetric = check.flag(options.symmetric ?? true, "symmetric");
  const smallestPositive = shape.dtype === "f32" ? 2 ** -149 : 2 ** -1074;
  const cutoff = Math.max(check.nonNegative(threshold, "threshold"), smallestPositive);
  // The band holds the elements with |i − j| < width.
  const width = countWhile(n, (distance) => envelopeAt(distance) >= cutoff);
  const elementCount = Math.max(width * (2 * n - width) - n, 0);
  return {
    ...shape,
    minTileCount: Math.ceil(elementCount / TILE_SIDE ** 2),
    list(first, end, report) {
      const envelope = Float64Array.from({ length: width }, (_, distance) => envelopeAt(distance));
      for (let i = first; i < end; i++) {
        const endCol = Math.min(i + width, n);
        for (let j = Math.max(i - width + 1, 0); j < endCol; j++) {
          const random = symmetric && j < i ? noise(j, i) : noise(i, j);
          report(i, j, envelope[Math.abs(i - j)] * (2 * random - 1));
        }
      }
    },
  };
}

/** Counts by bisection how many of 0 … limit − 1 meet a condition that, once false, stays false. */
function countWhile(limit: number, holds: (value: number) => boolean): number {
  let low = 0;
  let high = limit;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
