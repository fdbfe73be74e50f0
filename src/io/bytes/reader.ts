/** Bytes in sequence, whether they come from a file, from memory, from the network or out of a decompressor. */
import { requireMemory } from "../../ffi/memory.ts";
import { CHUNK_BYTES } from "./chunks.ts";

/** Puts the next bytes into the array, and returns their number, which is 0 at the end. */
type ReadNext = (into: Uint8Array) => number | Promise<number>;
/** Puts the bytes from a position on into the array, and returns their number. It may be fewer than fit. */
export type ReadAt = (into: Uint8Array, position: number) => number | Promise<number>;

/** Bytes whose number is known, and that can be read in any order. */
export interface RandomAccess {
  size: number;
  readAt: ReadAt;
}

/** Gives random access to bytes in memory. */
export function wrapBytes(bytes: Uint8Array): RandomAccess {
  return {
    size: bytes.length,
    readAt(into, position) {
      const part = bytes.subarray(position, position + into.length);
      into.set(part);
      return part.length;
    },
  };
}

/** Reads bytes in sequence, and can look ahead. */
export class ByteReader {
  /** An upper bound on the bytes that are left, or Infinity. The sizes in a header are checked against it. */
  maxBytesLeft: number;
  /** The source of the bytes, unless that is a stream. */
  randomAccess: RandomAccess | undefined;
  #readNext: ReadNext;
  #seek: ((bytes: number) => void) | undefined;
  /** The bytes that `peek` has read, and that are still to be handed out. */
  #peeked: Uint8Array = new Uint8Array(0);

  private constructor(readNext: ReadNext, maxBytesLeft: number) {
    this.#readNext = readNext;
    this.maxBytesLeft = maxBytesLeft;
  }

  /** Reads `length` bytes from `position` on, by default all of them. */
  static fromRandomAccess(
    randomAccess: RandomAccess,
    position = 0,
    length: number = randomAccess.size - position,
  ): ByteReader {
    const end = position + length;
    const reader = new ByteReader(async (into) => {
      const count = position < end ? await randomAccess.readAt(into.subarray(0, end - position), position) : 0;
      position += count;
      return count;
    }, length);
    reader.randomAccess = randomAccess;
    reader.#seek = (bytes) => {
      position += bytes;
    };
    return reader;
  }

  /** Reads a stream. `maxBytesLeft` bounds its length, if a bound is known. */
  static fromChunks(chunks: AsyncIterable<Uint8Array>, maxBytesLeft = Infinity): ByteReader {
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
    }, maxBytesLeft);
  }

  /** Fills the array, unless the bytes end first, and returns their number. */
  async fill(into: Uint8Array): Promise<number> {
    let filled = Math.min(this.#peeked.length, into.length);
    into.set(this.#peeked.subarray(0, filled));
    this.#peeked = this.#peeked.subarray(filled);
    while (filled < into.length) {
      const count = await this.#readNext(into.subarray(filled));
      if (count === 0) break;
      filled += count;
    }
    this.maxBytesLeft -= filled;
    return filled;
  }

  /** Reads the next bytes. There are fewer than `length` only at the end. */
  async take(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(Math.min(length, Math.max(this.maxBytesLeft, 0) + 1));
    return bytes.subarray(0, await this.fill(bytes));
  }

  /** Like `take`, but the bytes will come again. */
  async peek(length: number): Promise<Uint8Array> {
    if (this.#peeked.length < length) {
      this.#peeked = await this.take(length);
      this.maxBytesLeft += this.#peeked.length;
    }
    return this.#peeked.subarray(0, length);
  }

  /** Skips bytes, and returns their number, which is less than `length` only at the end. */
  async skip(length: number): Promise<number> {
    if (this.#seek && length >= this.#peeked.length && length <= this.maxBytesLeft) {
      this.#seek(length - this.#peeked.length);
      this.#peeked = new Uint8Array(0);
      this.maxBytesLeft -= length;
      return length;
    }
    const scratch = new Uint8Array(Math.min(length, CHUNK_BYTES));
    let skipped = 0;
    while (true) {
      const count = await this.fill(scratch.subarray(0, length - skipped));
      if (count === 0) return skipped;
      skipped += count;
    }
  }

  /** Yields the rest of the bytes. Every chunk but the last has `CHUNK_BYTES`. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    while (true) {
      const chunk = await this.take(CHUNK_BYTES);
      if (chunk.length === 0) return;
      yield chunk;
    }
  }

  /** Gives random access to all bytes of a reader that is still at its start. A stream is read into memory. */
  async toRandomAccess(): Promise<RandomAccess> {
    if (this.randomAccess) return this.randomAccess;
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of this.chunks()) {
      size += chunk.length;
      requireMemory(2 * size, "An archive that comes as a stream");
      chunks.push(chunk);
    }
    const readAt: ReadAt = (into, position) => {
      const chunk = chunks[Math.floor(position / CHUNK_BYTES)];
      return wrapBytes(chunk).readAt(into, position % CHUNK_BYTES);
    };
    return { size, readAt };
  }
}
