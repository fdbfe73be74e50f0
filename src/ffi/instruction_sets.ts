/** The table of assembly kernels. The build, the choice at run time, the kernel checker and the tests all read it. */

/** An instruction set that has a kernel. */
export interface InstructionSet {
  /** The kernel is `native/NAME/kernel.S`, and its CPU test is `spamm_supports_NAME` in `native/cpu.c`. */
  name: string;
  arch: typeof Deno.build.arch;
  /** What the compiler may use, by LLVM's names. The CPU test must ask for all of it. */
  features: string[];
}

const AVX2 = ["avx2", "fma", "bmi", "bmi2", "popcnt"];

/** Fastest first. The portable kernel, which runs everywhere, follows them. */
export const INSTRUCTION_SETS: InstructionSet[] = [
  { name: "avx512", arch: "x86_64", features: [...AVX2, "avx512f", "avx512dq", "avx512bw", "avx512vl", "evex512"] },
  { name: "avx2", arch: "x86_64", features: AVX2 },
  { name: "neon", arch: "aarch64", features: ["neon"] },
];

/** The rows of the table for one architecture, fastest first. */
export function listInstructionSets(arch: string): InstructionSet[] {
  return INSTRUCTION_SETS.filter((set) => set.arch === arch);
}
