/** A·c = ε·S·c as a standard eigenproblem, with operators against which the way there and back can be checked. */
import { normBound } from "../algebra/operations.ts";
import { asOperator, compose, type Operator, subtract } from "../algebra/operators.ts";
import type { Run } from "../run.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "../verify/probes.ts";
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
  const { n } = algebra;
  const matrix = await basis.toOrthogonal(run, fock);
  const { w, wTransposed } = basis.refined;
  let unit = { two: 1, frobenius: Math.sqrt(n) };
  if (overlap) {
    const inverse = compose(basis.w, basis.wTransposed);
    unit = { two: await estimateTwoNorm(n, inverse), frobenius: await estimateFrobeniusNorm(n, inverse) };
  }
  const exact = compose(wTransposed, asOperator(algebra, fock), w);
  const uncertainty = overlap
    ? 2 * await estimateTwoNorm(n, subtract(asOperator(algebra, matrix), exact)) +
      LEAST_UNCERTAINTY * normBound(algebra, matrix)
    : 0;
  return { matrix, exact, uncertainty, w, wTransposed, unit };
}
