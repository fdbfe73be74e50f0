/** What code that places tile arrays in its own buffers must know of how kernels address them. */
import { ARRAY_OF, type DType, type Elements } from "../dtype.ts";
import { BLOCK_LENGTH, TILE_LENGTH } from "./tiles.ts";

/** A kernel finds all tiles of an operand by 32-bit offsets from one address. Offsets count blocks. */
export const ADDRESSABLE_BLOCKS = 2 ** 32;

/** The bytes of one block, which is the unit of a kernel's offsets. */
export function blockBytes(dtype: DType): number {
  return BLOCK_LENGTH * ARRAY_OF[dtype].BYTES_PER_ELEMENT;
}

/** A view of part of a buffer as an array of `count` tiles. */
export function viewTiles(dtype: DType, buffer: ArrayBuffer, byteOffset: number, count: number): Elements {
  return new ARRAY_OF[dtype](buffer, byteOffset, count * TILE_LENGTH);
}
