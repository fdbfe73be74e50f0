/** One level of the quadtree: the keys and norms of its nodes. */
import { system } from "../ffi/kernels.ts";
import { type Doubles, KeyTable, lengthen } from "./key_table.ts";
import { countBelow } from "./sort.ts";

/** The nodes in each level above a tree's lowest. It is scratch memory. */
const counts = new Uint32Array(32);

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

  /** This level and so many above it. Its keys must be in ascending order. */
  withAncestors(height: number): Level[] {
    if (height === 0) return [this];
    system().countAncestors(this.keys, this.count, height, counts.fill(0));
    // Allocating takes longer than the rest for a small level, so all share a buffer.
    const buffer = new ArrayBuffer(16 * counts.reduce((sum, count) => sum + count, 0));
    const levels: Level[] = [this];
    for (let level = 0, offset = 0; level < height; offset += 16 * counts[level++]) {
      const count = counts[level];
      const above = new Level(
        new Float64Array(buffer, offset, count),
        new Float64Array(buffer, offset + 8 * count, count),
      );
      levels[level].#listParents(above);
      levels.push(above);
    }
    return levels;
  }

  #listParents(above: Level): void {
    const { keys, norms, count } = this;
    if (system().listParents(keys, norms, count, above.keys, above.norms)) return;
    for (const [slot, key] of above.keys.entries()) {
      if (above.norms[slot] > 0) continue;
      const first = countBelow(keys, 4 * key, 0, count);
      above.norms[slot] = combineNorms(norms, first, countBelow(keys, 4 * key + 4, first, count));
    }
  }
}

/** The root of the sum of the squares of `norms[first]` to `norms[end − 1]`, with no overflow or underflow. */
export function combineNorms(norms: Float64Array, first: number, end: number): number {
  let squares = 0;
  for (let i = first; i < end; i++) squares += norms[i] * norms[i];
  return squares > 1e-280 && squares < 1e280 ? Math.sqrt(squares) : Math.hypot(...norms.subarray(first, end));
}
