/** Where eigenvalues may lie, and where they cannot. A peak of f that no grid resolves matters only at an eigenvalue. */
import type { Algebra } from "../../algebra/algebra.ts";
import { Lanczos, RITZ_ROUNDING } from "../../algebra/lanczos.ts";
import { SCAN } from "../../calibration.ts";
import type { SpectralBounds } from "../../options.ts";
import { MISS_PROBABILITY } from "../../prepare/bounds.ts";

/** What Lanczos steps have shown of the eigenvalues. */
export interface Levels {
  /** The Ritz values, and the diagonal elements. */
  points: number[];
  /** Whether the Lanczos steps rule out an eigenvalue within `distance` of x. */
  isVacant(x: number, distance: number): boolean;
}

/** @param isThorough Whether a matrix that is not small gets as many steps as it can afford, too. */
export async function findLevels<M>(
  algebra: Algebra<M>,
  a: M,
  { lower, upper }: SpectralBounds,
  isThorough: boolean,
): Promise<Levels> {
  const { n } = algebra;
  const unit = Math.max(-lower, upper) || 1;
  const findsAll = n <= (isThorough ? SCAN.searchableSize : SCAN.smallSize);
  const lanczos = new Lanczos(algebra.operator(a).divide(unit), findsAll ? "orthogonal" : "two");
  const { nodes } = (await lanczos.advance(findsAll ? n : isThorough ? SCAN.manySteps : SCAN.fewSteps)).quadrature;
  return {
    points: [...nodes.map((node) => unit * node), ...new Set(algebra.diagonal(a))],
    isVacant: (x, distance) =>
      nodes.every((node) => Math.abs(x / unit - node) > distance / unit + RITZ_ROUNDING) &&
      lanczos.rulesOut(x / unit, MISS_PROBABILITY),
  };
}
