/** Matrices and atoms in files. The code of the formats is loaded when the first file is. */
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { whileReading } from "../tree/quadtree.ts";
import type { Atom, ReadOptions, WriteOptions } from "./options.ts";

export type { Atom, ReadOptions, WriteOptions };

/**
 * Reads a matrix from a path, a URL or bytes. The content tells the format: Matrix Market, `.npy`, `.npz` (dense or
 * one of SciPy's sparse layouts) or delimited text, each with or without gzip.
 *
 * A path needs `--allow-read`, and a remote URL `--allow-net`.
 *
 * @example
 * ```ts
 * import { readMatrix } from "@spamm/spamm";
 * import { assertEquals } from "@std/assert";
 *
 * const bytes = new TextEncoder().encode("Overlap\n1;0,25\n0,25;1\n");
 * const overlap = await readMatrix(bytes, { dtype: "f32" });
 * assertEquals(overlap.toRows(), [[1, 0.25], [0.25, 1]]);
 * ```
 */
export async function readMatrix(source: string | URL | Uint8Array, options: ReadOptions = {}): Promise<Matrix> {
  const { readTree } = await import("./read.ts");
  return wrapTree(await readTree(source, options));
}

/**
 * Writes a matrix in the format that the extension names: `.npy`, `.npz`, `.mtx`, `.mm`, `.csv`, `.tsv`, `.txt` or
 * `.dat`, each with or without `.gz`. No digit is lost, and a write that fails leaves the old file as it was.
 *
 * It needs `--allow-read` and `--allow-write` for the file's folder.
 *
 * @example
 * ```ts
 * import { Matrix, readMatrix, writeMatrix } from "@spamm/spamm";
 * import { assertEquals } from "@std/assert";
 *
 * const path = await Deno.makeTempFile({ suffix: ".mtx.gz" });
 * await writeMatrix(path, Matrix.fromRows([[2, -1], [-1, 2]]), { symmetry: "symmetric" });
 * assertEquals((await readMatrix(path)).toRows(), [[2, -1], [-1, 2]]);
 * await Deno.remove(path);
 * ```
 */
export async function writeMatrix(path: string | URL, matrix: Matrix, options: WriteOptions = {}): Promise<void> {
  const tree = unwrapMatrix(matrix);
  // Before the import, so that the file holds the matrix as it is now, whatever is set meanwhile.
  await whileReading([tree], async () => (await import("./write.ts")).writeTree(path, tree, options));
}

/**
 * Reads the atoms of an XYZ or extended XYZ file, from a path, a URL or bytes. Of a trajectory, it reads the first
 * frame.
 *
 * @example
 * ```ts
 * import { readAtoms } from "@spamm/spamm";
 * import { assertEquals } from "@std/assert";
 *
 * const atoms = await readAtoms(new TextEncoder().encode("2\nhydrogen chloride\nH 0 0 0\nCL 0 0 1.27\n"));
 * assertEquals(atoms[1], { element: "Cl", position: [0, 0, 1.27] });
 * ```
 */
export async function readAtoms(source: string | URL | Uint8Array): Promise<Atom[]> {
  const { readAtomList } = await import("./read.ts");
  return readAtomList(source);
}
