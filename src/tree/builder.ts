/** The one place where entries are summed into tiles. */
import type { Elements } from "../dtype.ts";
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
  #shape: Shape;
  #leaves: Leaves;
  #tiles: Elements;
  #table: KeyTable;
  /** The tile of the last entry, which the next one usually shares. Its start is negative if it is absent. */
  #lastRow = -1;
  #lastCol = -1;
  #lastStart = -1;

  /** @param keys The Morton keys of the tiles, in ascending order. The tree takes the array over. */
  constructor(shape: Shape, keys: Float64Array<ArrayBuffer>) {
    this.#shape = shape;
    this.#leaves = allocateLeaves(shape.dtype, keys);
    this.#tiles = this.#leaves.tiles;
    this.#table = new KeyTable(keys);
  }

  /**
   * Adds a value to element (i, j).
   *
   * @returns False if the element lies in none of the builder's tiles. Nothing is added then.
   */
  add(i: number, j: number, value: number): boolean {
    if (i >>> 4 !== this.#lastRow || j >>> 4 !== this.#lastCol) this.#findTile(i >>> 4, j >>> 4);
    const start = this.#lastStart;
    if (start < 0) return false;
    this.#tiles[start + elementOffset(i, j)] += value;
    return true;
  }

  /**
   * Adds many entries, with no lookups.
   *
   * @param slots For each tile number, the position of that tile's key among the builder's keys.
   */
  addLocated({ tileNumbers, offsets, values }: LocatedEntries, slots: Int32Array): void {
    const tiles = this.#tiles;
    for (let e = 0; e < values.length; e++) tiles[slots[tileNumbers[e]] * TILE_LENGTH + offsets[e]] += values[e];
  }

  /** Computes the norms and hands the tiles to a tree. Throws if an element has overflowed. */
  toTree(): Quadtree {
    const { dtype } = this.#shape;
    const { keys, tiles, norms } = this.#leaves;
    routines(dtype).measure(tiles, norms, keys.length);
    return new Quadtree(this.#shape, this.#leaves, describeOverflow("An entry", dtype));
  }

  #findTile(row: number, col: number): void {
    this.#lastRow = row;
    this.#lastCol = col;
    this.#lastStart = TILE_LENGTH * this.#table.find(encodeKey(row, col));
  }
}
