/** Reads a matrix, a part of it or its shape, from a file of any format. */
import type { DType } from "../dtype.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { Shape } from "../tree/tiles.ts";
import { type Source, withSource } from "./bytes/source.ts";
import type { TileFilter } from "./entries.ts";
import { openNpy } from "./formats/npy.ts";

export interface PartOptions {
  dtype?: DType;
  name?: string;
  /** Memory follows the tiles that are kept. Default: all. */
  keepTile?: TileFilter;
}

/** The tree has the file's whole shape, whatever is kept. */
export function readTree(source: Source, options: PartOptions = {}): Promise<Quadtree> {
  return withSource(source, options.name, async (reader) => {
    const file = await openNpy(reader);
    return file.read(options.dtype ?? file.dtype, options.keepTile);
  });
}

/** From the header alone. Delimited text has none, so it is read through, and nothing is kept. */
export function readShape(source: Source, options: PartOptions = {}): Promise<Shape> {
  return withSource(source, options.name, async (reader) => {
    const file = await openNpy(reader), dtype = options.dtype ?? file.dtype;
    const { rows, cols } = file.shape ?? await file.read(dtype, () => false);
    return { rows, cols, dtype };
  });
}
