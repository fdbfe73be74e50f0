/** Numbers and tables for people. */

export function figure(value: number): string {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e6)
    ? value.toExponential(2).replace(/\.?0+e/, "e")
    : String(Number(value.toPrecision(3)));
}

export function percent(share: number): string {
  return `${figure(100 * share)}%`;
}

/** Indented, with the columns aligned. */
export function table(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column])).join("  ")}`.trimEnd()).join(
    "\n",
  );
}

export function wrote(path: string, { rows, cols, dtype }: { rows: number; cols: number; dtype: string }): string {
  return `Wrote ${path}: ${rows}×${cols}, ${dtype}`;
}
