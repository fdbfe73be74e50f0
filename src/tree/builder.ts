/** The one place where entries are summed into tiles. */
import { routines } from "../ffi/kernels.ts";
import { throwIfStopped } from "../ffi/stop.ts";
import { KeyTable } from "./key_table.ts";
import { encodeKey } from "./morton.ts";
import { allocateLeaves, describeOverflow, type Leaves, Quadtree } from "./quadtree.ts";
import { elementOffset, type Shape, sliceTiles, TILE_LENGTH } from "./tiles.ts";

/** Entries whose tiles have been looked up already: the number of each one's tile, and its offset in that tile. */
export interface LocatedEntries {
  tileNumbers: Int32Array;
  offsets: Uint8Array;
  values: Float64Array;
}

/**
 * Builds a tree whose tiles are known beforehand. Repeated entries add, in the order given.
 *
 * Their sum must be formed in f64 and rounded once. But they are rare, and tiles of f64 would triple the memory of an
 * f32 matrix. So the builder only notes where an entry meets an element that is not zero, and a caller whose entries
 * may repeat has those tiles summed again by `resumRepeats`.
 */
export class TreeBuilder {
  /**
   * Adds a value to element (i, j). It needs no `this`, so it can be passed as a callback.
   *
   * @returns False if the value is not zero and lies in none of the builder's tiles. Nothing is added then.
   */
  readonly add: (i: number, j: number, value: number) => boolean;
  #shape: Shape;
  #leaves: Leaves;
  #table: KeyTable;
  /** For each slot, 1 if entries repeat in its tile. */
  #repeats: Uint8Array;

  /** @param keys The Morton keys of the tiles, in ascending order. The tree takes the array over. */
  constructor(shape: Shape, keys: Float64Array<ArrayBuffer>) {
    this.#shape = shape;
    this.#leaves = allocateLeaves(shape.dtype, keys);
    this.#table = new KeyTable(keys);
    this.#repeats = new Uint8Array(keys.length);
    this.add = makeAdder(this.#leaves, this.#table, this.#repeats);
  }

  /** Whether repeated entries have been summed in f32. */
  get hasRoundedSums(): boolean {
    return this.#shape.dtype === "f32" && this.#repeats.includes(1);
  }

  /**
   * Adds many entries, with one lookup for each tile. Those in none of the builder's tiles are left out.
   *
   * @param keys The Morton key of each tile number.
   */
  addLocated(batches: LocatedEntries[], keys: Float64Array): void {
    const slots = new Int32Array(keys.length);
    for (let number = 0; number < keys.length; number++) slots[number] = this.#table.find(keys[number]);
    for (const batch of batches) this.#addBatch(batch, slots);
  }

  /**
   * Replaces each tile in which entries repeat by its sum in f64.
   *
   * @param addAll Adds all entries once more, to a builder that has only those tiles.
   */
  resumRepeats(addAll: (builder: TreeBuilder) => void): void {
    const { keys, tiles } = this.#leaves;
    const { rows, cols } = this.#shape;
    const repeatedKeys = keys.filter((_, slot) => this.#repeats[slot] === 1);
    const sums = new TreeBuilder({ rows, cols, dtype: "f64" }, repeatedKeys);
    addAll(sums);
    for (const [slot, key] of repeatedKeys.entries()) {
      tiles.set(sliceTiles(sums.#leaves.tiles, slot, slot + 1), this.#table.find(key) * TILE_LENGTH);
    }
  }

  /** Computes the norms and hands the tiles to a tree. Throws if an element has overflowed. */
  toTree(): Quadtree {
    const { dtype } = this.#shape;
    const { keys, tiles, norms } = this.#leaves;
    routines(dtype).measure(tiles, norms, keys.length);
    return new Quadtree(this.#shape, this.#leaves, describeOverflow("An entry", dtype));
  }

  #addBatch({ tileNumbers, offsets, values }: LocatedEntries, slots: Int32Array): void {
    const { tiles } = this.#leaves;
    const repeats = this.#repeats;
    for (let e = 0; e < values.length; e++) {
      const slot = slots[tileNumbers[e]];
      if (slot < 0) continue;
      const at = slot * TILE_LENGTH + offsets[e];
      if (tiles[at] !== 0) repeats[slot] = 1;
      tiles[at] += values[e];
    }
  }
}

/** This runs once for each entry, and is faster as a closure than as a method with its state in fields. */
function makeAdder({ tiles }: Leaves, table: KeyTable, repeats: Uint8Array): TreeBuilder["add"] {
  // The tile of the last entry, which the next one usually shares. Its slot is negative if it is absent.
  let row = -1;
  let col = -1;
  let slot = -1;
  return (i, j, value) => {
    if (value === 0) return true;
    if (i >>> 4 !== row || j >>> 4 !== col) {
      throwIfStopped();
      row = i >>> 4;
      col = j >>> 4;
      slot = table.find(encodeKey(row, col));
    }
    if (slot < 0) return false;
    const at = slot * TILE_LENGTH + elementOffset(i, j);
    if (tiles[at] !== 0) repeats[slot] = 1;
    tiles[at] += value;
    return true;
  };
}
