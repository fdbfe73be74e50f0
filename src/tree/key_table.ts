/** A hash table from Morton keys to slots. */

export type Doubles = Float64Array<ArrayBuffer>;

/** Numbers distinct keys from 0 to count − 1, with no holes. A key's number, its slot, indexes the caller's arrays. */
export class KeyTable {
  /** The key in each slot. The array may be longer than `count`. */
  keys: Doubles;
  count: number;
  /**
   * Open addressing with linear probing. A cell holds slot + 1, or 0 if it is empty.
   * The cells are built on first use, since products never look up a key.
   */
  #cells: Int32Array | undefined;

  /** @param keys Distinct keys, each in its slot. The array is not copied. */
  constructor(keys: Doubles = new Float64Array(0)) {
    this.keys = keys;
    this.count = keys.length;
  }

  get byteLength(): number {
    return this.keys.byteLength + (this.#cells?.byteLength ?? 0);
  }

  /** @returns The slot of the key, or −1 if it is absent. */
  find(key: number): number {
    const cells = this.#cells ?? this.#rehash();
    return cells[this.#probe(key, cells)] - 1;
  }

  /**
   * Adds a key that is absent.
   *
   * @param growth The share by which `keys` grows when it is full.
   * @returns The key's slot, which is the last.
   */
  insert(key: number, growth = 1): number {
    if (this.count === this.keys.length) {
      this.keys = lengthen(this.keys, this.count + 1 + Math.floor(this.count * growth));
    }
    const slot = this.count++;
    const cells = this.#cells;
    this.keys[slot] = key;
    // At most two thirds of the cells are in use.
    if (cells && 3 * this.count <= 2 * cells.length) cells[this.#probe(key, cells)] = slot + 1;
    else this.#rehash();
    return slot;
  }

  /** Removes the key in a slot. The last key takes that slot. */
  remove(slot: number): void {
    const cells = this.#cells ?? this.#rehash();
    const mask = cells.length - 1;
    // Later members of the cluster move back, so that no probe meets a gap before its key.
    let gap = this.#probe(this.keys[slot], cells);
    for (let cell = (gap + 1) & mask; cells[cell] !== 0; cell = (cell + 1) & mask) {
      const home = hashKey(this.keys[cells[cell] - 1], mask);
      if (((cell - home) & mask) >= ((cell - gap) & mask)) {
        cells[gap] = cells[cell];
        gap = cell;
      }
    }
    cells[gap] = 0;

    this.count--;
    const last = this.count;
    if (slot === last) return;
    cells[this.#probe(this.keys[last], cells)] = slot + 1;
    this.keys[slot] = this.keys[last];
  }

  /** Finds the cell that holds the key, or else the empty one where it belongs. */
  #probe(key: number, cells: Int32Array): number {
    const mask = cells.length - 1;
    let cell = hashKey(key, mask);
    while (cells[cell] !== 0 && this.keys[cells[cell] - 1] !== key) cell = (cell + 1) & mask;
    return cell;
  }

  #rehash(): Int32Array {
    const cells = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * this.count + 2)));
    for (let slot = 0; slot < this.count; slot++) cells[this.#probe(this.keys[slot], cells)] = slot + 1;
    this.#cells = cells;
    return cells;
  }
}

/** Fibonacci hashing, of both halves of the key. */
function hashKey(key: number, mask: number): number {
  return Math.imul(key ^ Math.imul(key / 2 ** 32, 0x85ebca6b), 0x9e3779b1) >>> Math.clz32(mask);
}

/** Copies an array into a longer one, which ends in zeros. */
export function lengthen(array: Doubles, length: number): Doubles {
  const longer = new Float64Array(length);
  longer.set(array);
  return longer;
}
