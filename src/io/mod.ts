/** Matrices, vectors and atoms in files. The code for the formats is imported on first use. */
import { abortOnStop } from "../display/notebook.ts";
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { whileReading } from "../tree/quadtree.ts";
import * as check from "../validate.ts";
import {
  type Atom,
  READ_OPTIONS,
  READ_VECTOR_OPTIONS,
  type ReadOptions,
  type ReadVectorOptions,
  WRITE_OPTIONS,
  type WriteOptions,
} from "./options.ts";

export type { Atom, ReadOptions, ReadVectorOptions, WriteOptions };

/**
 * Reads a matrix from a path, a URL or bytes. The content tells the format: Matrix Market, `.npy`, `.npz` (dense or
 * one of SciPy's sparse layouts), Harwell–Boeing, DFTB+'s square matrices, blocks of columns as Gaussian and ORCA print
 * them, or delimited text, each with or without gzip. Text that can be read in two ways is refused, with the
 * option that settles it.
 *
 * A path needs `--allow-read`, and a remote URL `--allow-net`.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @param options The dtype, the array to take from an archive, and how to read text with no header.
 * @returns The matrix. By default it is f32 if the file holds 32- or 16-bit floats, and otherwise f64.
 *
 * @example
 * ```ts
 * import { readMatrix } from "@spamm/spamm";
 *
 * const bytes = new TextEncoder().encode("Overlap\n1;0,25\n0,25;1\n");
 * const overlap = await readMatrix(bytes, { dtype: "f32" });
 * console.log(overlap.toRows()); // [[1, 0.25], [0.25, 1]]
 * ```
 */
export async function readMatrix(source: string | URL | Uint8Array, options: ReadOptions = {}): Promise<Matrix> {
  checkOptionNames("readMatrix", options, READ_OPTIONS, WRITE_OPTIONS);
  const { readTree } = await import("./read.ts");
  return wrapTree(await abortOnStop(options, (options) => readTree(source, options)));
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
 *
 * const path = await Deno.makeTempFile({ suffix: ".mtx.gz" });
 * await writeMatrix(path, Matrix.fromRows([[2, -1], [-1, 2]]), { symmetry: "symmetric" });
 * console.log((await readMatrix(path)).toRows()); // [[2, -1], [-1, 2]]
 * await Deno.remove(path);
 * ```
 */
export async function writeMatrix(path: string | URL, matrix: Matrix, options: WriteOptions = {}): Promise<void> {
  checkOptionNames("writeMatrix", options, WRITE_OPTIONS);
  const tree = unwrapMatrix(matrix);
  // The tree is protected before the import, so that the file holds the matrix as it is now, whatever is set meanwhile.
  await whileReading([tree], async () => {
    const { writeTrees } = await import("./write.ts");
    await abortOnStop(options, (options) => writeTrees(path, { re: tree }, options));
  });
}

/**
 * Reads a vector from a path, a URL or bytes: `.npy`, Matrix Market or text, with one column or one row.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @param options How to read text that leaves its form in doubt.
 *
 * @example
 * ```ts
 * import { readVector } from "@spamm/spamm";
 *
 * console.log(await readVector(new TextEncoder().encode("charge\n-0.8\n0.4\n0.4\n"))); // [-0.8, 0.4, 0.4]
 * ```
 */
export async function readVector(
  source: string | URL | Uint8Array,
  options: ReadVectorOptions = {},
): Promise<Float64Array> {
  checkOptionNames("readVector", options, READ_VECTOR_OPTIONS, READ_OPTIONS);
  const { readVectorFile } = await import("./vector.ts");
  return (await readVectorFile(source, options, false)).re;
}

/**
 * Writes a vector as a one-dimensional `.npy` array of doubles, or with one number a line as `.csv`, `.tsv`, `.txt` or
 * `.dat`, each with or without `.gz`. No digit is lost, and a write that fails leaves the old file as it was.
 *
 * @param path A path or a `file:` URL. A file that is there is replaced.
 * @param values Finite numbers. They are written as they are at the call.
 *
 * @example
 * ```ts
 * import { readVector, writeVector } from "@spamm/spamm";
 *
 * const path = await Deno.makeTempFile({ suffix: ".npy" });
 * await writeVector(path, [1, 0.5, 0.25]);
 * console.log(await readVector(path)); // [1, 0.5, 0.25]
 * await Deno.remove(path);
 * ```
 */
export async function writeVector(path: string | URL, values: ArrayLike<number>): Promise<void> {
  const re = copyFinite(values, "values");
  const { writeVectorFile } = await import("./vector.ts");
  await writeVectorFile(path, { re });
}

/** Copies the elements of a vector. Throws unless all are finite numbers. */
export function copyFinite(values: ArrayLike<number>, name: string): Float64Array {
  const vector = new Float64Array(check.arrayLike(values, name).length);
  for (let i = 0; i < vector.length; i++) {
    vector[i] = Number.isFinite(values[i]) ? values[i] : check.finite(values[i], `${name}[${i}]`);
  }
  return vector;
}

/**
 * Reads the atoms of an XYZ, extended XYZ or PDB file, from a path, a URL or bytes. Of several frames or models, it
 * reads the first.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @returns The atoms, in the order of the file.
 *
 * @example
 * ```ts
 * import { readAtoms } from "@spamm/spamm";
 *
 * const atoms = await readAtoms(new TextEncoder().encode("2\nhydrogen chloride\nH 0 0 0\nCL 0 0 1.27\n"));
 * console.log(atoms[1]); // { element: "Cl", position: [0, 0, 1.27] }
 * ```
 */
export async function readAtoms(source: string | URL | Uint8Array): Promise<Atom[]> {
  const { readAtomList } = await import("./read.ts");
  return abortOnStop<ReadOptions, Atom[]>({}, ({ signal }) => readAtomList(source, signal));
}
