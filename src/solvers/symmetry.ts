/** The check that a matrix is symmetric, which tells noise from a matrix of which only one triangle was stored. */
import { warnOnce } from "../warn.ts";
import type { Algebra } from "./algebra.ts";
import { normalize, normBound } from "./operations.ts";
import { asOperator } from "./operators.ts";
import { estimateTwoNorm } from "./probes.ts";
import { EPSILON } from "./run.ts";

/** Rounding to single precision, or to the digits of a text file, leaves less relative asymmetry than this. */
export const MAX_ASYMMETRY = 3e-5;
/** A few large elements can hide an asymmetry. It matters all the same if it exceeds this share of a typical row. */
const MAX_HIDDEN_ASYMMETRY = 1e-3;
/** Sums in single precision leave less asymmetry than this in the small rows, relative to the norm. */
const ROUNDING_ASYMMETRY = 1e-6;

/** How messages speak of the symmetry of a real matrix. */
export const REAL_WORDS = { symmetric: "symmetric", transpose: "transpose", symmetrize: "symmetrize" };
/** And of a complex one. */
export const COMPLEX_WORDS = { symmetric: "Hermitian", transpose: "adjoint", symmetrize: "hermitize" };

/**
 * Returns the symmetric matrix that A stands for, which may be A itself. It throws if A is further from symmetric than
 * rounding explains.
 */
export async function checkedSymmetric<M>(algebra: Algebra<M>, a: M, name: string): Promise<M> {
  if (await algebra.isSymmetric(a)) return a;
  const words = algebra.isComplex ? COMPLEX_WORDS : REAL_WORDS;
  const transpose = await algebra.transpose(a);
  const average = await algebra.add(0.5, a, 0.5, transpose);
  const skew = await algebra.add(0.5, a, -0.5, transpose);
  const diagonal = await algebra.fromDiagonal(await algebra.diagonal(average));
  const offDiagonal = await algebra.add(1, average, -1, diagonal);
  try {
    const { normalized, unit } = await normalize(algebra, skew);
    const halfDifference = unit * await estimateTwoNorm(algebra.n, asOperator(algebra, normalized));
    if (normalized !== skew) algebra.dispose(normalized);
    const asymmetry = 2 * (halfDifference / Math.min(await normBound(algebra, a), Number.MAX_VALUE));
    const typicalRow = findMedian(await algebra.absoluteRowSums(average));
    const matters = 2 * halfDifference > MAX_HIDDEN_ASYMMETRY * typicalRow;
    const isRefused = asymmetry > (matters ? ROUNDING_ASYMMETRY : MAX_ASYMMETRY);

    // The two parts have elements of the same magnitude where each coupling stands on one side of the diagonal only.
    const skewSums = await algebra.absoluteRowSums(skew);
    const sums = await algebra.absoluteRowSums(offDiagonal);
    const areAlike = sums.some((sum) => sum > 0) && sums.every((sum, i) => Math.abs(sum - skewSums[i]) <= 1e-12 * sum);
    const side = areAlike ? await findFilledSide(algebra, a, diagonal, sums) : undefined;
    if (side) {
      const fault = `${name} must be ${words.symmetric}, but only its ${side} triangle is filled`;
      const remedy = `${name}.${words.symmetrize}("${side}")`;
      if (isRefused) throw new RangeError(`${fault}. To mirror it, pass ${remedy}`);
      if (matters) warnOnce(`triangle of ${name}`, `${fault}. It is mirrored. To say so, pass ${remedy}`);
      const mirrored = await algebra.add(1, average, 1, offDiagonal);
      algebra.dispose(average);
      return mirrored;
    }

    const size = asymmetry > MAX_ASYMMETRY
      ? `${asymmetry.toPrecision(2)} of its norm`
      : `${(2 * halfDifference).toPrecision(2)}, where a typical row sums to ${typicalRow.toPrecision(2)}`;
    const fault = `${name} must be ${words.symmetric}, but differs from its ${words.transpose} by ${size}`;
    const remedy = `If that is noise, pass ${name}.add(${name}.${words.transpose}()).scale(0.5)`;
    if (isRefused) throw new RangeError(`${fault}. ${remedy}`);
    if (matters && asymmetry > 64 * EPSILON[algebra.dtype]) {
      warnOnce(`asymmetry of ${name}`, `${fault}. The average of the two is used. ${remedy}`);
    }
    return average;
  } finally {
    algebra.dispose(transpose, skew, diagonal, offDiagonal);
  }
}

/** The median of the values that are not zero. */
function findMedian(values: Float64Array): number {
  const sorted = values.filter((value) => value > 0).sort();
  return sorted[Math.floor((sorted.length - 1) / 2)] ?? 0;
}

/**
 * Of the first row that is coupled to another, a lower triangle holds only the diagonal element. So does an upper
 * triangle of the last such row. If neither row is so bare, both triangles are in use.
 */
async function findFilledSide<M>(
  algebra: Algebra<M>,
  a: M,
  diagonal: M,
  couplings: Float64Array,
): Promise<string | undefined> {
  const triangle = await algebra.add(1, a, -1, diagonal);
  const sums = await algebra.absoluteRowSums(triangle);
  algebra.dispose(triangle);
  const isCoupled = (sum: number): boolean => sum > 0;
  if (sums[couplings.findIndex(isCoupled)] === 0) return "lower";
  return sums[couplings.findLastIndex(isCoupled)] === 0 ? "upper" : undefined;
}
