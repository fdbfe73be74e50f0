/** What the commands that run a solver share: the bar, the clock and the report. */
import type { ProgressBar } from "../display/progress.ts";
import type { Solution, Step } from "../solvers/options.ts";
import type { Shape } from "../tree/tiles.ts";
import type { Report } from "./command.ts";
import { describeOutput, formatNumber, formatTable } from "./text.ts";

/** Runs a solver under a bar. How many steps it will take is not known, so the bar shows no share. */
export async function timeSolver<Result>(
  bar: ProgressBar,
  solve: (onProgress: (step: Step) => void) => Promise<Result>,
): Promise<Result & { seconds: number }> {
  const start = performance.now();
  const solution = await solve(({ iteration, residual }) => {
    bar.update(undefined, `step ${iteration}, residual ${formatNumber(residual)}`);
  }).finally(bar.close);
  return { ...solution, seconds: (performance.now() - start) / 1000 };
}

/** @param more Lines on further files, and rows for the head of the table. */
export function reportSolution(
  { matrix, method, iterations, residual, errorEstimate, seconds }: Solution<Shape> & { seconds: number },
  output: string,
  ranks: number,
  more: { files: string[]; table: string[][] } = { files: [], table: [] },
): Report {
  const { rows, cols, dtype } = matrix;
  const table = [
    ...more.table,
    ["method", method],
    ["iterations", `${iterations}, in ${formatNumber(seconds)} s`],
    ["residual", formatNumber(residual)],
    ["error", `about ${formatNumber(errorEstimate)} in the Frobenius norm`],
  ];
  return {
    data: { output, rows, cols, dtype, ranks, method, iterations, residual, errorEstimate, seconds },
    text: [describeOutput(output, matrix), ...more.files, formatTable(table)].join("\n"),
  };
}
