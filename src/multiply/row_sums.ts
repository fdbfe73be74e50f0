/** The sums of magnitudes along the result's rows, which the numeric phase can take while the tiles are in the cache. */
import type { Allocator } from "../ffi/arena.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import { MACRO_TILE_SIDE } from "./macro_tiles.ts";
import type { Plan } from "./plan.ts";

/** Each task has its own sums, for its rows and for those of its mirror image, so that threads share none. */
export function allocateTaskSums({ count }: Plan, allocate: Allocator): Float64Array<ArrayBuffer> {
  return allocate(Float64Array, 2 * MACRO_TILE_SIDE * count, "The row sums of a product");
}

export function addTaskSums(
  { count, keys }: Plan,
  taskSums: Float64Array,
  rows: number,
  symmetric: boolean,
): Float64Array {
  const sums = new Float64Array(MACRO_TILE_SIDE * Math.ceil(rows / MACRO_TILE_SIDE));
  const add = (macroRow: number, start: number): void => {
    for (let i = 0; i < MACRO_TILE_SIDE; i++) sums[MACRO_TILE_SIDE * macroRow + i] += taskSums[start + i];
  };
  for (let task = 0; task < count; task++) {
    add(decodeRow(keys[task]), 2 * task * MACRO_TILE_SIDE);
    if (symmetric) add(decodeCol(keys[task]), (2 * task + 1) * MACRO_TILE_SIDE);
  }
  return sums.subarray(0, rows);
}
