/** Estimates the errors of a density's single elements, from the columns of its residuals in which they are likely worst. */
import type { Algebra } from "../algebra/algebra.ts";
import {
  addBlocks,
  axpby,
  type Block,
  makeUnitVector,
  minMax,
  multiplyElements,
  vectorNorm,
} from "../algebra/vectors.ts";
import { ELEMENTS } from "../calibration.ts";
import type { Basis } from "../prepare/basis.ts";
import type { Residuals, States } from "./density.ts";

/**
 * An error between two states gives the commutator an element that is larger by the difference of their energies. That
 * is at least a typical one across the gap, and for a core function about its distance from the other function's.
 */
export interface Differences {
  typical: number;
  /** Fᵢᵢ / Sᵢᵢ, less the energy of the gap. */
  energies: Float64Array;
}

/** Chooses the columns with the largest errors, times their weights if there are any. */
export function chooseWorstColumns<M>(
  algebra: Algebra<M>,
  { typical, energies }: Differences,
  weights: M | undefined,
): States["chooseColumns"] {
  return (idempotency, commutator) => {
    const norms = energies.map((energy, i) => Math.hypot(idempotency[i], commutator[i] / Math.hypot(typical, energy)));
    // The error is symmetric, so a column also shows its row.
    const sums = weights && axpby(1, algebra.absoluteRowSums(weights), 1, algebra.absoluteColumnSums(weights));
    const scores = sums ? multiplyElements(norms, sums) : norms;
    return Array.from({ length: Math.min(ELEMENTS.columns, algebra.n) }, () => {
      const index = Math.max(scores.indexOf(minMax(scores).max), 0);
      scores[index] = -1;
      return index;
    });
  };
}

/**
 * @param weights Their largest magnitude is 1.
 * @returns The largest weighted error of an element, and the Frobenius norm of all. That is meant only for weights.
 */
export async function estimateElementErrors<M>(
  { algebra, s }: Basis<M>,
  density: M,
  columns: Residuals["columns"],
  { typical, energies }: Differences,
  weights: M | undefined,
): Promise<{ largest: number; frobenius: number }> {
  const { n, copies } = algebra;
  const magnitude = (x: Float64Array, i: number): number => copies === 1 ? Math.abs(x[i]) : Math.hypot(x[i], x[i ^ 1]);
  const join = (first: Block, second: Block, f: (x: number, y: number, i: number, k: number) => number): Block => {
    return first.map((x, k) => x.map((_, i) => f(magnitude(x, i), magnitude(second[k], i), i, k)));
  };
  let commutators = columns.map(({ commutator }) => commutator);
  let factors: Block | undefined;
  if (weights) {
    const units = columns.map(({ index }) => makeUnitVector(n, index));
    const [ofColumns, ofRows] = [await algebra.apply(weights, units), await algebra.apply(weights, units, true)];
    factors = join(ofColumns, ofRows, (x, y) => Math.max(x, y));
    // The error is more like (I − 2·P·S) times the commutator, whose own diagonal is 0.
    const reflected = addBlocks(1, commutators, -2, await algebra.apply(density, await s.apply(commutators)));
    commutators = join(commutators, reflected, (x, y) => Math.hypot(x, y) / Math.sqrt(2 * copies));
  }
  const errors = join(columns.map(({ idempotency }) => idempotency), commutators, (idempotency, commutator, i, k) => {
    const difference = Math.hypot(typical, energies[i] - energies[columns[k].index]);
    return Math.hypot(idempotency, commutator / difference) * (factors?.[k][i] ?? 1);
  });
  const measure = (block: Float64Array[]): number => Math.hypot(...block.map(vectorNorm));
  return {
    largest: ELEMENTS.margin * Math.max(...errors.map((column) => minMax(column).max)),
    frobenius: weights ? measure(errors) * algebra.norm(weights) / measure(factors!) || 0 : 0,
  };
}
