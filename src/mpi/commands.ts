/** What the command line runs under `--mpi`. Each is a whole job, and resolves to a summary on rank 0 alone. */
import type { DType } from "../dtype.ts";
import { requireFolderOf } from "../io/atomic.ts";
import type { ReadOptions } from "../io/options.ts";
import { readShape } from "../io/read.ts";
import type { Accuracy, Execution } from "../multiply/request.ts";
import type { DensityOptions } from "../solvers/density.ts";
import { readMatrix, writeMatrix } from "./files/files.ts";
import { withMpi } from "./transport/job.ts";
import type { DistributedMatrix } from "./matrix.ts";
import { multiply, square } from "./multiply.ts";
import { density } from "./solvers.ts";
import { writerOf } from "./files/write.ts";

interface Files extends ReadOptions, Accuracy, Execution {
  output: string;
}

export interface Summary {
  rows: number;
  cols: number;
  dtype: DType;
  ranks: number;
  /** Of the arithmetic, without reading and writing. */
  seconds: number;
}

export function multiplyFiles({ a, b, ...options }: Files & { a: string; b: string }): Promise<Summary | undefined> {
  return fromFiles([a, b], options, async ([left, right]) => {
    return { matrix: await (left === right ? square(left, options) : multiply(left, right, options)) };
  });
}

export function densityFiles(
  { fock, overlap, ...options }: Files & DensityOptions<string> & { fock: string },
): Promise<Summary & { energy: number; iterations: number; residual: number } | undefined> {
  return fromFiles(overlap === undefined ? [fock] : [fock, overlap], options, async ([fock, overlap]) => {
    const { matrix, energy, iterations, residual } = await density(fock, { ...options, overlap });
    return { matrix, energy, iterations, residual };
  });
}

function fromFiles<Figures>(
  paths: string[],
  options: Files,
  compute: (inputs: DistributedMatrix[]) => Promise<Figures & { matrix: DistributedMatrix }>,
): Promise<Summary & Omit<Figures, "matrix"> | undefined> {
  return withMpi(async ({ rank, size }) => {
    // Both refuse a bad output before the long work.
    writerOf(options.output);
    requireFolderOf(options.output);
    const inputs = await readAll(paths, options);
    const start = performance.now();
    const { matrix, ...figures } = await compute(inputs);
    const seconds = (performance.now() - start) / 1000;
    await writeMatrix(options.output, matrix);
    const { rows, cols, dtype } = matrix;
    return rank === 0 ? { rows, cols, dtype, ranks: size, seconds, ...figures } : undefined;
  });
}

/** In one dtype, which is f64 if any file's is. A file that is named twice is read once. */
async function readAll(paths: string[], options: ReadOptions): Promise<DistributedMatrix[]> {
  const distinct = [...new Set(paths)];
  const matrices: DistributedMatrix[] = [];
  let { dtype } = options;
  if (dtype === undefined && distinct.length > 1) {
    const shapes = await Promise.all(distinct.map((path) => readShape(path, options)));
    dtype = shapes.some((shape) => shape.dtype === "f64") ? "f64" : "f32";
  }
  for (const path of distinct) matrices.push(await readMatrix(path, { ...options, dtype }));
  return paths.map((path) => matrices[distinct.indexOf(path)]);
}
