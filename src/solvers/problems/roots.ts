/** `sqrt` and `inverseSqrt`. */
import { EPSILON } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { LANCZOS_ROUNDING } from "../algebra/lanczos.ts";
import { identity, scale } from "../algebra/operations.ts";
import { asOperator, compose, type Operator, scaleAndShift, subtract } from "../algebra/operators.ts";
import { minMax } from "../algebra/vectors.ts";
import { ACCURACY, COST, ERROR_PER_TOLERANCE, NEWTON } from "../calibration.ts";
import type { Method, Problem, Verified } from "../driver.ts";
import { Failure } from "../failure.ts";
import { diagonaliseRoots, isGraded } from "../methods/dense/functions.ts";
import { iterateRoots, iterateSemidefinite, type Roots } from "../methods/newton/roots.ts";
import type { SolverOptions } from "../options.ts";
import { divideOperator, estimateInverseNorms, estimateSpectrum } from "../prepare/bounds.ts";
import { normalize, requireNoZeros } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import type { Run } from "../run.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "../verify/probes.ts";

/** Checks and prepares the input of `sqrt`, which wants Y, or of `inverseSqrt`, which wants Z. */
export async function prepareRoot<M>(
  algebra: Algebra<M>,
  given: M,
  options: SolverOptions,
  wanted: "y" | "z",
): Promise<Problem<M, Roots<M>>> {
  const { n, dtype } = algebra;
  const isInverse = wanted === "z";
  const { matrix: a, unit } = normalize(algebra, checkedSymmetric(algebra, given, "a"));
  if (isInverse) requireNoZeros(algebra, algebra.absoluteRowSums(a), "row", "a must be positive definite, but");
  const spectrum = await estimateSpectrum(algebra, a, 0.2);
  const graded = isGraded(algebra, a);
  // Rounding in the large rows decides the sign of so small a Ritz value.
  const doubt = LANCZOS_ROUNDING * spectrum.upper;
  if (graded && Math.abs(spectrum.innerLower) < doubt) {
    spectrum.innerLower = Math.min(minMax(algebra.diagonal(a)).min, doubt);
  }
  const { innerLower } = spectrum;
  const upper = spectrum.upper || 1;
  const remedy = isInverse ? "remove linearly dependent rows, or add a multiple of I" : "add a multiple of I";
  const fault = isInverse
    ? "a must be positive definite, but is singular or has a negative eigenvalue"
    : "a must be positive definite or semidefinite, but has a negative eigenvalue";
  if (isInverse ? innerLower <= 0 : innerLower < -NEWTON.semidefiniteRoundings * EPSILON[dtype] * spectrum.upper) {
    throw new RangeError(`${fault}. To mend it, ${remedy}`);
  }

  const method = { name: "newton", products: COST.products.roots };
  const definite: Method<M, Roots<M>> = { ...method, run: (run) => iterateRoots(run, a, spectrum, wanted) };
  const semidefinite: Method<M, Roots<M>> = {
    ...method,
    cures: ["singular", "diverged", "inaccurate"],
    run(run) {
      // Such a τ makes any matrix look singular.
      if (innerLower > 0 && run.tolerance > ACCURACY.residual / 10) throw new Failure("diverged");
      return iterateSemidefinite(run, a, upper);
    },
  };
  return {
    iterations: isInverse ? [definite] : innerLower > 0 ? [definite, semidefinite] : [semidefinite],
    dense: graded && options.method !== "dense" ? undefined : (run) => diagonaliseRoots(run, a, upper, wanted),
    async verify(run, roots) {
      if (algebra.norm(a) === 0) return { matrix: identity(algebra, 0), residual: 0, errorEstimate: 0 };
      const { matrix, residual, errorEstimate } = await verifyRoot(run, a, upper, roots, wanted);
      const factor = unit ** (isInverse ? -1 / 2 : 1 / 2);
      return {
        matrix: unit === 1 ? matrix : scale(algebra, factor, matrix),
        residual,
        errorEstimate: factor * errorEstimate,
      };
    },
    async chooseTolerance(maxError) {
      const { ofRoot } = await estimateInverseNorms(n, divideOperator(algebra, a, upper));
      // The result's typical singular value, times the condition. The root's derivative is half the inverse root.
      const sensitivity = isInverse ? ofRoot ** 2 / Math.sqrt(unit * upper) : Math.sqrt(unit * upper) * ofRoot / 2;
      return maxError / (ERROR_PER_TOLERANCE.newton * Math.sqrt(n) * sensitivity);
    },
    diagnose: () => ({
      cause: isInverse
        ? `a is singular or not positive definite, or its condition number is too high for ${dtype}`
        : fault,
      remedy,
    }),
  };
}

/**
 * The error of either root is the residual over the sums of two of the eigenvalues of A^(1/2), so it is at most half
 * the residual times A^(−1/2).
 */
async function verifyRoot<M>(
  { algebra }: Run<M>,
  a: M,
  upper: number,
  { y, z, shift }: Roots<M>,
  wanted: "y" | "z",
): Promise<Verified<M>> {
  const { n } = algebra;
  const isInverse = wanted === "z";
  const iterate = isInverse ? z : y;
  const half = upper ** (isInverse ? -1 / 2 : 1 / 2) / 2;
  const x = algebra.combine([[half, iterate], [half, algebra.transpose(iterate)]]);
  const residual = isInverse
    ? scaleAndShift(1, asOperator(algebra, x, a, x), -1)
    : subtract(asOperator(algebra, x, x), asOperator(algebra, a));
  const inverseRoot = asOperator(algebra, z);
  const errorEstimate = shift === undefined
    ? await estimateFrobeniusNorm(n, compose(inverseRoot, residual)) / Math.sqrt(upper) / 2
    : await estimateSemidefiniteError(n, residual, inverseRoot, shift, upper);
  return { matrix: x, residual: await estimateTwoNorm(n, residual) / (isInverse ? 1 : upper), errorEstimate };
}

/**
 * Z is huge in the null space, but an element of the residual is amplified that much only if both its row and its
 * column lie there. The square of that part's error is at most the trace norm of its residual (Powers and Størmer).
 */
async function estimateSemidefiniteError(
  n: number,
  residual: Operator,
  z: Operator,
  shift: number,
  upper: number,
): Promise<number> {
  // Each pass of I − σ·Z² leaves about one rounding over σ of the null space.
  const filter = scaleAndShift(-shift, compose(z, z), 1);
  const range = compose(filter, filter, filter, filter);
  const nullSpace = scaleAndShift(-1, range, 1);
  const inRange = await estimateFrobeniusNorm(n, compose(z, range, residual)) / Math.sqrt(upper);
  const rootOfNullity = await estimateFrobeniusNorm(n, nullSpace);
  const traceNorm = rootOfNullity * await estimateFrobeniusNorm(n, compose(nullSpace, residual, nullSpace));
  return Math.hypot(inRange, Math.sqrt(traceNorm));
}
