/** Scaling of rows and columns, which removes the part of a condition number that is due to units. */
import type { Algebra } from "./algebra.ts";
import { minMax } from "./probes.ts";

/** A matrix needs no scaling if its absolute row sums, and column sums, are within this ratio of each other. */
const BALANCED_RATIO = 32;
/** Each pass halves the logarithm of the ratio. */
const MAX_PASSES = 12;

/** A factor for each row and each column. They are powers of two, so that scaling by them is exact. */
export interface Scaling {
  rows: Float64Array;
  cols: Float64Array;
}

/** diag(rows) · A · diag(cols), or A itself if there is no scaling. */
export async function applyScaling<M>(algebra: Algebra<M>, a: M, scaling: Scaling | undefined): Promise<M> {
  if (!scaling) return a;
  const left = await algebra.multiply(await algebra.fromDiagonal(scaling.rows), a, {});
  return algebra.multiply(left, await algebra.fromDiagonal(scaling.cols), {});
}

/**
 * Equilibrates A by Ruiz's method. A symmetric matrix stays symmetric.
 *
 * @returns The scaled matrix and its scaling. The scaling is absent if none is needed, or if a row or column is zero.
 */
export async function balance<M>(algebra: Algebra<M>, a: M): Promise<{ balanced: M; scaling?: Scaling }> {
  const symmetric = await algebra.isSymmetric(a);
  let scaling: Scaling | undefined;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const rowSums = await algebra.absoluteRowSums(a);
    const colSums = symmetric ? rowSums : await algebra.absoluteRowSums(await algebra.transpose(a));
    const ratio = Math.max(maxOverMin(rowSums), maxOverMin(colSums));
    if (!(ratio > BALANCED_RATIO) || rowSums.includes(0) || colSums.includes(0)) break;

    const rows = rowSums.map(roundedInverseSqrt);
    const cols = colSums.map(roundedInverseSqrt);
    a = await applyScaling(algebra, a, { rows, cols });
    scaling = {
      rows: rows.map((factor, i) => factor * (scaling?.rows[i] ?? 1)),
      cols: cols.map((factor, j) => factor * (scaling?.cols[j] ?? 1)),
    };
  }
  return { balanced: a, scaling };
}

function maxOverMin(values: Float64Array): number {
  const { min, max } = minMax(values);
  return max / min;
}

/** 1 / √x, rounded to a power of two. */
export function roundedInverseSqrt(x: number): number {
  return 2 ** -Math.round(Math.log2(x) / 2);
}
