/** Bounds on the spectrum of a symmetric matrix: Gershgorin's, tightened by Lanczos. */
import { tilesAcross } from "../../tree/tiles.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { Lanczos, LANCZOS_ROUNDING, type Quadrature } from "../algebra/lanczos.ts";
import type { Operator } from "../algebra/operators.ts";
import { axpby, divide, minMax, randomUnitVector } from "../algebra/vectors.ts";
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

/** A / unit. It divides, since the reciprocal of a tiny unit may overflow. */
export function divideOperator<M>(algebra: Algebra<M>, a: M, unit: number): Operator {
  return async (block) => (await algebra.apply(a, block)).map((image) => divide(image, unit));
}

/**
 * Root mean squares of the eigenvalues of B⁻¹ and of B^(−1/2), from below, for a positive definite B with a norm of
 * about 1. They say how strongly an inverse or a root amplifies errors.
 */
export async function estimateInverseNorms(n: number, b: Operator): Promise<{ ofInverse: number; ofRoot: number }> {
  const lanczos = await new Lanczos(b, randomUnitVector(n)).advance(LANCZOS.quadratureNodes);
  const { nodes, weights } = lanczos.findQuadrature();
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

  const { n } = algebra;
  const unit = Math.max(-lower, upper);
  const lanczos = new Lanczos(divideOperator(algebra, a, unit), randomUnitVector(n));
  const leastComponent = MISS_PROBABILITY / 2 / Math.sqrt(n);
  const rounding = 64 * LANCZOS_ROUNDING;
  // Kuczyński and Woźniakowski (1992): so many steps are enough for any spectrum. Most need far fewer.
  const enoughSteps = (Math.log(1.648 * Math.sqrt(n) / MISS_PROBABILITY) / Math.sqrt(slack / (1 + 2 * slack)) + 1) / 2;
  await lanczos.advance(Math.max(leastSteps, isConditionKnown ? LANCZOS.firstSteps : Math.ceil(enoughSteps)));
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
    await lanczos.advance(Math.ceil(LANCZOS.growth * lanczos.steps));
  }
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
