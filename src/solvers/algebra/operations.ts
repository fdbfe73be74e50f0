/** Small operations that several solvers share, built from those of the algebra. */
import type { Algebra } from "./algebra.ts";
import { minMax } from "./vectors.ts";

/** factor·I */
export function identity<M>(algebra: Algebra<M>, factor = 1): M {
  return algebra.fromDiagonal(new Float64Array(algebra.n).fill(factor));
}

/** factor·A + shift·I */
export function scale<M>(algebra: Algebra<M>, factor: number, a: M, shift = 0): M {
  return algebra.combine([[factor, a]], shift);
}

/** The sum of the diagonal. */
export function trace<M>(algebra: Algebra<M>, a: M): number {
  return algebra.diagonal(a).reduce((sum, element) => sum + element, 0);
}

/** The Frobenius or the infinity norm, whichever is less. It bounds the 2-norm of a symmetric matrix. */
export function normBound<M>(algebra: Algebra<M>, a: M): number {
  return Math.min(algebra.norm(a), minMax(algebra.absoluteRowSums(a)).max);
}

/** For each column, the sum of its elements' magnitudes. */
export function absoluteColumnSums<M>(algebra: Algebra<M>, a: M): Float64Array {
  using _scope = algebra.scope();
  return algebra.absoluteRowSums(algebra.transpose(a));
}

/** (A + Aᵀ) / 2, which is A itself if that is symmetric. */
export function symmetricPart<M>(algebra: Algebra<M>, a: M): M {
  if (algebra.isSymmetric(a)) return a;
  using scope = algebra.scope();
  return scope.keep(algebra.combine([[0.5, a], [0.5, algebra.transpose(a)]]));
}

/** factor·A, with only the elements at which the pattern is not zero, if there is one. */
export async function keepPattern<M>(algebra: Algebra<M>, factor: number, a: M, pattern: M | undefined): Promise<M> {
  if (!pattern) return scale(algebra, factor, a);
  using scope = algebra.scope();
  const zero = identity(algebra, 0);
  return scope.keep(await algebra.multiply(zero, zero, { c: a, beta: factor, pattern }));
}
