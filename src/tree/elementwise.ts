/** Operations that make each tile of a new tree from one or two tiles. */
import type { DType } from "../dtype.ts";
import { callNow, type Job, limitThreads } from "../ffi/jobs.ts";
import { routines } from "../ffi/kernels.ts";
import { transposeKey } from "./morton.ts";
import { allSlots, describeOverflow, type Leaves, Quadtree, reserveLeaves } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { STREAMED_TILES_PER_THREAD } from "./tiles.ts";

/** The keys that either tree has, and the slot of each in both: −1 where a tree lacks it. */
export interface Alignment {
  keys: Float64Array<ArrayBuffer>;
  xSlots: Int32Array<ArrayBuffer>;
  ySlots: Int32Array<ArrayBuffer>;
}

export function align(x: Quadtree, y: Quadtree): Alignment {
  const xKeys = x.leaves().keys;
  const yKeys = y.leaves().keys;
  const most = xKeys.length + yKeys.length;
  const keys = new Float64Array(most);
  const xSlots = new Int32Array(most);
  const ySlots = new Int32Array(most);
  let count = 0;
  for (let i = 0, j = 0; i + j < most; count++) {
    const xKey = i < xKeys.length ? xKeys[i] : Infinity;
    const yKey = j < yKeys.length ? yKeys[j] : Infinity;
    keys[count] = xKey < yKey ? xKey : yKey;
    xSlots[count] = xKey <= yKey ? i++ : -1;
    ySlots[count] = yKey <= xKey ? j++ : -1;
  }
  return { keys: keys.slice(0, count), xSlots, ySlots };
}

function combine(
  dtype: DType,
  keys: Float64Array<ArrayBuffer>,
  terms: Omit<Job<"combine">, "threads" | "count" | "tiles" | "norms">,
  threads: number,
): Leaves {
  const leaves = reserveLeaves(dtype, keys);
  const { tiles, norms } = leaves;
  const count = keys.length;
  callNow({
    phase: "combine",
    dtype,
    job: { ...terms, threads: limitThreads(threads, count / STREAMED_TILES_PER_THREAD), count, tiles, norms },
  });
  return leaves;
}

/** alpha·x + beta·y */
export function add(alpha: number, x: Quadtree, beta: number, y: Quadtree, threads = 1): Quadtree {
  const { keys, xSlots, ySlots } = align(x, y);
  const terms = { alpha, x: x.leaves().tiles, xSlots, beta, y: y.leaves().tiles, ySlots, threshold: 0 };
  const sum = combine(x.dtype, keys, terms, threads);
  return new Quadtree(x, sum, describeOverflow("The sum", x.dtype)).inheritSymmetry(x, y);
}

/**
 * factor·x, without the elements that end up below `threshold`.
 *
 * @param slots The tiles to look at. No other may have an element that is kept.
 */
export function scale(x: Quadtree, factor: number, threshold = 0, slots = allSlots(x.count)): Quadtree {
  const { keys, tiles } = x.leaves();
  const none = new Int32Array(slots.length).fill(-1);
  const terms = { alpha: factor, x: tiles, xSlots: slots, beta: 0, y: null, ySlots: none, threshold };
  const scaled = combine(x.dtype, inOrder(keys, slots), terms, 1);
  return new Quadtree(x, scaled, describeOverflow("Scaling", x.dtype)).inheritSymmetry(x);
}

/** The keys of the transpose, and the slot in x that each comes from. */
export function mirrored(x: Quadtree): { keys: Float64Array<ArrayBuffer>; slots: Int32Array<ArrayBuffer> } {
  const keys = x.leaves().keys.slice();
  for (let slot = 0; slot < keys.length; slot++) keys[slot] = transposeKey(keys[slot]);
  const slots = sortedOrder(keys);
  return { keys: inOrder(keys, slots), slots };
}

export function transpose(x: Quadtree): Quadtree {
  if (x.symmetric) return x.clone();
  const { keys, slots } = mirrored(x);
  const from = x.leaves();
  const { tiles } = reserveLeaves(x.dtype, keys);
  routines(x.dtype).transpose(tiles, keys.length, from.tiles, slots);
  const shape = { rows: x.cols, cols: x.rows, dtype: x.dtype };
  return new Quadtree(shape, { keys, tiles, norms: inOrder(from.norms, slots) });
}

export function cast(x: Quadtree, dtype: DType): Quadtree {
  if (dtype === x.dtype) return x.clone();
  const from = x.leaves();
  const to = reserveLeaves(dtype, from.keys.slice());
  routines(dtype).cast(to.tiles, to.norms, x.count, from.tiles);
  const shape = { rows: x.rows, cols: x.cols, dtype };
  return new Quadtree(shape, to, describeOverflow("The conversion", dtype)).inheritSymmetry(x);
}
