/** Bounds on the spectrum of a symmetric matrix: Gershgorin's, tightened by Lanczos. */
import type { Algebra } from "./algebra.ts";
import { checkedSymmetric } from "./operations.ts";
import { axpby, divide, minMax, randomUnitVector, vectorNorm } from "./probes.ts";

/** An interval that holds all eigenvalues. */
export interface SpectralBounds {
  /** No eigenvalue is smaller. */
  lower: number;
  /** No eigenvalue is larger. */
  upper: number;
}

/** Bounds on the extreme eigenvalues from both sides. The inner ones are diagonal elements or Ritz values. */
export interface Spectrum extends SpectralBounds {
  /** The least eigenvalue is at most this. */
  innerLower: number;
  /** The largest eigenvalue is at least this. */
  innerUpper: number;
}

/** A symmetric tridiagonal matrix. `betas[i]` couples row i to row i − 1, so `betas[0]` is 0. */
interface Tridiagonal {
  alphas: number[];
  betas: number[];
}

/** The chance that a random start vector misses an end of the spectrum by more than the margin. */
const MISS_PROBABILITY = 1e-6;
/** The rounding error of a Lanczos step, relative to the norm of A. */
const ROUNDING = 2 ** -46;

export async function spectralBoundsIn<M>(algebra: Algebra<M>, a: M): Promise<SpectralBounds> {
  if (algebra.n === 0) return { lower: 0, upper: 0 };
  const { lower, upper } = await estimateSpectrum(algebra, await checkedSymmetric(algebra, a, "a"), 0.005);
  return { lower, upper };
}

/**
 * Bounds the eigenvalues of a symmetric A.
 *
 * @param slack The bounds are at most 1 + 2·slack times as wide as the spectrum. Less slack takes more Lanczos steps.
 */
export async function estimateSpectrum<M>(algebra: Algebra<M>, a: M, slack: number): Promise<Spectrum> {
  const diagonal = await algebra.diagonal(a);
  const sums = await algebra.absoluteRowSums(a);
  const radii = sums.map((sum, i) => sum - Math.abs(diagonal[i]));
  const lower = minMax(axpby(1, diagonal, -1, radii)).min;
  const upper = minMax(axpby(1, diagonal, 1, radii)).max;
  if (!Number.isFinite(upper - lower)) throw new RangeError("The spectrum overflows f64. Scale the input");
  const { min, max } = minMax(diagonal);
  const isTight = upper - lower <= (1 + 2 * slack) * (max - min);
  // The least eigenvalue may be far below a positive diagonal. Solvers need it, to estimate the condition number.
  const isConditionKnown = min <= 0 || lower >= min / 2;
  if (isTight && isConditionKnown) return { lower, upper, innerLower: min, innerUpper: max };

  // Kuczyński and Woźniakowski (1992) bound the chance of a larger miss after so many steps, for any spectrum.
  const miss = slack / (1 + 2 * slack);
  const unit = Math.max(-lower, upper);
  const steps = Math.ceil((Math.log(1.648 * Math.sqrt(algebra.n) / MISS_PROBABILITY) / Math.sqrt(miss) + 1) / 2);
  const { alphas, betas } = await runLanczos(algebra, a, unit, steps);
  const negated = alphas.map((alpha) => -alpha);
  const leastRitz = unit * findLeastEigenvalue({ alphas, betas });
  const largestRitz = -unit * findLeastEigenvalue({ alphas: negated, betas });
  // If Lanczos ended early, the Ritz values are eigenvalues.
  const ritzError = alphas.length < steps ? 0 : slack * (largestRitz - leastRitz);
  const margin = ritzError + 64 * ROUNDING * unit;
  return {
    lower: Math.max(lower, leastRitz - margin),
    upper: Math.min(upper, largestRitz + margin),
    innerLower: Math.min(min, leastRitz),
    innerUpper: Math.max(max, largestRitz),
  };
}

/** Tridiagonalises A / unit. It ends early if the Krylov space of the start vector is invariant. */
async function runLanczos<M>(algebra: Algebra<M>, a: M, unit: number, steps: number): Promise<Tridiagonal> {
  const alphas: number[] = [];
  const betas = [0];
  let vector = randomUnitVector(algebra.n);
  let previous = vector;
  while (alphas.length < steps) {
    const image = axpby(1, divide(await algebra.apply(a, vector), unit), -betas.at(-1)!, previous);
    let alpha = 0;
    for (let i = 0; i < image.length; i++) alpha += image[i] * vector[i];
    const next = axpby(1, image, -alpha, vector);
    const beta = vectorNorm(next);
    alphas.push(alpha);
    if (beta <= ROUNDING) break;
    betas.push(beta);
    previous = vector;
    vector = divide(next, beta);
  }
  return { alphas, betas };
}

/** Bisects within [−1, 1]: T − x·I has only positive pivots if x is below all eigenvalues. */
function findLeastEigenvalue({ alphas, betas }: Tridiagonal): number {
  let low = -1;
  let high = 1;
  while (high - low > Number.EPSILON) {
    const x = (low + high) / 2;
    let pivot = 1;
    for (let i = 0; i < alphas.length && pivot > 0; i++) pivot = alphas[i] - x - betas[i] ** 2 / pivot;
    if (pivot > 0) low = x;
    else high = x;
  }
  return high;
}
