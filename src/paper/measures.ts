/** The paper's measures of error and performance. They run on any processor. */
import { type Matrix, requireAlike, unwrapMatrix } from "../matrix.ts";
import { multiply } from "../multiply/multiply.ts";
import * as check from "../validate.ts";

function toDoublePrecision(matrix: Matrix, name: string): Matrix {
  return unwrapMatrix(matrix, name).dtype === "f64" ? matrix : matrix.astype("f64");
}

/**
 * A·B in double precision with nothing skipped: what errors are measured against.
 *
 * @returns A matrix of dtype f64, whatever the factors' dtypes.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { referenceProduct } from "@spamm/spamm/paper";
 *
 * const a = Matrix.fromRows([[4097]], { dtype: "f32" });
 * console.log(referenceProduct(a, a).get(0, 0)); // 16785409, which f32 cannot hold
 * ```
 */
export function referenceProduct(a: Matrix, b: Matrix): Matrix {
  const left = toDoublePrecision(a, "a");
  return multiply(left, b === a ? left : toDoublePrecision(b, "b"));
}

/**
 * The paper's error: the largest difference between corresponding elements, taken in double precision.
 *
 * @param product The result to judge.
 * @param reference The exact result, of the same shape. Its dtype may differ.
 *
 * @example
 * ```ts
 * import { Matrix, multiply } from "@spamm/spamm";
 * import { maxNormError, referenceProduct } from "@spamm/spamm/paper";
 *
 * const a = Matrix.fromRows([[4097]], { dtype: "f32" });
 * console.log(maxNormError(multiply(a, a), referenceProduct(a, a))); // 1
 * ```
 */
export function maxNormError(product: Matrix, reference: Matrix): number {
  const x = toDoublePrecision(product, "product");
  const y = toDoublePrecision(reference, "reference");
  requireAlike(x, y, "compare");
  return x.add(y, { beta: -1 }).norm("max");
}

/**
 * The appendix's effective performance of an m×k by k×n product: the flops of a dense one, m·[k·(1 + 2n) − n],
 * over the time taken. It is in flop/s for a time in seconds, and in flop/cycle for one in cycles.
 *
 * @param shape A is m×k, and B is k×n.
 * @param time In seconds or in cycles.
 *
 * @example
 * ```ts
 * import { effectivePerformance } from "@spamm/spamm/paper";
 *
 * console.log(effectivePerformance({ m: 1000, k: 1000, n: 1000 }, 0.5)); // 4e9
 * ```
 */
export function effectivePerformance(shape: { m: number; k: number; n: number }, time: number): number {
  check.object(shape, "shape");
  const [m, k, n] = (["m", "k", "n"] as const).map((side) => check.integerIn(shape[side], 1, 2 ** 32, side));
  if (check.finite(time, "time") <= 0) throw new RangeError(`time must be positive, but is ${time}`);
  return m * (k * (1 + 2 * n) - n) / time;
}
