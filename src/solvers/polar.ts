/**
 * The orthogonal factor of a polar decomposition, by the scaled Newton–Schulz iteration X ← X·(3I − Xᵀ·X) / 2. That of a
 * symmetric matrix is its sign.
 */
import type { Algebra } from "./algebra.ts";
import { chooseCubicStep, countMaxSteps, iterate, type SlowVector } from "./newton.ts";
import { replace } from "./operations.ts";
import { type Diagnosis, EPSILON, type Run } from "./run.ts";
import { minMax, vectorNorm } from "./vectors.ts";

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
