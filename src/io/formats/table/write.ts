/** Writes delimited text: numbers alone, with one row on each line. */
import { unpackBands } from "../../../tree/bands.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { encodeText, formatNumber } from "../../text/writing.ts";
import type { Row } from "./fields.ts";

/** Adds ".0" to an integer, as Python does, so that a first row of 0, 1, 2 is not taken for the columns' names. */
export function formatFloat(value: number): string {
  return Number.isInteger(value) && Math.abs(value) < 1e21 ? `${formatNumber(value)}.0` : formatNumber(value);
}

/** Whether the numbers are spelled as they are written here. Such files must never be in doubt. */
export function isOwnSpelling(rows: Row[]): boolean {
  return rows.every(({ cells }) => cells.every((cell) => cell === formatFloat(Number(cell))));
}

/** Refuses a matrix with no rows or no columns, whose shape would be lost. */
export function requireElements({ rows, cols }: Quadtree): void {
  if (rows === 0 || cols === 0) {
    throw new RangeError(`Delimited text cannot tell the shape of a ${rows}×${cols} matrix. Use .npy or .mtx`);
  }
}

/** Encodes all elements, zeros included. */
export function* encodeTable(tree: Quadtree, separator: string): Generator<Uint8Array> {
  requireElements(tree);
  for (const band of unpackBands(tree)) {
    yield* encodeText(band.length, (e) => formatFloat(band[e]) + ((e + 1) % tree.cols === 0 ? "\n" : separator));
  }
}
