/** Small operations that several solvers share, built from those of the algebra. */
import type { Algebra } from "./algebra.ts";
import { asOperator, estimateTwoNorm, minMax } from "./probes.ts";

/** Rounding to single precision, or to the digits of a text file, leaves less relative asymmetry than this. */
const MAX_ASYMMETRY = 3e-5;

/** factor·I */
export function identity<M>(algebra: Algebra<M>, factor = 1): Promise<M> {
  return algebra.fromDiagonal(new Float64Array(algebra.n).fill(factor));
}

/** (A − shift·I) / divisor */
export async function shiftAndDivide<M>(algebra: Algebra<M>, a: M, shift: number, divisor: number): Promise<M> {
  return algebra.add(1 / divisor, a, -shift / divisor, await identity(algebra));
}

export async function trace<M>(algebra: Algebra<M>, a: M): Promise<number> {
  const diagonal = await algebra.diagonal(a);
  return diagonal.reduce((sum, element) => sum + element, 0);
}

/** The Frobenius or the infinity norm, whichever is less. It bounds the 2-norm of a symmetric matrix. */
export async function normBound<M>(algebra: Algebra<M>, a: M): Promise<number> {
  return Math.min(await algebra.norm(a), minMax(await algebra.absoluteRowSums(a)).max);
}

/** (A + Aᵀ) / 2 */
export async function symmetricPart<M>(algebra: Algebra<M>, a: M): Promise<M> {
  return await algebra.isSymmetric(a) ? a : algebra.add(0.5, a, 0.5, await algebra.transpose(a));
}

/** Returns the symmetric part of A, or throws if A is further from symmetric than rounding explains. */
export async function checkedSymmetric<M>(algebra: Algebra<M>, a: M, name: string): Promise<M> {
  if (await algebra.isSymmetric(a)) return a;
  const transpose = await algebra.transpose(a);
  const skew = await algebra.add(1, a, -1, transpose);
  const asymmetry = await estimateTwoNorm(algebra.n, asOperator(algebra, skew)) / await normBound(algebra, a);
  if (asymmetry <= MAX_ASYMMETRY) return algebra.add(0.5, a, 0.5, transpose);
  throw new RangeError(
    `${name} must be symmetric, but differs from its transpose by ${asymmetry.toPrecision(2)} of its norm. ` +
      `If that is noise, pass ${name}.add(${name}.transpose()).scale(0.5)`,
  );
}
