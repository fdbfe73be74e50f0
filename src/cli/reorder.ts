/** `--reorder`: into a better order for the work, and back. */
import type { Matrix } from "../matrix.ts";
import { invertOrder, orderByDecay } from "../order/mod.ts";

export interface Reordering {
  matrices: Matrix[];
  restore(result: Matrix): Matrix;
}

/** The first matrix decides the order. Unless `wanted`, nothing changes. */
export function reordered(matrices: Matrix[], wanted: boolean | undefined): Reordering {
  if (!wanted) return { matrices, restore: (result) => result };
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
