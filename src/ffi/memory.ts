/** Large arrays for native code. They are plain `ArrayBuffer`s, so the garbage collector frees them. */
import { system } from "./kernels.ts";

/** A cache line. */
const ALIGNMENT = 64;
/** Anything smaller is not worth a call to the system. */
const LARGE_BYTES = 64 << 10;

export interface ArrayType<T> {
  BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

let physicalBytes: number | undefined;

export function physicalMemory(): number {
  physicalBytes ??= system().physicalMemory();
  return physicalBytes;
}

function gigabytes(bytes: number): string {
  return `${Number((bytes / 1e9).toPrecision(3))} GB`;
}

/** Refuses at once what the machine could never hold. `what` completes "… needs 3 GB". */
export function requireMemory(bytes: number, what: string): void {
  if (bytes < LARGE_BYTES) return;
  if (bytes > physicalMemory()) {
    throw new RangeError(
      `${what} is too large: it needs ${gigabytes(bytes)} of memory, and this machine has ${
        gigabytes(physicalMemory())
      }`,
    );
  }
}

/** @param headroom Bytes at the end that are not needed yet, and so take no memory. */
export function allocateBuffer(bytes: number, what: string, headroom = 0): ArrayBuffer {
  requireMemory(bytes, what);
  const buffer = new ArrayBuffer(bytes + headroom);
  if (bytes >= LARGE_BYTES) system().prepareMemory(buffer, BigInt(bytes), BigInt(bytes + headroom));
  return buffer;
}

/** Zeros that fill their whole buffer, as users expect of an array. */
export function allocate<T>(Type: ArrayType<T>, length: number, what: string): T {
  return new Type(allocateBuffer(length * Type.BYTES_PER_ELEMENT, what), 0, length);
}

/**
 * An array that starts on a cache line.
 *
 * @param getBuffer By default, it gives zeros.
 */
export function allocateAligned<T>(Type: ArrayType<T>, length: number, what: string, getBuffer = allocateBuffer): T {
  if (length === 0) return allocate(Type, 0, what);
  system(); // A missing permission gets the loader's explanation.
  const buffer = getBuffer(length * Type.BYTES_PER_ELEMENT + ALIGNMENT, what);
  const address = Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));
  return new Type(buffer, Number(-address & BigInt(ALIGNMENT - 1)), length);
}
