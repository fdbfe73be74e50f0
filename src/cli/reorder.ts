/** `--reorder`: permutes the operands into an order that saves work, and the result back into the user's. */
import type { ComplexMatrix } from "../complex/matrix.ts";
import type { Matrix } from "../matrix.ts";
import { orderByDecay } from "../order/decay.ts";
import { invertOrder } from "../order/permutations.ts";

/** What a file may hold, without `--mpi`. */
export type LocalMatrix = Matrix | ComplexMatrix;

/** Operands in a new order, and the way back. */
export interface Reordering<M> {
  /** The operands, in the order that the work is done in. */
  matrices: M[];
  /** Permutes a result back into the user's order. */
  restore(result: M): M;
}

/** Permutes all matrices by the order found for the first. One that is listed twice stays one object. */
export function reorderByDecay(matrices: LocalMatrix[]): Reordering<LocalMatrix> {
  const n = matrices[0].rows;
  if (matrices.some(({ rows, cols }) => rows !== n || cols !== n)) {
    const shapes = matrices.map(({ rows, cols }) => `${rows}×${cols}`).join(" and ");
    throw new RangeError(`--reorder needs square matrices of one size, but these are ${shapes}`);
  }
  const order = orderByDecay(matrices[0]);
  const permuted = new Map(Array.from(new Set(matrices), (matrix) => [matrix, matrix.permute(order)]));
  return {
    matrices: matrices.map((matrix) => permuted.get(matrix)!),
    restore: (result) => result.permute(invertOrder(order)),
  };
}
