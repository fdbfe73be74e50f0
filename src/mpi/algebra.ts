/** The algebra of distributed matrices, which lets the solvers run on them unchanged. */
import { checkedExecution, checkSupervision, type Execution, type Supervision } from "../multiply/request.ts";
import type { Algebra } from "../solvers/algebra.ts";
import { absoluteRowSums } from "../tree/reduce.ts";
import { dropTiles, WORTH_DROPPING } from "../tree/truncate.ts";
import * as check from "../validate.ts";
import { collective, type DistributedMatrix, unwrapDistributed, wrapPart } from "./matrix.ts";
import { multiply } from "./multiply.ts";
import { distributeDiagonal } from "./part.ts";

/**
 * Checks a solver's arguments, and builds the algebra of the matrices that have the shape and dtype of `matrix`.
 *
 * @param name What an error message calls `matrix`.
 */
export function buildAlgebra(
  matrix: DistributedMatrix,
  name: string,
  options: Execution & Supervision<never>,
): Algebra<DistributedMatrix> {
  const { rows, cols, dtype } = unwrapDistributed(matrix, name).tree;
  const shape = { rows, cols, dtype };
  if (rows !== cols) throw new RangeError(`${name} must be square, but is ${rows}×${cols}`);
  checkSupervision(check.object(options, "options"));
  checkedExecution(options);
  const { signal, threads, kernel } = options;

  /** A signal on any rank stops all of them at the same call. */
  const throwIfAborted = (): void => {
    const abortedRanks = collective("a solver's step", shape, [], (world) => world.total(signal?.aborted ? 1 : 0));
    if (abortedRanks === 0) return;
    throw signal?.reason ?? new DOMException("The solver was stopped on another rank", "AbortError");
  };

  const algebra: Algebra<DistributedMatrix> = {
    n: rows,
    dtype,
    fromDiagonal(values) {
      const part = collective("fromDiagonal", shape, [], (world) => distributeDiagonal(world, shape, (i) => values[i]));
      return Promise.resolve(wrapPart(part));
    },
    // A distributed task may be summed in several stages, so the shift and the dropping take passes of their own.
    async multiply(a, b, { shift = 0, dropBelow = 0, rowSums: _, ...terms }) {
      throwIfAborted();
      let product = await multiply(a, b, { ...terms, threads, kernel });
      if (shift !== 0) product = product.add(await algebra.fromDiagonal(new Float64Array(rows).fill(shift)));
      return dropBelow > 0 ? algebra.dropTiles(product, dropBelow) : product;
    },
    add: (alpha, a, beta, b) => Promise.resolve(a.add(b, { alpha, beta })),
    scale: (factor, a) => Promise.resolve(a.scale(factor)),
    transpose: (a) => Promise.resolve(a.transpose()),
    dropTiles(a, threshold) {
      const part = unwrapDistributed(a);
      const rest = collective("dropTiles", shape, [threshold], (world) => {
        const tree = dropTiles(part.tree, threshold, WORTH_DROPPING, (counts) => world.sum(counts));
        return tree === part.tree ? part : part.with(tree);
      });
      return Promise.resolve(wrapPart(rest));
    },
    isSymmetric: (a) => Promise.resolve(a.isSymmetric()),
    norm: (a) => Promise.resolve(a.norm()),
    dot: (a, b) => Promise.resolve(a.dot(b)),
    diagonal: (a) => Promise.resolve(a.diagonal()),
    absoluteRowSums(a) {
      const { tree } = unwrapDistributed(a);
      return Promise.resolve(collective("absoluteRowSums", shape, [], (world) => world.sum(absoluteRowSums(tree))));
    },
    apply: (a, vector) => Promise.try(throwIfAborted).then(() => a.multiplyVector(vector)),
    // A distributed matrix is left to the garbage collector.
    dispose() {},
  };
  return algebra;
}
