/** Printing results, and choosing which parts of a benchmark to run. */
import { cpus } from "node:os";
import { kernels } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { loadOpenBlas, type OpenBlas } from "../harness/openblas.ts";

export type Row = Record<string, string | number>;

/** Three significant digits, with no exponent for ordinary sizes. */
export function formatNumber(value: number): string {
  return Math.abs(value) < 1e-3 && value !== 0 ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

/** Prints the rows as a Markdown table. */
export function printTable(title: string, rows: Row[]): void {
  if (rows.length === 0) return;
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const cells = rows.map((row) =>
    columns.map((key) => typeof row[key] === "number" ? formatNumber(row[key]) : row[key] ?? "")
  );
  const widths = columns.map((key, index) => Math.max(key.length, ...cells.map((line) => line[index].length)));
  const lines = [columns, widths.map((width) => "-".repeat(width)), ...cells];
  console.log(`\n${title}\n`);
  for (const line of lines) console.log(`| ${line.map((cell, index) => cell.padEnd(widths[index])).join(" | ")} |`);
}

export function requireOpenBlas(kernel?: string): OpenBlas {
  const blas = loadOpenBlas(kernel);
  if (blas) return blas;
  console.error("This benchmark needs OpenBLAS: install it (Debian: libopenblas0), or give its path in SPAMM_OPENBLAS");
  Deno.exit(1);
}

/** The library, and its rate on the threads that it is set to. */
export async function describePeer(blas: OpenBlas): Promise<string> {
  const n = 2000;
  const [a, c] = [1, 0].map((value) => new Float32Array(n * n).fill(value));
  const { sgemm } = await race({ sgemm: () => () => blas.gemm(n, n, n, a, a, c) }, 3);
  return `${blas.description}, SGEMM at ${formatNumber(2e-6 * n ** 3 / sgemm)} Gflop/s`;
}

export function printMachine(kernel: string = kernels()[0]): void {
  console.log(`${cpus()[0].model}, ${cpus().length} cores, kernel ${kernel}, Deno ${Deno.version.deno}`);
}

/** Runs the parts that the command line names, or all of them. */
export async function runParts(parts: Record<string, () => unknown>, names: string[] = Deno.args): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(parts, name));
  if (unknown) {
    console.error(`There is no part "${unknown}". Choose from: ${Object.keys(parts).join(", ")}`);
    Deno.exit(2);
  }
  printMachine();
  for (const name of names.length > 0 ? names : Object.keys(parts)) await parts[name]();
}
