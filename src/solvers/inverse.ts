/** The inverse of any square matrix, by the Newton–Schulz iteration X ← X·(2I − A·X). */
import type { Algebra } from "./algebra.ts";
import { balance, scaled } from "./balance.ts";
import { spectrumOf } from "./bounds.ts";
import { iterate, stepsToGrow, WELL_CONDITIONED } from "./newton.ts";
import { identity, normBound } from "./operations.ts";
import { composition, difference, frobeniusNorm, productOf, spectralNorm, unchanged } from "./probes.ts";
import { EPSILON, type Solution, solve, type SolverOptions } from "./run.ts";

/** A / unit has a norm of about 1, and the eigenvalues of A / unit · x lie in (0, 2) unless A is singular. */
interface Start<M> {
  unit: number;
  x: M;
  symmetric: boolean;
}

async function startFor<M>(algebra: Algebra<M>, a: M): Promise<Start<M>> {
  if (await algebra.isSymmetric(a)) {
    const { lower, upper } = await spectrumOf(algebra, a, 0.01);
    const unit = (upper > -lower ? upper : lower) || 1;
    if (lower < 0 === upper < 0 && lower !== 0) {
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
  return solve(algebra, options, async () => {
    const { balanced, scaling } = await balance(algebra, given);
    const { n, dtype } = algebra;
    const start = await startFor(algebra, balanced);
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
        let { x } = start;
        await iterate(run, {
          residual: () => algebra.multiply(a, x, { alpha: -1, c: one, symmetric, tolerance: run.tolerance }),
          async advance(residual) {
            x = await run.multiply(x, residual, { c: x, symmetric });
            return true;
          },
          report: run.record,
          limit: stepsToGrow(EPSILON[dtype] ** 2, 2),
          diagnosis,
        });
        run.accept(await spectralNorm(n, difference(productOf(algebra, a, x), unchanged)), diagnosis);

        const undoing = scaling && { rows: scaling.cols, cols: scaling.rows };
        const matrix = await scaled(algebra, await algebra.scale(1 / unit, x), undoing);
        const residual = difference(productOf(algebra, given, matrix), unchanged);
        return { matrix, error: () => frobeniusNorm(n, composition(productOf(algebra, matrix), residual)) };
      },
    };
  });
}
