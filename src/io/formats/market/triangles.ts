/** A symmetric file may give each pair of elements in either triangle, but not in both. */
import { TileSlots } from "../../slots.ts";

export class Triangles {
  #tiles = new TileSlots();
  /** A word for each row of each tile of the lower triangle. Its low half marks entries, its high half their images. */
  #marks = new Int32Array(16);

  /** Notes an entry, and says whether its image across the diagonal came before. */
  clashes(i: number, j: number): boolean {
    const row = Math.max(i, j);
    const col = Math.min(i, j);
    const at = 16 * this.#tiles.slotOf(row >> 4, col >> 4) + (row & 15);
    if (at >= this.#marks.length) this.#marks = new Int32Array(this.#marks.buffer.transfer(2 * this.#marks.byteLength));
    const marks = this.#marks[at] |= 1 << (col & 15) + (i < j ? 16 : 0);
    return (marks & marks >>> 16) !== 0;
  }
}
