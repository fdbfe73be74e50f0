/** The check that a matrix is symmetric, which tells noise from a matrix of which only one triangle was stored. */
import { EPSILON } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { minMax } from "../algebra/vectors.ts";
import { ASYMMETRY } from "../calibration.ts";
import { normalize } from "./scaling.ts";

/** How messages speak of the symmetry of a real matrix, and of a complex one. */
const WORDS = {
  1: { symmetric: "symmetric", transpose: "transpose", symmetrize: "symmetrize" },
  2: { symmetric: "Hermitian", transpose: "adjoint", symmetrize: "hermitize" },
};

/** Returns (A + Aᵀ) / 2, which may be A itself. It throws if A is further from symmetric than rounding explains. */
export function checkedSymmetric<M>(algebra: Algebra<M>, a: M, name: string): M {
  if (algebra.isSymmetric(a)) return a;
  using scope = algebra.scope();
  const transpose = algebra.transpose(a);
  const average = algebra.combine([[0.5, a], [0.5, transpose]]);
  const skew = algebra.combine([[0.5, a], [-0.5, transpose]]);
  const norm = Math.min(algebra.normBound(a), Number.MAX_VALUE);
  const rounding = ASYMMETRY.roundings * EPSILON[algebra.dtype] * norm;
  if (2 * algebra.norm(skew) <= rounding) return scope.keep(average);

  // The asymmetry is the largest 2-norm of a row of A − Aᵀ.
  const { matrix: scaled, unit } = normalize(algebra, skew);
  const squares = algebra.dotRows(scaled, scaled);
  const largest = minMax(squares).max;
  const asymmetry = 2 * unit * Math.sqrt(largest);
  const typicalRow = findMedian(algebra.absoluteRowSums(average));
  const isNoise = asymmetry <= ASYMMETRY.ofNorm * norm && asymmetry <= ASYMMETRY.ofTypicalRow * typicalRow;
  const words = WORDS[algebra.copies];
  const side = findFilledTriangle(algebra, a, average, skew);
  if (side && (asymmetry > rounding || !isNoise)) {
    throw new RangeError(
      `${name} must be ${words.symmetric}, but only its ${side} triangle is filled. ` +
        `To mirror it, pass ${name}.${words.symmetrize}("${side}")`,
    );
  }
  if (isNoise || asymmetry <= rounding) return scope.keep(average);

  const size = asymmetry > ASYMMETRY.ofNorm * norm
    ? `${(asymmetry / norm).toPrecision(2)} of its norm`
    : `${asymmetry.toPrecision(2)}, where a typical row sums to ${typicalRow.toPrecision(2)}`;
  throw new RangeError(
    `${name} must be ${words.symmetric}, but differs from its ${words.transpose} by ${size}, most in row ` +
      `${algebra.toUserRow(squares.indexOf(largest))}. If that is noise, pass ${name}.${words.symmetrize}("average")`,
  );
}

/** The median of the values that are not zero. */
function findMedian(values: Float64Array): number {
  const sorted = values.filter((value) => value > 0).sort();
  return sorted[Math.floor((sorted.length - 1) / 2)] ?? 0;
}

/** If A is triangular, which triangle it fills. */
function findFilledTriangle<M>(algebra: Algebra<M>, a: M, average: M, skew: M): "lower" | "upper" | undefined {
  const diagonal = algebra.fromDiagonal(algebra.diagonal(average));
  const sumCouplings = (x: M): Float64Array => algebra.absoluteRowSums(algebra.combine([[1, x], [-1, diagonal]]));
  // The two parts have elements of the same magnitude where each coupling stands on one side of the diagonal only.
  const couplings = sumCouplings(average);
  const skewSums = algebra.absoluteRowSums(skew);
  if (!couplings.every((sum, i) => Math.abs(sum - skewSums[i]) <= 1e-12 * sum)) return undefined;
  // Of the first row that is coupled to another, a lower triangle holds only the diagonal element.
  const own = sumCouplings(a);
  const isCoupled = (sum: number): boolean => sum > 0;
  if (own[couplings.findIndex(isCoupled)] === 0) return "lower";
  return own[couplings.findLastIndex(isCoupled)] === 0 ? "upper" : undefined;
}
