/** One level of the quadtree: the keys and norms of its nodes. */
import { type Doubles, KeyTable, lengthen } from "./key_table.ts";
import { parentKey } from "./morton.ts";

/** A table of keys that also holds a norm for each. */
export class Level extends KeyTable {
  /** The Frobenius norm of the node in each slot. */
  norms: Doubles;

  constructor(keys: Doubles = new Float64Array(0), norms: Doubles = new Float64Array(keys.length)) {
    super(keys);
    this.norms = norms;
  }

  override get byteLength(): number {
    return super.byteLength + this.norms.buffer.byteLength;
  }

  override insert(key: number, growth = 1): number {
    const slot = super.insert(key, growth);
    if (this.norms.length < this.keys.length) this.norms = lengthen(this.norms, this.keys.length);
    return slot;
  }

  override remove(slot: number): void {
    super.remove(slot);
    this.norms[slot] = this.norms[this.count];
  }

  /** Builds the level above. This one's keys must be in ascending order. */
  parents(): Level {
    const { keys, norms, count } = this;
    let parentCount = 0;
    for (let i = 0; i < count; i++) {
      if (i === 0 || parentKey(keys[i]) !== parentKey(keys[i - 1])) parentCount++;
    }

    const above = new Level(new Float64Array(parentCount));
    let end = 0;
    for (let slot = 0; slot < parentCount; slot++) {
      const first = end;
      const parent = parentKey(keys[first]);
      while (end < count && keys[end] < 4 * parent + 4) end++;
      above.keys[slot] = parent;
      above.norms[slot] = combineNorms(norms, first, end);
    }
    return above;
  }
}

/** The root of the sum of the squares of `norms[first]` to `norms[end − 1]`, with no overflow or underflow. */
export function combineNorms(norms: Float64Array, first: number, end: number): number {
  let squares = 0;
  for (let i = first; i < end; i++) squares += norms[i] * norms[i];
  return squares > 1e-280 && squares < 1e280 ? Math.sqrt(squares) : Math.hypot(...norms.subarray(first, end));
}
