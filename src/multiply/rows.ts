/** Macro-tiles in compressed sparse rows. */
import { allocateLasting, type Allocator } from "../ffi/arena.ts";
import { ENTRY } from "../ffi/interface.ts";
import { system } from "../ffi/kernels.ts";
import { MACRO_TILE_SIDE } from "./macro_tiles.ts";

export interface Rows {
  /** Row r has the entries from `starts[r]` up to `starts[r + 1]`. */
  starts: Uint32Array;
  /** A native `entry` for each, and the same memory as floats. */
  entries: Uint32Array;
  floats: Float32Array;
}

/**
 * @param height The rows of the matrix, or its columns if it is taken by columns.
 * @param order That of the macro-tiles within a row. By default it is as given: in Morton order that is by column.
 */
export function compressRows(
  { count, keys, maxNorms }: { count: number; keys: Float64Array; maxNorms?: Float32Array },
  height: number,
  direction: "by rows" | "by columns",
  allocate: Allocator = allocateLasting,
  order?: Int32Array,
): Rows {
  const rows = allocate(Uint32Array, count);
  const cols = allocate(Uint32Array, count);
  if (direction === "by rows") system().decodeKeys(keys as Float64Array<ArrayBuffer>, count, rows, cols);
  else system().decodeKeys(keys as Float64Array<ArrayBuffer>, count, cols, rows);

  // A counting sort. While it runs, starts[r + 1] is the place of row r's next entry.
  const starts = allocate(Uint32Array, Math.ceil(height / MACRO_TILE_SIDE) + 2);
  for (let index = 0; index < count; index++) starts[rows[index] + 2]++;
  for (let row = 2; row < starts.length; row++) starts[row] += starts[row - 1];
  const entries = allocate(Uint32Array, count * ENTRY.words);
  const floats = new Float32Array(entries.buffer, entries.byteOffset, entries.length);
  for (let place = 0; place < count; place++) {
    const index = order ? order[place] : place;
    const entry = ENTRY.words * starts[rows[index] + 1]++;
    entries[entry + ENTRY.index] = index;
    entries[entry + ENTRY.col] = cols[index];
    if (maxNorms) floats[entry + ENTRY.maxNorm] = maxNorms[index];
  }
  return { starts: starts.subarray(0, -1), entries, floats };
}

/** The macro-tile's index in its operand. */
export function indexOf({ entries }: Rows, entry: number): number {
  return entries[ENTRY.words * entry + ENTRY.index];
}

export function colOf({ entries }: Rows, entry: number): number {
  return entries[ENTRY.words * entry + ENTRY.col];
}

export function maxNormOf({ floats }: Rows, entry: number): number {
  return floats[ENTRY.words * entry + ENTRY.maxNorm];
}
