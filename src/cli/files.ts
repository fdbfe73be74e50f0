/** Reading the operands, and writing the result so that no partial file is ever left. */
import { removePartialFiles, requireFolderOf } from "../io/atomic.ts";
import { readMatrix, type ReadOptions } from "../io/mod.ts";
import { findOutputFormat } from "../io/format.ts";
import type { Matrix } from "../matrix.ts";
import { asUsage } from "./command.ts";

/** A file that is named twice is read once. If the dtypes differ, all become f64. */
export async function readOperands(paths: string[], { dtype, name, decimal }: ReadOptions): Promise<Matrix[]> {
  const matrices = new Map<string, Matrix>();
  for (const path of new Set(paths)) matrices.set(path, await readMatrix(path, { dtype, name, decimal }));
  const mixed = new Set(Array.from(matrices.values(), (matrix) => matrix.dtype)).size > 1;
  for (const [path, matrix] of matrices) if (mixed && matrix.dtype === "f32") matrices.set(path, matrix.astype("f64"));
  return paths.map((path) => matrices.get(path)!);
}

/** Finds the usual mistakes in the name of a matrix's file before the work, not after it. */
export function checkOutput(path: string): void {
  asUsage(() => findOutputFormat(path));
  requireFolderOf(path);
}

/**
 * Handlers run only when the event loop turns, so they are set for the write alone. Before it, a signal ends the
 * process at once, and there is nothing to remove.
 */
export async function interruptibly(write: () => Promise<void>): Promise<void> {
  const signals: [Deno.Signal, number][] = [["SIGINT", 130], ["SIGTERM", 143], ["SIGHUP", 129]];
  const handlers = signals.slice(0, Deno.build.os === "windows" ? 1 : undefined).map(([signal, status]) => {
    const handler = (): void => {
      removePartialFiles();
      Deno.exit(status);
    };
    Deno.addSignalListener(signal, handler);
    return { signal, handler };
  });
  try {
    await write();
  } finally {
    for (const { signal, handler } of handlers) Deno.removeSignalListener(signal, handler);
  }
}
