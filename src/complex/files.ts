/** Complex matrices in files. The code for the formats is imported on first use. */
import { abortOnStop } from "../display/notebook.ts";
import { wrapRealTree } from "../io/mod.ts";
import { READ_OPTIONS, type ReadOptions, WRITE_OPTIONS, type WriteOptions } from "../io/options.ts";
import type { Matrix } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { whileReading } from "../tree/quadtree.ts";
import { ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";

/**
 * Reads a complex matrix from `.npy`, `.npz` or Matrix Market, or a real one from any file that the main module reads.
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
  return im ? wrapParts({ re, im }) : wrapRealTree(re, options);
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
