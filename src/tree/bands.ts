/**
 * Between trees and dense arrays, one band at a time, so that the whole array is never in memory. A band is a run of
 * lines, which are rows, or columns in a column-major array.
 */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { callNow } from "../ffi/jobs.ts";
import { allocate } from "../ffi/memory.ts";
import type { TileFilter } from "./entry_list.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { allocateLeaves, describeOverflow, type Leaves, Quadtree } from "./quadtree.ts";
import { sortedOrder } from "./sort.ts";
import {
  allocateTiles,
  MAX_SIDE,
  MAX_TILES,
  requireRoom,
  type Shape,
  TILE_LENGTH,
  TILE_SIDE,
  tilesAcross,
} from "./tiles.ts";

/** The size that a band of f64 aims at: small enough to stay in the processor's cache. */
const BAND_BYTES = 1 << 20;

/** Consecutive lines that cover whole tiles. */
export interface Band {
  firstLine: number;
  lineCount: number;
  lineLength: number;
  /** The slot of each of its tiles, line of tiles by line of tiles, or −1 for an absent one. */
  grid: Int32Array<ArrayBuffer>;
}

/** Yields all elements, as row-major arrays of whole rows. Each array is newly allocated. */
export function* unpackBands(tree: Quadtree): Generator<Elements> {
  const { keys, tiles } = tree.leaves();
  for (const { lineCount, lineLength, grid } of splitIntoBands(tree, keys, false)) {
    const elements = allocate(ARRAY_OF[tree.dtype], lineCount * lineLength, "A band of rows");
    const job = { threads: 1, rows: lineCount, cols: lineLength, grid, tiles, clears: false, dense: elements };
    callNow({ phase: "unpack", dtype: tree.dtype, job });
    yield elements;
  }
}

/** Builds a tree by packing bands straight into the tiles that it will have. */
export class BandPacker {
  #shape: Shape;
  #columnMajor: boolean;
  #leaves: Leaves;
  /** The last band that had to be converted to the tree's dtype. The array is used again. */
  #converted: Elements | undefined;
  #scratchTile: Elements;

  /** @param keep Elements in other tiles are dropped. Without it, all are kept. */
  constructor(shape: Shape, columnMajor: boolean, keep: TileFilter | undefined) {
    this.#shape = shape;
    this.#columnMajor = columnMajor;
    this.#leaves = allocateLeaves(shape.dtype, listKeptKeys(shape, keep));
    this.#scratchTile = allocateTiles(shape.dtype, 1);
  }

