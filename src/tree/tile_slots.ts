/** Numbers tiles in the order in which entries first reach them. */
import { KeyTable } from "./key_table.ts";
import { encodeKey } from "./morton.ts";

/** A table of keys behind a cache, for entries that come in any order. */
export class TileSlots {
  #table = new KeyTable();
  /**
   * A direct-mapped cache, which is far faster than hashing. It is indexed by a tile's row and column modulo 256, and
   * holds the row, the column and the slot + 1 of the last tile seen there.
   */
  #cache = new Int32Array(3 * 256 * 256);

  get count(): number {
    return this.#table.count;
  }

  /** The Morton key of each slot. */
  get keys(): Float64Array {
    return this.#table.keys.subarray(0, this.count);
  }

  /** @returns The slot of the tile that holds element (i, j). A new tile gets the next slot. */
  findOrInsert(i: number, j: number): number {
    const row = i >> 4;
    const col = j >> 4;
    const cache = this.#cache;
    const at = 3 * ((row & 255) << 8 | col & 255);
    if (cache[at] !== row || cache[at + 1] !== col || cache[at + 2] === 0) this.#loadIntoCache(row, col, at);
    return cache[at + 2] - 1;
  }

  #loadIntoCache(row: number, col: number, at: number): void {
    const key = encodeKey(row, col);
    let slot = this.#table.find(key);
    if (slot < 0) slot = this.#table.insert(key);
    this.#cache[at] = row;
    this.#cache[at + 1] = col;
    this.#cache[at + 2] = slot + 1;
  }
}
