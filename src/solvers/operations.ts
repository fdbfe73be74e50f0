/** Small operations that several solvers share, built from those of the algebra. */
import type { DType } from "../dtype.ts";
import { type Algebra, countCopies, toUserRow } from "./algebra.ts";
import { minMax } from "./vectors.ts";

/** A factor within 2 to this power, either way, is an ordinary number in either dtype. */
const SAFE_EXPONENT = 100;
/** A norm within 2 to this power, either way, leaves room for the squares and the rounding errors of the elements. */
const MODERATE_EXPONENT = 30;
const LARGEST: Record<DType, number> = { f32: 2 ** 128 - 2 ** 104, f64: Number.MAX_VALUE };

/** factor·I */
export function identity<M>(algebra: Algebra<M>, factor = 1): Promise<M> {
  return algebra.fromDiagonal(new Float64Array(algebra.n).fill(factor));
}

/** (A − shift·I) / divisor, for a divisor of any size. */
export async function shiftAndDivide<M>(algebra: Algebra<M>, a: M, shift: number, divisor: number): Promise<M> {
  const exponent = Math.log2(Math.abs(divisor));
  if (Number.isFinite(exponent) && Math.abs(exponent) > SAFE_EXPONENT) {
    const factor = 2 ** (-Math.sign(exponent) * SAFE_EXPONENT);
    const scaled = await algebra.scale(factor, a);
    const result = await shiftAndDivide(algebra, scaled, shift * factor, divisor * factor);
    algebra.dispose(scaled);
    return result;
  }
  if (shift === 0) return algebra.scale(1 / divisor, a);
  const one = await identity(algebra);
  const result = await algebra.add(1 / divisor, a, -shift / divisor, one);
  algebra.dispose(one);
  return result;
}

/**
 * Brings a matrix of extreme size to a norm near 1, exactly. Any other is returned itself.
 *
 * @returns A / unit, where the unit is a power of four.
 */
export async function normalize<M>(algebra: Algebra<M>, a: M): Promise<{ normalized: M; unit: number }> {
  const exponent = Math.min(Math.log2(await algebra.norm(a)), 1022);
  if (exponent === -Infinity || Math.abs(exponent) <= MODERATE_EXPONENT) return { normalized: a, unit: 1 };
  const unit = 2 ** (2 * Math.round(exponent / 2));
  return { normalized: await shiftAndDivide(algebra, a, 0, unit), unit };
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
  const count = sums.reduce((count, sum) => sum === 0 ? count + 1 : count, 0) / countCopies(algebra);
  const others = count > 1 ? `, as are ${count - 1} more` : "";
  throw new RangeError(
    `${name} is singular: ${line} ${toUserRow(algebra, index)} is all zeros${others}. ` +
      "To mend it, remove such rows and columns, or add a multiple of I",
  );
}

/** The sum of the diagonal. */
export async function trace<M>(algebra: Algebra<M>, a: M): Promise<number> {
  const diagonal = await algebra.diagonal(a);
  return diagonal.reduce((sum, element) => sum + element, 0);
}

/** The Frobenius or the infinity norm, whichever is less. It bounds the 2-norm of a symmetric matrix. */
export async function normBound<M>(algebra: Algebra<M>, a: M): Promise<number> {
  return Math.min(await algebra.norm(a), minMax(await algebra.absoluteRowSums(a)).max);
}

/** (A + Aᵀ) / 2, which is A itself if that is symmetric. */
export async function symmetricPart<M>(algebra: Algebra<M>, a: M): Promise<M> {
  if (await algebra.isSymmetric(a)) return a;
  const transpose = await algebra.transpose(a);
  const part = await algebra.add(0.5, a, 0.5, transpose);
  algebra.dispose(transpose);
  return part;
}

/** Returns the successor of a matrix, and disposes of the matrix unless the two are the same. */
export function replace<M>(algebra: Algebra<M>, matrix: M, successor: M): M {
  if (successor !== matrix) algebra.dispose(matrix);
  return successor;
}
