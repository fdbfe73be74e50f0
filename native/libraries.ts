/** What each library is made of. */
import { type Target, TARGETS } from "./toolchain.ts";

/** One source file, and the flags of one compilation of it. */
export type Unit = [source: string, ...flags: string[]];

export interface Library {
  name: string;
  targets: Target[];
  units(target: Target): Unit[];
}

const AVX2 = "x86_64+avx2+fma+bmi+bmi2+popcnt";

/** Each has a folder with a `kernel.S`. `cpu` must ask for no more than `cpu.c` checks. */
const INSTRUCTION_SETS = [
  { name: "avx512", arch: "x86_64", cpu: `${AVX2}+avx512f+avx512dq+avx512bw+avx512vl+evex512` },
  { name: "avx2", arch: "x86_64", cpu: AVX2 },
  { name: "neon", arch: "aarch64", cpu: "baseline" },
];

function inBothTypes(source: string, isa: string, cpu: string): Unit[] {
  return [32, 64].map((bits) => [source, `-mcpu=${cpu}`, `-DISA=${isa}`, `-DBITS=${bits}`]);
}

export const LIBRARIES: Library[] = [
  {
    name: "spamm",
    targets: TARGETS,
    units: (target) => [
      ["cpu.c"],
      ["memory.c"],
      ["pool.c"],
      ...inBothTypes("portable.c", "portable", "baseline"),
      ...inBothTypes("routines.c", "portable", "baseline"),
      ...INSTRUCTION_SETS.filter(({ arch }) => target.platform.endsWith(arch)).flatMap(({ name, cpu }): Unit[] => [
        [`${name}/kernel.S`, `-mcpu=${cpu}`],
        ...inBothTypes("routines.c", name, cpu),
      ]),
    ],
  },
  {
    name: "paper",
    targets: TARGETS.filter(({ platform }) => platform.endsWith("x86_64")),
    units: () =>
      ["recursive.c", "linkless.c", "hashtable.c", "unrolled.c", "numeric.c", "counter.c", "sse.S", "sse41.S"]
        .map((file): Unit => [`paper/${file}`, "-mcpu=baseline"]),
  },
];
