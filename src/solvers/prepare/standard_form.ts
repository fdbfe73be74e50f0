/** A·c = ε·S·c as a standard eigenproblem, with operators against which the way there and back can be checked. */
import type { Operator } from "../algebra/operator.ts";
import type { Run } from "../run.ts";
import type { Basis, Frame } from "./basis.ts";

/** Relative to the norm. Over so narrow an interval, the slope of a function still shows above its rounding. */
const LEAST_UNCERTAINTY = 2 ** -44;

/** A symmetric matrix in an orthogonal basis. Its W is far more accurate than the stored one. */
export interface StandardForm<M> extends Frame {
  /** Wᵀ·A·W. It may be A itself. */
  matrix: M;
  /** What `matrix` should have been. */
  exact: Operator;
  /** How far the eigenvalues of the two may differ. */
  uncertainty: number;
  /** Estimates of the norms of S⁻¹ = W·Wᵀ, which is the result for f = 1. */
  unit: { two: number; frobenius: number };
}

/** Takes the basis's own matrix to the orthogonal basis. */
export async function reduceToStandard<M>(run: Run<M>, basis: Basis<M>): Promise<StandardForm<M>> {
  const { algebra, overlap, fock } = basis;
  const matrix = await basis.toOrthogonal(run, fock);
  const { w, wTransposed } = basis.refined;
  const form = { matrix, exact: wTransposed.times(algebra.operator(fock), w), w, wTransposed };
  if (!overlap) return { ...form, uncertainty: 0, unit: { two: 1, frobenius: Math.sqrt(algebra.n) } };
  const inverse = basis.w.times(basis.wTransposed);
  const error = await algebra.operator(matrix).minus(form.exact).twoNorm();
  const uncertainty = 2 * error + LEAST_UNCERTAINTY * algebra.normBound(matrix);
  return { ...form, uncertainty, unit: { two: await inverse.twoNorm(), frobenius: await inverse.frobeniusNorm() } };
}
