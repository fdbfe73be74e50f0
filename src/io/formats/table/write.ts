/** Delimited text out: numbers alone, a row a line. */
import type { Quadtree } from "../../../tree/quadtree.ts";
import { unpackBands } from "../../../tree/bands.ts";
import { spelled, textChunks } from "../../text/writing.ts";

/** As Python writes it. With its point, a first row of 0, 1, 2 is not taken for the columns' names. */
function asFloat(value: number): string {
  return Number.isInteger(value) && Math.abs(value) < 1e21 ? `${spelled(value)}.0` : spelled(value);
}

/** Refuses a matrix with no rows or no columns, whose shape would be lost. */
export function requireElements({ rows, cols }: Quadtree): void {
  if (rows === 0 || cols === 0) {
    throw new RangeError(`Delimited text cannot tell the shape of a ${rows}×${cols} matrix. Use .npy or .mtx`);
  }
}

export function* encodeTable(tree: Quadtree, separator: string): Generator<Uint8Array> {
  requireElements(tree);
  const { cols } = tree;
  for (const band of unpackBands(tree)) {
    yield* textChunks(band.length, (e) => asFloat(band[e]) + ((e + 1) % cols === 0 ? "\n" : separator));
  }
}
