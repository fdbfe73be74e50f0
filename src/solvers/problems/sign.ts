/** `sign`. */
import type { Algebra } from "../algebra/algebra.ts";
import { scale } from "../algebra/operations.ts";
import { asOperator, compose, scaleAndShift, subtract } from "../algebra/operators.ts";
import { axpby, divide, dot, randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { COST, ERROR_PER_TOLERANCE } from "../calibration.ts";
import type { Problem } from "../driver.ts";
import { Failure } from "../failure.ts";
import { diagonaliseSign, isGraded } from "../methods/dense/functions.ts";
import type { SlowVector } from "../methods/newton/iteration.ts";
import { iterateSign, type Polar } from "../methods/newton/polar.ts";
import type { SolverOptions } from "../options.ts";
import { divideOperator, estimateInverseNorms, estimateSpectrum } from "../prepare/bounds.ts";
import { normalize, requireNoZeros } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import type { Run } from "../run.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "../verify/probes.ts";

/** Checks and prepares the input of `sign`. */
export async function prepareSign<M>(
  algebra: Algebra<M>,
  given: M,
  options: SolverOptions,
): Promise<Problem<M, Polar<M>>> {
  const { n, dtype } = algebra;
  const { matrix: a } = normalize(algebra, checkedSymmetric(algebra, given, "a"));
  requireNoZeros(algebra, algebra.absoluteRowSums(a), "row", "a");
  const { lower, upper } = await estimateSpectrum(algebra, a, 0.25);
  const radius = Math.max(-lower, upper);
  const run = (run: Run<M>): Promise<Polar<M>> => iterateSign(run, scale(algebra, 1 / radius, a));
  return {
    iterations: [{ name: "newton", run, products: COST.products.sign }],
    dense: options.method !== "dense" && isGraded(algebra, a) ? undefined : (run) => diagonaliseSign(run, a, radius),
    async verify(run, { factor: sign, gap, slowVectors }) {
      const involutionError = scaleAndShift(1, asOperator(algebra, sign, sign), -1);
      const commutator = subtract(asOperator(algebra, a, sign), asOperator(algebra, sign, a));
      const commutatorNorm = await estimateTwoNorm(n, commutator) / radius / 2;
      // Noise alone could have opened such a gap, and would then have decided the signs too.
      if (gap <= Math.max(run.leastGap, commutatorNorm)) throw new Failure("singular");
      const mixing = await estimateMixing(algebra, a, sign, await estimateFrobeniusNorm(n, commutator), slowVectors);
      return {
        matrix: sign,
        residual: Math.max(await estimateTwoNorm(n, involutionError), commutatorNorm),
        errorEstimate: Math.hypot(await estimateFrobeniusNorm(n, involutionError) / 2, mixing),
      };
    },
    async chooseTolerance(maxError) {
      const scaled = divideOperator(algebra, a, radius);
      const { ofRoot } = await estimateInverseNorms(n, compose(scaled, scaled));
      return maxError / (ERROR_PER_TOLERANCE.newton * Math.sqrt(n) * 2 * ofRoot);
    },
    diagnose: () => ({
      cause: `a is singular, or its condition number is too high for ${dtype}`,
      remedy: "add a multiple of I that moves the eigenvalues away from 0",
    }),
  };
}

/**
 * Estimates the part of the sign's error that mixes positive with negative eigenvectors. Between two of them, it is
 * the element of the commutator over the distance of their eigenvalues. Each slow vector stands for the pairs within
 * some distance: they get their share of the commutator, or their measured coupling if that is larger.
 *
 * @param commutator The Frobenius norm of A·X − X·A.
 */
async function estimateMixing<M>(
  algebra: Algebra<M>,
  a: M,
  sign: M,
  commutator: number,
  slowVectors: SlowVector[],
): Promise<number> {
  const { n } = algebra;
  let allPairs: number | undefined;
  let largest = 0;
  for (const { vector, weight } of [{ vector: randomUnitVector(n), weight: 1 }, ...slowVectors]) {
    const [image] = await algebra.apply(sign, [vector]);
    const above = axpby(1 / 2, vector, 1 / 2, image);
    const below = axpby(1 / 2, vector, -1 / 2, image);
    const normAbove = vectorNorm(above);
    const normBelow = vectorNorm(below);
    const pairs = Math.max(weight * normAbove ** 2, 1 / n) * Math.max(weight * normBelow ** 2, 1 / n);
    allPairs ??= pairs;
    // A part this small is the noise of the sign, and no eigenvector.
    if (Math.min(normAbove, normBelow) < 1e-3) continue;
    const u = divide(above, normAbove);
    const v = divide(below, normBelow);
    const [imageOfU, imageOfV] = await algebra.apply(a, [u, v]);
    const distance = Math.abs(dot(u, imageOfU)) + Math.abs(dot(v, imageOfV));
    const share = commutator * Math.sqrt(pairs / allPairs);
    largest = Math.max(largest, Math.max(1.5 * share, 2 * Math.SQRT2 * Math.abs(dot(u, imageOfV))) / distance);
  }
  return largest;
}
