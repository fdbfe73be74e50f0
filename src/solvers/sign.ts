/** The matrix sign function, by the Newton–Schulz iteration X ← X·(3I − X²) / 2. */
import type { Algebra } from "./algebra.ts";
import { spectrumOf } from "./bounds.ts";
import { iterate, stepsToGrow } from "./newton.ts";
import { checkedSymmetric, identity } from "./operations.ts";
import { difference, frobeniusNorm, productOf, spectralNorm, unchanged } from "./probes.ts";
import { type Diagnosis, EPSILON, type Run, type Solution, solve, type SolverOptions } from "./run.ts";

/**
 * The sign of a symmetric X of norm 1 or less, and roughly the least magnitude of X's eigenvalues. X comes from a
 * function, so that no caller holds its memory.
 */
export async function signOf<M>(
  run: Run<M>,
  start: () => Promise<M>,
  diagnosis: Diagnosis,
  report: (size: number) => void,
): Promise<{ sign: M; gap: number }> {
  const { algebra, tolerance } = run;
  const one = await identity(algebra);
  let x = await start();
  const slowSteps = await iterate(run, {
    residual: () => algebra.multiply(x, x, { alpha: -1, c: one, symmetric: true, tolerance }),
    async advance(residual) {
      x = await run.multiply(x, residual, { alpha: 1 / 2, c: x, symmetric: true });
      return true;
    },
    report,
    limit: stepsToGrow(run.noise, 1.5),
    diagnosis,
  });
  return { sign: x, gap: 1.5 ** -slowSteps };
}

/**
 * Whether noise alone could have opened a gap, in which case it also chose the eigenvalues on either side. Both the
 * gap and the commutator of result and input are relative to the input's norm.
 */
export function isNoise<M>(run: Run<M>, gap: number, commutator: number): boolean {
  return gap <= Math.max(32 * EPSILON[run.algebra.dtype], 4 * run.tolerance, 2 * commutator);
}

export function signIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return solve(algebra, options, async () => {
    const a = await checkedSymmetric(algebra, given, "a");
    const { n, dtype } = algebra;
    const { lower, upper } = await spectrumOf(algebra, a, 0.1);
    const radius = Math.max(-lower, upper) || 1;
    const diagnosis = {
      cause: `a is singular, or its condition number is too high for ${dtype}`,
      remedy: "add a multiple of I that moves the eigenvalues away from 0",
    };
    return {
      scale: 1,
      async attempt(run) {
        const { sign, gap } = await signOf(run, () => algebra.scale(1 / radius, a), diagnosis, run.record);
        const involution = difference(productOf(algebra, sign, sign), unchanged);
        const commutator = difference(productOf(algebra, a, sign), productOf(algebra, sign, a));
        const rotation = await spectralNorm(n, commutator) / radius / 2;
        if (isNoise(run, gap, rotation)) throw run.failure(diagnosis);
        run.accept(Math.max(await spectralNorm(n, involution), rotation), diagnosis);
        const error = async () => {
          return (await frobeniusNorm(n, involution) + await frobeniusNorm(n, commutator) / radius / gap) / 2;
        };
        return { matrix: sign, error };
      },
    };
  });
}
