/** A symmetric file may give each pair of elements in either triangle, but not in both. */
import type { SymmetrySign } from "../../tree/entry_list.ts";
import { TileSlots } from "../../tree/tile_slots.ts";

export const SYMMETRY_SIGNS: Record<string, SymmetrySign> = {
  "general": 0,
  "symmetric": 1,
  "skew-symmetric": -1,
  "hermitian": 1,
};

/**
 * Words the refusal of a pair that is given twice. The caller adds the way to drop the symmetry.
 *
 * @param declarer What states the symmetry.
 * @param location Where the second of the pair stands.
 */
export function describeBothTriangles(declarer: string, location: string, i: number, j: number): string {
  return `it is ambiguous: ${declarer} declares a symmetry, but ${location} gives (${i}, ${j}) as well as ` +
    `(${j}, ${i}). Keep one triangle`;
}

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
