/** Between trees and dense files, a band of lines at a time. Lines are rows, or else columns. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow, encodeKey } from "../tree/morton.ts";
import { allocateLeaves, describeOverflow, type Leaves, Quadtree } from "../tree/quadtree.ts";
import { sortedOrder } from "../tree/sort.ts";
import {
  allocateTiles,
  MAX_TILES,
  requireRoom,
  type Shape,
  TILE_LENGTH,
  TILE_SIDE,
  tilesAcross,
} from "../tree/tiles.ts";
import { CHUNK_BYTES } from "./bytes/chunks.ts";
import type { TileFilter } from "./entries.ts";

/** `count` lines of `length` elements, from line `first` on. */
export interface Band {
  first: number;
  count: number;
  length: number;
  /** The slot of each of its tiles, or −1. */
  grid: Int32Array<ArrayBuffer>;
}

/** Cuts a matrix into bands of whole tiles, and of about a chunk each. */
export function* bandsOf({ rows, cols }: Shape, keys: Float64Array, byColumn = false): Generator<Band> {
  const [lines, length, lineOf, placeOf] = byColumn
    ? [cols, rows, decodeCol, decodeRow]
    : [rows, cols, decodeRow, decodeCol];
  const tileLines = keys.map(lineOf);
  const slots = sortedOrder(tileLines);
  const across = tilesAcross(length);
  const height = TILE_SIDE * Math.ceil(CHUNK_BYTES / (8 * TILE_SIDE ** 2 * across));
  for (let first = 0, next = 0; first < lines && length > 0; first += height) {
    const count = Math.min(height, lines - first);
    const top = first / TILE_SIDE;
    const down = tilesAcross(count);
    const grid = new Int32Array(down * across).fill(-1);
    for (; next < slots.length && tileLines[slots[next]] < top + down; next++) {
      grid[(tileLines[slots[next]] - top) * across + placeOf(keys[slots[next]])] = slots[next];
    }
    yield { first, count, length, grid };
  }
}

/** The keys of the tiles that are kept, in ascending order. */
function keptKeys({ rows, cols, dtype }: Shape, keep: TileFilter | undefined): Float64Array<ArrayBuffer> {
  const down = tilesAcross(rows);
  const across = tilesAcross(cols);
  let count = keep ? 0 : down * across;
  for (let row = 0; keep && row < down && count <= MAX_TILES; row++) {
    for (let col = 0; col < across; col++) count += +keep(row, col);
  }
  requireRoom(dtype, count);

  const keys = new Float64Array(count);
  let slot = 0;
  const descend = (row: number, col: number, side: number): void => {
    for (let quadrant = 0; quadrant < 4; quadrant++) {
      const top = row + (quadrant >> 1) * side;
      const left = col + (quadrant & 1) * side;
      if (top >= down || left >= across) continue;
      if (side > 1) descend(top, left, side >> 1);
      else if (!keep || keep(top, left)) keys[slot++] = encodeKey(top, left);
    }
  };
  descend(0, 0, 1 << 22);
  return keys;
}

/** Packs bands straight into the tiles that the tree will have. */
export class BandPacker {
  #shape: Shape;
  #byColumn: boolean;
  #leaves: Leaves;
  #converted: Elements | undefined;
  #spareTile: Elements;

  constructor(shape: Shape, byColumn: boolean, keep: TileFilter | undefined) {
    this.#shape = shape;
    this.#byColumn = byColumn;
    this.#leaves = allocateLeaves(shape.dtype, keptKeys(shape, keep));
    this.#spareTile = allocateTiles(shape.dtype, 1);
  }

  bands(): Generator<Band> {
    return bandsOf(this.#shape, this.#leaves.keys, this.#byColumn);
  }

  add(band: Band, given: Elements): void {
    const { count, length, grid } = band;
    const elements = this.#inOwnType(given);
    const { tiles, norms } = this.#leaves;
    const { scan, pack, transpose } = routines(this.#shape.dtype);

    // Empty tiles are never touched, so the system need not provide their memory.
    const occupied = new Int32Array(grid.length).fill(-1);
    scan(elements, count, length, 0, occupied);
    for (let place = 0; place < grid.length; place++) grid[place] |= occupied[place];
    pack(elements, count, length, 0, grid, tiles, norms);

    for (let place = 0; place < grid.length; place++) {
      const slot = grid[place];
      if (slot < 0) continue;
      if (!(norms[slot] >= 0)) this.#complain(band, given, elements);
      if (!this.#byColumn) continue;
      transpose(this.#spareTile, 1, tiles, grid.subarray(place));
      tiles.set(this.#spareTile, slot * TILE_LENGTH);
    }
  }

  toTree(): Quadtree {
    return new Quadtree(this.#shape, this.#leaves);
  }

  #inOwnType(given: Elements): Elements {
    const Type = ARRAY_OF[this.#shape.dtype];
    if (given.BYTES_PER_ELEMENT === Type.BYTES_PER_ELEMENT) return given;
    if (this.#converted?.length !== given.length) this.#converted = allocate(Type, given.length, "A band of rows");
    this.#converted.set(given);
    return this.#converted;
  }

  #complain({ first, length }: Band, given: Elements, converted: Elements): never {
    const e = converted.findIndex((value) => !Number.isFinite(value));
    const line = first + Math.floor(e / length);
    const [i, j] = this.#byColumn ? [e % length, line] : [line, e % length];
    if (Number.isFinite(given[e])) {
      throw new RangeError(describeOverflow(`The value ${given[e]}`, this.#shape.dtype)(i, j));
    }
    throw new RangeError(`element (${i}, ${j}) must be finite, but is ${given[e]}`);
  }
}
