/** Operations that make each tile of a new tree from the tiles at one place. */
import type { DType } from "../dtype.ts";
import { CONSTANTS } from "../ffi/interface.ts";
import { callNow, writeTerms } from "../ffi/jobs.ts";
import { encodeKey, transposeKey } from "./morton.ts";
import { locateTiles } from "./places.ts";
import { describeOverflow, type Leaves, Quadtree, reserveLeaves, slotsFrom } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { gatherTiles, limitPassThreads, requireRoom, type Shape, TILE_SIDE, tilesAcross } from "./tiles.ts";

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

/** The same for the keys that both trees have. */
export function intersect(x: Quadtree, y: Quadtree): Alignment {
  const { keys, xSlots, ySlots } = align(x, y);
  let count = 0;
  for (let place = 0; place < keys.length; place++) {
    if (xSlots[place] < 0 || ySlots[place] < 0) continue;
    keys[count] = keys[place];
    xSlots[count] = xSlots[place];
    ySlots[count++] = ySlots[place];
  }
  return { keys: count < keys.length ? keys.slice(0, count) : keys, xSlots, ySlots };
}

export interface CombinationOptions {
  /** Adds this multiple of I to a square sum. */
  shift?: number;
  /** A tile is not made if the sum of |factor|·‖tile‖ over its terms is below this. */
  dropBelow?: number;
  /** Elements of smaller magnitude become zero. */
  threshold?: number;
  threads?: number;
}

/** Tiles by their keys, each with its norm or a bound on that. */
type TileNorms = Pick<Leaves, "keys" | "norms">;

/** Σ factor·tree + shift·I in one pass, summed in double precision. The trees have one shape and dtype. */
export function linearCombination(terms: [number, Quadtree][], options: CombinationOptions = {}): Quadtree {
  const { shift = 0, dropBelow = 0, threshold = 0, threads = 1 } = options;
  if (terms.length < 1 || terms.length > CONSTANTS.MOST_TERMS) {
    throw new RangeError(`A linear combination takes 1 to ${CONSTANTS.MOST_TERMS} terms, but has ${terms.length}`);
  }
  const trees = terms.map(([, tree]) => tree);
  const [shape] = trees;
  const { dtype, rows } = shape;
  let bounds: TileNorms = { keys: new Float64Array(0), norms: new Float64Array(0) };
  for (const [factor, tree] of terms) bounds = addBounds(bounds, Math.abs(factor), tree.leaves());
  if (shift !== 0) bounds = addBounds(bounds, Math.abs(shift), boundIdentity(shape));
  const least = Math.max(avoidTies(bounds.norms, dropBelow), Number.MIN_VALUE);
  const sum = reserveLeaves(dtype, inOrder(bounds.keys, slotsFrom(bounds.norms, least)));

  const last = tilesAcross(rows) - 1;
  const job = {
    ...sum,
    threads: limitPassThreads(threads, sum.keys.length * terms.length),
    count: sum.keys.length,
    termCount: terms.length,
    terms: writeTerms(terms.map(([factor, tree]) => ({ factor, count: tree.count, ...tree.leaves() }))),
    shift,
    lastDiagonalKey: encodeKey(last, last),
    lastDiagonalRows: rows - TILE_SIDE * last,
    threshold,
  };
  callNow({ phase: "combine", dtype, job });
  const operation = terms.length === 1 && shift === 0 ? "Scaling" : "The sum";
  return new Quadtree(shape, sum, describeOverflow(operation, dtype)).inheritSymmetry(...trees);
}

/** Bounds the tiles of x + factor·y. */
function addBounds(x: TileNorms, factor: number, y: TileNorms): TileNorms {
  const most = x.keys.length + y.keys.length;
  const keys = new Float64Array(most);
  const norms = new Float64Array(most);
  let count = 0;
  for (let i = 0, j = 0; i + j < most; count++) {
    const xKey = i < x.keys.length ? x.keys[i] : Infinity;
    const yKey = j < y.keys.length ? y.keys[j] : Infinity;
    keys[count] = xKey < yKey ? xKey : yKey;
    norms[count] = (xKey <= yKey ? x.norms[i++] : 0) + (yKey <= xKey ? factor * y.norms[j++] : 0);
  }
  return { keys: keys.subarray(0, count), norms: norms.subarray(0, count) };
}

