/** How many threads to use when the caller does not say. */
import { readVariable } from "./libc.ts";
import { setting } from "./loader.ts";

export const MAX_THREADS = 1024;

/** Gives the text of a variable, or "" if there is none. */
type Reader = (name: string) => string;

let chosen: number | undefined;

/** It is chosen once, at the first call. */
export function defaultThreads(): number {
  return chosen ?? shareCores(1);
}

/** Chooses the default for one of so many processes that run on the same cores, and returns it. */
export function shareCores(processes: number): number {
  const read: Reader = (name) => setting(name) ?? readVariable(name);
  chosen = chooseThreads(read, navigator.hardwareConcurrency, processes);
  return chosen;
}

/** @param cores Those that the affinity mask and the cgroup allow. Some clusters set neither, and only tell the job. */
export function chooseThreads(read: Reader, cores: number, processes: number): number {
  const own = read("SPAMM_NUM_THREADS").trim();
  if (own !== "" && !(parseCount(own)! <= MAX_THREADS)) {
    throw new RangeError(
      `SPAMM_NUM_THREADS must be an integer from 1 to ${MAX_THREADS}, but is ${JSON.stringify(own)}`,
    );
  }
  // OpenMP takes a list, with a count for each level of nesting.
  const asked = parseCount(own) ?? parseCount(read("OMP_NUM_THREADS").split(",")[0]);
  const onNode = Math.min(cores, parseCount(read("SLURM_CPUS_ON_NODE")) ?? cores);
  const given = Math.min(Math.floor(onNode / processes), parseCount(read("SLURM_CPUS_PER_TASK")) ?? cores);
  return Math.min(asked ?? Math.max(given, 1), MAX_THREADS);
}

function parseCount(text: string): number | undefined {
  const count = Number(text);
  return Number.isInteger(count) && count > 0 ? count : undefined;
}
