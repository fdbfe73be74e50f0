/**
 * The SpAMM condition, and the scaling of norms that it works on. `native/routines/condition.h` states the same rule,
 * and a test holds the two together: a step that only native code kept would read a tile that was never fetched.
 */

import { CONSTANTS } from "../ffi/interface.ts";

/** No product of two scaled norms is smaller, unless one of them stands for no tile. So it skips nothing. */
export const LOWEST_THRESHOLD = 2 ** -126;
/** Any smaller scaled norm is raised to this, as in native code, so that no product of two underflows. */
export const MIN_SCALED_NORM = 2 ** -63;
/** No product of two scaled norms is as large. */
const HIGHEST_THRESHOLD = 2 ** 120;

/** Whether a product is computed. All three numbers are f32 values, and the product is rounded as in native code. */
export function survives(leftNorm: number, rightNorm: number, threshold: number): boolean {
  return Math.fround(leftNorm * rightNorm) >= threshold;
}

/** The threshold of the tiles on the result's diagonal. */
export function lowerThreshold(threshold: number): number {
  return Math.max(threshold / CONSTANTS.DIAGONAL_DIVISOR, LOWEST_THRESHOLD);
}

/** The exponent that brings a matrix of this norm to 2⁵⁰ or a little less. */
export function chooseExponent(norm: number): number {
  return 50 - Math.min(Math.max(Math.ceil(Math.log2(norm)), -900), 1024);
}

/** value · 2^exponent, where the power alone may be past the range of a double. */
export function timesPowerOfTwo(value: number, exponent: number): number {
  const half = exponent >> 1;
  return value * 2 ** half * 2 ** (exponent - half);
}

/** The threshold for a tolerance: τ scaled as the operands' norms are, and rounded down to f32. */
export function scaleTolerance(tolerance: number, left: { exponent: number }, right: { exponent: number }): number {
  const scaled = Math.min(timesPowerOfTwo(tolerance, left.exponent + right.exponent), HIGHEST_THRESHOLD);
  const nearest = Math.fround(scaled);
  const roundedDown = nearest <= scaled ? nearest : Math.fround(scaled * (1 - 2 ** -23));
  return Math.max(roundedDown, LOWEST_THRESHOLD);
}
