/** The products that users call. */
import { superviseProduct } from "../display/notebook.ts";
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { whileReading } from "../tree/quadtree.ts";
import { isSymmetric } from "../tree/reduce.ts";
import * as check from "../validate.ts";
import { type Estimate, estimateProduct } from "./product.ts";
import {
  checkRequest,
  checkSupervision,
  listOperands,
  MULTIPLY_OPTIONS,
  type MultiplyOptions,
  SQUARE_OPTIONS,
  type SquareOptions,
  type Supervision,
  SUPERVISION_OPTIONS,
} from "./request.ts";
import { explainedProduct } from "./shortage.ts";
import { runInBackground, runNow } from "./work.ts";

/**
 * alpha·op(A)·op(B) + beta·C as a new matrix, skipping what `tolerance` or `maxError` allows.
 *
 * @example
 * ```ts
 * import { Matrix, multiply } from "@spamm/spamm";
 *
 * const a = Matrix.fromRows([[1, 2], [3, 4]]);
 * const product = multiply(a, a, { tolerance: 1e-7, transposeB: true, c: Matrix.identity(2), beta: 100 });
 * console.log(product.toRows()); // [[105, 11], [11, 125]]
 * ```
 */
export function multiply(a: Matrix, b: Matrix, options: MultiplyOptions = {}): Matrix {
  checkOptionNames("multiply", options, MULTIPLY_OPTIONS);
  return wrapTree(runNow(explainedProduct(checkRequest(a, b, options))));
}

/**
 * {@linkcode multiply} off the main thread, with the same bits. `onProgress` gets the share that is done, from 0
 * to 1. The operands count as they were at the call, whatever is set in them meanwhile.
 *
 * @example
 * ```ts
 * import { Matrix, multiplyAsync } from "@spamm/spamm";
 *
 * const a = Matrix.identity(1000).scale(2);
 * let done = 0;
 * const product = await multiplyAsync(a, a, { signal: AbortSignal.timeout(60_000), onProgress: (x) => done = x });
 * console.log(product.trace(), done); // 4000 1
 * ```
 */
export async function multiplyAsync(
  a: Matrix,
  b: Matrix,
  options: MultiplyOptions & Supervision<number> = {},
): Promise<Matrix> {
  checkOptionNames("multiplyAsync", options, { ...MULTIPLY_OPTIONS, ...SUPERVISION_OPTIONS });
  const request = checkRequest(a, b, options);
  const operands = listOperands(request);
  checkSupervision(options);
  return await superviseProduct(options, async ({ signal, onProgress }) => {
    return wrapTree(await whileReading(operands, () => runInBackground(explainedProduct(request), signal, onProgress)));
  });
}

/**
 * A·A. If A is exactly symmetric, this takes half the work, and the result is exactly symmetric too.
 *
 * @example
 * ```ts
 * import { Matrix, square } from "@spamm/spamm";
 *
 * console.log(square(Matrix.fromRows([[2, 1], [1, 3]]), { maxError: 1e-6 }).toRows()); // [[5, 5], [5, 10]]
 * ```
 */
export function square(a: Matrix, options: SquareOptions = {}): Matrix {
  checkOptionNames("square", options, SQUARE_OPTIONS, { symmetric: true });
  const { tolerance, maxError, threads, kernel, pattern } = check.object(options, "options");
  const request = checkRequest(a, a, { tolerance, maxError, threads, kernel, pattern });
  return wrapTree(runNow(explainedProduct({ ...request, symmetric: isSymmetric(request.a, request.threads) })));
}

/**
 * What {@linkcode multiply} would do with the same arguments, found from the norms alone.
 *
 * @example
 * ```ts
 * import { estimate, Matrix } from "@spamm/spamm";
 *
 * const a = Matrix.identity(160);
 * console.log(estimate(a, a)); // { tolerance: 0, volume: 0.01, errorBound: 0 }
 * ```
 */
export function estimate(a: Matrix, b: Matrix, options: MultiplyOptions = {}): Estimate {
  checkOptionNames("estimate", options, MULTIPLY_OPTIONS);
  return runNow(estimateProduct(checkRequest(a, b, options)));
}

/**
 * The drop tolerance ε = τ / max(‖A‖, ‖B‖), in Frobenius norms. It is the threshold below which a sparse method
 * would drop elements to match the SpAMM tolerance τ. It is 0 when both matrices are zero.
 *
 * @example
 * ```ts
 * import { dropTolerance, Matrix } from "@spamm/spamm";
 *
 * const a = Matrix.identity(16);
 * const sparse = a.truncate({ threshold: dropTolerance(a, a, 1e-8) });
 * console.log(dropTolerance(a, a, 1e-8), sparse.trace()); // 2.5e-9 16
 * ```
 */
export function dropTolerance(a: Matrix, b: Matrix, tolerance: number): number {
  const norm = Math.max(unwrapMatrix(a, "a").norm, unwrapMatrix(b, "b").norm);
  check.nonNegative(tolerance, "tolerance");
  return norm > 0 ? tolerance / norm : 0;
}
