/** The complex products that users call. */
import { superviseProduct } from "../display/notebook.ts";
import type { Matrix } from "../matrix.ts";
import type { Estimate } from "../multiply/product.ts";
import {
  checkSupervision,
  listOperands,
  SQUARE_OPTIONS,
  type Supervision,
  SUPERVISION_OPTIONS,
} from "../multiply/request.ts";
import { runInBackground, runNow } from "../multiply/work.ts";
import { checkOptionNames } from "../options.ts";
import { isHermitian } from "../tree/complex.ts";
import { whileReading } from "../tree/quadtree.ts";
import * as check from "../validate.ts";
import { type ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";
import { complexProduct, estimateComplexProduct, trackComplexProduct } from "./product.ts";
import { checkComplexRequest, COMPLEX_MULTIPLY_OPTIONS, type MultiplyOptions, type SquareOptions } from "./request.ts";

/**
 * alpha·op(A)·op(B) + beta·C as a new matrix, skipping what `tolerance` or `maxError` allows. `maxError` is a proven
 * bound for the whole complex product. Any of the matrices may be real.
 *
 * @example
 * ```ts
 * import { ComplexMatrix, multiply } from "@spamm/spamm/complex";
 *
 * const a = ComplexMatrix.fromRows([[1, { re: 0, im: 2 }]]);
 * console.log(multiply(a, a, { adjointB: true }).get(0, 0)); // { re: 5, im: 0 }
 * console.log(multiply(a, a, { transposeB: true, alpha: { re: 0, im: 1 } }).get(0, 0)); // { re: 0, im: -3 }
 * ```
 */
export function multiply(
  a: ComplexMatrix | Matrix,
  b: ComplexMatrix | Matrix,
  options: MultiplyOptions = {},
): ComplexMatrix {
  checkOptionNames("multiply", options, COMPLEX_MULTIPLY_OPTIONS);
  return wrapParts(runNow(complexProduct(checkComplexRequest(a, b, options))));
}

/** {@linkcode multiply} off the main thread, with the same bits. `onProgress` gets the share that is done. */
export async function multiplyAsync(
  a: ComplexMatrix | Matrix,
  b: ComplexMatrix | Matrix,
  options: MultiplyOptions & Supervision<number> = {},
): Promise<ComplexMatrix> {
  checkOptionNames("multiplyAsync", options, { ...COMPLEX_MULTIPLY_OPTIONS, ...SUPERVISION_OPTIONS });
  const request = checkComplexRequest(a, b, options);
  const operands = [request.a, request.b, request.c ?? request.a].flatMap(({ re, im }) => [re, im]);
  operands.push(...listOperands(request.common));
  checkSupervision(options);
  return await superviseProduct(options, async ({ signal, onProgress }) => {
    return wrapParts(
      await whileReading(operands, () => runInBackground(trackComplexProduct(request), signal, onProgress)),
    );
  });
}

/**
 * A·A. If A is exactly Hermitian or symmetric, this takes half the work, and the result is exactly so too.
 *
 * @example
 * ```ts
 * import { ComplexMatrix, square } from "@spamm/spamm/complex";
 *
 * const a = ComplexMatrix.fromRows([[2, { re: 0, im: 1 }], [{ re: 0, im: -1 }, 3]]);
 * console.log(square(a, { maxError: 1e-6 }).get(0, 1)); // { re: 0, im: 5 }
 * ```
 */
export function square(a: ComplexMatrix | Matrix, options: SquareOptions = {}): ComplexMatrix {
  checkOptionNames("square", options, SQUARE_OPTIONS, { symmetric: true, hermitian: true });
  const { tolerance, maxError, threads, kernel, pattern } = check.object(options, "options");
  const hermitian = isHermitian(unwrapParts(a, "a"));
  const symmetric = !hermitian && a.isSymmetric();
  return multiply(a, a, { tolerance, maxError, threads, kernel, pattern, hermitian, symmetric });
}

/**
 * What {@linkcode multiply} would do with the same arguments, found from the norms alone. `volume` is a share of the
 * dense complex product, which is four real ones.
 *
 * @example
 * ```ts
 * import { ComplexMatrix, estimate } from "@spamm/spamm/complex";
 *
 * const a = ComplexMatrix.identity(160);
 * console.log(estimate(a, a)); // { tolerance: 0, volume: 0.0025, errorBound: 0 }
 * ```
 */
export function estimate(
  a: ComplexMatrix | Matrix,
  b: ComplexMatrix | Matrix,
  options: MultiplyOptions = {},
): Estimate {
  checkOptionNames("estimate", options, COMPLEX_MULTIPLY_OPTIONS);
  return runNow(estimateComplexProduct(checkComplexRequest(a, b, options)));
}
