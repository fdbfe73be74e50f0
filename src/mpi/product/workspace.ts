/**
 * Memory for the fetched tiles of one factor. A kernel must reach them and the rank's own tiles by 32-bit offsets from
 * one address. Large buffers nearly always lie near enough to each other, and then the own tiles are not copied.
 */
import type { DType, Elements } from "../../dtype.ts";
import { ADDRESSABLE_BLOCKS, blockBytes, viewTiles } from "../../tree/addressing.ts";
import { countTiles, sliceTiles, tileBytes } from "../../tree/tiles.ts";
import type { Side } from "../planning/metadata.ts";
import { scratchBuffer } from "../transport/scratch.ts";

export interface Workspace {
  dtype: DType;
  /** The array from whose start offsets count. */
  origin: Elements;
  /** The rank's own tiles, or a copy of them. */
  own: Elements;
  fetched: Elements;
}

/** Makes room for `fetchedCount` tiles. The workspace is valid until the next one for the same factor is made. */
export function allocateWorkspace(factor: Side, dtype: DType, own: Elements, fetchedCount: number): Workspace {
  if (fetchedCount === 0) return { dtype, origin: own, own, fetched: sliceTiles(own, 0, 0) };

  const fetched = allocateAlignedWith(own, factor, dtype, fetchedCount);
  const ownIsLower = own.length > 0 && getAddress(own) < getAddress(fetched);
  const inPlace = { dtype, origin: ownIsLower ? own : fetched, own, fetched };
  const upper = ownIsLower ? fetched : own;
  const endOffset = findOffset(inPlace, upper) + upper.byteLength / blockBytes(dtype);
  if (endOffset < ADDRESSABLE_BLOCKS) return inPlace;

  const joined = allocateAlignedWith(own, factor, dtype, fetchedCount + countTiles(own));
  const ownCopy = sliceTiles(joined, fetchedCount);
  ownCopy.set(own);
  return { dtype, origin: joined, own: ownCopy, fetched: sliceTiles(joined, 0, fetchedCount) };
}

/** Finds where some tiles of a workspace start, in blocks from its origin. An empty array has no address, and gets 0. */
export function findOffset({ dtype, origin }: Workspace, tiles: Elements): number {
  return tiles.length > 0 ? (getAddress(tiles) - getAddress(origin)) / blockBytes(dtype) : 0;
}

/** Takes room for `count` tiles from the scratch pool, at a whole number of blocks from `own`. */
function allocateAlignedWith(own: Elements, factor: Side, dtype: DType, count: number): Elements {
  const alignment = blockBytes(dtype);
  const buffer = scratchBuffer(`factor ${factor}`, count * tileBytes(dtype) + alignment);
  const padding = (getAddress(own) % alignment - getAddress(buffer) % alignment + alignment) % alignment;
  return viewTiles(dtype, buffer, padding, count);
}

function getAddress(data: BufferSource): number {
  return Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(data)));
}
