/** How tiles lie in memory. `native/kernel.h` states the same layout. */
import { ARRAY_OF, type DType, type Elements } from "../dtype.ts";
import { allocateAligned, requireMemory } from "../ffi/memory.ts";

export const TILE_SIDE = 16;
/** A tile's 256 elements come first, block by block, and the norms of its 16 blocks after them. */
export const TILE_ELEMENTS = 256;
export const TILE_LENGTH = TILE_ELEMENTS + 16;

export const MAX_SIDE = 2 ** 26;
/** Kernels address blocks with 32 bits. */
export const MAX_TILES = 2 ** 27;

export interface Shape {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
}

/** Where element (i, j) of a matrix lies within its tile. */
export function elementOffset(i: number, j: number): number {
  return (i & 12) << 4 | (j & 12) << 2 | (i & 3) << 2 | j & 3;
}

export function rowWithin(offset: number): number {
  return offset >> 4 & 12 | offset >> 2 & 3;
}

export function colWithin(offset: number): number {
  return offset >> 2 & 12 | offset & 3;
}

export function tilesAcross(elements: number): number {
  return Math.ceil(elements / TILE_SIDE);
}

/** Throws if so many tiles could never be stored. */
export function requireRoom(dtype: DType, count: number): void {
  const what = `A matrix of ${count} or more tiles of 16×16`;
  requireMemory(count * TILE_LENGTH * ARRAY_OF[dtype].BYTES_PER_ELEMENT, what);
  if (count > MAX_TILES) throw new RangeError(`${what} is too large: the limit is ${MAX_TILES} tiles`);
}

export function allocateTiles(dtype: DType, count: number): Elements {
  requireRoom(dtype, count);
  return allocateAligned(ARRAY_OF[dtype], count * TILE_LENGTH, "A matrix");
}

/** Reports each run of consecutive slots as a range of elements, with where it goes when the runs are joined. */
export function forEachRun(slots: Int32Array, move: (to: number, start: number, end: number) => void): void {
  for (let first = 0, end = 1; first < slots.length; first = end++) {
    while (end < slots.length && slots[end] === slots[end - 1] + 1) end++;
    move(first * TILE_LENGTH, slots[first] * TILE_LENGTH, (slots[end - 1] + 1) * TILE_LENGTH);
  }
}

/** A copy of the tiles in the given slots. */
export function gatherTiles(dtype: DType, tiles: Elements, slots: Int32Array): Elements {
  const gathered = allocateTiles(dtype, slots.length);
  forEachRun(slots, (to, start, end) => gathered.set(tiles.subarray(start, end), to));
  return gathered;
}

/** Moves the tiles in the given slots, which ascend, to the front of their own array. */
export function closeGaps(tiles: Elements, slots: Int32Array): Elements {
  forEachRun(slots, (to, start, end) => to === start || tiles.copyWithin(to, start, end));
  return tiles.subarray(0, slots.length * TILE_LENGTH);
}
