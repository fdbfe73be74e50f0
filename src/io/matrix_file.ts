/** What every format's reader returns. */
import type { DType } from "../dtype.ts";
import { COMPLEX_ADVICE } from "../matrix.ts";
import { mapParts, type Parts } from "../tree/complex.ts";
import { EntryList, type SymmetrySign, type TileFilter } from "../tree/entry_list.ts";
import type { Quadtree } from "../tree/quadtree.ts";

/** A file whose header has been read, and checked against the file's size. */
export interface MatrixFile {
  /** Absent if the format has no header that gives it. */
  shape?: { rows: number; cols: number };
  /** The dtype that the file's elements suggest. */
  dtype: DType;
  /** Whether `read` follows the option `symmetry`. */
  takesSymmetry?: boolean;
  /**
   * Reads the body. It can be called only once.
   *
   * @returns A tree with the file's whole shape, and only the tiles that are kept.
   */
  read(dtype: DType, keep: TileFilter | undefined): Promise<Quadtree>;
  /** Only a file of complex numbers has this, in place of a `read` that works. */
  readComplex?(dtype: DType): Promise<Parts>;
}

/** A file of complex numbers. Reading it as a real one is an error. */
export function defineComplexFile(
  file: Omit<MatrixFile, "read"> & Required<Pick<MatrixFile, "readComplex">>,
): MatrixFile {
  return { ...file, read: () => Promise.reject(new TypeError(`it holds complex numbers. ${COMPLEX_ADVICE}`)) };
}

/** What a header says of the entries that follow it. */
interface EntryHeader {
  rows: number;
  cols: number;
  dtype: DType;
  count: number;
  symmetrySign: SymmetrySign;
  /** That of the imaginary parts. Only a complex matrix has it. */
  imaginarySign?: SymmetrySign;
}

/** A file whose body is a list of entries, which `readEntries` adds to the real and any imaginary part. */
export function defineEntryFile(
  { rows, cols, dtype, count, symmetrySign, imaginarySign }: EntryHeader,
  readEntries: (re: EntryList, im?: EntryList) => void | Promise<void>,
): MatrixFile {
  const shape = { rows, cols };
  const read: MatrixFile["read"] = async (dtype, keep) => {
    const entries = new EntryList(keep, count, symmetrySign);
    await readEntries(entries);
    return entries.toTree({ rows, cols, dtype });
  };
  const readComplex = async (dtype: DType): Promise<Parts> => {
    const re = new EntryList(undefined, count, symmetrySign);
    const im = new EntryList(undefined, count, imaginarySign);
    await readEntries(re, im);
    return mapParts({ re, im }, (entries) => entries.toTree({ rows, cols, dtype }));
  };
  return imaginarySign === undefined ? { shape, dtype, read } : defineComplexFile({ shape, dtype, readComplex });
}
