/** Large arrays for native code. They are plain `ArrayBuffer`s, so the garbage collector frees them. */
import { warnOnce } from "../warn.ts";
import { system } from "./kernels.ts";
import { findMemoryLimit, isAddressSpaceLimited, type MemoryLimit } from "./limits.ts";

/** A cache line. */
export const ALIGNMENT = 64;
/** Anything smaller is not worth a call to the system. */
const LARGE_BYTES = 64 << 10;
/** From this share of the usable memory on, an allocation is compared with what the process holds already. */
const NOTABLE_SHARE = 1 / 32;

export interface ArrayType<T> {
  BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

/** Memory was refused, by this module or by the system. */
export class MemoryError extends RangeError {}

let physicalBytes: number | undefined;
let limit: MemoryLimit | undefined;
let isHeadroomFree: boolean | undefined;

function physicalMemory(): number {
  physicalBytes ??= system().physicalMemory();
  return physicalBytes;
}

/** The machine's memory, or the part of it that a container, Slurm or `ulimit` allows this process. */
export function usableMemory(): number {
  const machine = physicalMemory();
  limit ??= findMemoryLimit();
  return Math.min(machine, limit.bytes);
}

function formatBytes(bytes: number): string {
  const [unit, name] = bytes < 1e9 ? [1e6, "MB"] : [1e9, "GB"];
  return `${Number((bytes / unit).toPrecision(3))} ${name}`;
}

function describeUsableMemory(): string {
  const machine = `this machine has ${formatBytes(physicalMemory())}`;
  if (usableMemory() === physicalMemory()) return machine;
  return `${machine}, of which ${limit!.source} allows ${formatBytes(limit!.bytes)}`;
}

/** Refuses at once what this process could never hold. `what` completes "… is too large". */
export function requireMemory(bytes: number, what: string): void {
  if (bytes < LARGE_BYTES || bytes <= usableMemory()) return;
  // A running container or job can be given more.
  limit = findMemoryLimit();
  if (bytes <= usableMemory()) return;
  throw new MemoryError(
    `${what} is too large: it needs ${formatBytes(bytes)} of memory, and ${describeUsableMemory()}`,
  );
}

/**
 * Refuses a file that this machine could not load. Writing it takes little memory, so a limit on this process does not
 * matter.
 */
export function requireLoadable(bytes: number, what: string): void {
  if (bytes < LARGE_BYTES || bytes <= physicalMemory()) return;
  throw new RangeError(
    `${what} is too large: it needs ${formatBytes(bytes)} of memory, and this machine has ${
      formatBytes(physicalMemory())
    }`,
  );
}

/** @param headroom Bytes at the end that are not needed yet. They are left out wherever they would take memory. */
export function allocateBuffer(bytes: number, what: string, headroom = 0): ArrayBuffer {
  requireMemory(bytes, what);
  if (bytes >= LARGE_BYTES) warnIfCrowded(bytes, what);
  const buffer = tryWithHeadroom(bytes, headroom) ?? createBuffer(bytes, what);
  if (bytes >= LARGE_BYTES) system().prepareMemory(buffer, BigInt(bytes), BigInt(buffer.byteLength));
  return buffer;
}

function tryWithHeadroom(bytes: number, headroom: number): ArrayBuffer | undefined {
  if (headroom === 0) return undefined;
  isHeadroomFree ??= !isAddressSpaceLimited();
  try {
    return isHeadroomFree ? new ArrayBuffer(bytes + headroom) : undefined;
  } catch {
    isHeadroomFree = false;
    return undefined;
  }
}

function createBuffer(bytes: number, what: string): ArrayBuffer {
  try {
    return new ArrayBuffer(bytes);
  } catch (cause) {
    const message = `${what} needs ${formatBytes(bytes)} of memory, which the system has refused. ${describeUse()}`;
    throw new MemoryError(message, { cause });
  }
}

/** A sentence on what this process holds, and what it may. */
export function describeUse(): string {
  return `The process holds ${formatBytes(Deno.memoryUsage().rss)} already, and ${describeUsableMemory()}`;
}

/**
 * Linux grants memory that it does not have, and kills the process without a word when that is touched. This is no
 * error, since much of what the process holds may be garbage that is collected in time.
 */
function warnIfCrowded(bytes: number, what: string): void {
  if (bytes < NOTABLE_SHARE * usableMemory() || bytes + Deno.memoryUsage().rss <= usableMemory()) return;
  warnOnce(
    "memory",
    `${what} needs ${
      formatBytes(bytes)
    } of memory. ${describeUse()}. If it is killed, ask for more memory, raise the ` +
      "tolerance, or dispose of the matrices that you are done with.",
  );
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
  const { measureGap } = system();
  const buffer = getBuffer(length * Type.BYTES_PER_ELEMENT + ALIGNMENT, what);
  return new Type(buffer, measureGap(buffer, ALIGNMENT), length);
}
