/** The tiles of a result that are wanted, and how much each matters. */
import { allocateLasting } from "../ffi/arena.ts";
import { transposeKey } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { sortedOrder } from "../tree/sort.ts";
import { compressRows, type Rows } from "./rows.ts";

/**
 * A tile of the result that is not listed is neither computed nor stored. One that is skips steps below τ / weight, and
 * may be dropped below dropBelow / weight. A symmetric result has a tile and its mirror image if either is listed, with
 * the larger weight. The arrays must not change once a product has seen them.
 */
export interface TileWeights {
  /** The keys of the tiles, in Morton order. */
  keys: Float64Array;
  /** Each above 0, and at most 1. */
  weights: Float64Array;
}

/** The same by macro-tiles, in Morton order. */
export interface Selection {
  count: number;
  keys: Float64Array;
  masks: Uint32Array;
  /** For each, 1 / weight of its 16 tiles: the factors of their thresholds. */
  factors: Float32Array;
  leastFactors: Float32Array;
  rows: Rows;
}

/** It keeps the factors finite in f32. */
const LARGEST_FACTOR = 2 ** 100;

/** A solver gives the same weights to many products. */
const wholeSelections = new WeakMap<TileWeights, Selection>();
const upperSelections = new WeakMap<TileWeights, Selection>();

/** The tiles of a pattern, all with weight 1. */
export function weighEqually(keys: Float64Array): TileWeights {
  return { keys, weights: new Float64Array(keys.length).fill(1) };
}

/** For a symmetric product, the tiles are folded into the upper triangle. */
export function findSelection(
  { tileWeights, symmetric, rows }: Pick<Quadtree, "rows"> & { tileWeights?: TileWeights; symmetric: boolean },
): Selection | undefined {
  if (!tileWeights) return undefined;
  const cache = symmetric ? upperSelections : wholeSelections;
  if (!cache.has(tileWeights)) {
    const { keys, weights } = tileWeights;
    const folded = symmetric ? keys.map((key) => Math.min(key, transposeKey(key))) : keys;
    cache.set(tileWeights, groupTiles(folded, weights, rows));
  }
  return cache.get(tileWeights);
}

/** @param tileKeys They may have any order, and repeat. */
function groupTiles(tileKeys: Float64Array, weights: Float64Array, rows: number): Selection {
  const order = sortedOrder(tileKeys);
  const macroKeys: number[] = [];
  for (const tile of order) {
    const key = Math.floor(tileKeys[tile] / 16);
    if (macroKeys.at(-1) !== key) macroKeys.push(key);
  }
  const count = macroKeys.length;
  const keys = Float64Array.from(macroKeys);
  const masks = new Uint32Array(count);
  const factors = allocateLasting(Float32Array, 16 * count).fill(LARGEST_FACTOR);
  const leastFactors = allocateLasting(Float32Array, count).fill(LARGEST_FACTOR);
  let index = 0;
  for (const tile of order) {
    if (!(weights[tile] > 0 && weights[tile] <= 1)) {
      throw new RangeError(`The weight of a tile must be above 0 and at most 1, but is ${weights[tile]}`);
    }
    if (tileKeys[tile] >= 16 * (keys[index] + 1)) index++;
    const morton = tileKeys[tile] - 16 * keys[index];
    masks[index] |= 1 << morton;
    factors[16 * index + morton] = Math.min(factors[16 * index + morton], 1 / weights[tile]);
    leastFactors[index] = Math.min(leastFactors[index], 1 / weights[tile]);
  }
  return { count, keys, masks, factors, leastFactors, rows: compressRows({ count, keys }, rows, "by rows") };
}
