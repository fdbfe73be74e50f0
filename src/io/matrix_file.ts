/** What every format's reader returns. */
import type { DType } from "../dtype.ts";
import { COMPLEX_ADVICE } from "../matrix.ts";
import type { Parts } from "../tree/complex.ts";
import type { TileFilter } from "../tree/entry_list.ts";
import type { Quadtree } from "../tree/quadtree.ts";

/** A file whose header has been read, and checked against the file's size. */
export interface MatrixFile {
  /** Absent if the format has no header that gives it. */
  shape?: { rows: number; cols: number };
  /** The dtype that the file's elements suggest. */
  dtype: DType;
  /**
   * Reads the body. It can be called only once.
   *
   * @returns A tree with the file's whole shape, and only the tiles that are kept.
   */
  read(dtype: DType, keep: TileFilter | undefined): Promise<Quadtree>;
  /** Only a file of complex numbers has this, in place of a `read` that works. */
  readComplex?(dtype: DType): Promise<Parts>;
}

export function defineComplexFile(file: Required<Omit<MatrixFile, "read">>): MatrixFile {
  return { ...file, read: () => Promise.reject(new TypeError(`it holds complex numbers. ${COMPLEX_ADVICE}`)) };
}
