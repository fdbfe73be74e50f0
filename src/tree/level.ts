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
    const above = new Level(new Float64Array(countParents(keys, count)));
    const { keys: parentKeys, norms: parentNorms } = above;
    let first = 0;
    for (let slot = 0; slot < parentKeys.length; slot++) {
      const end = findSiblingsEnd(keys, first, count);
      parentKeys[slot] = parentKey(keys[first]);
      parentNorms[slot] = combineNorms(norms, first, end);
      first = end;
    }
    return above;
  }
}

function countParents(keys: Float64Array, count: number): number {
  let parents = 0;
  for (let first = 0; first < count; first = findSiblingsEnd(keys, first, count)) parents++;
  return parents;
}

/** The slot after the last node that has the same parent as the one in slot `first`, which is the first of them. */
function findSiblingsEnd(keys: Float64Array, first: number, count: number): number {
  const limit = 4 * parentKey(keys[first]) + 4;
  if (first + 3 < count && keys[first + 3] < limit) return first + 4;
  let end = first + 1;
  while (end < count && keys[end] < limit) end++;
  return end;
}

/** The root of the sum of the squares of `norms[first]` to `norms[end − 1]`, with no overflow or underflow. */
export function combineNorms(norms: Float64Array, first: number, end: number): number {
  let squares = 0;
  for (let i = first; i < end; i++) squares += norms[i] * norms[i];
  return squares > 1e-280 && squares < 1e280 ? Math.sqrt(squares) : Math.hypot(...norms.subarray(first, end));
}
