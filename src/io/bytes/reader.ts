/** Bytes in sequence, whether they come from a file, from memory, from the network or out of a decompressor. */
import { requireMemory } from "../../ffi/memory.ts";
import { CHUNK_BYTES } from "./chunks.ts";

/** Puts the next bytes into the array and counts them. 0 means the end. */
type Pull = (into: Uint8Array) => number | Promise<number>;
/** The same, from any position. */
export type ReadAt = (into: Uint8Array, position: number) => number | Promise<number>;

/** Bytes whose number is known, and that can be read in any order. */
export interface Extent {
  size: number;
  readAt: ReadAt;
}

export function wrapBytes(bytes: Uint8Array): Extent {
  return {
    size: bytes.length,
    readAt(into, position) {
      const part = bytes.subarray(position, position + into.length);
      into.set(part);
      return part.length;
    },
  };
}

export class ByteReader {
  /** No more than so many bytes are left. Headers are held against it. */
  most: number;
  /** Where the bytes come from, if that is no stream. */
  extent: Extent | undefined;
  #pull: Pull;
  #seek: ((bytes: number) => void) | undefined;
  /** What `peek` has taken. */
  #ahead: Uint8Array = new Uint8Array(0);

  private constructor(pull: Pull, most: number) {
    this.#pull = pull;
    this.most = most;
  }

  static over(extent: Extent, position = 0, length: number = extent.size - position): ByteReader {
    const end = position + length;
    const reader = new ByteReader(async (into) => {
      const count = position < end ? await extent.readAt(into.subarray(0, end - position), position) : 0;
      position += count;
      return count;
    }, length);
    reader.extent = extent;
    reader.#seek = (bytes) => position += bytes;
    return reader;
  }

  static of(chunks: AsyncIterable<Uint8Array>, most = Infinity): ByteReader {
    const iterator = chunks[Symbol.asyncIterator]();
    let chunk: Uint8Array = new Uint8Array(0);
    return new ByteReader(async (into) => {
      while (chunk.length === 0) {
        const next = await iterator.next();
        if (next.done) return 0;
        chunk = next.value;
      }
      const part = chunk.subarray(0, into.length);
      into.set(part);
      chunk = chunk.subarray(part.length);
      return part.length;
    }, most);
  }

  /** Fills the array, unless the bytes end first, and returns their number. */
  async fill(into: Uint8Array): Promise<number> {
    let filled = Math.min(this.#ahead.length, into.length);
    into.set(this.#ahead.subarray(0, filled));
    this.#ahead = this.#ahead.subarray(filled);
    for (let count = 1; count > 0 && filled < into.length; filled += count) {
      count = await this.#pull(into.subarray(filled));
    }
    this.most -= filled;
    return filled;
  }

  /** The next bytes: fewer than `length` only at the end. */
  async take(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(Math.min(length, Math.max(this.most, 0) + 1));
    return bytes.subarray(0, await this.fill(bytes));
  }

  /** Like `take`, but the bytes will come again. */
  async peek(length: number): Promise<Uint8Array> {
    if (this.#ahead.length < length) {
      this.#ahead = await this.take(length);
      this.most += this.#ahead.length;
    }
    return this.#ahead.subarray(0, length);
  }

  /** Like `fill`, for bytes that nobody wants. */
  async skip(length: number): Promise<number> {
    if (this.#seek && length >= this.#ahead.length && length <= this.most) {
      this.#seek(length - this.#ahead.length);
      this.#ahead = new Uint8Array(0);
      this.most -= length;
      return length;
    }
    const scratch = new Uint8Array(Math.min(length, CHUNK_BYTES));
    let skipped = 0;
    for (let count = 1; count > 0; skipped += count) count = await this.fill(scratch.subarray(0, length - skipped));
    return skipped;
  }

  async *chunks(length = CHUNK_BYTES): AsyncGenerator<Uint8Array> {
    for (let chunk; (chunk = await this.take(length)).length > 0;) yield chunk;
  }

  /** All bytes of a reader that is still at its start, for reading in any order. A stream is kept in memory. */
  async whole(): Promise<Extent> {
    if (this.extent) return this.extent;
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of this.chunks()) {
      requireMemory(2 * (size += chunk.length), "An archive that comes as a stream");
      chunks.push(chunk);
    }
    const readAt: ReadAt = (into, at) => wrapBytes(chunks[Math.floor(at / CHUNK_BYTES)]).readAt(into, at % CHUNK_BYTES);
    return { size, readAt };
  }
}
