/** The inverse of any square matrix, by the Newton–Schulz iteration X ← X·(2I − A·X). */
import type { Algebra } from "./algebra.ts";
import { applyScaling, balance } from "./balance.ts";
import { estimateSpectrum } from "./bounds.ts";
import { countMaxSteps, iterate, WELL_CONDITIONED } from "./newton.ts";
import { identity, normBound } from "./operations.ts";
import { asOperator, compose, estimateFrobeniusNorm, estimateTwoNorm, identityOperator, subtract } from "./probes.ts";
import { EPSILON, runSolver, type Solution, type SolverOptions } from "./run.ts";

/** The start of the iteration, which inverts A / unit. */
interface InitialGuess<M> {
  /** A / unit has a norm of about 1. */
  unit: number;
  /** The eigenvalues of (A / unit)·X lie in (0, 2), unless A is singular. */
  x: M;
  /** Whether the products may compute one triangle and mirror it. */
  symmetric: boolean;
}

/** X is a multiple of I if A is known to be definite, and otherwise a multiple of Aᵀ. */
async function chooseInitialGuess<M>(algebra: Algebra<M>, a: M): Promise<InitialGuess<M>> {
  if (await algebra.isSymmetric(a)) {
    const { lower, upper } = await estimateSpectrum(algebra, a, 0.01);
    const unit = (upper > -lower ? upper : lower) || 1;
    const isDefinite = lower > 0 || upper < 0;
    if (isDefinite) {
      const least = Math.min(lower / unit, upper / unit);
      const symmetric = 1 / least <= WELL_CONDITIONED;
      return { unit, x: await identity(algebra, 2 / (1 + Math.max(least, 0.1))), symmetric };
    }
    return { unit, x: await algebra.scale(1 / unit, a), symmetric: false };
  }
  const transpose = await algebra.transpose(a);
  const unit = Math.max(await normBound(algebra, a), await normBound(algebra, transpose));
  return { unit, x: await algebra.scale(1 / unit, transpose), symmetric: false };
}

export function inverseIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const { balanced, scaling } = await balance(algebra, given);
    const { n, dtype } = algebra;
    const start = await chooseInitialGuess(algebra, balanced);
    const { unit, symmetric } = start;
    const a = await algebra.scale(1 / unit, balanced);
    const one = await identity(algebra);
    const diagnosis = {
      cause: `a is singular, or its condition number is too high for ${dtype}`,
      remedy: "add a multiple of I",
    };
    return {
      scale: 1 / Math.abs(unit),
      async attempt(run) {
        let x = start.x;
        await iterate(run, {
          residual: () => algebra.multiply(a, x, { alpha: -1, c: one, symmetric, tolerance: run.tolerance }),
          async advance(residual) {
            x = await run.multiply(x, residual, { c: x, symmetric });
            return true;
          },
          report: run.record,
          limit: countMaxSteps(EPSILON[dtype] ** 2, 2),
          diagnosis,
        });
        run.accept(await estimateTwoNorm(n, subtract(asOperator(algebra, a, x), identityOperator)), diagnosis);

        // (R·A·C)⁻¹ = C⁻¹·A⁻¹·R⁻¹, so the factors of the rows and the columns change places.
        const swapped = scaling && { rows: scaling.cols, cols: scaling.rows };
        const matrix = await applyScaling(algebra, await algebra.scale(1 / unit, x), swapped);
        const residual = subtract(asOperator(algebra, given, matrix), identityOperator);
        return {
          matrix,
          estimateError: () => estimateFrobeniusNorm(n, compose(asOperator(algebra, matrix), residual)),
        };
      },
    };
  });
}
