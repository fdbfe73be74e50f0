/** The distributed products that users call. */
import { wrapTree } from "../matrix.ts";
import {
  type Accuracy,
  checkRequest,
  type Execution,
  type MultiplyOptions,
  type Request,
} from "../multiply/request.ts";
import * as check from "../validate.ts";
import type { Operands } from "./product/numeric.ts";
import { currentJob } from "./transport/job.ts";
import { collective, type DistributedMatrix, unwrapDistributed, wrapPart } from "./matrix.ts";
import { distributedProduct } from "./product/product.ts";

/** The terms of a local product. `threads` and `kernel` may differ between ranks. */
export interface DistributedMultiplyOptions extends Omit<MultiplyOptions, "c"> {
  /** The matrix to add. */
  c?: DistributedMatrix;
}

/**
 * alpha·op(A)·op(B) + beta·C. It skips just what the local product skips, and differs from that by rounding alone.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, multiply, withMpi } from "@spamm/spamm/mpi";
 * import { assertEquals } from "@std/assert";
 *
 * await withMpi(async () => {
 *   const a = DistributedMatrix.identity(1000).scale(2);
 *   assertEquals((await multiply(a, a, { tolerance: 1e-7, c: a })).trace(), 6000);
 * });
 * ```
 */
export async function multiply(
  a: DistributedMatrix,
  b: DistributedMatrix,
  options: DistributedMultiplyOptions = {},
): Promise<DistributedMatrix> {
  const [operands, request] = checkedProduct(a, b, options);
  const { inner, tolerance, maxError, alpha, beta, transposeA, transposeB, symmetric } = request;
  const settings = { inner, tolerance, maxError, alpha, beta: request.c && beta, transposeA, transposeB, symmetric };
  const terms = Object.entries({ ...settings, sameFactors: a === b }).filter(([, value]) => value).map((term) =>
    term.join(" ")
  );
  return wrapPart(
    (await collective("multiply", request, terms, () => distributedProduct(operands, request))).result,
  );
}

/**
 * A·A. If A is exactly symmetric, this takes half the work, and the result is exactly symmetric too.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, square, withMpi } from "@spamm/spamm/mpi";
 * import { assertEquals } from "@std/assert";
 *
 * await withMpi(async () => assertEquals((await square(DistributedMatrix.identity(100).scale(3))).trace(), 900));
 * ```
 */
export async function square(a: DistributedMatrix, options: Accuracy & Execution = {}): Promise<DistributedMatrix> {
  const { tolerance, maxError, threads, kernel } = check.object(options, "options");
  unwrapDistributed(a, "a");
  return await multiply(a, a, { tolerance, maxError, threads, kernel, symmetric: a.isSymmetric() });
}

export function checkedProduct(
  first: DistributedMatrix,
  second: DistributedMatrix,
  options: DistributedMultiplyOptions,
): [Operands, Request] {
  const { c: addend, threads = currentJob().threads } = check.object(options, "options");
  const a = unwrapDistributed(first, "a");
  const b = unwrapDistributed(second, "b");
  const c = addend === undefined ? undefined : unwrapDistributed(addend, "c");
  return [{ a, b, c }, checkRequest(first.local, second.local, { ...options, threads, c: c && wrapTree(c.tree) })];
}
