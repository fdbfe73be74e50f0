/** The couplings of a square matrix: for each pair of different indices, the larger of |A(i, j)| and |A(j, i)|. */
import { KeyTable } from "./key_table.ts";
import { decodeCol, decodeRow, transposeKey } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { listTileRows } from "./tile_rows.ts";
import { BLOCK_LENGTH, elementOffset, TILE_ELEMENTS, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";

/**
 * Visits each pair of different indices once, if its coupling is large enough.
 *
 * @param smallest The least magnitude that is visited. It must be positive.
 */
export function forEachCoupling(
  tree: Quadtree,
  smallest: number,
  visit: (i: number, j: number, magnitude: number) => void,
): void {
  const { keys, tiles } = tree.leaves();
  const table = new KeyTable(keys);
  for (let slot = 0; slot < keys.length; slot++) {
    const top = TILE_SIDE * decodeRow(keys[slot]);
    const left = TILE_SIDE * decodeCol(keys[slot]);
    // The mirror is the tile across the diagonal. If both are stored, the lower one is read for both.
    const mirror = table.find(transposeKey(keys[slot]));
    if (mirror >= 0 && top < left) continue;
    const start = slot * TILE_LENGTH;
    const mirrorStart = mirror * TILE_LENGTH;

    for (let block = 0; block < 16; block++) {
      const blockRow = block >> 2;
      const blockCol = block & 3;
      const norm = tiles[start + TILE_ELEMENTS + block];
      const mirrorNorm = mirror < 0 ? 0 : tiles[mirrorStart + TILE_ELEMENTS + 4 * blockCol + blockRow];
      if (norm < smallest && mirrorNorm < smallest) continue;

      for (let element = 0; element < BLOCK_LENGTH; element++) {
        const i = 4 * blockRow + (element >> 2);
        const j = 4 * blockCol + (element & 3);
        const mirrored = mirror < 0 ? 0 : Math.abs(tiles[mirrorStart + elementOffset(j, i)]);
        const magnitude = Math.max(Math.abs(tiles[start + BLOCK_LENGTH * block + element]), mirrored);
        if (magnitude >= smallest && (top !== left || i > j)) visit(top + i, left + j, magnitude);
      }
    }
  }
}

/** The first `count` entries are elements of one row, off the diagonal. */
export interface Row {
  cols: Uint32Array;
  magnitudes: Float64Array;
  count: number;
}

/** Gives a function that reads the elements of row i from a magnitude on. Each call overwrites the last one's result. */
export function makeRowReader(tree: Quadtree): (i: number, smallest: number) => Row {
  const { norms, tiles } = tree.leaves();
  const { starts, cols: tileCols, slots } = listTileRows(tree);
  const capacity = Math.min(tree.cols, TILE_SIDE * tree.count);
  const cols = new Uint32Array(capacity);
  const magnitudes = new Float64Array(capacity);
  return (i, smallest) => {
    let count = 0;
    for (let at = starts[i >> 4]; at < starts[(i >> 4) + 1]; at++) {
      if (norms[slots[at]] < smallest) continue;
      const start = slots[at] * TILE_LENGTH;
      for (let j = 0; j < TILE_SIDE; j++) {
        const magnitude = Math.abs(tiles[start + elementOffset(i, j)]);
        const col = TILE_SIDE * tileCols[at] + j;
        if (magnitude < smallest || magnitude === 0 || col === i) continue;
        cols[count] = col;
        magnitudes[count] = magnitude;
        count++;
      }
    }
    return { cols, magnitudes, count };
  };
}
