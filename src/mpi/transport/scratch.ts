/**
 * The scratch pool: buffers that one product leaves for the next. The first touch of fresh memory takes as long as the
 * transfer that fills it.
 */
import type { Elements, ElementsType } from "../../dtype.ts";
import { allocate } from "../../ffi/memory.ts";

/** A larger buffer is not kept. */
const MAX_POOLED_BYTES = 160 << 20;

const pool = new Map<string, ArrayBuffer>();

/**
 * Takes a buffer from the pool, or allocates one.
 *
 * @param purpose Names the buffer, which is valid until the next call with the same name.
 * @returns At least `bytes` bytes, which are not cleared.
 */
export function scratchBuffer(purpose: string, bytes: number): ArrayBuffer {
  const old = pool.get(purpose);
  if (old && old.byteLength >= bytes) return old;
  // The extra eighth serves the slightly larger products that follow in an iteration.
  const { buffer } = allocate(Uint8Array<ArrayBuffer>, Math.ceil(1.125 * bytes), "A buffer for messages");
  if (buffer.byteLength <= MAX_POOLED_BYTES) pool.set(purpose, buffer);
  return buffer;
}

/** Like {@linkcode scratchBuffer}, but gives a typed array of exactly `length` elements. */
export function scratchArray(purpose: string, Type: ElementsType, length: number): Elements {
  return new Type(scratchBuffer(purpose, length * Type.BYTES_PER_ELEMENT), 0, length);
}
