/** Formats the numbers and tables of a report. */
import { isComplex } from "../matrix.ts";
import type { Shape } from "../tree/tiles.ts";

/** Rounds to three digits, and uses an exponent for very small and very large numbers. */
export function formatNumber(value: number): string {
  const magnitude = Math.abs(value);
  const needsExponent = magnitude !== 0 && (magnitude < 1e-3 || magnitude >= 1e6);
  return needsExponent ? value.toExponential(2).replace(/\.?0+e/, "e") : String(Number(value.toPrecision(3)));
}

/** @param share From 0 to 1. */
export function formatPercent(share: number): string {
  return `${formatNumber(100 * share)}%`;
}

/** Indents the rows, and aligns the columns. */
export function formatTable(rows: string[][]): string {
  const widths = rows[0].map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join("  "));
  return lines.map((line) => `  ${line}`.trimEnd()).join("\n");
}

/** The first line of the report of a command that has written a matrix. */
export function describeOutput(path: string, matrix: Shape): string {
  return `Wrote ${path}: ${describeShape(matrix)}`;
}

/** Such as "3×4, complex f32". */
export function describeShape(matrix: Shape): string {
  const { rows, cols, dtype } = matrix;
  return `${rows}×${cols}, ${isComplex(matrix) ? "complex " : ""}${dtype}`;
}
