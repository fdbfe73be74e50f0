/** Memory that one product leaves to the next. Fresh memory costs as much as the transfer that fills it. */
import type { Elements, ElementsType } from "../../dtype.ts";
import { allocate } from "../../ffi/memory.ts";

const MOST_KEPT_BYTES = 160 << 20;

const kept = new Map<string, ArrayBuffer>();

/** At least so many bytes, with any content. They are valid until the next call for the same purpose. */
export function scratchBuffer(purpose: string, bytes: number): ArrayBuffer {
  const old = kept.get(purpose);
  if (old && old.byteLength >= bytes) return old;
  // The extra eighth serves the slightly larger products that follow in an iteration.
  const { buffer } = allocate(Uint8Array<ArrayBuffer>, Math.ceil(1.125 * bytes), "A buffer for messages");
  if (buffer.byteLength <= MOST_KEPT_BYTES) kept.set(purpose, buffer);
  return buffer;
}

export function scratchArray(purpose: string, Type: ElementsType, length: number): Elements {
  return new Type(scratchBuffer(purpose, length * Type.BYTES_PER_ELEMENT), 0, length);
}
