/** What each library is made of. */
import { listInstructionSets } from "../src/ffi/instruction_sets.ts";
import { type Target, TARGETS, type Unit } from "./toolchain.ts";

/** A shared library, and the platforms that it is built for. */
export interface Library {
  name: string;
  targets: Target[];
  units(target: Target): Unit[];
}

/** Two compilations of `source`, one for each element type. `isa` becomes part of the names that it defines. */
export function inBothTypes(source: string, isa: string, features?: string[]): Unit[] {
  return [32, 64].map((bits) => ({ source, features, flags: [`-DISA=${isa}`, `-DBITS=${bits}`] }));
}

const PAPER_SOURCES = [
  "recursive.c",
  "linkless.c",
  "hashtable.c",
  "unrolled.c",
  "numeric.c",
  "counter.c",
  "sse.S",
  "sse41.S",
];

/** The main library, and that of the paper's own algorithms. */
export const LIBRARIES: Library[] = [
  {
    name: "spamm",
    targets: TARGETS,
    units: (target) => [
      { source: "cpu.c" },
      { source: "keys.c" },
      { source: "memory.c" },
      { source: "pool.c" },
      { source: "stop.c" },
      { source: "version.c" },
      ...inBothTypes("portable.c", "portable"),
      // These run only on old processors, and without wide vectors they would be the largest part of the package.
      ...inBothTypes("routines.c", "portable").map((unit) => ({ ...unit, flags: [...unit.flags!, "-Os"] })),
      ...listInstructionSets(target.arch).flatMap(({ name, features }) => [
        { source: `${name}/kernel.S`, features },
        ...inBothTypes("routines.c", name, features),
      ]),
    ],
  },
  {
    name: "paper",
    targets: TARGETS.filter(({ arch }) => arch === "x86_64"),
    units: () => PAPER_SOURCES.map((file) => ({ source: `paper/${file}` })),
  },
];
