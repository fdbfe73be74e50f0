/** Estimates the errors of a density's single elements, from the columns of its residuals in which they are likely worst. */
import type { Algebra } from "../algebra/algebra.ts";
import { absoluteColumnSums } from "../algebra/operations.ts";
import { makeUnitVector, minMax, multiplyElements, vectorNorm } from "../algebra/vectors.ts";
import { ELEMENTS } from "../calibration.ts";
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
    const scores = weights ? multiplyElements(norms, absoluteColumnSums(algebra, weights)) : norms;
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
  algebra: Algebra<M>,
  columns: Residuals["columns"],
  { typical, energies }: Differences,
  weights: M | undefined,
): Promise<{ largest: number; frobenius: number }> {
  const { n, copies } = algebra;
  const magnitude = (x: Float64Array, i: number): number => copies === 1 ? Math.abs(x[i]) : Math.hypot(x[i], x[i ^ 1]);
  const factors = weights && await algebra.apply(weights, columns.map(({ index }) => makeUnitVector(n, index)));
  const errors = columns.map(({ index, idempotency, commutator }, k) => {
    return idempotency.map((_, i) => {
      const difference = Math.hypot(typical, energies[i] - energies[index]);
      const error = Math.hypot(magnitude(idempotency, i), magnitude(commutator, i) / difference);
      return factors ? error * magnitude(factors[k], i) : error;
    });
  });
  const measure = (block: Float64Array[]): number => Math.hypot(...block.map(vectorNorm));
  return {
    largest: ELEMENTS.margin * Math.max(...errors.map((column) => minMax(column).max)),
    frobenius: factors ? measure(errors) / Math.sqrt(copies) * algebra.norm(weights) / measure(factors) || 0 : 0,
  };
}
