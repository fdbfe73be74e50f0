/** Two measures of what prefetching is worth: to the paper's kernel at best, and to today's kernel in fact. */
import { join } from "node:path";
import type { Matrix } from "../../mod.ts";
import { LIBRARIES } from "../../native/libraries.ts";
import { cc, compileAll, compileUnit, hasCompiler, TARGETS } from "../../native/toolchain.ts";
import { PLATFORM } from "../../src/ffi/loader.ts";
import { allocateAligned } from "../../src/ffi/memory.ts";
import { native } from "../../src/paper/native.ts";
import { getTiles, rearrange } from "../../src/paper/numeric.ts";
import { checkJob } from "../../src/paper/options.ts";
import { convolve } from "../../src/paper/symbolic.ts";

/** The tiles of so many products fill at most 200 kB, which a level 2 cache holds. */
const BATCH = 32;
const FLOATS_IN_LINE = 16;

/**
 * The time of SpAMM(4×4) with a prefetcher that costs nothing and never misses. The tiles of each batch of products
 * are read into the cache while the clock is stopped.
 */
export function timeWithPerfectPrefetch(p: Matrix, tolerance: number): { seconds: number; checksum: number } {
  const job = checkJob(p, p, { tolerance });
  const { slots, capacity, count, resultKeys, cost } = convolve(job);
  const a = rearrange(job.a, "dilate");
  const b = getTiles(job.b);
  const tileLength = b.length / job.b.count;
  const c = allocateAligned(Float32Array, resultKeys.length * tileLength, "A product").fill(0);
  const { paper_multiply: multiply } = native();

  /** Reads a number from each cache line of a batch's tiles. Their sum is returned, so that no read is left out. */
  const touch = (tiles: Float32Array, length: number, batch: Uint32Array): number => {
    let sum = 0;
    for (let at = 0; at < batch.length; at++) {
      if (batch[at] === batch[at - 1]) continue;
      for (let e = 0; e < length; e += FLOATS_IN_LINE) sum += tiles[batch[at] * length + e];
    }
    return sum;
  };

  let milliseconds = 0;
  let checksum = 0;
  for (let first = 0; first < count; first += BATCH) {
    const size = Math.min(BATCH, count - first);
    const listSlots = (array: number) => slots.subarray(array * capacity + first, array * capacity + first + size);
    checksum += touch(a, a.length / job.a.count, listSlots(0)) + touch(b, tileLength, listSlots(1)) +
      touch(c, tileLength, listSlots(2));
    const rest = slots.subarray(first);
    const stride = BigInt(capacity);
    const length = BigInt(size);
    const start = performance.now();
    multiply(c, a, b, rest, stride, length, false, true, tolerance);
    milliseconds += performance.now() - start;
  }
  return { seconds: cost.seconds + milliseconds / 1000, checksum };
}

/** Today's `multiply` in a Worker, which can load a library other than this thread's. */
export class Multiplier implements Disposable {
  #worker = new Worker(new URL("multiplier.ts", import.meta.url), { type: "module" });

  constructor(private readonly library?: string) {}

  /** Squares a cluster's density matrix. */
  time(name: string, tolerance: number): Promise<{ seconds: number }> {
    return new Promise((resolve, reject) => {
      this.#worker.onmessage = ({ data }) => resolve(data);
      this.#worker.onerror = (event) => {
        event.preventDefault();
        reject(new Error(event.message));
      };
      this.#worker.postMessage({ library: this.library, name, tolerance });
    });
  }

  [Symbol.dispose](): void {
    this.#worker.terminate();
  }
}

/**
 * Builds the main library into a folder, with each prefetch of its assembly kernels turned into a no-op of the same
 * length. It gives the library's path, or nothing without Linux and the compiler.
 */
export async function buildWithoutPrefetch(folder: string): Promise<string | undefined> {
  if (Deno.build.os !== "linux" || !await hasCompiler()) return undefined;
  const target = TARGETS.find(({ platform }) => platform === PLATFORM)!;
  const macros = ["t0", "t1", "t2"].map((hint) => `-Dprefetch${hint}=nop dword ptr`);
  const units = LIBRARIES.find(({ name }) => name === "spamm")!.units(target).map((unit) => {
    return unit.source.endsWith(".S") ? { ...unit, flags: [...unit.flags ?? [], ...macros] } : unit;
  });
  const objects = await compileAll(units, folder, (unit, object) => compileUnit(target, unit, object));
  const library = join(folder, "without-prefetch.so");
  await cc(target, ["-shared", ...objects, "-Wl,-z,nodelete", "-lpthread", "-o", library]);
  return library;
}
