/** The matrix sign function, by the scaled Newton–Schulz iteration X ← X·(3I − X²) / 2. */
import type { Algebra } from "./algebra.ts";
import { estimateSpectrum } from "./bounds.ts";
import { chooseCubicStep, countMaxSteps, iterate, type SlowVector } from "./newton.ts";
import { normalize, replace, requireNoZeros } from "./operations.ts";
import { asOperator, identityOperator, subtract } from "./operators.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "./probes.ts";
import { type Diagnosis, EPSILON, type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { estimateInverseNorms, suggestTolerance } from "./tolerance.ts";
import { axpby, divide, dot, minMax, randomUnitVector, vectorNorm } from "./vectors.ts";

/** No step folds a value to below this. So a smaller one has been small from the start, and has only been multiplied. */
const UNFOLDED = 0.2;

/** How to iterate a matrix to the orthogonal factor of its polar decomposition. */
export interface PolarSettings {
  symmetric: boolean;
  /** The iteration is given up as soon as a singular value of the first X is seen to be below this. */
  leastGap: number;
  /** Makes the error to throw then. */
  refuse(): Error;
  /** The norm of I − Xᵀ·X that is enough. Default: the noise. */
  goal?: number;
  /** Gets that norm after each step but the last. */
  report(norm: number): void;
  diagnosis: Diagnosis;
}

/** What `iteratePolar` finds. */
export interface Polar<M> {
  factor: M;
  /** Roughly the least singular value of the first X. */
  gap: number;
  /** One for each slow step. They lie near the singular vectors of ever smaller singular values. */
  slowVectors: SlowVector[];
}

/** Drives the singular values of X, which are 1 or less, to 1. It disposes of X. */
export async function iteratePolar<M>(run: Run<M>, x: M, settings: PolarSettings): Promise<Polar<M>> {
  const { algebra, tolerance } = run;
  const { symmetric } = settings;
  const slowVectors: SlowVector[] = [];
  let least = 1;
  // The factor by which the slow steps have multiplied a small singular value.
  let growth = 1;
  let gap = Infinity;
  await iterate(run, {
    ...settings,
    residual() {
      const terms = { transposeA: !symmetric, alpha: -1, shift: 1, symmetric: true, rowSums: true, tolerance };
      return algebra.multiply(x, x, terms);
    },
    async advance(residual, progress) {
      const { slow, norm } = progress;
      if (slow) {
        const value = vectorNorm(await algebra.apply(x, slow.vector));
        if (value < UNFOLDED) gap = Math.min(gap, value / growth);
        if (gap <= settings.leastGap) throw settings.refuse();
        slowVectors.push(slow);
      }
      // A scaled step would change the sign of a value a little above 1. So the first relies on no estimate of the norm.
      const most = growth === 1 ? await boundSingularValues(algebra, residual, norm) : 1;
      const step = chooseCubicStep(least, progress, most);
      const { alpha, beta } = step;
      x = replace(algebra, x, await run.multiply(x, residual, { alpha, beta, c: x, symmetric }));
      least = step.least;
      if (slow || growth === 1) growth *= alpha + beta;
      return !step.isScaled;
    },
    limit: countMaxSteps(settings.leastGap, 1.5),
  });
  return { factor: x, gap: gap === Infinity ? Math.min(1.5 / growth, 1) : gap, slowVectors };
}

/** A bound of 1 or more on X's singular values: from the norm of R = I − Xᵀ·X, or from Gershgorin's discs of I − R. */
async function boundSingularValues<M>(algebra: Algebra<M>, residual: M, norm: number): Promise<number> {
  const diagonal = await algebra.diagonal(residual);
  const sums = await algebra.absoluteRowSums(residual);
  const excess = minMax(sums.map((sum, i) => sum - Math.abs(diagonal[i]) - diagonal[i])).max;
  return Math.sqrt(1 + Math.min(Math.max(excess, 0), norm));
}

/**
 * Iterates a symmetric X of norm 1 or less to its sign. It fails as soon as it sees an eigenvalue within the noise.
 *
 * @param start Makes the first X, which is disposed of.
 * @param report Gets the norm of I − X² after each step but the last.
 * @returns The sign, and as `gap` roughly the least magnitude of the first X's eigenvalues.
 */
export async function iterateSign<M>(
  run: Run<M>,
  start: () => Promise<M>,
  diagnosis: Diagnosis,
  report: (norm: number) => void,
): Promise<{ sign: M; gap: number; slowVectors: SlowVector[] }> {
  const refuse = (): Error => run.failure(diagnosis);
  const settings = { symmetric: true, leastGap: findLeastGap(run), refuse, report, diagnosis };
  const { factor, ...rest } = await iteratePolar(run, await start(), settings);
  return { sign: factor, ...rest };
}

function findLeastGap<M>(run: Run<M>): number {
  return Math.max(16 * EPSILON[run.algebra.dtype], 4 * run.tolerance);
}

/**
 * Whether the gap is so small that noise alone could have opened it. Noise then also decided which eigenvalues went to
 * which side, and the result is arbitrary.
 *
 * @param gap Relative to the norm of the input.
 * @param commutator The norm of the commutator of the result and the input, also relative to the input's.
 */
export function isGapWithinNoise<M>(run: Run<M>, gap: number, commutator: number): boolean {
  return gap <= Math.max(findLeastGap(run), commutator);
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
