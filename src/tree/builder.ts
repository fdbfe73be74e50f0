/** The one place where entries are summed into tiles. */
import { routines } from "../ffi/kernels.ts";
import { KeyTable } from "./key_table.ts";
import { encodeKey } from "./morton.ts";
import { allocateLeaves, describeOverflow, type Leaves, Quadtree } from "./quadtree.ts";
import { elementOffset, type Shape, TILE_LENGTH } from "./tiles.ts";

/** Entries whose tiles have been looked up already: the number of each one's tile, and its offset in that tile. */
export interface LocatedEntries {
  tileNumbers: Int32Array;
  offsets: Uint8Array;
  values: Float64Array;
}

/** Builds a tree whose tiles are known beforehand. Repeated entries add, in the tree's dtype and in the order given. */
export class TreeBuilder {
  /**
   * Adds a value to element (i, j). It needs no `this`, so it can be passed as a callback.
   *
   * @returns False if the value is not zero and lies in none of the builder's tiles. Nothing is added then.
   */
  readonly add: (i: number, j: number, value: number) => boolean;
  #shape: Shape;
  #leaves: Leaves;

  /** @param keys The Morton keys of the tiles, in ascending order. The tree takes the array over. */
  constructor(shape: Shape, keys: Float64Array<ArrayBuffer>) {
    this.#shape = shape;
    this.#leaves = allocateLeaves(shape.dtype, keys);
    this.add = makeAdder(this.#leaves);
  }

  /**
   * Adds many entries, with no lookups.
   *
   * @param slots For each tile number, the position of that tile's key among the builder's keys.
   */
  addLocated({ tileNumbers, offsets, values }: LocatedEntries, slots: Int32Array): void {
    const { tiles } = this.#leaves;
    for (let e = 0; e < values.length; e++) tiles[slots[tileNumbers[e]] * TILE_LENGTH + offsets[e]] += values[e];
  }

  /** Computes the norms and hands the tiles to a tree. Throws if an element has overflowed. */
  toTree(): Quadtree {
    const { dtype } = this.#shape;
    const { keys, tiles, norms } = this.#leaves;
    routines(dtype).measure(tiles, norms, keys.length);
    return new Quadtree(this.#shape, this.#leaves, describeOverflow("An entry", dtype));
  }
}

/** This runs once for each entry, and is faster as a closure than as a method with its state in fields. */
function makeAdder({ keys, tiles }: Leaves): TreeBuilder["add"] {
  const table = new KeyTable(keys);
  // The tile of the last entry, which the next one usually shares. Its start is negative if it is absent.
  let row = -1;
  let col = -1;
  let start = -1;
  return (i, j, value) => {
    if (value === 0) return true;
    if (i >>> 4 !== row || j >>> 4 !== col) {
      row = i >>> 4;
      col = j >>> 4;
      start = TILE_LENGTH * table.find(encodeKey(row, col));
    }
    if (start < 0) return false;
    tiles[start + elementOffset(i, j)] += value;
    return true;
  };
}
