/** Bounds on the spectrum of a symmetric matrix: Gershgorin's, tightened by Lanczos. */
import type { Algebra } from "./algebra.ts";
import { Lanczos, LANCZOS_ROUNDING, type Quadrature } from "./lanczos.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { axpby, divide, minMax, randomUnitVector } from "./vectors.ts";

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
  /** A rough density of states, if Lanczos steps were taken. */
  quadrature?: Quadrature;
}

/** The chance that a random start vector has so little of an extreme eigenvector that a bound misses it. */
const MISS_PROBABILITY = 1e-6;
/** The bounds are looked at again after this share of further steps. */
const STEP_GROWTH = 1 / 4;
const LEAST_STEPS = 12;

/** The generic form of `spectralBounds`. */
export async function spectralBoundsIn<M>(algebra: Algebra<M>, a: M): Promise<SpectralBounds> {
  if (algebra.n === 0) return { lower: 0, upper: 0 };
  const { lower, upper } = await estimateSpectrum(algebra, await checkedSymmetric(algebra, a, "a"), 0.005);
  return { lower, upper };
}

/**
 * Bounds the eigenvalues of a symmetric A.
 *
 * @param slack The bounds are at most 1 + 2·slack times as wide as the spectrum. Less slack takes more Lanczos steps.
 * @param leastSteps If it is given, at least so many are taken, for the sake of the quadrature.
 */
export async function estimateSpectrum<M>(algebra: Algebra<M>, a: M, slack: number, leastSteps = 0): Promise<Spectrum> {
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
  if (lower === upper || (isTight && isConditionKnown && leastSteps === 0)) {
    return { lower, upper, innerLower: min, innerUpper: max };
  }

  const { n } = algebra;
  const unit = Math.max(-lower, upper);
  const lanczos = new Lanczos(async (vector) => divide(await algebra.apply(a, vector), unit), randomUnitVector(n));
  const leastComponent = MISS_PROBABILITY / 2 / Math.sqrt(n);
  const rounding = 64 * LANCZOS_ROUNDING;
  // Kuczyński and Woźniakowski (1992): so many steps are enough for any spectrum. Most need far fewer.
  const enoughSteps = (Math.log(1.648 * Math.sqrt(n) / MISS_PROBABILITY) / Math.sqrt(slack / (1 + 2 * slack)) + 1) / 2;
  await lanczos.advance(Math.max(leastSteps, isConditionKnown ? LEAST_STEPS : Math.ceil(enoughSteps)));
  while (true) {
    const { nodes, weights } = lanczos.findQuadrature();
    const innerLower = Math.min(min, unit * nodes[0]);
    const innerUpper = Math.max(max, unit * nodes.at(-1)!);
    const margin = lanczos.steps >= enoughSteps ? slack * (nodes.at(-1)! - nodes[0]) : Infinity;
    const bounds = {
      lower: Math.max(
        lower,
        unit * (Math.max(lanczos.boundEnd(nodes, -1, leastComponent), nodes[0] - margin) - rounding),
      ),
      upper: Math.min(
        upper,
        unit * (Math.min(lanczos.boundEnd(nodes, 1, leastComponent), nodes.at(-1)! + margin) + rounding),
      ),
    };
    const isNarrow = bounds.upper - bounds.lower <= (1 + 2 * slack) * (innerUpper - innerLower);
    if (isNarrow || lanczos.isExhausted || lanczos.steps >= enoughSteps) {
      return { ...bounds, innerLower, innerUpper, quadrature: { nodes: nodes.map((node) => unit * node), weights } };
    }
    await lanczos.advance(Math.ceil(STEP_GROWTH * lanczos.steps));
  }
}
