/** Numbers tiles in the order in which a file's entries reach them. */
import { encodeKey } from "../tree/morton.ts";
import { Level } from "../tree/level.ts";

export class TileSlots {
  #tier = new Level();
  /** The last tile seen at each place of a 256×256 grid, as row, column and slot + 1: far faster than hashing. */
  #recent = new Int32Array(3 << 16);

  get count(): number {
    return this.#tier.count;
  }

  /** The Morton key of each slot. */
  get keys(): Float64Array {
    return this.#tier.keys.subarray(0, this.count);
  }

  slotOf(row: number, col: number): number {
    const recent = this.#recent;
    const at = 3 * ((row & 255) << 8 | col & 255);
    if (recent[at] !== row || recent[at + 1] !== col || recent[at + 2] === 0) this.#lookUp(row, col, at);
    return recent[at + 2] - 1;
  }

  #lookUp(row: number, col: number, at: number): void {
    const key = encodeKey(row, col);
    const slot = this.#tier.find(key);
    this.#recent[at] = row;
    this.#recent[at + 1] = col;
    this.#recent[at + 2] = 1 + (slot >= 0 ? slot : this.#tier.insert(key, 1));
  }
}
