/** Delimited text out: numbers alone, a row a line. */
import type { Quadtree } from "../../../tree/quadtree.ts";
import { denseBands } from "../../rows.ts";
import { spelled, textChunks } from "../../text/writing.ts";

/** As Python writes it. With its point, a first row of 0, 1, 2 is not taken for the columns' names. */
function asFloat(value: number): string {
  return Number.isInteger(value) && Math.abs(value) < 1e21 ? `${spelled(value)}.0` : spelled(value);
}

export function* tableChunks(tree: Quadtree, separator: string): Generator<Uint8Array> {
  const { rows, cols } = tree;
  if (rows === 0 || cols === 0) {
    throw new RangeError(`Delimited text cannot tell the shape of a ${rows}×${cols} matrix. Use .npy or .mtx`);
  }
  for (const band of denseBands(tree)) {
    yield* textChunks(band.length, (e) => asFloat(band[e]) + ((e + 1) % cols === 0 ? "\n" : separator));
  }
}
