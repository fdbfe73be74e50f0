/** How tiles lie in memory. `native/kernel.h` states the same layout. */
import { ARRAY_OF, type DType, type Elements } from "../dtype.ts";
import { callNow, limitThreads } from "../ffi/jobs.ts";
import { allocateAligned, requireMemory } from "../ffi/memory.ts";
import { acquire, fitsInPlace, trim } from "./pool.ts";

export const TILE_SIDE = 16;
/** A tile's 256 elements come first, block by block, and the norms of its 16 blocks after them. */
export const TILE_ELEMENTS = 256;
export const TILE_LENGTH = TILE_ELEMENTS + 16;
/** The numbers in a block of 4×4. */
export const BLOCK_LENGTH = 16;
/** Kernels address a tile array in blocks. A tile takes 17: sixteen of elements, and one of their norms. */
export const BLOCKS_PER_TILE = TILE_LENGTH / BLOCK_LENGTH;

export const MAX_SIDE = 2 ** 26;
/** Kernels address blocks with 32 bits. */
export const MAX_TILES = 2 ** 27;

/** In a routine that only streams through tiles, fewer than these do not pay for waking a thread. */
const TILES_PER_THREAD = 256;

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

/** The bytes that one tile takes, with its block norms. */
export function tileBytes(dtype: DType): number {
  return TILE_LENGTH * ARRAY_OF[dtype].BYTES_PER_ELEMENT;
}

/** The number of whole tiles that an array has room for. */
export function countTiles(tiles: Elements): number {
  return Math.floor(tiles.length / TILE_LENGTH);
}

/** A view of the tiles in slots `firstSlot` to `endSlot` − 1, by default to the last. */
export function sliceTiles(tiles: Elements, firstSlot: number, endSlot: number = countTiles(tiles)): Elements {
  return tiles.subarray(firstSlot * TILE_LENGTH, endSlot * TILE_LENGTH);
}

/** A view of the norms of a tile's 16 blocks, row by row. */
export function blockNorms(tiles: Elements, slot: number): Elements {
  return tiles.subarray(slot * TILE_LENGTH + TILE_ELEMENTS, (slot + 1) * TILE_LENGTH);
}

/** Throws if so many tiles could never be stored. */
export function requireRoom(dtype: DType, count: number): void {
  const what = `A matrix of ${count} or more tiles of 16×16`;
  requireMemory(count * tileBytes(dtype), what);
  if (count > MAX_TILES) throw new RangeError(`${what} is too large: the limit is ${MAX_TILES} tiles`);
}

/** Tiles of zeros, which take no memory until they are touched. */
export function allocateTiles(dtype: DType, count: number): Elements {
  requireRoom(dtype, count);
  return allocateAligned(ARRAY_OF[dtype], count * TILE_LENGTH, "A matrix");
}

/** Tiles with any content, for a result that overwrites them all. They come from the pool if it has some. */
export function reserveTiles(dtype: DType, count: number): Elements {
  requireRoom(dtype, count);
  return allocateAligned(ARRAY_OF[dtype], count * TILE_LENGTH, "A matrix", acquire);
}

/** Reports each run of consecutive slots as a range of elements, with where it goes when the runs are joined. */
function forEachRun(slots: Int32Array, move: (to: number, start: number, end: number) => void): void {
  let end = 0;
  while (end < slots.length) {
    const first = end;
    end++;
    while (end < slots.length && slots[end] === slots[end - 1] + 1) end++;
    move(first * TILE_LENGTH, slots[first] * TILE_LENGTH, (slots[end - 1] + 1) * TILE_LENGTH);
  }
}

/**
 * Copies the tiles in the given slots to the front of `into`.
 *
 * @returns A view of the part of `into` that was filled.
 */
export function packTiles(tiles: Elements, slots: Int32Array, into: Elements): Elements {
  forEachRun(slots, (to, start, end) => into.set(tiles.subarray(start, end), to));
  return sliceTiles(into, 0, slots.length);
}

/** A copy of the tiles in the given slots, or of their transposes. */
export function gatherTiles(
  dtype: DType,
  from: Elements,
  slots: Int32Array,
  threads = 1,
  transposes = false,
): Elements {
  const count = slots.length;
  const tiles = reserveTiles(dtype, count);
  const job = { threads: limitPassThreads(threads, count), count, from, slots, transposes, tiles };
  callNow({ phase: "gather", dtype, job });
  return tiles;
}

/** Moves the tiles in the given slots, which ascend, to the front of their own array, and frees the rest. */
export function closeGaps(tiles: Elements, slots: Int32Array, threads = 1): Elements {
  const dtype = tiles instanceof Float32Array ? "f32" : "f64";
  const count = slots.length;
  if (!fitsInPlace(tiles.buffer, tiles.byteOffset + count * tileBytes(dtype))) {
    return gatherTiles(dtype, tiles, slots, threads);
  }
  callNow({ phase: "closeGaps", dtype, job: { threads: limitPassThreads(threads, count), count, slots, tiles } });
  const kept = sliceTiles(tiles, 0, count);
  trim(kept.buffer, kept.byteOffset + kept.byteLength);
  return kept;
}

/** As many of the allowed threads as a pass over so many tiles can keep busy. */
export function limitPassThreads(allowed: number, tileCount: number): number {
  return limitThreads(allowed, tileCount / TILES_PER_THREAD);
}
