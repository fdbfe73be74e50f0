/** A symmetric file may give each pair of elements in either triangle, but not in both. */
import { keyOf } from "../../../tree/morton.ts";
import { Tier } from "../../../tree/tier.ts";

export class Triangles {
  #tiles = new Tier();
  /** A word for each row of each tile of the lower triangle. Its low half marks entries, its high half their images. */
  #marks = new Int32Array(0);
  #row = -1;
  #col = -1;
  #start = 0;

  /** Notes an entry, and says whether its image across the diagonal came before. */
  clashes(i: number, j: number): boolean {
    const row = Math.max(i, j), col = Math.min(i, j);
    if (row >> 4 !== this.#row || col >> 4 !== this.#col) this.#moveTo(row >> 4, col >> 4);
    const marks = this.#marks[this.#start + (row & 15)] |= 1 << (col & 15) + (i < j ? 16 : 0);
    return (marks & marks >>> 16) !== 0;
  }

  #moveTo(row: number, col: number): void {
    const key = keyOf(this.#row = row, this.#col = col), slot = this.#tiles.find(key);
    this.#start = 16 * (slot >= 0 ? slot : this.#tiles.insert(key, 1));
    if (this.#start < this.#marks.length) return;
    const longer = new Int32Array(16 * this.#tiles.keys.length);
    longer.set(this.#marks);
    this.#marks = longer;
  }
}
