/** One level of the quadtree: its nodes' keys and norms, and a hash table from key to slot. */
import { parentKey } from "./morton.ts";

type Doubles = Float64Array<ArrayBuffer>;

/** Slots are 0 to count − 1, with no holes. */
export class Level {
  keys: Doubles;
  norms: Doubles;
  count: number;
  /** Open addressing with linear probing; a cell holds slot + 1. Products never look up a key, so it is lazy. */
  #table: Int32Array | undefined;

  constructor(keys: Doubles = new Float64Array(0), norms: Doubles = new Float64Array(keys.length)) {
    this.keys = keys;
    this.norms = norms;
    this.count = keys.length;
  }

  get byteLength(): number {
    return this.keys.buffer.byteLength + this.norms.buffer.byteLength + (this.#table?.byteLength ?? 0);
  }

  /** The slot of a key, or −1. */
  find(key: number): number {
    const table = this.#table ?? this.#rehash();
    return table[this.#cellOf(key, table)] - 1;
  }

  /** Adds a key that is absent, and returns its slot. Full arrays grow by the share `growth`. */
  insert(key: number, growth: number): number {
    if (this.count === this.keys.length) {
      const capacity = this.count + 1 + Math.floor(this.count * growth);
      this.keys = resized(this.keys, capacity);
      this.norms = resized(this.norms, capacity);
    }
    const slot = this.count++;
    const table = this.#table;
    this.keys[slot] = key;
    if (table && 3 * this.count <= 2 * table.length) table[this.#cellOf(key, table)] = slot + 1;
    else this.#rehash();
    return slot;
  }

  /** Removes a node. The last one takes its slot. */
  remove(slot: number): void {
    const table = this.#table ?? this.#rehash();
    const mask = table.length - 1;
    // Later members of the cluster move back, so that no probe meets a gap before its key.
    let gap = this.#cellOf(this.keys[slot], table);
    for (let cell = gap + 1 & mask; table[cell] !== 0; cell = cell + 1 & mask) {
      const home = hashKey(this.keys[table[cell] - 1], mask);
      if ((cell - home & mask) >= (cell - gap & mask)) {
        table[gap] = table[cell];
        gap = cell;
      }
    }
    table[gap] = 0;

    const last = --this.count;
    if (slot === last) return;
    table[this.#cellOf(this.keys[last], table)] = slot + 1;
    this.keys[slot] = this.keys[last];
    this.norms[slot] = this.norms[last];
  }

  /** The tier above. This one's keys must be in ascending order. */
  parents(): Level {
    const { keys, norms, count } = this;
    let families = 0;
    for (let i = 0; i < count; i++) if (i === 0 || parentKey(keys[i]) !== parentKey(keys[i - 1])) families++;

    const above = new Level(new Float64Array(families));
    for (let first = 0, end = 0, slot = 0; first < count; first = end, slot++) {
      const parent = parentKey(keys[first]);
      while (end < count && keys[end] < 4 * parent + 4) end++;
      above.keys[slot] = parent;
      above.norms[slot] = combineNorms(norms, first, end);
    }
    return above;
  }

  /** The cell that holds the key, or else the empty one where it belongs. */
  #cellOf(key: number, table: Int32Array): number {
    const mask = table.length - 1;
    let cell = hashKey(key, mask);
    while (table[cell] !== 0 && this.keys[table[cell] - 1] !== key) cell = cell + 1 & mask;
    return cell;
  }

  #rehash(): Int32Array {
    const table = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * this.count + 2)));
    for (let slot = 0; slot < this.count; slot++) table[this.#cellOf(this.keys[slot], table)] = slot + 1;
    return this.#table = table;
  }
}

/** Fibonacci hashing, of both halves of the key. */
function hashKey(key: number, mask: number): number {
  return Math.imul(key ^ Math.imul(key / 2 ** 32, 0x85ebca6b), 0x9e3779b1) >>> Math.clz32(mask);
}

function resized(array: Doubles, length: number): Doubles {
  const longer = new Float64Array(length);
  longer.set(array);
  return longer;
}

/** The root of the sum of the squares of `norms[first]` to `norms[end − 1]`, with no overflow or underflow. */
export function combineNorms(norms: Float64Array, first: number, end: number): number {
  let squares = 0;
  for (let i = first; i < end; i++) squares += norms[i] * norms[i];
  return squares > 1e-280 && squares < 1e280 ? Math.sqrt(squares) : Math.hypot(...norms.subarray(first, end));
}
