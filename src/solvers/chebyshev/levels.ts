/** Where eigenvalues may lie, and where they cannot. A peak of f that no grid resolves matters only at an eigenvalue. */
import type { Algebra } from "../algebra.ts";
import type { SpectralBounds } from "../bounds.ts";
import { Lanczos } from "../lanczos.ts";
import type { Operator } from "../operators.ts";
import { divide, randomUnitVector } from "../vectors.ts";

/** Up to this size, Lanczos steps are cheap enough to find all eigenvalues. A larger matrix shows its isolated ones. */
export const SMALL_SIZE = 256;
const FEW_STEPS = 48;
/** A thorough search takes three steps for each row, which shows nearly all eigenvalues, but only up to this size. */
export const SEARCHABLE_SIZE = 1000;
/** A random start vector has less than this share of its typical part of an eigenvector once in a million times. */
const LEAST_SHARE = 1e-6;
/** Ritz values are rounded by less than this, relative to the norm. */
const ROUNDING = 2 ** -40;

/** What Lanczos steps have shown of the eigenvalues. */
export interface Levels {
  /** The Ritz values, and the diagonal elements. */
  points: number[];
  /** Whether the Lanczos steps rule out an eigenvalue within `distance` of x. */
  isVacant(x: number, distance: number): boolean;
}

/** @param isThorough Whether a large matrix too gets many steps. */
export async function findLevels<M>(
  algebra: Algebra<M>,
  a: M,
  { lower, upper }: SpectralBounds,
  isThorough: boolean,
): Promise<Levels> {
  const { n } = algebra;
  const unit = Math.max(-lower, upper) || 1;
  const operator: Operator = async (vector) => divide(await algebra.apply(a, vector), unit);
  const lanczos = new Lanczos(operator, randomUnitVector(n));
  await lanczos.advance(isThorough || n <= SMALL_SIZE ? 3 * Math.min(n, SEARCHABLE_SIZE) : FEW_STEPS);
  const { nodes } = lanczos.findQuadrature();
  return {
    points: [...nodes.map((node) => unit * node), ...new Set(await algebra.diagonal(a))],
    isVacant: (x, distance) =>
      nodes.every((node) => Math.abs(x / unit - node) > distance / unit + ROUNDING) &&
      lanczos.rulesOut(nodes, x / unit, LEAST_SHARE / Math.sqrt(n)),
  };
}
