/** The matrix sign function, by the Newton–Schulz iteration X ← X·(3I − X²) / 2. */
import type { Algebra } from "./algebra.ts";
import { estimateSpectrum } from "./bounds.ts";
import { countMaxSteps, iterate } from "./newton.ts";
import { checkedSymmetric, identity } from "./operations.ts";
import { asOperator, estimateFrobeniusNorm, estimateTwoNorm, identityOperator, subtract } from "./probes.ts";
import { type Diagnosis, EPSILON, type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";

/**
 * Iterates a symmetric X of norm 1 or less to its sign.
 *
 * @param start Makes the first X. It is a function so that the caller holds no reference that keeps X in memory.
 * @param report Gets the norm of I − X² after each step but the last.
 * @returns The sign, and as `gap` roughly the least magnitude of the first X's eigenvalues.
 */
export async function iterateSign<M>(
  run: Run<M>,
  start: () => Promise<M>,
  diagnosis: Diagnosis,
  report: (norm: number) => void,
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
    limit: countMaxSteps(run.noise, 1.5),
    diagnosis,
  });
  return { sign: x, gap: 1.5 ** -slowSteps };
}

/**
 * Whether the gap is so small that noise alone could have opened it. Noise then also decided which eigenvalues went to
 * which side, and the result is arbitrary.
 *
 * @param gap Relative to the norm of the input.
 * @param commutator The norm of the commutator of the result and the input, also relative to the input's.
 */
export function isGapWithinNoise<M>(run: Run<M>, gap: number, commutator: number): boolean {
  return gap <= Math.max(32 * EPSILON[run.algebra.dtype], 4 * run.tolerance, 2 * commutator);
}

export function signIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const a = await checkedSymmetric(algebra, given, "a");
    const { n, dtype } = algebra;
    const { lower, upper } = await estimateSpectrum(algebra, a, 0.1);
    const radius = Math.max(-lower, upper) || 1;
    const diagnosis = {
      cause: `a is singular, or its condition number is too high for ${dtype}`,
      remedy: "add a multiple of I that moves the eigenvalues away from 0",
    };
    return {
      scale: 1,
      async attempt(run) {
        const { sign, gap } = await iterateSign(run, () => algebra.scale(1 / radius, a), diagnosis, run.record);
        const involutionError = subtract(asOperator(algebra, sign, sign), identityOperator);
        const commutator = subtract(asOperator(algebra, a, sign), asOperator(algebra, sign, a));
        const commutatorNorm = await estimateTwoNorm(n, commutator) / radius / 2;
        if (isGapWithinNoise(run, gap, commutatorNorm)) throw run.failure(diagnosis);
        run.accept(Math.max(await estimateTwoNorm(n, involutionError), commutatorNorm), diagnosis);
        const estimateError = async (): Promise<number> => {
          return (await estimateFrobeniusNorm(n, involutionError) +
            await estimateFrobeniusNorm(n, commutator) / radius / gap) / 2;
        };
        return { matrix: sign, estimateError };
      },
    };
  });
}
