/** The square root and its inverse, by the coupled Newton–Schulz iteration (arXiv:1508.05856). */
import type { Algebra } from "./algebra.ts";
import { type Spectrum, spectrumOf } from "./bounds.ts";
import { iterate, stepsToGrow, WELL_CONDITIONED } from "./newton.ts";
import { checkedSymmetric, identity, symmetricPart } from "./operations.ts";
import { difference, frobeniusNorm, productOf, spectralNorm, unchanged } from "./probes.ts";
import { type Diagnosis, EPSILON, type Run, type Solution, solve, type SolverOptions } from "./run.ts";

/** An error in Y acts as one in A, which the condition number amplifies; but this much tighter a τ is enough. */
const TIGHTEST_FOR_Y = 1 / 100;

/** A symmetric matrix that is not known to be indefinite. */
export interface Definite<M> {
  a: M;
  spectrum: Spectrum;
  /** An estimate, which is too low where it is in the hundreds. */
  condition: number;
  diagnosis: Diagnosis;
}

export async function checkedDefinite<M>(algebra: Algebra<M>, a: M, name: string): Promise<Definite<M>> {
  const spectrum = await spectrumOf(algebra, a, 0.2);
  const remedy = "remove linearly dependent rows, or add a multiple of I";
  if (spectrum.least <= 0) {
    throw new RangeError(
      `${name} must be positive definite, but is singular or has a negative eigenvalue. To mend it, ${remedy}`,
    );
  }
  const cause =
    `${name} is singular or not positive definite, or its condition number is too high for ${algebra.dtype}`;
  return { a, spectrum, condition: spectrum.upper / spectrum.least, diagnosis: { cause, remedy } };
}

/** A^(−1/2) as `z` and A^(1/2) as `y`, for A / spectrum.upper. Only those that are `wanted` take the last step. */
export async function rootsOf<M>(
  run: Run<M>,
  { a, spectrum, condition, diagnosis }: Definite<M>,
  wanted: "y" | "z",
  report: (size: number) => void,
): Promise<{ y: M; z: M }> {
  const { algebra } = run;
  const one = await identity(algebra);
  const symmetric = condition <= WELL_CONDITIONED;
  const tighter = Math.max(1 / condition, TIGHTEST_FOR_Y);
  let y = await algebra.scale(1 / spectrum.upper, a);
  let z = one;
  let least = Math.sqrt(1 / condition);
  await iterate(run, {
    residual: () => algebra.multiply(z, y, { alpha: -1, c: one, symmetric, tolerance: run.tolerance }),
    async advance(residual, size, last) {
      least = Math.max(least, Math.sqrt(Math.max(1 - size, 0)));
      const stretch = last ? 1 : stretchFor(least);
      const alpha = stretch ** 3 / 2;
      const beta = 1.5 * stretch - alpha;
      if (!last || wanted === "z") z = await run.multiply(residual, z, { alpha, beta, c: z, symmetric });
      if (!last || wanted === "y") y = await run.multiply(y, residual, { alpha, beta, c: y, symmetric }, tighter);
      least *= beta + alpha * (1 - least ** 2);
      return stretch === 1;
    },
    report,
    limit: stepsToGrow(EPSILON[algebra.dtype], 2.25),
    diagnosis,
  });
  return { y, z };
}

/**
 * Chen and Chow's scaling, which halves the steps: it maps both ends of [least, 1], where the roots of Z·Y's
 * eigenvalues lie, to the same value. Too high a `least` only costs steps, but too low a one would cost digits.
 */
function stretchFor(least: number): number {
  const end = Math.max(least, 0.1);
  return end > 0.99 ? 1 : Math.sqrt(3 / (1 + end + end ** 2));
}

export function inverseSqrtIn<M>(algebra: Algebra<M>, a: M, options: SolverOptions): Promise<Solution<M>> {
  return rootIn(algebra, a, options, "z");
}

export function sqrtIn<M>(algebra: Algebra<M>, a: M, options: SolverOptions): Promise<Solution<M>> {
  return rootIn(algebra, a, options, "y");
}

function rootIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions, wanted: "y" | "z"): Promise<Solution<M>> {
  return solve(algebra, options, async () => {
    const definite = await checkedDefinite(algebra, await checkedSymmetric(algebra, given, "a"), "a");
    const { a, spectrum: { least, upper }, diagnosis } = definite;
    const { n } = algebra;
    const unit = Math.sqrt(upper);
    return {
      scale: wanted === "y" ? unit : 1 / Math.sqrt(least),
      async attempt(run) {
        const roots = await rootsOf(run, definite, wanted, run.record);
        const matrix = await algebra.scale(
          wanted === "y" ? unit : 1 / unit,
          await symmetricPart(algebra, roots[wanted]),
        );
        const residual = wanted === "y"
          ? difference(productOf(algebra, matrix, matrix), productOf(algebra, a))
          : difference(productOf(algebra, matrix, a, matrix), unchanged);
        run.accept(await spectralNorm(n, residual) / (wanted === "y" ? upper : 1), diagnosis);
        // To first order, the error of either root is at most half its residual times the norm of A^(−1/2).
        const error = async () => {
          return await frobeniusNorm(n, residual) * await spectralNorm(n, productOf(algebra, roots.z)) / unit / 2;
        };
        return { matrix, error };
      },
    };
  });
}
