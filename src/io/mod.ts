/** Matrices and atoms in files. The formats are loaded when the first file is. */
import type { DType } from "../dtype.ts";
import { type Matrix, matrixOf, treeOf } from "../matrix.ts";

/** Reads a matrix from a path, a URL or bytes. */
export async function readMatrix(
  source: string | URL | Uint8Array,
  options: { dtype?: DType; name?: string } = {},
): Promise<Matrix> {
  const { readTree } = await import("./read.ts");
  return matrixOf(await readTree(source, options));
}

/** Writes a matrix. */
export async function writeMatrix(path: string | URL, matrix: Matrix): Promise<void> {
  if (!String(path).endsWith(".npy")) throw new RangeError(`Cannot write ${path}: the extension must be .npy`);
  const [{ writeAtomically }, { npyChunks }] = await Promise.all([import("./atomic.ts"), import("./formats/npy.ts")]);
  await writeAtomically(path, npyChunks(treeOf(matrix)));
}
