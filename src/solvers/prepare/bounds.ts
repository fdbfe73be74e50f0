/** Bounds on the spectrum of a symmetric matrix: Gershgorin's, tightened by Lanczos. */
import { tilesAcross } from "../../tree/tiles.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { Lanczos, type Quadrature, RITZ_ROUNDING } from "../algebra/lanczos.ts";
import type { Operator } from "../algebra/operator.ts";
import { axpby, minMax } from "../algebra/vectors.ts";
import { LANCZOS } from "../calibration.ts";
import type { SpectralBounds } from "../options.ts";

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
export const MISS_PROBABILITY = 1e-6;

/**
 * Root mean squares of the eigenvalues of B⁻¹ and of B^(−1/2), from below, for a positive definite B with a norm of
 * about 1. They say how strongly an inverse or a root amplifies errors.
 */
export async function estimateInverseNorms(b: Operator): Promise<{ ofInverse: number; ofRoot: number }> {
  const { nodes, weights } = (await new Lanczos(b).advance(LANCZOS.quadratureNodes)).quadrature;
  const mean = (power: number): number => nodes.reduce((sum, x, k) => sum + weights[k] / Math.abs(x) ** power, 0);
  return { ofInverse: Math.sqrt(mean(2)), ofRoot: Math.sqrt(mean(1)) };
}

/**
 * Bounds the eigenvalues of a symmetric A.
 *
 * @param slack The bounds are at most 1 + 2·slack times as wide as the spectrum. Less slack takes more Lanczos steps.
 * @param leastSteps If it is given, at least so many are taken, for the sake of the quadrature.
 */
export async function estimateSpectrum<M>(algebra: Algebra<M>, a: M, slack: number, leastSteps = 0): Promise<Spectrum> {
  const diagonal = algebra.diagonal(a);
  const sums = algebra.absoluteRowSums(a);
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

  const unit = Math.max(-lower, upper);
  const lanczos = new Lanczos(algebra.operator(a).divide(unit));
  // Kuczyński and Woźniakowski (1992): so many steps are enough for any spectrum. Most need far fewer.
  const logOdds = Math.log(1.648 * Math.sqrt(algebra.n) / MISS_PROBABILITY);
  const enoughSteps = Math.ceil((logOdds / Math.sqrt(slack / (1 + 2 * slack)) + 1) / 2);
  const conclude = (): Spectrum => {
    const { nodes, weights } = lanczos.quadrature;
    const [least, largest] = [lanczos.extreme(-1), lanczos.extreme(1)];
    const margin = lanczos.steps >= enoughSteps ? slack * (largest - least) : Infinity;
    const [below, above] = [lanczos.boundEnd(-1, MISS_PROBABILITY / 2), lanczos.boundEnd(1, MISS_PROBABILITY / 2)];
    return {
      lower: Math.max(lower, unit * (Math.max(below, least - margin) - RITZ_ROUNDING)),
      upper: Math.min(upper, unit * (Math.min(above, largest + margin) + RITZ_ROUNDING)),
      innerLower: Math.min(min, unit * least),
      innerUpper: Math.max(max, unit * largest),
      quadrature: { nodes: nodes.map((node) => unit * node), weights },
    };
  };
  await lanczos.advanceUntil(Math.max(leastSteps, isConditionKnown ? LANCZOS.firstSteps : enoughSteps), () => {
    const { lower, upper, innerLower, innerUpper } = conclude();
    return upper - lower <= (1 + 2 * slack) * (innerUpper - innerLower) || lanczos.steps >= enoughSteps;
  });
  return conclude();
}

/** As `estimateSpectrum`, from the large tiles of A alone. Its inner bounds and its quadrature are only about right. */
export async function estimateSpectrumRoughly<M>(algebra: Algebra<M>, a: M, leastSteps: number): Promise<Spectrum> {
  using _scope = algebra.scope();
  const { min, max } = minMax(algebra.diagonal(a));
  // This bounds the Frobenius norm of all the tiles that are left out.
  const dropped = LANCZOS.droppedShare * (max - min);
  const large = algebra.combine([[1, a]], 0, dropped / tilesAcross(algebra.n));
  const { lower, upper, ...rest } = await estimateSpectrum(algebra, large, LANCZOS.slack, leastSteps);
  return { lower: lower - dropped, upper: upper + dropped, ...rest };
}
