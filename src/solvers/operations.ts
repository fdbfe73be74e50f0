/** Small operations that several solvers make of the algebra's. */
import type { Algebra } from "./algebra.ts";
import { productOf, rangeOf, spectralNorm, sumOf } from "./probes.ts";

/** Single precision and the digits of a text file leave less asymmetry than this, relative to the norm. */
const ASYMMETRY_OF_NOISE = 3e-5;

export function identity<M>(algebra: Algebra<M>, factor = 1): Promise<M> {
  return algebra.fromDiagonal(new Float64Array(algebra.n).fill(factor));
}

/** (A − shift·I) / divisor */
export async function shifted<M>(algebra: Algebra<M>, a: M, shift: number, divisor: number): Promise<M> {
  return algebra.add(1 / divisor, a, -shift / divisor, await identity(algebra));
}

export async function trace<M>(algebra: Algebra<M>, a: M): Promise<number> {
  return sumOf(await algebra.diagonal(a));
}

/** The Frobenius or the infinity norm, whichever is less. It bounds the 2-norm of a symmetric matrix. */
export async function normBound<M>(algebra: Algebra<M>, a: M): Promise<number> {
  return Math.min(await algebra.norm(a), rangeOf(await algebra.absoluteRowSums(a)).most);
}

export async function symmetricPart<M>(algebra: Algebra<M>, a: M): Promise<M> {
  return await algebra.isSymmetric(a) ? a : algebra.add(0.5, a, 0.5, await algebra.transpose(a));
}

/** The symmetric part of a matrix that is symmetric but for noise. Any other is an error. */
export async function checkedSymmetric<M>(algebra: Algebra<M>, a: M, name: string): Promise<M> {
  if (await algebra.isSymmetric(a)) return a;
  const transpose = await algebra.transpose(a);
  const skew = await algebra.add(1, a, -1, transpose);
  const asymmetry = await spectralNorm(algebra.n, productOf(algebra, skew)) / await normBound(algebra, a);
  if (asymmetry <= ASYMMETRY_OF_NOISE) return algebra.add(0.5, a, 0.5, transpose);
  throw new RangeError(
    `${name} must be symmetric, but differs from its transpose by ${asymmetry.toPrecision(2)} of its norm. ` +
      `If that is noise, pass ${name}.add(${name}.transpose()).scale(0.5)`,
  );
}
