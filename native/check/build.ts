/** Builds the kernel checker, which `main.c` describes. */
import { type InstructionSet, listInstructionSets } from "../../src/ffi/instruction_sets.ts";
import { inBothTypes } from "../libraries.ts";
import { cc, compileAll, compileUnit, type Target, type Unit } from "../toolchain.ts";

/** A kernel for the checker to carry. */
export interface Kernel {
  /** The source defines `spamm_kernel_NAME_f32` and `spamm_kernel_NAME_f64`. */
  name: string;
  source: string;
  instructionSet: InstructionSet;
}

/**
 * Builds the checker with every assembly kernel of the target's architecture.
 *
 * @param folder An absolute path, for the program and its object files.
 * @param extraKernels Kernels that are not in the table, such as copies with a planted fault.
 * @returns The path of the program.
 */
export async function buildChecker(target: Target, folder: string, extraKernels: Kernel[] = []): Promise<string> {
  const kernels: Kernel[] = [
    ...listInstructionSets(target.arch).map((set) => ({
      name: set.name,
      source: `${set.name}/kernel.S`,
      instructionSet: set,
    })),
    ...extraKernels,
  ];
  const rows = kernels.map(({ name, instructionSet }) => `ROW(${name}, ${instructionSet.name})`).join(" ");
  const units: Unit[] = [
    // kernel.h needs an element type, though main.c uses none.
    { source: "check/main.c", flags: ["-DISA=portable", "-DBITS=32"] },
    { source: "check/guard.c" },
    { source: `check/call_${target.arch}.S` },
    { source: "cpu.c" },
    ...inBothTypes("portable.c", "portable"),
    ...inBothTypes("check/compare.c", "portable")
      .map((unit) => ({ ...unit, flags: [...unit.flags!, `-DKERNELS=${rows}`] })),
    ...kernels.map(({ source, instructionSet }) => ({ source, features: instructionSet.features })),
  ];
  const objects = await compileAll(units, folder, (unit, object) => compileUnit(target, unit, object));
  const program = `${folder}/check.exe`;
  await cc(target, [...objects, "-o", program]);
  return program;
}
