/** Dropping what is small, by a threshold or within a budget of error. */
import { CONSTANTS } from "../ffi/interface.ts";
import { routines } from "../ffi/kernels.ts";
import { avoidTies, linearCombination } from "./elementwise.ts";
import { type Quadtree, slotsFrom } from "./quadtree.ts";

/** Dropping tiles moves the others, which does not pay for a smaller share than this. */
export const WORTH_DROPPING = 1 / 3;
/** Covers the rounding of norms and of the sums of their squares. */
const MARGIN = 1 - 2 ** -24;

/** Without the elements whose magnitude is below the threshold. */
export function dropElements(x: Quadtree, threshold: number): Quadtree {
  return linearCombination([[1, x]], { threshold, dropBelow: threshold * MARGIN });
}

/**
 * Drops the tiles whose norm is below the threshold. That copies the others, which may not pay if few tiles go.
 *
 * @param minShare If given, `x` itself is returned unless more than this share of the tiles would go.
 * @param sumCounts For a part of a distributed matrix: sums counts of tiles over the parts, so that all decide alike.
 */
export function dropTiles(
  x: Quadtree,
  threshold: number,
  minShare?: number,
  sumCounts: (counts: Float64Array) => Float64Array = (counts) => counts,
  threads = 1,
): Quadtree {
  const { norms } = x.leaves();
  const kept = slotsFrom(norms, avoidTies(norms, threshold));
  if (minShare !== undefined) {
    const [keptCount, count] = sumCounts(Float64Array.of(kept.length, x.count));
    if (keptCount >= (1 - minShare) * count) return x;
  }
  return x.select(kept, threads).inheritSymmetry(x);
}

/**
 * Drops at most `maxError` in the Frobenius norm. Whole tiles go first, smallest first, since only they save
 * memory. If that uses less than half of the budget, the smallest elements follow.
 */
export function dropWithin(x: Quadtree, maxError: number): Quadtree {
  if (maxError < 2 ** -1000) return x.clone();
  const { cutoff, spent } = tileCutoff(x.leaves().norms, maxError);
  const rest = dropTiles(x, cutoff);
  if (spent >= 1 / 4) return rest;
  const result = dropElements(rest, elementCutoff(rest, maxError * Math.sqrt(MARGIN - spent)));
  rest.dispose();
  return result;
}

/** `spent` is the share of maxError² that the tiles below the cutoff take. */
function tileCutoff(norms: Float64Array, maxError: number): { cutoff: number; spent: number } {
  const small = norms.filter((norm) => norm < maxError).sort();
  let fitting = 0;
  for (let share = 0; fitting < small.length; fitting++) {
    share += (small[fitting] / maxError) ** 2;
    if (share > MARGIN) break;
  }
  // A tile and its mirror image have the same norm but for rounding, and must stay or go together.
  const cutoff = (small[fitting] ?? maxError) * MARGIN;
  return { cutoff, spent: small.reduce((sum, norm) => norm < cutoff ? sum + (norm / maxError) ** 2 : sum, 0) };
}

function elementCutoff(x: Quadtree, budget: number): number {
  // A power of two, so that scaling is exact and a bin's edge is a true threshold.
  const unit = 2 ** Math.min(Math.ceil(Math.log2(budget)), 1023);
  const bins = new Float64Array(CONSTANTS.HISTOGRAM_BINS);
  routines(x.dtype).histogram(x.leaves().tiles, x.count, 1 / unit, bins);
  let bin = 0;
  for (let left = (budget / unit) ** 2 * MARGIN; bin < bins.length; bin++) {
    left -= bins[bin];
    if (left < 0) break;
  }
  // The lower edge of the first bin that does not fit.
  return unit * 2 ** ((bin >> 3) - 1023) * (1 + (bin & 7) / 8);
}
