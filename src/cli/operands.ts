/** The matrices that a command starts from. */
import { adaptToComplex, parseFileName } from "../io/format.ts";
import { isComplex } from "../matrix.ts";
import type { Backend, Operand } from "./backends/backend.ts";
import type { Flags } from "./flags.ts";
import type { Reordering } from "./reorder.ts";

/**
 * Reads a command's matrices, and reorders them if the flags ask for that. If their dtypes differ, all become f64.
 *
 * @returns One matrix for each path. A file that is named twice is read once, and gives the same object twice.
 */
export async function readOperands<M extends Operand<M>>(
  backend: Backend<M>,
  paths: string[],
  flags: Flags,
): Promise<Reordering<M>> {
  const byPath = new Map<string, M>();
  const { dtype, name, decimal, separator, "skip-rows": skipRows, labels, layout, symmetry } = flags;
  const { reorder, output = "", "energy-weighted": weightedOutput = "" } = flags;
  const options = { dtype, name, decimal, separator, skipRows, labels, layout, symmetry };
  for (const path of new Set(paths)) byPath.set(path, await backend.readMatrix(path, options));
  if (byPath.values().some((matrix) => matrix.dtype === "f64")) {
    for (const [path, matrix] of byPath) {
      if (matrix.dtype === "f32") byPath.set(path, matrix.astype("f64"));
    }
  }
  const matrices = paths.map((path) => byPath.get(path)!);
  // Only now is it known whether the outputs' formats can hold the results.
  for (const { format, extension } of [output, weightedOutput].map(parseFileName)) {
    if (format && matrices.some(isComplex)) adaptToComplex(format, extension);
  }
  return reorder ? backend.reorder!(matrices) : { matrices, restore: (result) => result };
}
