/** The algebra of the matrices in this process. */
import { Matrix, matrixOf, treeOf } from "../matrix.ts";
import { multiplyAsync } from "../multiply/multiply.ts";
import { checkedExecution, checkSupervision, type Execution, type Supervision } from "../multiply/request.ts";
import { slotsFrom } from "../tree/quadtree.ts";
import { absoluteRowSums } from "../tree/reduce.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";

/** Dropping tiles copies the rest, which does not pay for a smaller share than this. */
const WORTH_DROPPING = 1 / 8;

/** The algebra that `a` belongs to. `name` is what an error calls it. */
export function localAlgebra(a: Matrix, name: string, options: Execution & Supervision<never>): Algebra<Matrix> {
  const { rows: n, cols, dtype } = treeOf(a, name);
  if (n !== cols) throw new RangeError(`${name} must be square, but is ${n}×${cols}`);
  checkSupervision(check.object(options, "options"));
  const { signal } = options, execution = checkedExecution(options);
  const now = <Result>(result: Result): Promise<Result> => Promise.resolve(result);

  return {
    n,
    dtype,
    fromDiagonal(values) {
      const i = new Uint32Array(n).map((_, index) => index);
      return now(Matrix.fromTriplets({ i, j: i, values }, { rows: n, cols: n, dtype }));
    },
    multiply: (a, b, terms) => multiplyAsync(a, b, { ...terms, ...execution, signal }),
    add: (alpha, a, beta, b) => now(a.add(b, { alpha, beta })),
    scale: (factor, a) => now(a.scale(factor)),
    transpose: (a) => now(a.transpose()),
    dropTiles(a, threshold) {
      const tree = treeOf(a), kept = slotsFrom(tree.leaves().norms, threshold);
      return now(kept.length >= (1 - WORTH_DROPPING) * tree.count ? a : matrixOf(tree.select(kept)));
    },
    isSymmetric: (a) => now(a.isSymmetric()),
    norm: (a) => now(a.norm()),
    dot: (a, b) => now(a.dot(b)),
    diagonal: (a) => now(a.diagonal()),
    absoluteRowSums: (a) => now(absoluteRowSums(treeOf(a))),
    apply(a, vector) {
      signal?.throwIfAborted();
      return now(a.multiplyVector(vector));
    },
  };
}
