/** Where eigenvalues may lie, and where they cannot. A peak of f that no grid resolves matters only at an eigenvalue. */
import type { Algebra } from "../../algebra/algebra.ts";
import { Lanczos } from "../../algebra/lanczos.ts";
import { randomUnitVector } from "../../algebra/vectors.ts";
import { SCAN } from "../../calibration.ts";
import type { SpectralBounds } from "../../options.ts";
import { divideOperator, MISS_PROBABILITY } from "../../prepare/bounds.ts";

/** Ritz values are rounded by less than this, relative to the norm. */
const ROUNDING = 2 ** -40;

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
  const lanczos = new Lanczos(divideOperator(algebra, a, unit), randomUnitVector(n), findsAll, findsAll);
  await lanczos.advance(findsAll ? n : isThorough ? SCAN.manySteps : SCAN.fewSteps);
  const { nodes } = lanczos.findQuadrature();
  return {
    points: [...nodes.map((node) => unit * node), ...new Set(algebra.diagonal(a))],
    isVacant: (x, distance) =>
      nodes.every((node) => Math.abs(x / unit - node) > distance / unit + ROUNDING) &&
      lanczos.rulesOut(nodes, x / unit, MISS_PROBABILITY / Math.sqrt(n)),
  };
}
