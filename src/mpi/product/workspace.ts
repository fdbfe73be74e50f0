/**
 * Room for the fetched tiles of one factor. A kernel finds all tiles of a factor by 32-bit offsets, in blocks, from one
 * address. Large buffers nearly always lie that near each other, so the rank's own tiles can be read where they are.
 */
import { ARRAY_OF, type DType, type Elements } from "../../dtype.ts";
import { TILE_LENGTH } from "../../tree/tiles.ts";
import { scratchBuffer } from "../transport/scratch.ts";

const BLOCK_LENGTH = 16;
const REACH_BLOCKS = 2 ** 32;

export interface Workspace {
  /** The array from whose start offsets count. */
  origin: Elements;
  /** The rank's own tiles, or a copy of them. */
  own: Elements;
  fetched: Elements;
}

/** The offset of an array in a workspace. */
export function offsetIn({ origin }: Workspace, array: Elements): number {
  return array.length > 0 ? (addressOf(array) - addressOf(origin)) / (BLOCK_LENGTH * array.BYTES_PER_ELEMENT) : 0;
}

/** `factor` is 0 or 1. The workspace is valid until the next one for that factor is made. */
export function allocateWorkspace(factor: number, dtype: DType, own: Elements, tiles: number): Workspace {
  const length = tiles * TILE_LENGTH;
  if (tiles === 0) return { origin: own, own, fetched: own.subarray(0, 0) };
  const fetched = roomFor(factor, dtype, length, own);
  const [low, high] = own.length > 0 && addressOf(own) < addressOf(fetched) ? [own, fetched] : [fetched, own];
  const apart = { origin: low, own, fetched };
  if (offsetIn(apart, high) + high.length / BLOCK_LENGTH < REACH_BLOCKS) return apart;

  const both = roomFor(factor, dtype, length + own.length, own);
  both.set(own, length);
  return { origin: both, own: both.subarray(length), fetched: both.subarray(0, length) };
}

/** An array that lies a whole number of blocks from `own`. */
function roomFor(factor: number, dtype: DType, length: number, own: Elements): Elements {
  const Type = ARRAY_OF[dtype];
  const blockBytes = BLOCK_LENGTH * Type.BYTES_PER_ELEMENT;
  const buffer = scratchBuffer(`factor ${factor}`, length * Type.BYTES_PER_ELEMENT + blockBytes);
  return new Type(
    buffer,
    (addressOf(own) % blockBytes - addressOf(buffer) % blockBytes + blockBytes) % blockBytes,
    length,
  );
}

function addressOf(data: BufferSource): number {
  return Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(data)));
}
