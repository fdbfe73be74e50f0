/** One level of the quadtree: the keys and norms of its nodes. */
import { system } from "../ffi/kernels.ts";
import { type Doubles, KeyTable, lengthen } from "./key_table.ts";
import { countBelow } from "./sort.ts";

/** A table of keys that also holds a norm for each. */
export class Level extends KeyTable {
  /** The Frobenius norm of the node in each slot. */
  norms: Doubles;

  constructor(keys: Doubles = new Float64Array(0), norms: Doubles = new Float64Array(keys.length)) {
    super(keys);
    this.norms = norms;
  }

  override get byteLength(): number {
    return super.byteLength + this.norms.byteLength;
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
    const { countParents, listParents } = system();
    const parentCount = countParents(keys, count);
    // Allocating takes longer than the rest for a small level, so both arrays share a buffer.
    const both = new Float64Array(new ArrayBuffer(16 * parentCount));
    const parentKeys = both.subarray(0, parentCount);
    const parentNorms = both.subarray(parentCount);
    listParents(keys, norms, count, parentKeys, parentNorms);
    for (let slot = 0; slot < parentCount; slot++) {
      if (isSafe(parentNorms[slot])) {
        parentNorms[slot] = Math.sqrt(parentNorms[slot]);
      } else {
        const firstKey = 4 * parentKeys[slot];
        const first = countBelow(keys, firstKey, 0, count);
        parentNorms[slot] = combineNorms(norms, first, countBelow(keys, firstKey + 4, first, count));
      }
    }
    return new Level(parentKeys, parentNorms);
  }
}

/** Whether a sum of squares has lost nothing to overflow or underflow. */
function isSafe(squares: number): boolean {
  return squares > 1e-280 && squares < 1e280;
}

/** The root of the sum of the squares of `norms[first]` to `norms[end − 1]`, with no overflow or underflow. */
export function combineNorms(norms: Float64Array, first: number, end: number): number {
  let squares = 0;
  for (let i = first; i < end; i++) squares += norms[i] * norms[i];
  return isSafe(squares) ? Math.sqrt(squares) : Math.hypot(...norms.subarray(first, end));
}
