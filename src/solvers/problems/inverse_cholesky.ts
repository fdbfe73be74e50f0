/** `inverseCholesky`: the scaling, the checks and the error estimate around the factorization. */
import { EPSILON } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import type { Operator } from "../algebra/operator.ts";
import { minMax, sum, vectorNorm } from "../algebra/vectors.ts";
import { CHOLESKY, TOLERANCE } from "../calibration.ts";
import type { Problem } from "../driver.ts";
import { attempt, Failure } from "../failure.ts";
import { roundedInverseSqrt } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";

type Factor<M> = { z: M; logDeterminant: number };

/** Checks and prepares the input of `inverseCholesky`, for a local algebra. */
export function prepareCholesky<M>(algebra: Algebra<M>, a: M): Problem<M, Factor<M>, { logDeterminant: number }> {
  const { n, dtype, copies } = algebra;
  const { inverseCholesky } = algebra.local!;
  const scaling = chooseScaling(algebra, a);
  const isScaled = scaling.some((factor) => factor !== 1);
  const s = checkedSymmetric(algebra, isScaled ? algebra.scaleRowsAndColumns(a, scaling, scaling) : a, "a");
  const logScaling = sum(scaling.map(Math.log2)) * Math.LN2;
  // A pivot that is nearly 0 shows as the largest diagonal element of Z.
  let weakestRow = 0;

  const asResidual = (s: M, z: M): Operator => algebra.transposeOperator(z).times(algebra.operator(s, z)).shift(-1);
  // To first order, the error of Z is Z times the upper triangle of the residual. Vectors cannot pick out a triangle, so
  // this takes the whole residual, which errs on the high side: mostly by half.
  const estimateError = (z: M, residual: Operator): Promise<number> =>
    algebra.operator(z).times(residual).frobeniusNorm();

  return {
    iterations: [{ name: "cholesky", run: (run) => inverseCholesky(s, run.tolerance) }],
    async verify(_run, { z, logDeterminant }) {
      const diagonal = algebra.diagonal(z);
      weakestRow = diagonal.indexOf(minMax(diagonal).max);
      const residual = asResidual(s, z);
      const matrix = isScaled ? algebra.scaleRowsAndColumns(z, scaling, new Float64Array(n).fill(1)) : z;
      const extras = { logDeterminant: (logDeterminant - 2 * logScaling) / copies };
      return {
        matrix,
        residual: await residual.twoNorm(),
        errorEstimate: await estimateError(matrix, residual),
        extras,
      };
    },
    /** The error is about proportional to τ·√n, by a factor from 0.05 to hundreds. The leading rows show which. */
    async chooseTolerance(maxError) {
      using _scope = algebra.scope();
      const isLeading = new Float64Array(n).fill(1, 0, CHOLESKY.sampleRows);
      const rest = algebra.fromDiagonal(isLeading.map((one) => 1 - one));
      const sample = algebra.combine([[1, algebra.scaleRowsAndColumns(s, isLeading, isLeading)], [1, rest]]);
      const errorPerRow = CHOLESKY.aim * maxError / vectorNorm(scaling);
      const tolerance = Math.min(errorPerRow, TOLERANCE.loosest / TOLERANCE.alike);
      const { z } = await inverseCholesky(sample, tolerance);
      const error = await estimateError(z, asResidual(sample, z));
      return errorPerRow / Math.max(error / vectorNorm(isLeading) / tolerance, CHOLESKY.leastGain);
    },
    /** Skipping and rounding can spoil the factor of a definite matrix. One with as little of both as can be tells. */
    async diagnose({ evidence: { row = weakestRow } }) {
      const wide = algebra.cast(s, "f64");
      const failure = await attempt(inverseCholesky(wide, TOLERANCE.tightest.f64));
      if (!(failure instanceof Failure)) {
        const cause = `a is too close to singular for ${dtype}, in row ${algebra.toUserRow(row)}`;
        return { cause, remedy: "add a multiple of I" };
      }
      // A shift far above rounding mends a matrix that is merely singular.
      const shifted = algebra.scale(1, wide, Math.sqrt(EPSILON[dtype]));
      const isIndefinite = await attempt(inverseCholesky(shifted, TOLERANCE.tightest.f64)) instanceof Failure;
      throw new RangeError(
        `a is not positive definite${isIndefinite ? "" : ", or is too close to singular"}: its factorization ` +
          `breaks down in row ${algebra.toUserRow(failure.evidence.row!)}. Remove rows that depend on others, or ` +
          "add a multiple of I",
      );
    },
  };
}

/** For each row, the power of two that brings its diagonal element near 1. It throws if A is indefinite at sight. */
function chooseScaling<M>(algebra: Algebra<M>, a: M): Float64Array {
  const diagonal = algebra.diagonal(a);
  const fault = "a is not positive definite";
  const row = diagonal.findIndex((element) => element <= 0);
  if (row >= 0) {
    throw new RangeError(`${fault}: its diagonal element in row ${algebra.toUserRow(row)} is ${diagonal[row]}`);
  }
  // In a definite matrix, |aᵢⱼ| ≤ √(aᵢᵢ·aⱼⱼ). A larger element might overflow when it is scaled.
  const scaling = diagonal.map(roundedInverseSqrt);
  const most = 4 * sum(scaling.map((factor) => 1 / factor));
  const excessive = algebra.absoluteRowSums(a).findIndex((sum, i) => sum < Infinity && sum * scaling[i] > most);
  if (excessive < 0) return scaling;
  throw new RangeError(
    `${fault}: in row ${algebra.toUserRow(excessive)}, an element is larger than the diagonal allows`,
  );
}
