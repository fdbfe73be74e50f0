/** The diagonal similarity D⁻¹·A·D that removes the part of a matrix's norm which is due to units. */
import type { Algebra } from "../algebra.ts";
import { applyScaling, type Scaling, sumColumns } from "../balance.ts";
import { minMax } from "../vectors.ts";

/** A matrix is balanced once each row's absolute sum is within this ratio of its column's. */
const BALANCED_RATIO = 16;
const MAX_PASSES = 40;
/** The largest exponent of an element of D. The ratio of two must be well within the range of the dtype. */
const MAX_EXPONENT = { f32: 50, f64: 450 };
/** A similarity that lowers the norm by less than this factor is not worth what it does to the small elements. */
const MIN_GAIN = 4;

/**
 * Balances A by Osborne's method, with all rows at once.
 *
 * @returns D⁻¹·A·D, and the scaling that takes a function of it back. Nothing, if A is about balanced as it is.
 */
export async function balanceBySimilarity<M>(
  algebra: Algebra<M>,
  a: M,
): Promise<{ balanced: M; undo: Scaling } | undefined> {
  const limit = MAX_EXPONENT[algebra.dtype];
  let exponents = new Float64Array(algebra.n);
  let balanced = a;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const rowSums = await algebra.absoluteRowSums(balanced);
    const colSums = await sumColumns(algebra, balanced);
    // Sums below 1 do no harm in an exponential. With that floor, a triangular matrix is not scaled for ever.
    const imbalances = rowSums.map((sum, i) => Math.log2(1 + sum) - Math.log2(1 + colSums[i]));
    const { min, max } = minMax(imbalances);
    if (!(Math.max(-min, max) > Math.log2(BALANCED_RATIO))) break;

    // A row alone would move by half its imbalance. Its neighbours move too, so it takes half of that.
    const next = exponents.map((old, i) => Math.max(-limit, Math.min(old + Math.round(imbalances[i] / 4), limit)));
    const step = next.map((exponent, i) => exponents[i] - exponent);
    const scaled = await applyScaling(algebra, balanced, toScaling(step));
    if (balanced !== a) algebra.dispose(balanced);
    balanced = scaled;
    exponents = next;
  }
  if (balanced === a) return;
  if (MIN_GAIN * await algebra.norm(balanced) <= await algebra.norm(a)) return { balanced, undo: toScaling(exponents) };
  algebra.dispose(balanced);
}

/** The scaling to D·A·D⁻¹, where D holds these powers of two. */
function toScaling(exponents: Float64Array): Scaling {
  return { rows: exponents.map((exponent) => 2 ** exponent), cols: exponents.map((exponent) => 2 ** -exponent) };
}
