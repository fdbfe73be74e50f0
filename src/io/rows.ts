/** A tree's elements row by row, a little at a time, for writers. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { sortedOrder } from "../tree/sort.ts";
import { elementOffset, TILE_LENGTH, TILE_SIDE } from "../tree/tiles.ts";
import { bandsOf } from "./bands.ts";

/** Elements that are not zero, counted from 0. */
export interface Batch {
  i: Int32Array;
  j: Int32Array;
  values: Elements;
}

const BATCH_ENTRIES = 1 << 15;

/** All elements, as row-major arrays of whole rows. Each array is the caller's to keep. */
export function* denseBands(tree: Quadtree): Generator<Elements> {
  const { keys, tiles } = tree.leaves();
  for (const { count, length, grid } of bandsOf(tree, keys)) {
    const elements = allocate(ARRAY_OF[tree.dtype], count * length, "A band of rows");
    routines(tree.dtype).unpack(tiles, grid, count, length, elements);
    yield elements;
  }
}

/** The elements that are not zero, by row and then by column. Each batch is the caller's to keep. */
export function* sparseBatches(tree: Quadtree): Generator<Batch> {
  // Morton order already ascends along each row, and the sort is stable.
  const { keys, tiles } = tree.leaves();
  const slots = sortedOrder(keys.map(decodeRow));
  const lefts = slots.map((slot) => TILE_SIDE * decodeCol(keys[slot]));
  for (let first = 0, end = 0; first < slots.length; first = end) {
    // Whole rows of tiles, until there are enough for a batch.
    const starts = [first];
    while (end < slots.length && (end - first) * TILE_SIDE ** 2 < BATCH_ENTRIES) {
      const row = decodeRow(keys[slots[end]]);
      while (end < slots.length && decodeRow(keys[slots[end]]) === row) end++;
      starts.push(end);
    }
    yield batchOf(starts);
  }

  function batchOf(starts: number[]): Batch {
    const most = (starts.at(-1)! - starts[0]) * TILE_SIDE ** 2;
    const what = "A band of rows";
    const is = new Int32Array(most);
    const js = new Int32Array(most);
    const values = allocate(ARRAY_OF[tree.dtype], most, what);
    let count = 0;
    for (let run = 1; run < starts.length; run++) {
      const top = TILE_SIDE * decodeRow(keys[slots[starts[run - 1]]]);
      for (let i = top; i < top + TILE_SIDE; i++) {
        for (let place = starts[run - 1]; place < starts[run]; place++) {
          for (let j = lefts[place]; j < lefts[place] + TILE_SIDE; j++) {
            const value = tiles[slots[place] * TILE_LENGTH + elementOffset(i, j)];
            if (value === 0) continue;
            is[count] = i;
            js[count] = j;
            values[count++] = value;
          }
        }
      }
    }
    return { i: is.subarray(0, count), j: js.subarray(0, count), values: values.subarray(0, count) };
  }
}
