/** Time, in seconds and in cycles. */
import { shown } from "../validate.ts";
import { native } from "./native.ts";

/** What some work took. */
export interface Cost {
  /** Wall-clock time. */
  seconds: number;
  /** The count of the {@linkcode cycleCounter}. */
  cycles: number;
}

/** perf's names for the core's cycles. */
const HARDWARE = 0;
const CPU_CYCLES = 0;

let opened: number | undefined;

/** Opens the counter of the core's cycles, once. If there is none it gives −1, which reads the time-stamp counter. */
function openCounter(): number {
  if (opened !== undefined) return opened;
  const candidate = native().paper_open_counter(HARDWARE, CPU_CYCLES);
  // Some virtual machines open the counter, and never advance it.
  opened = native().paper_read_counter(candidate) > 0n ? candidate : -1;
  return opened;
}

/**
 * What {@linkcode Cost.cycles} counts. `"core"` is the calling thread's cycles, as in the paper; it needs Linux and
 * access to perf's hardware events. `"time-stamp"` is the processor's time-stamp counter, which ticks at the nominal
 * frequency whatever the core's speed.
 *
 * @example
 * ```ts
 * import { cycleCounter, paperKernels } from "@spamm/spamm/paper";
 *
 * if (paperKernels().length > 0) console.log(cycleCounter()); // "core" or "time-stamp"
 * ```
 */
export function cycleCounter(): "core" | "time-stamp" {
  return openCounter() < 0 ? "time-stamp" : "core";
}

/**
 * Times synchronous work with the clocks that time the paper's algorithms.
 *
 * @param work It is called once, and must not return a promise.
 *
 * @example
 * ```ts
 * import { Matrix, multiply } from "@spamm/spamm";
 * import { costOf, paperKernels } from "@spamm/spamm/paper";
 *
 * const a = Matrix.identity(100);
 * if (paperKernels().length > 0) console.log(costOf(() => multiply(a, a, { threads: 1 })).cycles);
 * ```
 */
export function costOf(work: () => unknown): Cost {
  if (typeof work !== "function") throw new TypeError(`work must be a function, but is ${shown(work)}`);
  const read = native().paper_read_counter;
  const counter = openCounter();
  const start = performance.now();
  const startCycles = read(counter);
  const outcome = work();
  const cycles = Number(read(counter) - startCycles);
  const seconds = (performance.now() - start) / 1000;
  if (outcome instanceof Promise) throw new TypeError("work must be synchronous, but returned a promise");
  return { seconds, cycles };
}
