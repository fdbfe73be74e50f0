/** What every format's reader gives. */
import type { DType } from "../dtype.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { TileFilter } from "./entries.ts";

/** A file whose header has been read and held against its size. */
export interface MatrixFile {
  /** Absent where only the body tells. */
  shape?: { rows: number; cols: number };
  /** The dtype that the file's elements suggest. */
  dtype: DType;
  /** Reads the body, once. The tree has the file's whole shape, and only the tiles that are kept. */
  read(dtype: DType, keep: TileFilter | undefined): Promise<Quadtree>;
}
