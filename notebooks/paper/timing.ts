/** Whatever is compared takes turns within a round, and a time is the least of the rounds. */
import { type Cost, effectivePerformance } from "../../src/paper/mod.ts";

/** A trial runs in a round if it has so far taken less than this many milliseconds. */
const BUDGETS = [Infinity, 3000, 2000, ...new Array<number>(22).fill(300)];

/** The fastest round of each trial, since other work on the machine only ever adds time. Quick ones get more rounds. */
export function findFastest<Report extends Cost>(trials: (() => Report)[]): Report[] {
  const fastest: Report[] = [];
  const spent = trials.map(() => 0);
  for (const budget of BUDGETS) {
    for (const [at, trial] of trials.entries()) {
      if (spent[at] >= budget) continue;
      const start = performance.now();
      const report = trial();
      spent[at] += performance.now() - start;
      if (!fastest[at] || report.seconds < fastest[at].seconds) fastest[at] = report;
    }
  }
  return fastest;
}

/** The effective performance: the flops of a dense product, over the time taken. */
export function gigaflops(n: number, seconds: number): number {
  return effectivePerformance({ m: n, k: n, n }, seconds) / 1e9;
}
