/** Finds pairs of entries that mirror each other, with two bits for each element of the tiles that they reach. */
import { TileSlots } from "./tile_slots.ts";

/** Remembers in which triangle each entry was given. */
export class Triangles {
  #tiles = new TileSlots();
  /**
   * A word for each of the 16 rows of each tile of the lower triangle. Its low 16 bits mark the columns that were given
   * in the lower triangle, and its high 16 bits those that were given across the diagonal.
   */
  #masks = new Int32Array(16);

  /**
   * Records the entry (i, j).
   *
   * @returns Whether (j, i) was given before. That is never so on the diagonal.
   */
  record(i: number, j: number): boolean {
    const row = Math.max(i, j);
    const col = Math.min(i, j);
    const at = 16 * this.#tiles.findOrInsert(row, col) + (row & 15);
    if (at >= this.#masks.length) this.#masks = new Int32Array(this.#masks.buffer.transfer(2 * this.#masks.byteLength));
    const bit = (col & 15) + (i < j ? 16 : 0);
    const mask = this.#masks[at] | (1 << bit);
    this.#masks[at] = mask;
    return (mask & (mask >>> 16)) !== 0;
  }
}