function boundIdentity({ rows, dtype }: Shape): TileNorms {
  const count = tilesAcross(rows);
  requireRoom(dtype, count);
  const keys = new Float64Array(count).map((_, i) => encodeKey(i, i));
  return { keys, norms: new Float64Array(count).fill(Math.sqrt(TILE_SIDE)) };
}

/**
 * The norms of a tile and its mirror image may differ by rounding, and a threshold right at them could part the two.
 * This lowers it just past any such norms.
 */
export function avoidTies(norms: Float64Array, threshold: number): number {
  if (!(threshold > 0 && threshold < Infinity)) return threshold;
  const margin = 2 ** -44 * threshold + 2 ** -1060;
  for (let slot = 0; slot < norms.length; slot++) {
    if (Math.abs(norms[slot] - threshold) <= margin) return avoidTies(norms, threshold - 4 * margin);
  }
  return threshold;
}

/** alpha·x + beta·y */
export function add(alpha: number, x: Quadtree, beta: number, y: Quadtree, threads = 1): Quadtree {
  return linearCombination([[alpha, x], [beta, y]], { threads });
}

/** factor·x */
export function scale(x: Quadtree, factor: number, threads = 1): Quadtree {
  return linearCombination([[factor, x]], { threads });
}

/** diag(rows)·x·diag(cols), in double precision. Only an element that is itself out of range overflows or underflows. */
export function scaleRowsAndColumns(x: Quadtree, rows: Float64Array, cols: Float64Array, threads = 1): Quadtree {
  const pad = (factors: Float64Array, length: number): Float64Array => {
    const padded = new Float64Array(TILE_SIDE * tilesAcross(length));
    padded.set(factors);
    return padded;
  };
  const { keys, tiles: from } = x.leaves();
  const scaled = reserveLeaves(x.dtype, keys.slice());
  const factors = { rowFactors: pad(rows, x.rows), colFactors: pad(cols, x.cols) };
  const pass = { threads: limitPassThreads(threads, x.count), count: x.count };
  callNow({ phase: "scaleLines", dtype: x.dtype, job: { ...pass, from, ...locateTiles(x), ...factors, ...scaled } });
  const tree = new Quadtree(x, scaled, describeOverflow("Scaling", x.dtype));
  return rows === cols ? tree.inheritSymmetry(x) : tree;
}

/** Only the elements of x at which the pattern is not zero. The pattern has x's shape, and either dtype. */
export function keepPattern(x: Quadtree, pattern: Quadtree, threads = 1): Quadtree {
  const { keys, xSlots, ySlots } = intersect(x, pattern);
  const kept = reserveLeaves(x.dtype, keys);
  const job = {
    ...kept,
    threads: limitPassThreads(threads, keys.length),
    count: keys.length,
    from: x.leaves().tiles,
    slots: xSlots,
    pattern: pattern.leaves().tiles,
    patternSlots: ySlots,
    isOtherType: pattern.dtype !== x.dtype,
  };
  callNow({ phase: "keep", dtype: x.dtype, job });
  return new Quadtree(x, kept).inheritSymmetry(x, pattern);
}

/** The keys of the transpose, and the slot in x that each comes from. */
export function mirrored(x: Quadtree): { keys: Float64Array<ArrayBuffer>; slots: Int32Array<ArrayBuffer> } {
  const keys = x.leaves().keys.slice();
  for (let slot = 0; slot < keys.length; slot++) keys[slot] = transposeKey(keys[slot]);
  const slots = sortedOrder(keys);
  return { keys: inOrder(keys, slots), slots };
}

export function transpose(x: Quadtree, threads = 1): Quadtree {
  if (x.symmetric) return x.clone(threads);
  const { keys, slots } = mirrored(x);
  const from = x.leaves();
  const tiles = gatherTiles(x.dtype, from.tiles, slots, threads, true);
  const shape = { rows: x.cols, cols: x.rows, dtype: x.dtype };
  return new Quadtree(shape, { keys, tiles, norms: inOrder(from.norms, slots) });
}

export function cast(x: Quadtree, dtype: DType, threads = 1): Quadtree {
  if (dtype === x.dtype) return x.clone(threads);
  const { keys, tiles: from } = x.leaves();
  const to = reserveLeaves(dtype, keys.slice());
  callNow({ phase: "cast", dtype, job: { threads: limitPassThreads(threads, x.count), count: x.count, from, ...to } });
  const shape = { rows: x.rows, cols: x.cols, dtype };
  return new Quadtree(shape, to, describeOverflow("The conversion", dtype)).inheritSymmetry(x);
}
