/** Large arrays for native code. They are plain `ArrayBuffer`s, so the garbage collector frees them. */
import { system } from "./kernels.ts";

const ALIGNMENT = 64;
/** Anything smaller is not worth a call to the system. */
const LARGE_BYTES = 64 << 10;

export interface ArrayType<T> {
  BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

let physicalBytes: number | undefined;

function gigabytes(bytes: number): string {
  return `${Number((bytes / 1e9).toPrecision(3))} GB`;
}

/** Refuses at once what the machine could never hold. `what` completes "… needs 3 GB". */
export function requireMemory(bytes: number, what: string): void {
  if (bytes < LARGE_BYTES) return;
  physicalBytes ??= system().physicalMemory();
  if (bytes > physicalBytes) {
    throw new RangeError(
      `${what} is too large: it needs ${gigabytes(bytes)} of memory, and this machine has ${gigabytes(physicalBytes)}`,
    );
  }
}

function zeroedBuffer(bytes: number, what: string): ArrayBuffer {
  requireMemory(bytes, what);
  const buffer = new ArrayBuffer(bytes);
  if (bytes >= LARGE_BYTES) system().prepareMemory(buffer, BigInt(bytes));
  return buffer;
}

/** Zeros that fill their whole buffer, as users expect of an array. */
export function allocate<T>(Type: ArrayType<T>, length: number, what: string): T {
  return new Type(zeroedBuffer(length * Type.BYTES_PER_ELEMENT, what), 0, length);
}

/** Zeros that start on a cache line. */
export function allocateAligned<T>(Type: ArrayType<T>, length: number, what: string): T {
  if (length === 0) return allocate(Type, 0, what);
  system(); // A missing permission gets the loader's explanation.
  const buffer = zeroedBuffer(length * Type.BYTES_PER_ELEMENT + ALIGNMENT, what);
  const address = Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));
  return new Type(buffer, Number(-address & BigInt(ALIGNMENT - 1)), length);
}
