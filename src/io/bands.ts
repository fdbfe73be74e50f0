/** Collects a dense file, band by band, straight into the tiles of a tree. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { allocate } from "../ffi/memory.ts";
import { keyOf } from "../tree/morton.ts";
import { allocateLeaves, type Leaves, overflowOf, Quadtree } from "../tree/quadtree.ts";
import { Tier } from "../tree/tier.ts";
import { allocateTiles, requireRoom, type Shape, TILE_LENGTH, TILE_SIDE, tilesAcross } from "../tree/tiles.ts";
import { CHUNK_BYTES } from "./bytes/chunks.ts";
import type { TileFilter } from "./entries.ts";

/** How many lines of the given length make a band: whole tiles, and about a chunk of doubles. */
export function bandHeight(length: number): number {
  return TILE_SIDE * Math.ceil(CHUNK_BYTES / (8 * TILE_SIDE * Math.max(length, TILE_SIDE)));
}

/** The keys of the tiles that are kept, in ascending order. */
function keptKeys({ rows, cols, dtype }: Shape, keep: TileFilter | undefined): Float64Array<ArrayBuffer> {
  const down = tilesAcross(rows), across = tilesAcross(cols);
  const forEachKept = (visit: (row: number, col: number) => void) => {
    for (let row = 0; row < down; row++) {
      for (let col = 0; col < across; col++) if (!keep || keep(row, col)) visit(row, col);
    }
  };
  let count = keep ? 0 : down * across;
  if (keep) forEachKept(() => count++);
  requireRoom(dtype, count);
  const keys = new Float64Array(count);
  forEachKept((row, col) => keys[--count] = keyOf(row, col));
  return keys.sort();
}

/** A band is a run of lines, which are rows or else columns. It starts on a tile's edge. */
export class BandPacker {
  readonly lines: number;
  readonly lineLength: number;
  #shape: Shape;
  #byColumn: boolean;
  #leaves: Leaves;
  #index: Tier;
  /** The slot of each of the band's tiles, or −1. */
  #slots = new Int32Array(0);
  #converted: Elements | undefined;
  #spareTile: Elements;

  constructor(shape: Shape, byColumn: boolean, keep: TileFilter | undefined) {
    [this.lines, this.lineLength] = byColumn ? [shape.cols, shape.rows] : [shape.rows, shape.cols];
    this.#shape = shape;
    this.#byColumn = byColumn;
    this.#leaves = allocateLeaves(shape.dtype, keptKeys(shape, keep));
    this.#index = new Tier(this.#leaves.keys, this.#leaves.norms);
    this.#spareTile = allocateTiles(shape.dtype, 1);
  }

  /** Packs the lines from `first` on. `read` is called only if a tile of theirs is kept; the result says if it was. */
  async add(first: number, count: number, read: () => Promise<Elements>): Promise<boolean> {
    if (!this.#findSlots(first, count)) return false;
    const given = await read(), band = this.#inOwnType(given), slots = this.#slots;
    const { tiles, norms } = this.#leaves, { scan, pack, transpose } = routines(this.#shape.dtype);

    // Empty tiles are never touched, so the system need not provide their memory.
    const occupied = new Int32Array(slots.length).fill(-1);
    scan(band, count, this.lineLength, 0, occupied);
    for (let place = 0; place < slots.length; place++) slots[place] |= occupied[place];
    pack(band, count, this.lineLength, 0, slots, tiles, norms);

    for (const slot of slots) {
      if (slot < 0) continue;
      if (!(norms[slot] >= 0)) this.#complain(first, given, band);
      if (!this.#byColumn) continue;
      transpose(this.#spareTile, 1, tiles, Int32Array.of(slot));
      tiles.set(this.#spareTile, slot * TILE_LENGTH);
    }
    return true;
  }

  toTree(): Quadtree {
    return new Quadtree(this.#shape, this.#leaves);
  }

  #findSlots(first: number, count: number): boolean {
    const across = tilesAcross(this.lineLength), slots = this.#slots = new Int32Array(tilesAcross(count) * across);
    for (let place = 0; place < slots.length; place++) {
      const down = first / TILE_SIDE + Math.floor(place / across), along = place % across;
      slots[place] = this.#index.find(this.#byColumn ? keyOf(along, down) : keyOf(down, along));
    }
    return slots.some((slot) => slot >= 0);
  }

  #inOwnType(band: Elements): Elements {
    const Type = ARRAY_OF[this.#shape.dtype];
    if (band.BYTES_PER_ELEMENT === Type.BYTES_PER_ELEMENT) return band;
    if (this.#converted?.length !== band.length) this.#converted = allocate(Type, band.length, "A band of rows");
    this.#converted.set(band);
    return this.#converted;
  }

  #complain(first: number, given: Elements, band: Elements): never {
    const e = band.findIndex((value) => !Number.isFinite(value));
    const line = first + Math.floor(e / this.lineLength), along = e % this.lineLength;
    const [i, j] = this.#byColumn ? [along, line] : [line, along];
    if (Number.isFinite(given[e])) throw new RangeError(overflowOf(`The value ${given[e]}`, this.#shape.dtype)(i, j));
    throw new RangeError(`element (${i}, ${j}) must be finite, but is ${given[e]}`);
  }
}
