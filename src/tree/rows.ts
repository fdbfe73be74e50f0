/** A tree's elements that are not zero, row by row and a batch at a time. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { sortedOrder } from "./sort.ts";
import { elementOffset, TILE_ELEMENTS, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";

/** Elements that are not zero, with indices counted from 0. */
export interface EntryBatch {
  i: Int32Array;
  j: Int32Array;
  values: Elements;
}

/** A batch takes whole rows of tiles until it has at least so many tiles. */
const BATCH_TILES = 128;

/**
 * Yields the elements that are not zero, by row and then by column. Each batch is newly allocated, and ends where a row
 * of tiles does.
 */
export function* listEntriesByRow(tree: Quadtree): Generator<EntryBatch> {
  const { keys, tiles } = tree.leaves();
  // Morton order already ascends along each row, and the sort is stable.
  const slots = sortedOrder(keys.map(decodeRow));
  const firstCols = slots.map((slot) => TILE_SIDE * decodeCol(keys[slot]));
  let end = 0;
  while (end < slots.length) {
    const first = end;
    const rowStarts = [first];
    while (end < slots.length && end - first < BATCH_TILES) {
      const row = decodeRow(keys[slots[end]]);
      while (end < slots.length && decodeRow(keys[slots[end]]) === row) end++;
      rowStarts.push(end);
    }
    yield collectBatch(rowStarts);
  }

  /** @param rowStarts Where in `slots` each row of tiles starts, and then where the last ends. */
  function collectBatch(rowStarts: number[]): EntryBatch {
    const capacity = (rowStarts.at(-1)! - rowStarts[0]) * TILE_ELEMENTS;
    const rows = new Int32Array(capacity);
    const cols = new Int32Array(capacity);
    const values = allocate(ARRAY_OF[tree.dtype], capacity, "A band of rows");
    let count = 0;
    for (let row = 0; row + 1 < rowStarts.length; row++) {
      const top = TILE_SIDE * decodeRow(keys[slots[rowStarts[row]]]);
      for (let i = top; i < top + TILE_SIDE; i++) {
        for (let tile = rowStarts[row]; tile < rowStarts[row + 1]; tile++) {
          for (let j = firstCols[tile]; j < firstCols[tile] + TILE_SIDE; j++) {
            const value = tiles[slots[tile] * TILE_LENGTH + elementOffset(i, j)];
            if (value === 0) continue;
            rows[count] = i;
            cols[count] = j;
            values[count] = value;
            count++;
          }
        }
      }
    }
    return { i: rows.subarray(0, count), j: cols.subarray(0, count), values: values.subarray(0, count) };
  }
}
