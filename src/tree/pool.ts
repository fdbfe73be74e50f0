/**
 * Keeps the storage of disposed matrices for the next results. Fresh memory has to be zeroed and faulted in, which can
 * take as long as the product that fills it.
 */
import { system } from "../ffi/kernels.ts";
import { allocateBuffer, usableMemory } from "../ffi/memory.ts";

/** The limit is for each class of sizes, so that many small buffers do not push out a large one. */
const MOST_IN_CLASS = 16;
const MOST_SHARE_OF_MEMORY = 1 / 8;
const IDLE_MS = 2000;

/** The system takes memory back in whole pages, so a buffer below this size must fit closely. */
const LARGE_BYTES = 256 << 10;
/** Buffers from this size on decide the peak of memory. The system maps them anew, and never zeroes them in advance. */
const HUGE_BYTES = 32 << 20;
/** The share of unused bytes that a matrix may hold. The pages of a larger excess go back to the system. */
const SLACK = 1 / 32;
/** A large buffer serves a matrix down to this share of its size. */
const LEAST_SHARE = 1 / 16;
/** The results of an iteration grow, so new buffers get room for that. It takes no memory until it is touched. */
const HEADROOM = 1 / 2;
const HUGE_HEADROOM = 2;
const MOST_HEADROOM_BYTES = 2 ** 31;
/** An iterate is soon disposed of, and the next may need the pages that it does not. So a few keep their excess. */
const MOST_UNTRIMMED = 16;
const MOST_UNTRIMMED_BYTES = 384 << 20;

/** Oldest first. */
const spare: ArrayBuffer[] = [];
/** For a buffer whose end is not in memory, the length of the part that may be. */
const residentLengths = new WeakMap<ArrayBuffer, number>();
/** Buffers in use that have yet to give back their excess, oldest first, each with the length that is in use. */
const untrimmed = new Map<ArrayBuffer, number>();
/** It runs while the program disposes of matrices. */
let idleTimer: ReturnType<typeof setInterval> | undefined;
let isIdle = false;

/** The memory that a buffer holds, once it has given back what it does not use. */
export function residentBytes(buffer: ArrayBuffer): number {
  discardRest(buffer);
  return countResident(buffer);
}

function countResident(buffer: ArrayBuffer): number {
  return residentLengths.get(buffer) ?? buffer.byteLength;
}

function sumResident(buffers: ArrayBuffer[]): number {
  return buffers.reduce((bytes, buffer) => bytes + countResident(buffer), 0);
}

/** The memory that the pool holds. */
export function pooledBytes(): number {
  return sumResident(spare);
}

/**
 * A buffer of at least so many bytes, with any content.
 *
 * @param what Names the buffer in an error.
 */
export function acquire(bytes: number, what: string): ArrayBuffer {
  if (idleTimer === undefined) return allocateBuffer(bytes, what);
  isIdle = false;
  const best = findBestFit(bytes);
  if (best >= 0) {
    const [buffer] = spare.splice(best, 1);
    trim(buffer, bytes);
    return buffer;
  }
  if (bytes < LARGE_BYTES) return allocateBuffer(bytes, what);

  // The results have outgrown these, and keeping them would raise the peak.
  const [least, headroom] = bytes < HUGE_BYTES ? [bytes / 2, HEADROOM] : [LARGE_BYTES, HUGE_HEADROOM];
  for (let index = spare.length - 1; index >= 0; index--) {
    if (spare[index].byteLength < bytes && spare[index].byteLength > least) free(index);
  }
  const buffer = allocateBuffer(bytes, what, Math.floor(Math.min(headroom * bytes, MOST_HEADROOM_BYTES)));
  trim(buffer, bytes);
  return buffer;
}

/** Takes over a buffer that nothing will read or write again. */
export function release(buffer: ArrayBuffer): void {
  if (buffer.byteLength === 0) return;
  untrimmed.delete(buffer);
  spare.push(buffer);
  const sizeClass = classify(buffer);
  const isAlike = (other: ArrayBuffer): boolean => classify(other) === sizeClass;
  if (spare.filter(isAlike).length > MOST_IN_CLASS) free(spare.findIndex(isAlike));
  while (pooledBytes() > MOST_SHARE_OF_MEMORY * usableMemory()) free(0);
  isIdle = false;
  if (idleTimer !== undefined) return;
  idleTimer = setInterval(freeIfIdle, IDLE_MS);
  Deno.unrefTimer(idleTimer);
}

/** Sizes in one class differ by less than a factor of 16. */
function classify({ byteLength }: ArrayBuffer): number {
  return Math.floor(Math.log2(byteLength) / 4);
}

/** Notes that only so many bytes of a buffer are in use. A large rest goes back to the system, now or soon. */
export function trim(buffer: ArrayBuffer, bytes: number): void {
  const resident = countResident(buffer);
  if (resident < bytes) residentLengths.set(buffer, bytes);
  if (resident <= (1 + SLACK) * bytes) return;
  untrimmed.set(buffer, bytes);
  const limit = Math.min(MOST_UNTRIMMED_BYTES, usableMemory() / 16);
  if (idleTimer === undefined || resident > limit / 3) discardRest(buffer);
  while (untrimmed.size > MOST_UNTRIMMED || sumResident([...untrimmed.keys()]) > limit) {
    discardRest(untrimmed.keys().next().value!);
  }
}

function discardRest(buffer: ArrayBuffer): void {
  const bytes = untrimmed.get(buffer);
  if (bytes === undefined) return;
  untrimmed.delete(buffer);
  system().discardMemory(new Uint8Array(buffer, bytes), BigInt(countResident(buffer) - bytes));
  residentLengths.set(buffer, bytes);
}

/** Whether a buffer is long enough for so many bytes, and wastes little once it is trimmed to them. */
export function fitsInPlace({ byteLength }: ArrayBuffer, bytes: number): boolean {
  return byteLength >= bytes && byteLength <= (bytes < LARGE_BYTES ? (1 + SLACK) * bytes : bytes / LEAST_SHARE);
}

/** The spare buffer that needs the fewest pages faulted in or given back, or −1 if none fits. */
function findBestFit(bytes: number): number {
  let best = -1;
  // A buffer that would give back more than it provides is kept for a larger result, unless that costs much memory.
  let leastMisfit = bytes < HUGE_BYTES ? bytes : Infinity;
  for (let index = 0; index < spare.length; index++) {
    if (!fitsInPlace(spare[index], bytes)) continue;
    const misfit = Math.abs(countResident(spare[index]) - bytes);
    // Of equals, the latest is likeliest to be in the cache.
    if (misfit > leastMisfit) continue;
    best = index;
    leastMisfit = misfit;
  }
  return best;
}

/** Detaching frees the memory at once, without waiting for a collection. */
function free(index: number): void {
  const [buffer] = spare.splice(index, 1);
  buffer.transfer(0);
}

function freeIfIdle(): void {
  if (isIdle) emptyPool();
  isIdle = true;
}

/** Frees every spare buffer. Until the next disposal, results take fresh memory. */
export function emptyPool(): void {
  while (spare.length > 0) free(0);
  for (const buffer of untrimmed.keys()) discardRest(buffer);
  clearInterval(idleTimer);
  idleTimer = undefined;
}
