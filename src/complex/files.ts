/** Complex matrices and vectors in files. The code for the formats is imported on first use. */
import { abortOnStop } from "../display/notebook.ts";
import { copyFinite } from "../io/mod.ts";
import {
  READ_OPTIONS,
  READ_VECTOR_OPTIONS,
  type ReadOptions,
  type ReadVectorOptions,
  WRITE_OPTIONS,
  type WriteOptions,
} from "../io/options.ts";
import { type Matrix, wrapTree } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { whileReading } from "../tree/quadtree.ts";
import { ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";
import { type ComplexVector, splitVector } from "./scalar.ts";

/**
 * Reads a complex matrix from `.npy`, `.npz`, Matrix Market, Harwell–Boeing, a list of entries, or the file of one
 * k-point of DFTB+ or CP2K; or a real one from any file that the main module reads.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @returns The matrix. By default it is f32 if the file holds `complex64` or smaller floats, and otherwise f64.
 *
 * @example
 * ```ts
 * import { readMatrix } from "@spamm/spamm/complex";
 *
 * const text = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 3 4\n";
 * console.log((await readMatrix(new TextEncoder().encode(text))).get(0, 1)); // { re: 3, im: -4 }
 * ```
 */
export async function readMatrix(source: string | URL | Uint8Array, options: ReadOptions = {}): Promise<ComplexMatrix> {
  checkOptionNames("readMatrix", options, READ_OPTIONS, WRITE_OPTIONS);
  const matrix = await readRealOrComplex(source, options);
  return matrix instanceof ComplexMatrix ? matrix : new ComplexMatrix(matrix);
}

/** Reads a matrix of the kind that the file holds. */
export async function readRealOrComplex(
  source: string | URL | Uint8Array,
  options: ReadOptions,
): Promise<Matrix | ComplexMatrix> {
  const { readTrees } = await import("../io/read.ts");
  const { re, im } = await abortOnStop(options, (options) => readTrees(source, options));
  return im ? wrapParts({ re, im }) : wrapTree(re);
}

/**
 * Writes a matrix as complex `.npy`, `.npz`, `.mtx` or `.mm`, each with or without `.gz`. No digit is lost, and a write
 * that fails leaves the old file as it was.
 *
 * @param path A path or a `file:` URL. A file that is there is replaced.
 * @param matrix It is written as it is at the call.
 * @param options The layout, and Matrix Market's symmetry, which may be `"hermitian"`.
 */
export async function writeMatrix(
  path: string | URL,
  matrix: ComplexMatrix | Matrix,
  options: WriteOptions = {},
): Promise<void> {
  checkOptionNames("writeMatrix", options, WRITE_OPTIONS);
  const parts = unwrapParts(matrix, "matrix");
  await whileReading([parts.re, parts.im], async () => {
    const { writeTrees } = await import("../io/write.ts");
    await abortOnStop(options, (options) => writeTrees(path, parts, options));
  });
}

/**
 * Reads a complex vector from `.npy` or Matrix Market, or a real one from any file that the main module reads.
 *
 * @param source A path, a `file:`, `http:` or `https:` URL, or the content of a file.
 * @param options How to read text that leaves its form in doubt.
 *
 * @example
 * ```ts
 * import { readVector, writeVector } from "@spamm/spamm/complex";
 *
 * const path = await Deno.makeTempFile({ suffix: ".npy" });
 * await writeVector(path, { re: [1, 0], im: [0, -1] });
 * console.log((await readVector(path)).im); // [0, -1]
 * await Deno.remove(path);
 * ```
 */
export async function readVector(
  source: string | URL | Uint8Array,
  options: ReadVectorOptions = {},
): Promise<ComplexVector> {
  checkOptionNames("readVector", options, READ_VECTOR_OPTIONS, READ_OPTIONS);
  const { readVectorFile } = await import("../io/vector.ts");
  const { re, im = new Float64Array(re.length) } = await readVectorFile(source, options, true);
  return { re, im };
}

/**
 * Writes a vector as a one-dimensional `.npy` array of `complex128`, with or without `.gz`. A write that fails leaves
 * the old file as it was.
 *
 * @param path A path or a `file:` URL. A file that is there is replaced.
 * @param values Finite numbers. They are written as they are at the call.
 */
export async function writeVector(
  path: string | URL,
  values: { re: ArrayLike<number>; im: ArrayLike<number> } | ArrayLike<number>,
): Promise<void> {
  const { re, im } = splitVector(values, "values");
  const vector = { re: copyFinite(re, "values.re"), im: copyFinite(im, "values.im") };
  const { writeVectorFile } = await import("../io/vector.ts");
  await writeVectorFile(path, vector);
}
