/** The diagonal similarity D⁻¹·A·D that removes the part of a matrix's norm which is due to units. */
import type { Algebra } from "../algebra/algebra.ts";
import { clamp, maxAbs } from "../algebra/vectors.ts";
import { BALANCE } from "../calibration.ts";
import { applyScaling, type Scaling } from "./scaling.ts";

/** The largest exponent of an element of D. The ratio of two must be well within the range of the dtype. */
const MAX_EXPONENT = { f32: 50, f64: 450 };

/**
 * Balances A by Osborne's method, with all rows at once.
 *
 * @returns D⁻¹·A·D, and the scaling that takes a function of it back. Nothing, if A is about balanced as it is.
 */
export function balanceBySimilarity<M>(algebra: Algebra<M>, a: M): { balanced: M; undo: Scaling } | undefined {
  using scope = algebra.scope();
  const limit = MAX_EXPONENT[algebra.dtype];
  let exponents = new Float64Array(algebra.n);
  let balanced = a;
  for (let pass = 0; pass < BALANCE.passes; pass++) {
    const rowSums = algebra.absoluteRowSums(balanced);
    const colSums = algebra.absoluteColumnSums(balanced);
    // Sums below 1 do no harm in an exponential. With that floor, a triangular matrix is not scaled for ever.
    const imbalances = rowSums.map((sum, i) => Math.log2(1 + sum) - Math.log2(1 + colSums[i]));
    if (!(maxAbs(imbalances) > Math.log2(BALANCE.rowOverColumn))) break;

    // A row alone would move by half its imbalance. Its neighbours move too, so it takes half of that.
    const next = exponents.map((old, i) => clamp(old + Math.round(imbalances[i] / 4), -limit, limit));
    const step = next.map((exponent, i) => exponents[i] - exponent);
    balanced = scope.sweep(applyScaling(algebra, balanced, toScaling(step)));
    exponents = next;
  }
  if (balanced === a || BALANCE.leastGain * algebra.norm(balanced) > algebra.norm(a)) return undefined;
  return scope.keep({ balanced, undo: toScaling(exponents) });
}

/** The scaling to D·A·D⁻¹, where D holds these powers of two. */
function toScaling(exponents: Float64Array): Scaling {
  return { rows: exponents.map((exponent) => 2 ** exponent), cols: exponents.map((exponent) => 2 ** -exponent) };
}
