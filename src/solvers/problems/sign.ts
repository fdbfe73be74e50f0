/** `sign`. */
import type { Algebra } from "../algebra/algebra.ts";
import { axpby, dot, randomUnitVector, toUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { ACCURACY, COST, ERROR_PER_TOLERANCE, LANCZOS, PROBES } from "../calibration.ts";
import type { Problem } from "../driver.ts";
import { Failure } from "../failure.ts";
import { diagonaliseSign, isGraded } from "../methods/dense/functions.ts";
import type { SlowVector } from "../methods/newton/iteration.ts";
import { iterateSign, type Polar } from "../methods/newton/polar.ts";
import { estimateInverseNorms, estimateSpectrum } from "../prepare/bounds.ts";
import { normalize, requireNoZeros } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import type { Run } from "../run.ts";

/** Checks and prepares the input of `sign`. */
export async function prepareSign<M>(algebra: Algebra<M>, given: M): Promise<Problem<M, Polar<M>>> {
  const { n, dtype } = algebra;
  const { matrix: a } = normalize(algebra, checkedSymmetric(algebra, given, "a"));
  requireNoZeros(algebra, algebra.absoluteRowSums(a), "row", "a");
  const { lower, upper } = await estimateSpectrum(algebra, a, LANCZOS.newtonSlack);
  const radius = Math.max(-lower, upper);
  const run = (run: Run<M>): Promise<Polar<M>> => iterateSign(run, algebra.scale(1 / radius, a));
  return {
    iterations: [{ name: "newton", run, products: COST.products.sign }],
    dense: (run) => diagonaliseSign(run, a, radius),
    avoidsDense: isGraded(algebra, a),
    async verify(run, { factor: sign, gap, slowVectors }) {
      const involutionError = algebra.operator(sign, sign).shift(-1);
      const commutator = algebra.operator(a, sign).minus(algebra.operator(sign, a));
      const commutatorNorm = await commutator.twoNorm() / radius / 2;
      // Noise alone could have opened such a gap, and would then have decided the signs too.
      if (gap <= Math.max(run.leastGap, commutatorNorm)) throw new Failure("singular");
      const mixing = await estimateMixing(algebra, a, sign, await commutator.frobeniusNorm(), slowVectors);
      const residual = Math.max(await involutionError.twoNorm(), commutatorNorm);
      return { matrix: sign, residual, errorEstimate: Math.hypot(await involutionError.frobeniusNorm() / 2, mixing) };
    },
    async chooseTolerance(maxError) {
      const scaled = algebra.operator(a).divide(radius);
      const { ofRoot } = await estimateInverseNorms(scaled.times(scaled));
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
    const [above, below] = [1 / 2, -1 / 2].map((half) => axpby(1 / 2, vector, half, image));
    const [normAbove, normBelow] = [above, below].map(vectorNorm);
    const pairs = Math.max(weight * normAbove ** 2, 1 / n) * Math.max(weight * normBelow ** 2, 1 / n);
    allPairs ??= pairs;
    if (Math.min(normAbove, normBelow) < ACCURACY.leastPart) continue;
    const [u, v] = [above, below].map(toUnitVector);
    const [imageOfU, imageOfV] = await algebra.apply(a, [u, v]);
    const distance = Math.abs(dot(u, imageOfU)) + Math.abs(dot(v, imageOfV));
    const share = commutator * Math.sqrt(pairs / allPairs);
    largest = Math.max(
      largest,
      Math.max(PROBES.marginOfFew * share, 2 * Math.SQRT2 * Math.abs(dot(u, imageOfV))) / distance,
    );
  }
  return largest;
}
