/** The matrices that a command starts from. */
import type { DType } from "../dtype.ts";
import type { ReadOptions, ReadVectorOptions } from "../io/options.ts";
import type { Shape } from "../tree/tiles.ts";
import type { Flags } from "./flags.ts";

/** What all kinds of matrix have in common, as far as the commands need it. */
export interface Operand<M> extends Shape {
  astype(dtype: DType): M;
  isSymmetric(): boolean;
}

/** The readers' options that hold for every input, be it a matrix or a vector. */
export function collectTableOptions({ decimal, separator, "skip-rows": skipRows, labels }: Flags): ReadVectorOptions {
  return { decimal, separator, skipRows, labels };
}

/**
 * Reads a command's matrices. If their dtypes differ, all become f64.
 *
 * @returns One matrix for each path. A file that is named twice is read once, and gives the same object twice.
 */
export async function readOperands<M extends Operand<M>>(
  kind: { readMatrix(path: string, options: ReadOptions): Promise<M> },
  paths: string[],
  flags: Flags,
): Promise<M[]> {
  const byPath = new Map<string, M>();
  const { dtype, name, layout, symmetry } = flags;
  const options = { dtype, name, layout, symmetry, ...collectTableOptions(flags) };
  for (const path of new Set(paths)) byPath.set(path, await kind.readMatrix(path, options));
  if (byPath.values().some((matrix) => matrix.dtype === "f64")) {
    for (const [path, matrix] of byPath) {
      if (matrix.dtype === "f32") byPath.set(path, matrix.astype("f64"));
    }
  }
  return paths.map((path) => byPath.get(path)!);
}
