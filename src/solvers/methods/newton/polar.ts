/**
 * The orthogonal factor of a polar decomposition, by the scaled Newton–Schulz iteration X ← X·(3I − Xᵀ·X) / 2. That of a
 * symmetric matrix is its sign.
 */
import type { Algebra } from "../../algebra/algebra.ts";
import { clamp, minMax, vectorNorm } from "../../algebra/vectors.ts";
import { NEWTON } from "../../calibration.ts";
import { Failure } from "../../failure.ts";
import type { Run } from "../../run.ts";
import { chooseCubicStep, iterate, RESIDUAL, type SlowVector } from "./iteration.ts";

/** How far to iterate. */
export interface PolarSettings {
  symmetric: boolean;
  /** The iteration fails as soon as a singular value of the first X is seen to be below this. */
  leastGap: number;
  /** The norm of I − Xᵀ·X that is enough. Default: the noise. */
  goal?: number;
}

/** What `iteratePolar` finds. */
export interface Polar<M> {
  factor: M;
  /** Roughly the least singular value of the first X. */
  gap: number;
  /** One for each slow step. They lie near the singular vectors of ever smaller singular values. */
  slowVectors: SlowVector[];
}

/** Drives the singular values of X, which are 1 or less, to 1. It consumes X. */
export async function iteratePolar<M>(run: Run<M>, start: M, settings: PolarSettings): Promise<Polar<M>> {
  const { algebra } = run;
  const { symmetric, leastGap, goal } = settings;
  const slowVectors: SlowVector[] = [];
  let least = 1;
  // The factor by which the slow steps have multiplied a small singular value.
  let growth = 1;
  let gap = Infinity;
  const factor = await iterate(run, start, {
    residual: (x) => {
      return run.multiply(x, x, { transposeA: !symmetric, alpha: -1, shift: 1, symmetric: true, ...RESIDUAL });
    },
    async advance(x, residual, progress) {
      const { slow, norm } = progress;
      if (slow) {
        const value = vectorNorm((await algebra.apply(x, [slow.vector]))[0]);
        // No step folds a value to below this. So a smaller one has been small from the start, and only been multiplied.
        if (value < 2 * NEWTON.deepestFold) gap = Math.min(gap, value / growth);
        if (gap <= leastGap) throw new Failure("singular");
        slowVectors.push(slow);
      }
      // A scaled step would change the sign of a value a little above 1. So the first relies on no estimate of the norm.
      const most = growth === 1 ? boundSingularValues(algebra, residual, norm) : 1;
      const { alpha, beta, isScaled, ...step } = chooseCubicStep(least, progress, most);
      least = step.least;
      if (slow || growth === 1) growth *= alpha + beta;
      return { state: await run.multiply(x, residual, { alpha, beta, c: x, symmetric }), isScaled };
    },
    smallest: leastGap,
    rate: 1.5,
    products: 2,
    goal,
  });
  return { factor, gap: gap === Infinity ? Math.min(1.5 / growth, 1) : gap, slowVectors };
}

/** Iterates a symmetric X of norm 1 or less to its sign. It fails as soon as it sees an eigenvalue within the noise. */
export function iterateSign<M>(run: Run<M>, x: M): Promise<Polar<M>> {
  return iteratePolar(run, x, { symmetric: true, leastGap: run.leastGap });
}

/** A bound of 1 or more on X's singular values: from the norm of R = I − Xᵀ·X, or from Gershgorin's discs of I − R. */
function boundSingularValues<M>(algebra: Algebra<M>, residual: M, norm: number): number {
  const diagonal = algebra.diagonal(residual);
  const excess = minMax(algebra.absoluteRowSums(residual).map((sum, i) => sum - Math.abs(diagonal[i]) - diagonal[i]));
  return Math.sqrt(1 + clamp(excess.max, 0, norm));
}
