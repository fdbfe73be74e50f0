/**
 * Memory for the tables and lists of one product. There are some forty, and allocating each would take longer than
 * a small product does, so they are cut from one buffer, which the next product uses again.
 */
import { ALIGNMENT, allocateAligned, type ArrayType } from "./memory.ts";

/** What a plan needs beyond this is allocated array by array. */
const MOST_BYTES = 64 << 20;
/** The plans of an iteration grow. */
const HEADROOM = 1 / 4;

/** Gives zeros that start on a cache line. `what` names them in an error. */
export type Allocator = <T>(Type: ArrayType<T>, length: number, what?: string) => T;

/** The allocator of arrays that outlive a product. */
export const allocateLasting: Allocator = (Type, length, what = "The plan of a product") => {
  return allocateAligned(Type, length, what);
};

/** Zeros that no arena holds. The garbage collector may take them. */
let spare: WeakRef<Uint8Array<ArrayBuffer>> | undefined;
let wantedBytes = 0;

export class Arena {
  #memory: Uint8Array<ArrayBuffer>;
  #usedBytes = 0;
  #overflowBytes = 0;

  constructor() {
    const last = spare?.deref();
    spare = undefined;
    const isEnough = last !== undefined && last.length >= wantedBytes;
    this.#memory = isEnough ? last : allocateLasting(Uint8Array, Math.ceil((1 + HEADROOM) * wantedBytes));
  }

  readonly allocate: Allocator = (Type, length, what) => {
    const bytes = Math.ceil(length * Type.BYTES_PER_ELEMENT / ALIGNMENT) * ALIGNMENT;
    if (this.#usedBytes + bytes > this.#memory.length) {
      this.#overflowBytes += bytes;
      return allocateLasting(Type, length, what);
    }
    const array = new Type(this.#memory.buffer, this.#memory.byteOffset + this.#usedBytes, length);
    this.#usedBytes += bytes;
    return array;
  };

  /** Hands the memory on. Nothing may use the arrays afterwards. */
  [Symbol.dispose](): void {
    wantedBytes = Math.min(this.#usedBytes + this.#overflowBytes, MOST_BYTES);
    spare = new WeakRef(this.#memory.fill(0, 0, this.#usedBytes));
  }
}
