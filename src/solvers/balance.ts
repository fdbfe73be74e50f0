/** Scaling of rows and columns, which removes the part of a condition number that is due to units. */
import type { Algebra } from "./algebra.ts";
import { replace } from "./operations.ts";
import type { Operator } from "./operators.ts";
import { divide, minMax } from "./vectors.ts";

/** A matrix needs no scaling if its absolute row sums, and column sums, are within this ratio of each other. */
const BALANCED_RATIO = 32;
/**
 * If a matrix that is not symmetric needs scaling at all, its sums are brought within this ratio. A sparse one could
 * otherwise stay ill-conditioned, by a little in each row.
 */
const EVEN_RATIO = 4;
/** Each pass halves the logarithm of the ratio, or does less if the matrix is nearly triangular. */
const MAX_PASSES = 40;

/** A factor for each row and each column. They are powers of two, so that scaling by them is exact. */
export interface Scaling {
  rows: Float64Array;
  cols: Float64Array;
}

/** diag(rows) · A · diag(cols), or A itself if there is no scaling. */
export async function applyScaling<M>(algebra: Algebra<M>, a: M, scaling: Scaling | undefined): Promise<M> {
  if (!scaling) return a;
  // In two halves, since a factor alone, or that of the rows without that of the columns, may leave the dtype's range.
  const isExtreme = [scaling.rows, scaling.cols].some((factors) => factors.some((x) => Math.abs(Math.log2(x)) > 30));
  if (!isExtreme) return multiplyByDiagonals(algebra, a, scaling);
  const half = { rows: scaling.rows.map(roundedSqrt), cols: scaling.cols.map(roundedSqrt) };
  const rest = {
    rows: scaling.rows.map((x, i) => x / half.rows[i]),
    cols: scaling.cols.map((x, j) => x / half.cols[j]),
  };
  const halfway = await multiplyByDiagonals(algebra, a, half);
  return replace(algebra, halfway, await multiplyByDiagonals(algebra, halfway, rest));
}

async function multiplyByDiagonals<M>(algebra: Algebra<M>, a: M, scaling: Scaling): Promise<M> {
  const rows = await algebra.fromDiagonal(scaling.rows);
  const cols = await algebra.fromDiagonal(scaling.cols);
  const left = await algebra.multiply(rows, a, {});
  const both = await algebra.multiply(left, cols, {});
  algebra.dispose(rows, cols, left);
  return both;
}

/**
 * diag(rows) · operator · diag(cols), safe from overflow.
 *
 * @returns That operator, with the largest factor of the rows and that of the columns taken out.
 */
export function scaleOperator(
  operator: Operator,
  scaling: Scaling | undefined,
): { scaled: Operator; factor: { rows: number; cols: number } } {
  if (!scaling) return { scaled: operator, factor: { rows: 1, cols: 1 } };
  const factor = { rows: minMax(scaling.rows).max, cols: minMax(scaling.cols).max };
  const rows = divide(scaling.rows, factor.rows);
  const cols = divide(scaling.cols, factor.cols);
  const scaled: Operator = async (vector) =>
    (await operator(vector.map((x, j) => x * cols[j]))).map((x, i) => x * rows[i]);
  return { scaled, factor };
}

/** What `balance` finds. */
export interface Balanced<M> {
  /** It is the given matrix itself if there is no scaling. */
  balanced: M;
  /** Absent if none is needed, or if a row or column is zero. */
  scaling?: Scaling;
  /** The sums of the magnitudes in the rows and the columns of the balanced matrix. */
  sums: { rows: Float64Array; cols: Float64Array };
}

/** Equilibrates A by Ruiz's method. A symmetric matrix stays symmetric. */
export async function balance<M>(algebra: Algebra<M>, a: M): Promise<Balanced<M>> {
  const symmetric = await algebra.isSymmetric(a);
  let balanced = a;
  let scaling: Scaling | undefined;
  for (let pass = 0;; pass++) {
    const rowSums = await algebra.absoluteRowSums(balanced);
    const colSums = symmetric ? rowSums : await sumColumns(algebra, balanced);
    const ratio = Math.max(maxOverMin(rowSums), maxOverMin(colSums));
    const isBalanced = !(ratio > (pass === 0 || symmetric ? BALANCED_RATIO : EVEN_RATIO));
    if (pass === MAX_PASSES || isBalanced || rowSums.includes(0) || colSums.includes(0)) {
      return { balanced, scaling, sums: { rows: rowSums, cols: colSums } };
    }

    const rows = rowSums.map(roundedInverseSqrt);
    const cols = colSums.map(roundedInverseSqrt);
    const next = await applyScaling(algebra, balanced, { rows, cols });
    balanced = pass === 0 ? next : replace(algebra, balanced, next);
    scaling = {
      rows: rows.map((factor, i) => factor * (scaling?.rows[i] ?? 1)),
      cols: cols.map((factor, j) => factor * (scaling?.cols[j] ?? 1)),
    };
  }
}

/** For each column, the sum of its elements' magnitudes. */
export async function sumColumns<M>(algebra: Algebra<M>, a: M): Promise<Float64Array> {
  const transpose = await algebra.transpose(a);
  const sums = await algebra.absoluteRowSums(transpose);
  algebra.dispose(transpose);
  return sums;
}

function maxOverMin(values: Float64Array): number {
  const { min, max } = minMax(values);
  return max / min;
}

/** √x, rounded to a power of two. A sum that overflowed counts as the largest number. */
function roundedSqrt(x: number): number {
  return 2 ** Math.round(Math.min(Math.log2(x), 1024) / 2);
}

/** 1 / √x, rounded to a power of two. */
export function roundedInverseSqrt(x: number): number {
  return 1 / roundedSqrt(x);
}
