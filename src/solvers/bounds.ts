/** Bounds on the spectrum of a symmetric matrix: Gershgorin's, tightened by Lanczos. */
import type { Algebra } from "./algebra.ts";
import { checkedSymmetric } from "./operations.ts";
import { combination, dividedBy, lengthOf, probe, rangeOf } from "./probes.ts";

/** An interval that holds all eigenvalues. */
export interface SpectralBounds {
  /** No eigenvalue is smaller. */
  lower: number;
  /** No eigenvalue is larger. */
  upper: number;
}

/** Some eigenvalue is at most `least`, and some at least `most`. */
interface Reached {
  least: number;
  most: number;
}

export type Spectrum = SpectralBounds & Reached;

/** The chance that a random start vector misses an end of the spectrum by more than the margin. */
const RISK = 1e-6;
const ROUNDING = 2 ** -46;

export async function spectralBoundsIn<M>(algebra: Algebra<M>, a: M): Promise<SpectralBounds> {
  if (algebra.n === 0) return { lower: 0, upper: 0 };
  const { lower, upper } = await spectrumOf(algebra, await checkedSymmetric(algebra, a, "a"), 0.005);
  return { lower, upper };
}

/** The bounds are at most 1 + 2·slack times as wide as the spectrum. Less slack takes more steps. */
export async function spectrumOf<M>(algebra: Algebra<M>, a: M, slack: number): Promise<Spectrum> {
  const diagonal = await algebra.diagonal(a);
  const sums = await algebra.absoluteRowSums(a);
  const radii = sums.map((sum, i) => sum - Math.abs(diagonal[i]));
  const lower = rangeOf(combination(1, diagonal, -1, radii)).least;
  const upper = rangeOf(combination(1, diagonal, 1, radii)).most;
  if (!Number.isFinite(upper - lower)) throw new RangeError("The spectrum overflows f64. Scale the input");
  const { least, most } = rangeOf(diagonal);
  // A positive diagonal may hide a far smaller eigenvalue, which a solver needs to know of.
  const suffices = upper - lower <= (1 + 2 * slack) * (most - least) && (least <= 0 || lower >= least / 2);
  if (suffices) return { lower, upper, least, most };

  // Kuczyński and Woźniakowski (1992) bound the chance of a larger miss after so many steps, for any spectrum.
  const miss = slack / (1 + 2 * slack);
  const unit = Math.max(-lower, upper);
  const steps = Math.ceil((Math.log(1.648 * Math.sqrt(algebra.n) / RISK) / Math.sqrt(miss) + 1) / 2);
  const { alphas, betas } = await lanczos(algebra, a, unit, steps);
  const negated = alphas.map((alpha) => -alpha);
  const ritz = { least: unit * leastEigenvalue(alphas, betas), most: -unit * leastEigenvalue(negated, betas) };
  const margin = (alphas.length < steps ? 0 : slack * (ritz.most - ritz.least)) + 64 * ROUNDING * unit;
  return {
    lower: Math.max(lower, ritz.least - margin),
    upper: Math.min(upper, ritz.most + margin),
    least: Math.min(least, ritz.least),
    most: Math.max(most, ritz.most),
  };
}

/** The tridiagonal matrix of A / unit. It ends early if the start vector's whole Krylov space is found. */
async function lanczos<M>(algebra: Algebra<M>, a: M, unit: number, steps: number) {
  const alphas: number[] = [];
  const betas = [0];
  let vector = probe(algebra.n);
  let previous = vector;
  while (alphas.length < steps) {
    const image = combination(1, dividedBy(unit, await algebra.apply(a, vector)), -betas.at(-1)!, previous);
    let alpha = 0;
    for (let i = 0; i < image.length; i++) alpha += image[i] * vector[i];
    const next = combination(1, image, -alpha, vector);
    const beta = lengthOf(next);
    alphas.push(alpha);
    if (beta <= ROUNDING) break;
    betas.push(beta);
    [previous, vector] = [vector, dividedBy(beta, next)];
  }
  return { alphas, betas };
}

/** By bisection within [−1, 1]: T − x·I has only positive pivots if x is below all eigenvalues. */
function leastEigenvalue(alphas: number[], betas: number[]): number {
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
