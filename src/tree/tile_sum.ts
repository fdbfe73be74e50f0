/** Sums whole tiles into a new tree. */
import type { Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { KeyTable } from "./key_table.ts";
import { allocateLeaves, describeOverflow, type Leaves, Quadtree } from "./quadtree.ts";
import { type Shape, sliceTiles, TILE_ELEMENTS, TILE_LENGTH } from "./tiles.ts";

/** Builds a tree whose keys are known beforehand. Tiles with the same key add, in the order given. */
export class TileSum {
  #shape: Shape;
  #leaves: Leaves;
  #table: KeyTable;
  /** Whether each slot has had a tile. The first is copied, which is faster than adding it to zeros. */
  #filled: Uint8Array;

  /** @param keys The Morton keys of the tiles, in ascending order. The tree takes the array over. */
  constructor(shape: Shape, keys: Float64Array<ArrayBuffer>) {
    this.#shape = shape;
    this.#leaves = allocateLeaves(shape.dtype, keys);
    this.#table = new KeyTable(keys);
    this.#filled = new Uint8Array(keys.length);
  }

  /** Adds the tile in slot `sourceSlot` of `source` to the tile with the given key, which must be one of the sum's. */
  add(key: number, source: Elements, sourceSlot: number): void {
    const { tiles } = this.#leaves;
    const slot = this.#table.find(key);
    const start = slot * TILE_LENGTH;
    const tile = sliceTiles(source, sourceSlot, sourceSlot + 1);
    if (this.#filled[slot]) {
      for (let offset = 0; offset < TILE_ELEMENTS; offset++) tiles[start + offset] += tile[offset];
    } else {
      tiles.set(tile, start);
      this.#filled[slot] = 1;
    }
  }

  /** Computes the norms and hands the tiles to a tree. Throws if an element has overflowed. */
  toTree(): Quadtree {
    const { dtype } = this.#shape;
    const { keys, tiles, norms } = this.#leaves;
    routines(dtype).measure(tiles, norms, keys.length);
    return new Quadtree(this.#shape, this.#leaves, describeOverflow("An entry", dtype));
  }
}
