/** The square root and its inverse, by the coupled Newton–Schulz iteration (arXiv:1508.05856). */
import type { Algebra } from "./algebra.ts";
import { estimateSpectrum, type Spectrum } from "./bounds.ts";
import { countMaxSteps, iterate, WELL_CONDITIONED } from "./newton.ts";
import { checkedSymmetric, identity, symmetricPart } from "./operations.ts";
import { asOperator, estimateFrobeniusNorm, estimateTwoNorm, identityOperator, subtract } from "./probes.ts";
import { type Diagnosis, EPSILON, type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";

/**
 * An error in Y acts like an error in A, which the condition number amplifies. So Y's products take τ / condition,
 * but never less than this factor times τ, which is enough.
 */
const MIN_Y_FACTOR = 1 / 100;

/** A symmetric matrix that is not known to be indefinite. */
export interface Definite<M> {
  a: M;
  spectrum: Spectrum;
  /** An estimate of the condition number. From the hundreds on, it is too low. */
  condition: number;
  diagnosis: Diagnosis;
}

/** Estimates the spectrum of a symmetric A, and throws if that shows A not to be positive definite. */
export async function checkedDefinite<M>(algebra: Algebra<M>, a: M, name: string): Promise<Definite<M>> {
  const spectrum = await estimateSpectrum(algebra, a, 0.2);
  const remedy = "remove linearly dependent rows, or add a multiple of I";
  if (spectrum.innerLower <= 0) {
    throw new RangeError(
      `${name} must be positive definite, but is singular or has a negative eigenvalue. To mend it, ${remedy}`,
    );
  }
  const cause =
    `${name} is singular or not positive definite, or its condition number is too high for ${algebra.dtype}`;
  return { a, spectrum, condition: spectrum.upper / spectrum.innerLower, diagnosis: { cause, remedy } };
}

/**
 * Iterates Y towards the square root of A / spectrum.upper, and Z towards the inverse of that root.
 *
 * @param wanted The iterate that takes the last step. The other stays one step behind, which saves a product.
 * @param report Gets the norm of I − Z·Y after each step but the last.
 */
export async function iterateRoots<M>(
  run: Run<M>,
  { a, spectrum, condition, diagnosis }: Definite<M>,
  wanted: "y" | "z",
  report: (norm: number) => void,
): Promise<{ y: M; z: M }> {
  const { algebra } = run;
  const one = await identity(algebra);
  const symmetric = condition <= WELL_CONDITIONED;
  const yFactor = Math.max(1 / condition, MIN_Y_FACTOR);
  let y = await algebra.scale(1 / spectrum.upper, a);
  let z = one;
  // An estimate of the square root of the least eigenvalue of Z·Y.
  let least = Math.sqrt(1 / condition);
  await iterate(run, {
    residual: () => algebra.multiply(z, y, { alpha: -1, c: one, symmetric, tolerance: run.tolerance }),
    async advance(residual, norm, last) {
      least = Math.max(least, Math.sqrt(Math.max(1 - norm, 0)));
      const scaling = last ? 1 : chooseScaling(least);
      const alpha = scaling ** 3 / 2;
      const beta = 1.5 * scaling - alpha;
      if (!last || wanted === "z") z = await run.multiply(residual, z, { alpha, beta, c: z, symmetric });
      if (!last || wanted === "y") y = await run.multiply(y, residual, { alpha, beta, c: y, symmetric }, yFactor);
      least *= beta + alpha * (1 - least ** 2);
      return scaling === 1;
    },
    report,
    limit: countMaxSteps(EPSILON[algebra.dtype], 2.25),
    diagnosis,
  });
  return { y, z };
}

/**
 * Chen and Chow's scaling, which halves the number of steps. The square roots of Z·Y's eigenvalues lie in [least, 1],
 * and the scaled step maps both ends to the same value. If `least` is too high, that only costs steps. If it is too
 * low, that costs digits.
 */
function chooseScaling(least: number): number {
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
  return runSolver(algebra, options, async () => {
    const definite = await checkedDefinite(algebra, await checkedSymmetric(algebra, given, "a"), "a");
    const { a, spectrum, diagnosis } = definite;
    const { n } = algebra;
    const unit = Math.sqrt(spectrum.upper);
    const isInverse = wanted === "z";
    return {
      scale: isInverse ? 1 / Math.sqrt(spectrum.innerLower) : unit,
      async attempt(run) {
        const roots = await iterateRoots(run, definite, wanted, run.record);
        const matrix = await algebra.scale(isInverse ? 1 / unit : unit, await symmetricPart(algebra, roots[wanted]));
        const residual = isInverse
          ? subtract(asOperator(algebra, matrix, a, matrix), identityOperator)
          : subtract(asOperator(algebra, matrix, matrix), asOperator(algebra, a));
        const residualNorm = await estimateTwoNorm(n, residual);
        run.accept(isInverse ? residualNorm : residualNorm / spectrum.upper, diagnosis);
        // To first order, the error of either root is at most half its residual times the norm of A^(−1/2).
        const estimateError = async (): Promise<number> => {
          return await estimateFrobeniusNorm(n, residual) * await estimateTwoNorm(n, asOperator(algebra, roots.z)) /
            unit / 2;
        };
        return { matrix, estimateError };
      },
    };
  });
}
