/** The hashed quadtree: tiles in one array, and above them the norms of each level. */
import type { DType, Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { throwIfStopped } from "../ffi/stop.ts";
import { decodeCol, decodeRow, encodeKey, parentKey } from "./morton.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { combineNorms, Level } from "./level.ts";
import { release, residentBytes } from "./pool.ts";
import {
  allocateTiles,
  closeGaps,
  colWithin,
  elementOffset,
  gatherTiles,
  reserveTiles,
  rowWithin,
  type Shape,
  TILE_ELEMENTS,
  TILE_LENGTH,
  TILE_SIDE,
  tilesAcross,
} from "./tiles.ts";

/** Tiles with their keys, in ascending order, and their norms. */
export interface Leaves {
  keys: Float64Array<ArrayBuffer>;
  norms: Float64Array<ArrayBuffer>;
  tiles: Elements;
}

/** An element of a new tree is not finite. */
export class OverflowError extends RangeError {}

/** Says why the element at (i, j) is not finite. */
export type DescribeNonFinite = (i: number, j: number) => string;

/** The share of unused slots that a tree may hold. More would break the promise of 1.15× the tiles' bytes. */
const SLACK = 1 / 64;

/** Leaves of zeros. */
export function allocateLeaves(dtype: DType, keys: Float64Array<ArrayBuffer>): Leaves {
  return { keys, tiles: allocateTiles(dtype, keys.length), norms: new Float64Array(keys.length) };
}

/** Leaves for a result that overwrites every tile. */
export function reserveLeaves(dtype: DType, keys: Float64Array<ArrayBuffer>): Leaves {
  return { keys, tiles: reserveTiles(dtype, keys.length), norms: new Float64Array(keys.length) };
}

export function describeOverflow(operation: string, dtype: DType): DescribeNonFinite {
  const remedy = dtype === "f32" ? "Use f64, or scale the input" : "Scale the input";
  return (i, j) => `${operation} overflows ${dtype} at element (${i}, ${j}). ${remedy}`;
}

export class Quadtree implements Shape {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  /** Whether the matrix equals its transpose, once that is known. */
  symmetric: boolean | undefined;
  /** For each row, the sum of its elements' magnitudes, if the product that made the tree took them. */
  absoluteRowSums: Float64Array | undefined;
  /** How many times `set` has changed an element. */
  edits = 0;

  /** How many running operations read this tree. While any does, it must not change, and keeps its storage. */
  #readers = 0;
  #isDisposed = false;
  #tiles!: Elements;
  /** From the tiles' own level up to the root's. */
  #levels!: Level[];
  /** Bulk work needs the tiles in Morton order, which `set` may disturb. */
  #sorted = true;

  /** Takes over measured leaves. Empty tiles are dropped, and an element that is not finite is an error. */
  constructor(
    shape: Shape,
    leaves: Leaves,
    describeNonFinite: DescribeNonFinite = describeOverflow("The result", shape.dtype),
  ) {
    throwIfStopped();
    this.rows = shape.rows;
    this.cols = shape.cols;
    this.dtype = shape.dtype;
    this.#adopt(removeEmptyTiles(leaves, describeNonFinite));
  }

  static empty(shape: Shape): Quadtree {
    return new Quadtree(shape, allocateLeaves(shape.dtype, new Float64Array(0)));
  }

  /** The number of tiles. */
  get count(): number {
    return this.#levels[0].count;
  }

  get norm(): number {
    const root = this.#levels.at(-1)!;
    return root.count > 0 ? root.norms[0] : 0;
  }

  get byteLength(): number {
    return this.#levels.reduce((bytes, level) => bytes + level.byteLength, residentBytes(this.#tiles.buffer));
  }

  get isBeingRead(): boolean {
    return this.#readers > 0;
  }

  beginReading(): void {
    this.#requireStorage();
    this.#readers++;
  }

  endReading(): void {
    this.#readers--;
    if (this.#isDisposed && this.#readers === 0) release(this.#tiles.buffer);
  }

  /** Hands the storage to the pool, as soon as nothing reads it. */
  dispose(): void {
    if (this.#isDisposed) return;
    this.#isDisposed = true;
    if (this.#readers === 0) release(this.#tiles.buffer);
  }

  /** The tiles in Morton order. They are the tree's own: read them only. */
  leaves(): Leaves {
    const { keys, norms } = this.levels()[0];
    return { keys, norms, tiles: this.#tiles };
  }

  /** Every level in Morton order, from the tiles to the root. A node of level l is 16·2ˡ wide. */
  levels(): readonly Level[] {
    throwIfStopped();
    this.#requireStorage();
    if (!this.#sorted) {
      const { keys, norms, count } = this.#levels[0];
      const order = sortedOrder(keys.subarray(0, count));
      const tiles = gatherTiles(this.dtype, this.#tiles, order);
      this.#adopt({ keys: inOrder(keys, order), norms: inOrder(norms, order), tiles });
    }
    return this.#levels;
  }

  /** A tree of the tiles in the given slots, which ascend. */
  select(slots: Int32Array, threads = 1): Quadtree {
    const { keys, norms, tiles } = this.leaves();
    return new Quadtree(this, {
      keys: inOrder(keys, slots),
      norms: inOrder(norms, slots),
      tiles: gatherTiles(this.dtype, tiles, slots, threads),
    });
  }

  clone(threads = 1): Quadtree {
    return this.select(allSlots(this.count), threads).inheritSymmetry(this);
  }

  /** Marks this tree as symmetric if all the trees that it was made from are known to be. */
  inheritSymmetry(...sources: Quadtree[]): this {
    if (sources.every((source) => source.symmetric)) this.symmetric = true;
    return this;
  }

  get(i: number, j: number): number {
    throwIfStopped();
    this.#requireStorage();
    const slot = this.#levels[0].find(encodeKey(i >>> 4, j >>> 4));
    return slot < 0 ? 0 : this.#tiles[slot * TILE_LENGTH + elementOffset(i, j)];
  }

  /** `value` is finite in the tree's dtype. */
  set(i: number, j: number, value: number): void {
    if (value === this.get(i, j)) return;
    const { measure } = routines(this.dtype);
    const key = encodeKey(i >>> 4, j >>> 4);
    const bottom = this.#levels[0];
    let slot = bottom.find(key);
    if (slot < 0) slot = this.#addTile(key);

    const tile = this.#tiles.subarray(slot * TILE_LENGTH, (slot + 1) * TILE_LENGTH);
    tile[elementOffset(i, j)] = value;
    measure(tile, bottom.norms.subarray(slot), 1);
    if (bottom.norms[slot] === 0) this.#removeTile(slot);
    this.#updateAncestors(key);
    this.edits++;
    this.symmetric = undefined;
    this.absoluteRowSums = undefined;
  }

  /** The storage of a disposed tree may hold another matrix by now. */
  #requireStorage(): void {
    if (this.#isDisposed && this.#readers === 0) throw new TypeError(describeDisposed("A matrix"));
  }

  #adopt({ keys, norms, tiles }: Leaves): void {
    this.#tiles = tiles;
    const across = tilesAcross(Math.max(this.rows, this.cols, 1));
    this.#levels = new Level(keys, norms).withAncestors(32 - Math.clz32(across - 1));
    this.#sorted = true;
  }

  #addTile(key: number): number {
    if (this.count * TILE_LENGTH === this.#tiles.length) this.#reserve(this.count + 1);
    this.#sorted = false;
    return this.#levels[0].insert(key, 4 * SLACK);
  }

  #removeTile(slot: number): void {
    const last = (this.count - 1) * TILE_LENGTH;
    this.#tiles.copyWithin(slot * TILE_LENGTH, last, last + TILE_LENGTH).fill(0, last, last + TILE_LENGTH);
    this.#levels[0].remove(slot);
    this.#sorted = false;
    if (this.#tiles.length > this.count * TILE_LENGTH * (1 + 2 * SLACK)) this.#reserve(this.count);
  }

  #reserve(count: number): void {
    const tiles = allocateTiles(this.dtype, Math.floor(count * (1 + SLACK)));
    tiles.set(this.#tiles.subarray(0, this.count * TILE_LENGTH));
    this.#tiles = tiles;
  }

  #updateAncestors(key: number): void {
    const children = new Float64Array(4);
    for (let height = 1; height < this.#levels.length; height++) {
      const below = this.#levels[height - 1];
      const level = this.#levels[height];
      key = parentKey(key);
      for (let quadrant = 0; quadrant < 4; quadrant++) {
        const child = below.find(4 * key + quadrant);
        children[quadrant] = child < 0 ? 0 : below.norms[child];
      }
      const norm = combineNorms(children, 0, 4);
      let slot = level.find(key);
      if (slot < 0) slot = level.insert(key, 4 * SLACK);
      if (norm > 0) level.norms[slot] = norm;
      else level.remove(slot);
    }
  }
}

export function describeDisposed(name: string): string {
  return `${name} has been disposed of, and cannot be used again. To keep a matrix, declare it with const, not using`;
}

/** Runs work during which neither `set` on a matrix nor disposing of it changes these trees. */
export async function whileReading<Result>(trees: Quadtree[], work: () => Promise<Result>): Promise<Result> {
  for (const tree of trees) tree.beginReading();
  try {
    return await work();
  } finally {
    for (const tree of trees) tree.endReading();
  }
}

export function allSlots(count: number): Int32Array<ArrayBuffer> {
  const slots = new Int32Array(count);
  for (let slot = 0; slot < count; slot++) slots[slot] = slot;
  return slots;
}

/** The slots whose norm is not below `least`. */
export function slotsFrom(norms: Float64Array, least: number): Int32Array<ArrayBuffer> {
  const slots = new Int32Array(norms.length);
  let count = 0;
  for (let slot = 0; slot < norms.length; slot++) if (!(norms[slot] < least)) slots[count++] = slot;
  return slots.subarray(0, count);
}

function areAllPositive(norms: Float64Array): boolean {
  for (let slot = 0; slot < norms.length; slot++) if (!(norms[slot] > 0)) return false;
  return true;
}

function removeEmptyTiles(leaves: Leaves, describeNonFinite: DescribeNonFinite): Leaves {
  const { keys, norms, tiles } = leaves;
  if (areAllPositive(norms)) return leaves;
  const slot = norms.findIndex(Number.isNaN);
  if (slot >= 0) {
    const tile = tiles.subarray(slot * TILE_LENGTH, slot * TILE_LENGTH + TILE_ELEMENTS);
    const offset = tile.findIndex((value) => !Number.isFinite(value));
    const i = TILE_SIDE * decodeRow(keys[slot]) + rowWithin(offset);
    const j = TILE_SIDE * decodeCol(keys[slot]) + colWithin(offset);
    throw new OverflowError(describeNonFinite(i, j));
  }
  return compactLeaves(leaves, slotsFrom(norms, Number.MIN_VALUE));
}

/** Keeps the tiles in the given slots, which ascend, in the storage that they have. No tree may own the leaves yet. */
export function compactLeaves({ keys, norms, tiles }: Leaves, slots: Int32Array, threads = 1): Leaves {
  return { keys: inOrder(keys, slots), norms: inOrder(norms, slots), tiles: closeGaps(tiles, slots, threads) };
}
