/** Exact scalings, by powers of two: of a whole matrix into the middle of the range, and of its rows and columns. */
import { type DType, LARGEST } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { clamp, minMax, multiplyElements } from "../algebra/vectors.ts";
import { BALANCE } from "../calibration.ts";

/** A norm within 2 to this power, either way, leaves room for the squares and the rounding errors of the elements. */
const MODERATE_EXPONENT = 30;

/** A factor for each row and each column. */
export interface Scaling {
  rows: Float64Array;
  cols: Float64Array;
}

/**
 * Brings a matrix of extreme size to a norm near 1. Any other is returned itself.
 *
 * @returns A / unit, where the unit is a power of four whose reciprocal is finite too.
 */
export function normalize<M>(algebra: Algebra<M>, a: M): { matrix: M; unit: number } {
  const exponent = Math.log2(algebra.norm(a));
  if (exponent === -Infinity || Math.abs(exponent) <= MODERATE_EXPONENT) return { matrix: a, unit: 1 };
  const unit = 4 ** clamp(Math.round(exponent / 2), -511, 511);
  return { matrix: algebra.scale(1 / unit, a), unit };
}

/** diag(rows)·A·diag(cols), or A itself if there is no scaling. */
export function applyScaling<M>(algebra: Algebra<M>, a: M, scaling: Scaling | undefined): M {
  return scaling ? algebra.scaleRowsAndColumns(a, scaling.rows, scaling.cols) : a;
}

/** What `balance` finds. */
export interface Balanced<M> {
  matrix: M;
  /** Absent if none is needed, or if a row or column is zero. */
  scaling?: Scaling;
  /** The sums of the magnitudes in the rows and the columns of the balanced matrix. */
  sums: Scaling;
}

/** Equilibrates A by Ruiz's method, which removes the part of its condition that is due to units. It keeps symmetry. */
export function balance<M>(algebra: Algebra<M>, a: M): Balanced<M> {
  using scope = algebra.scope();
  const symmetric = algebra.isSymmetric(a);
  let matrix = a;
  let scaling: Scaling | undefined;
  for (let pass = 0;; pass++) {
    const rowSums = algebra.absoluteRowSums(matrix);
    const colSums = symmetric ? rowSums : algebra.absoluteColumnSums(matrix);
    const ratio = Math.max(...[rowSums, colSums].map(minMax).map(({ min, max }) => max / min));
    const isBalanced = !(ratio > (pass === 0 || symmetric ? BALANCE.ratio : BALANCE.ratioOnceScaled));
    if (pass === BALANCE.passes || isBalanced || rowSums.includes(0) || colSums.includes(0)) {
      return { matrix: scope.keep(matrix), scaling, sums: { rows: rowSums, cols: colSums } };
    }

    const rows = rowSums.map(roundedInverseSqrt);
    const cols = symmetric ? rows : colSums.map(roundedInverseSqrt);
    matrix = scope.sweep(algebra.scaleRowsAndColumns(matrix, rows, cols));
    scaling = scaling
      ? { rows: multiplyElements(rows, scaling.rows), cols: multiplyElements(cols, scaling.cols) }
      : { rows, cols };
  }
}

/** 1 / √x, rounded to a power of two. A sum that overflowed counts as the largest number. */
export function roundedInverseSqrt(x: number): number {
  return 2 ** -Math.round(Math.min(Math.log2(x), 1024) / 2);
}

/** Throws if an element of this magnitude overflows the dtype. `what` begins the message. */
export function requireWithinRange(magnitude: number, dtype: DType, what: string): void {
  if (magnitude <= LARGEST[dtype]) return;
  throw new RangeError(`${what} overflows ${dtype}. ${dtype === "f32" ? "Use f64, or scale" : "Scale"} the input`);
}

/** Throws if one of the sums of magnitudes shows a row or a column of zeros. */
export function requireNoZeros<M>(algebra: Algebra<M>, sums: Float64Array, line: "row" | "column", name: string): void {
  const index = sums.indexOf(0);
  if (index < 0) return;
  const count = sums.reduce((count, sum) => sum === 0 ? count + 1 : count, 0) / algebra.copies;
  const others = count > 1 ? `, as are ${count - 1} more` : "";
  throw new RangeError(
    `${name} is singular: ${line} ${algebra.toUserRow(index)} is all zeros${others}. ` +
      "To mend it, remove such rows and columns, or add a multiple of I",
  );
}
