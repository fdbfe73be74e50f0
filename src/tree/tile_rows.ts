/** A tree's tiles, listed row by row. */
import { decodeCol, decodeRow } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { tilesAcross } from "./tiles.ts";

/** Compressed sparse rows: row r has the tiles from `starts[r]` up to `starts[r + 1]`, from left to right. */
export interface TileRows {
  starts: Uint32Array;
  cols: Uint32Array;
  slots: Uint32Array;
}

export function listTileRows(tree: Quadtree): TileRows {
  const { keys } = tree.leaves();
  const starts = new Uint32Array(tilesAcross(tree.rows) + 1);
  for (let slot = 0; slot < keys.length; slot++) starts[decodeRow(keys[slot]) + 1]++;
  for (let row = 1; row < starts.length; row++) starts[row] += starts[row - 1];

  const next = starts.slice();
  const cols = new Uint32Array(keys.length);
  const slots = new Uint32Array(keys.length);
  // Morton order meets the tiles of one row from left to right.
  for (let slot = 0; slot < keys.length; slot++) {
    const at = next[decodeRow(keys[slot])]++;
    cols[at] = decodeCol(keys[slot]);
    slots[at] = slot;
  }
  return { starts, cols, slots };
}
