/** The couplings of a square matrix: the magnitudes of its elements off the diagonal. */
import { decodeCol, decodeRow } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { isSymmetric } from "./reduce.ts";
import { TILE_SIDE } from "./tiles.ts";

/** The tiles that native code reads couplings from, each with the row and the column of its first element. */
export interface CouplingTiles {
  tiles: ArrayBufferView;
  norms: Float64Array;
  tileCount: number;
  slots: Uint32Array;
  tops: Uint32Array;
  lefts: Uint32Array;
  /** Of a symmetric matrix, only the lower triangle is read. */
  lowerOnly: boolean;
}

export function listCouplingTiles(tree: Quadtree): CouplingTiles {
  const lowerOnly = isSymmetric(tree);
  const { keys, norms, tiles } = tree.leaves();
  const slots = new Uint32Array(keys.length);
  const tops = new Uint32Array(keys.length);
  const lefts = new Uint32Array(keys.length);
  let tileCount = 0;
  for (let slot = 0; slot < keys.length; slot++) {
    slots[tileCount] = slot;
    tops[tileCount] = TILE_SIDE * decodeRow(keys[slot]);
    lefts[tileCount] = TILE_SIDE * decodeCol(keys[slot]);
    if (!lowerOnly || tops[tileCount] >= lefts[tileCount]) tileCount++;
  }
  return { tiles, norms, tileCount, slots, tops, lefts, lowerOnly };
}
