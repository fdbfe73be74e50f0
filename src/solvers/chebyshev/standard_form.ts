/** A·c = ε·S·c as a standard eigenproblem, with operators against which the way there and back can be checked. */
import type { Algebra } from "../algebra.ts";
import { Basis } from "../basis.ts";
import { normBound } from "../operations.ts";
import { asOperator, compose, type Operator, subtract } from "../operators.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "../probes.ts";
import { Run } from "../run.ts";
import { axpby } from "../vectors.ts";

/** Relative to the norm. Over so narrow an interval, the slope of a function still shows above its rounding. */
const LEAST_UNCERTAINTY = 2 ** -44;

/** A symmetric matrix in an orthogonal basis W. Without an overlap, W only reorders. */
export interface StandardForm<M> {
  basis: Basis<M>;
  /** Wᵀ·A·W. It may be A itself. */
  matrix: M;
  /** What `matrix` should have been. */
  exact: Operator;
  /** How far the eigenvalues of the two may differ. */
  uncertainty: number;
  /** W and Wᵀ, far more accurate than the stored ones. */
  w: Operator;
  wTransposed: Operator;
  /** Estimates of the norms of S⁻¹ = W·Wᵀ, which is the result for f = 1. */
  unit: { two: number; frobenius: number };
}

/** @param a Symmetric. */
export async function reduceToStandard<M>(
  algebra: Algebra<M>,
  a: M,
  overlap: M | undefined,
  tolerance: number,
): Promise<StandardForm<M>> {
  const basis = await Basis.prepare(algebra, a, { overlap });
  return buildStandardForm(basis, a, await basis.toOrthogonal(new Run(algebra, tolerance, () => {}), a));
}

/** @param matrix A in the orthogonal basis. */
export async function buildStandardForm<M>(basis: Basis<M>, a: M, matrix: M): Promise<StandardForm<M>> {
  const { algebra, overlap } = basis;
  const { n } = algebra;
  let { w, wTransposed } = basis;
  let unit = { two: 1, frobenius: Math.sqrt(n) };
  if (overlap) {
    const inverse = compose(w, wTransposed);
    unit = { two: await estimateTwoNorm(n, inverse), frobenius: await estimateFrobeniusNorm(n, inverse) };
    // One Newton–Schulz step on a vector squares the error of W.
    const gram = compose(wTransposed, basis.s, w);
    const refine: Operator = async (vector) => axpby(1.5, vector, -0.5, await gram(vector));
    w = compose(w, refine);
    wTransposed = compose(refine, wTransposed);
  }
  const exact = compose(wTransposed, asOperator(algebra, a), w);
  const uncertainty = overlap
    ? 2 * await estimateTwoNorm(n, subtract(asOperator(algebra, matrix), exact)) +
      LEAST_UNCERTAINTY * await normBound(algebra, matrix)
    : 0;
  return { basis, matrix, exact, uncertainty, w, wTransposed, unit };
}
