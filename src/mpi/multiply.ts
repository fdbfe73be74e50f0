/** The distributed products that users call. */
import type { Estimate } from "../multiply/product.ts";
import {
  checkRequest,
  listOperands,
  MULTIPLY_OPTIONS,
  type MultiplyOptions,
  type Request,
  SQUARE_OPTIONS,
  type SquareOptions,
} from "../multiply/request.ts";
import { explainShortage } from "../multiply/shortage.ts";
import { checkOptionNames } from "../options.ts";
import { whileReading } from "../tree/quadtree.ts";
import * as check from "../validate.ts";
import type { Operands } from "./product/numeric.ts";
import { currentJob } from "./transport/job.ts";
import { collective, type DistributedMatrix, unwrapDistributed, wrapPart } from "./matrix.ts";
import { distributedProduct, estimateDistributedProduct } from "./product/product.ts";

/** The options of a local `square`. `threads` and `kernel` may differ between ranks. */
export interface DistributedSquareOptions extends Omit<SquareOptions, "pattern"> {
  /** The result has only the elements where this matrix is not zero, and tiles of 16×16 outside it cost nothing. */
  pattern?: DistributedMatrix;
}

/** The options of a local product. */
export interface DistributedMultiplyOptions extends Omit<MultiplyOptions, "c" | "pattern">, DistributedSquareOptions {
  /** The matrix to add. */
  c?: DistributedMatrix;
}

/**
 * alpha·op(A)·op(B) + beta·C. It skips just what the local product skips, and differs from that by rounding alone.
 * In f64 it takes every step in f64.
 *
 * @param options The same on every rank, except for `threads` and `kernel`.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, multiply, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const a = DistributedMatrix.identity(1000).scale(2);
 *   console.log((await multiply(a, a, { tolerance: 1e-7, c: a })).trace()); // 6000
 * });
 * ```
 */
export async function multiply(
  a: DistributedMatrix,
  b: DistributedMatrix,
  options: DistributedMultiplyOptions = {},
): Promise<DistributedMatrix> {
  checkOptionNames("multiply", options, MULTIPLY_OPTIONS);
  const [operands, request] = checkedProduct(a, b, options);
  const args = describeArguments(request, a === b);
  const { result } = await collective("multiply", request, args, () => {
    return whileReading(listOperands(request), () => distributedProduct(operands, request)).catch((error) => {
      throw explainShortage(error, request);
    });
  });
  return wrapPart(result);
}

/** As the local `estimate`, for the command line. With a `tolerance` on many ranks, `errorBound` may be Infinity. */
export function estimate(a: DistributedMatrix, b: DistributedMatrix, options: DistributedMultiplyOptions): Estimate {
  const [operands, request] = checkedProduct(a, b, options);
  const args = describeArguments(request, a === b);
  return collective("estimate", request, args, () => estimateDistributedProduct(operands, request));
}

/** Lists the settings that all ranks must agree on. Those that are zero, false or absent are left out. */
function describeArguments(request: Request, sameFactors: boolean): string[] {
  const { inner, tolerance, maxError, alpha, transposeA, transposeB, symmetric } = request;
  const beta = request.c ? request.beta : 0;
  const terms = { inner, tolerance, maxError, alpha, beta, transposeA, transposeB, symmetric };
  const settings = { ...terms, sameFactors, pattern: request.pattern !== undefined };
  return Object.entries(settings).filter(([, value]) => value).map(([name, value]) => `${name} ${value}`);
}

/**
 * A·A. If A is exactly symmetric, this takes half the work, and the result is exactly symmetric too.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, square, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const a = DistributedMatrix.identity(100).scale(3);
 *   console.log((await square(a)).trace()); // 900
 * });
 * ```
 */
export async function square(a: DistributedMatrix, options: DistributedSquareOptions = {}): Promise<DistributedMatrix> {
  checkOptionNames("square", options, SQUARE_OPTIONS, { symmetric: true });
  const { tolerance, maxError, threads, kernel, pattern } = check.object(options, "options");
  unwrapDistributed(a, "a");
  return await multiply(a, a, { tolerance, maxError, threads, kernel, pattern, symmetric: a.isSymmetric() });
}

/**
 * Checks the arguments of a product. Not collective.
 *
 * @returns This rank's parts of the operands, and the request, whose trees are those parts' trees.
 */
export function checkedProduct(
  first: DistributedMatrix,
  second: DistributedMatrix,
  options: DistributedMultiplyOptions,
): [Operands, Request] {
  const { c: addend, threads = currentJob().threads } = check.object(options, "options");
  const a = unwrapDistributed(first, "a");
  const b = unwrapDistributed(second, "b");
  const c = addend === undefined ? undefined : unwrapDistributed(addend, "c");
  const pattern = options.pattern === undefined ? undefined : unwrapDistributed(options.pattern, "pattern");
  const locals = { c: addend?.local, pattern: options.pattern?.local };
  return [{ a, b, c, pattern }, checkRequest(first.local, second.local, { ...options, threads, ...locals })];
}