  /** Yields the bands of the whole matrix, in order. */
  bands(): Generator<Band> {
    return splitIntoBands(this.#shape, this.#leaves.keys, this.#columnMajor);
  }

  /** Whether any tile of a band is kept. If none is, the band need not be added. */
  keeps(band: Band): boolean {
    return band.grid.some((slot) => slot >= 0);
  }

  /**
   * Packs one band. Throws if an element that is kept is not finite in the tree's dtype.
   *
   * @param given The band's elements, line by line, in either dtype.
   */
  add(band: Band, given: Elements): void {
    const { lineCount, lineLength, grid } = band;
    const elements = this.#convert(given);
    const { tiles, norms } = this.#leaves;
    const { dtype } = this.#shape;
    const source = { threads: 1, rows: lineCount, cols: lineLength, dense: elements, threshold: 0 };

    // Empty tiles leave the grid. They are then never touched, so the system need not provide their memory.
    const occupied = new Int32Array(grid.length).fill(-1);
    callNow({ phase: "scan", dtype, job: { ...source, grid: occupied } });
    for (let cell = 0; cell < grid.length; cell++) {
      if (occupied[cell] < 0) grid[cell] = -1;
    }
    callNow({ phase: "pack", dtype, job: { ...source, grid, tiles, norms } });

    for (let cell = 0; cell < grid.length; cell++) {
      const slot = grid[cell];
      if (slot < 0) continue;
      if (!(norms[slot] >= 0)) this.#throwNotFinite(band, given, elements);
      if (!this.#columnMajor) continue;
      const job = { threads: 1, count: 1, from: tiles, slots: grid.subarray(cell), transposes: true };
      callNow({ phase: "gather", dtype, job: { ...job, tiles: this.#scratchTile } });
      tiles.set(this.#scratchTile, slot * TILE_LENGTH);
    }
  }

  toTree(): Quadtree {
    return new Quadtree(this.#shape, this.#leaves);
  }

  #convert(given: Elements): Elements {
    const Type = ARRAY_OF[this.#shape.dtype];
    if (given.BYTES_PER_ELEMENT === Type.BYTES_PER_ELEMENT) return given;
    if (this.#converted?.length !== given.length) this.#converted = allocate(Type, given.length, "A band of rows");
    this.#converted.set(given);
    return this.#converted;
  }

  #throwNotFinite({ firstLine, lineLength }: Band, given: Elements, converted: Elements): never {
    const e = converted.findIndex((value) => !Number.isFinite(value));
    const line = firstLine + Math.floor(e / lineLength);
    const i = this.#columnMajor ? e % lineLength : line;
    const j = this.#columnMajor ? line : e % lineLength;
    if (Number.isFinite(given[e])) {
      throw new RangeError(describeOverflow(`The value ${given[e]}`, this.#shape.dtype)(i, j));
    }
    throw new RangeError(`element (${i}, ${j}) must be finite, but is ${given[e]}`);
  }
}

function* splitIntoBands({ rows, cols }: Shape, keys: Float64Array, columnMajor: boolean): Generator<Band> {
  const totalLines = columnMajor ? cols : rows;
  const lineLength = columnMajor ? rows : cols;
  if (lineLength === 0) return;
  const decodePosition = columnMajor ? decodeRow : decodeCol;
  const tileLines = keys.map(columnMajor ? decodeCol : decodeRow);
  const slots = sortedOrder(tileLines);
  const across = tilesAcross(lineLength);
  const linesPerBand = TILE_SIDE * Math.ceil(BAND_BYTES / (Float64Array.BYTES_PER_ELEMENT * TILE_SIDE ** 2 * across));
  let next = 0;
  for (let firstLine = 0; firstLine < totalLines; firstLine += linesPerBand) {
    const lineCount = Math.min(linesPerBand, totalLines - firstLine);
    const top = firstLine / TILE_SIDE;
    const down = tilesAcross(lineCount);
    const grid = new Int32Array(down * across).fill(-1);
    for (; next < slots.length && tileLines[slots[next]] < top + down; next++) {
      const slot = slots[next];
      grid[(tileLines[slot] - top) * across + decodePosition(keys[slot])] = slot;
    }
    yield { firstLine, lineCount, lineLength, grid };
  }
}

/** The count stops soon after it passes the limit on tiles. */
function countKeptTiles(down: number, across: number, keep: TileFilter): number {
  let count = 0;
  for (let row = 0; row < down && count <= MAX_TILES; row++) {
    for (let col = 0; col < across; col++) {
      if (keep(row, col)) count++;
    }
  }
  return count;
}

/** Lists the keys of the tiles that are kept, in ascending order, by walking the quadrants. */
function listKeptKeys({ rows, cols, dtype }: Shape, keep: TileFilter | undefined): Float64Array<ArrayBuffer> {
  const down = tilesAcross(rows);
  const across = tilesAcross(cols);
  const count = keep ? countKeptTiles(down, across, keep) : down * across;
  requireRoom(dtype, count);

  const keys = new Float64Array(count);
  let slot = 0;
  const visitQuadrants = (row: number, col: number, quadrantSide: number): void => {
    for (let quadrant = 0; quadrant < 4; quadrant++) {
      const top = row + (quadrant >> 1) * quadrantSide;
      const left = col + (quadrant & 1) * quadrantSide;
      if (top >= down || left >= across) continue;
      if (quadrantSide > 1) visitQuadrants(top, left, quadrantSide >> 1);
      else if (!keep || keep(top, left)) keys[slot++] = encodeKey(top, left);
    }
  };
  visitQuadrants(0, 0, tilesAcross(MAX_SIDE));
  return keys;
}
