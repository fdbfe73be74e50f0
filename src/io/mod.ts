/** Matrices and atoms in files. The code for the formats is imported on first use. */
import { abortOnStop } from "../display/notebook.ts";
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { whileReading } from "../tree/quadtree.ts";
import { isSymmetric } from "../tree/reduce.ts";
import type { Atom, ReadOptions, WriteOptions } from "./options.ts";

export type { Atom, ReadOptions, WriteOptions };

/**
 * Reads a matrix from a path, a URL or bytes. The content tells the format: Matrix Market, `.npy`, `.npz` (dense or
 * one of SciPy's sparse layouts) or delimited text, each with or without gzip.
 *
 * A path needs `--allow-read`, and a remote URL `--allow-net`.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @param options The dtype, the array to take from an archive, and the decimal mark.
 * @returns The matrix. By default it is f32 if the file holds 32- or 16-bit floats, and otherwise f64.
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
  const tree = await abortOnStop(options, (options) => readTree(source, options));
  // Beside reading, this costs little, and `square` and the solvers then know it.
  isSymmetric(tree);
  return wrapTree(tree);
}

/**
 * Writes a matrix in the format that the extension names: `.npy`, `.npz`, `.mtx`, `.mm`, `.csv`, `.tsv`, `.txt` or
 * `.dat`, each with or without `.gz`. No digit is lost, and a write that fails leaves the old file as it was.
 *
 * It needs `--allow-read` and `--allow-write` for the file's folder.
 *
 * @param path A path or a `file:` URL. A file that is there is replaced.
 * @param matrix It is written as it is at the call, even if `set` changes it during the write.
 * @param options The layout, field and symmetry, where the format has a choice, and a signal to stop the write.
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
  // The tree is protected before the import, so that the file holds the matrix as it is now, whatever is set meanwhile.
  await whileReading([tree], async () => {
    const { writeTree } = await import("./write.ts");
    await abortOnStop(options, (options) => writeTree(path, tree, options));
  });
}

/**
 * Reads the atoms of an XYZ or extended XYZ file, from a path, a URL or bytes. Of a trajectory, it reads the first
 * frame.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @returns The atoms, in the order of the file.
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
  return abortOnStop<ReadOptions, Atom[]>({}, ({ signal }) => readAtomList(source, signal));
}
