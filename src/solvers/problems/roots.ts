/** `sqrt` and `inverseSqrt`. */
import { EPSILON } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { LANCZOS_ROUNDING } from "../algebra/lanczos.ts";
import type { Operator } from "../algebra/operator.ts";
import { minMax } from "../algebra/vectors.ts";
import { COST, ERROR_PER_TOLERANCE, LANCZOS, NEWTON } from "../calibration.ts";
import type { Method, Problem } from "../driver.ts";
import { Failure } from "../failure.ts";
import { diagonaliseRoots, isGraded } from "../methods/dense/functions.ts";
import { iterateRoots, iterateSemidefinite, type Roots } from "../methods/newton/roots.ts";
import { estimateInverseNorms, estimateSpectrum } from "../prepare/bounds.ts";
import { normalize, requireNoZeros } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";

/** Checks and prepares the input of `sqrt`, which wants Y, or of `inverseSqrt`, which wants Z. */
export async function prepareRoot<M>(algebra: Algebra<M>, given: M, wanted: "y" | "z"): Promise<Problem<M, Roots<M>>> {
  const { n, dtype } = algebra;
  const isInverse = wanted === "z";
  const { matrix: a, unit } = normalize(algebra, checkedSymmetric(algebra, given, "a"));
  if (isInverse) requireNoZeros(algebra, algebra.absoluteRowSums(a), "row", "a must be positive definite, but");
  const spectrum = await estimateSpectrum(algebra, a, LANCZOS.newtonSlack);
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
  const tooSingular = `a is singular or not positive definite, or its condition number is too high for ${dtype}`;
  if (isInverse ? innerLower <= 0 : innerLower < -NEWTON.semidefiniteRoundings * EPSILON[dtype] * spectrum.upper) {
    throw new RangeError(`${fault}. To mend it, ${remedy}`);
  }

  const method = { name: "newton", products: COST.products.roots };
  const definite: Method<M, Roots<M>> = { ...method, run: (run) => iterateRoots(run, a, spectrum, wanted) };
  const semidefinite: Method<M, Roots<M>> = {
    ...method,
    cures: ["singular", "diverged", "inaccurate"],
    run(run) {
      if (innerLower > 0 && run.tolerance > NEWTON.loosestSemidefinite) throw new Failure("diverged");
      return iterateSemidefinite(run, a, upper);
    },
  };
  return {
    iterations: isInverse ? [definite] : innerLower > 0 ? [definite, semidefinite] : [semidefinite],
    dense: (run) => diagonaliseRoots(run, a, upper, wanted),
    avoidsDense: graded,
    // The error of either root is the residual over the sums of two eigenvalues of A^(1/2). So it is at most half the
    // residual times A^(−1/2).
    async verify(_run, { y, z, shift }) {
      if (algebra.norm(a) === 0) return { matrix: algebra.identity(0), residual: 0, errorEstimate: 0 };
      const [iterate, power] = isInverse ? [z, -1 / 2] : [y, 1 / 2];
      const x = algebra.combine([[upper ** power / 2, iterate], [upper ** power / 2, algebra.transpose(iterate)]]);
      const difference = isInverse
        ? algebra.operator(x, a, x).shift(-1)
        : algebra.operator(x, x).minus(algebra.operator(a));
      const error = shift === undefined
        ? await algebra.operator(z).times(difference).frobeniusNorm() / Math.sqrt(upper) / 2
        : await estimateSemidefiniteError(difference, algebra.operator(z), shift, upper);
      const residual = await difference.twoNorm() / (isInverse ? 1 : upper);
      return {
        matrix: unit === 1 ? x : algebra.scale(unit ** power, x),
        residual,
        errorEstimate: unit ** power * error,
      };
    },
    async chooseTolerance(maxError) {
      const { ofRoot } = await estimateInverseNorms(algebra.operator(a).divide(upper));
      // The result's typical singular value, times the condition. The root's derivative is half the inverse root.
      const sensitivity = isInverse ? ofRoot ** 2 / Math.sqrt(unit * upper) : Math.sqrt(unit * upper) * ofRoot / 2;
      return maxError / (ERROR_PER_TOLERANCE.newton * Math.sqrt(n) * sensitivity);
    },
    diagnose: () => ({ cause: isInverse ? tooSingular : fault, remedy }),
  };
}

/**
 * Z is huge in the null space, but an element of the residual is amplified that much only if both its row and its
 * column lie there. The square of that part's error is at most the trace norm of its residual (Powers and Størmer).
 */
async function estimateSemidefiniteError(
  residual: Operator,
  z: Operator,
  shift: number,
  norm: number,
): Promise<number> {
  // Each pass of I − σ·Z² leaves about one rounding over σ of the null space.
  const filter = z.times(z).scale(-shift, 1);
  const range = filter.times(filter, filter, filter);
  const nullSpace = range.scale(-1, 1);
  const inRange = await z.times(range, residual).frobeniusNorm() / Math.sqrt(norm);
  const rootOfNullity = await nullSpace.frobeniusNorm();
  const traceNorm = rootOfNullity * await nullSpace.times(residual, nullSpace).frobeniusNorm();
  return Math.hypot(inRange, Math.sqrt(traceNorm));
}
