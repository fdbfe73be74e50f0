/** Scaling of rows and columns, which removes the part of a condition number that is due to units. */
import type { Algebra } from "./algebra.ts";
import { rangeOf } from "./probes.ts";

/** Sums of magnitudes within this ratio of each other are left alone. */
const BALANCED = 32;
/** Each pass halves the logarithm of the ratio. */
const MOST_PASSES = 12;

/** Powers of two, so that scaling by them is exact. */
export interface Scaling {
  rows: Float64Array;
  cols: Float64Array;
}

export async function scaled<M>(algebra: Algebra<M>, a: M, scaling: Scaling | undefined): Promise<M> {
  if (!scaling) return a;
  const left = await algebra.multiply(await algebra.fromDiagonal(scaling.rows), a, {});
  return algebra.multiply(left, await algebra.fromDiagonal(scaling.cols), {});
}

/** By Ruiz's method. A symmetric matrix stays so. There is no scaling if none is needed, or if a line is zero. */
export async function balance<M>(algebra: Algebra<M>, a: M): Promise<{ balanced: M; scaling?: Scaling }> {
  const symmetric = await algebra.isSymmetric(a);
  let scaling: Scaling | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const rowSums = await algebra.absoluteRowSums(a);
    const colSums = symmetric ? rowSums : await algebra.absoluteRowSums(await algebra.transpose(a));
    const ratio = Math.max(...[rowSums, colSums].map(rangeOf).map(({ least, most }) => most / least));
    if (!(ratio > BALANCED) || rowSums.includes(0) || colSums.includes(0)) break;

    const [rows, cols] = [rowSums, colSums].map((sums) => sums.map((sum) => 2 ** -Math.round(Math.log2(sum) / 2)));
    a = await scaled(algebra, a, { rows, cols });
    scaling = {
      rows: rows.map((factor, i) => factor * (scaling?.rows[i] ?? 1)),
      cols: cols.map((factor, j) => factor * (scaling?.cols[j] ?? 1)),
    };
  }
  return { balanced: a, scaling };
}
