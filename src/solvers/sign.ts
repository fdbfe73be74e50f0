/** The solver `sign`: the checks and the error estimate around the iteration of `polar.ts`. */
import type { Algebra } from "./algebra.ts";
import { estimateSpectrum } from "./bounds.ts";
import type { SlowVector } from "./newton.ts";
import { normalize, requireNoZeros } from "./operations.ts";
import { asOperator, identityOperator, subtract } from "./operators.ts";
import { isGapWithinNoise, iterateSign } from "./polar.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "./probes.ts";
import { runSolver, type Solution, type SolverOptions } from "./run.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { estimateInverseNorms, suggestTolerance } from "./tolerance.ts";
import { axpby, divide, dot, randomUnitVector, vectorNorm } from "./vectors.ts";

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
    const image = await algebra.apply(sign, vector);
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
    const imageOfV = await algebra.apply(a, v);
    const distance = Math.abs(dot(u, await algebra.apply(a, u))) + Math.abs(dot(v, imageOfV));
    const share = commutator * Math.sqrt(pairs / allPairs);
    largest = Math.max(largest, Math.max(1.5 * share, 2 * Math.SQRT2 * Math.abs(dot(u, imageOfV))) / distance);
  }
  return largest;
}

/** The generic form of `sign`. */
export function signIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "a");
    requireNoZeros(algebra, await algebra.absoluteRowSums(symmetric), "row", "a");
    const { normalized: a } = await normalize(algebra, symmetric);
    const { n, dtype } = algebra;
    const { lower, upper } = await estimateSpectrum(algebra, a, 0.25);
    const radius = Math.max(-lower, upper);
    const diagnosis = {
      cause: `a is singular, or its condition number is too high for ${dtype}`,
      remedy: "add a multiple of I that moves the eigenvalues away from 0",
    };
    return {
      temporaries: [symmetric, a].filter((matrix) => matrix !== given),
      async chooseTolerance(maxError) {
        const { ofRoot } = await estimateInverseNorms(n, asOperator(algebra, a, a));
        return suggestTolerance(n, maxError, 2 * radius * ofRoot);
      },
      async attempt(run) {
        const start = (): Promise<M> => algebra.scale(1 / radius, a);
        const { sign, gap, slowVectors } = await iterateSign(run, start, diagnosis, run.record);
        const involutionError = subtract(asOperator(algebra, sign, sign), identityOperator);
        const commutator = subtract(asOperator(algebra, a, sign), asOperator(algebra, sign, a));
        const commutatorNorm = await estimateTwoNorm(n, commutator) / radius / 2;
        if (isGapWithinNoise(run, gap, commutatorNorm)) throw run.failure(diagnosis);
        run.accept(Math.max(await estimateTwoNorm(n, involutionError), commutatorNorm), diagnosis);
        const mixing = await estimateMixing(algebra, a, sign, await estimateFrobeniusNorm(n, commutator), slowVectors);
        return { matrix: sign, errorEstimate: Math.hypot(await estimateFrobeniusNorm(n, involutionError) / 2, mixing) };
      },
    };
  });
}
