/** The public types for reading and writing files. */
import type { DType } from "../dtype.ts";
import type { OptionNames } from "../options.ts";

/** How {@linkcode readMatrix} reads. */
export interface ReadOptions {
  /** Default: `"f32"` for a file of 32- or 16-bit floats, and `"f64"` for any other. */
  dtype?: DType;
  /** The array to take from an `.npz` file that holds several, or the name of the file that bytes came from. */
  name?: string;
  /** The decimal mark of delimited text whose numbers leave it in doubt, as 1,234 does. */
  decimal?: "." | ",";
  /**
   * What text with no header holds: rows of elements (`"array"`, the default), or lines of `i j value`
   * (`"coordinate"`, the default for CP2K's `.csr`). A file with a header states this itself.
   */
  layout?: "array" | "coordinate";
  /**
   * What one triangle stands for, in a list of entries or in printed blocks of columns. Default: `"symmetric"` for
   * blocks and `.csr`, and `"general"` for other lists. A file with a header states this itself.
   */
  symmetry?: "general" | "symmetric" | "skew-symmetric";
  /** Stops the reading. The promise then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** How {@linkcode writeMatrix} writes. */
export interface WriteOptions {
  /** `"array"` is dense. Matrix Market's default is `"coordinate"`; the others are SciPy's, and `.npz`'s is `"csr"`. */
  layout?: "array" | "coordinate" | "csr" | "csc" | "coo" | "bsr" | "dia";
  /** For Matrix Market. `"pattern"` leaves the values out. Default: `"real"`, or `"complex"` for a complex matrix. */
  field?: "real" | "integer" | "pattern" | "complex";
  /** For Matrix Market. The matrix must have it exactly, and one triangle is written. Default: `"general"`. */
  symmetry?: "general" | "symmetric" | "skew-symmetric" | "hermitian";
  /** Stops the write, and leaves the old file as it was. */
  signal?: AbortSignal;
}

/** How a written file lays out its elements. */
export type Layout = NonNullable<WriteOptions["layout"]>;

/** An atom of an XYZ or PDB file. */
export interface Atom {
  /** Its symbol, such as `"Cl"`. */
  element: string;
  /** Its coordinates, in the file's unit. */
  position: [number, number, number];
}

/** The names that `readMatrix` accepts. */
export const READ_OPTIONS: OptionNames<ReadOptions> = {
  dtype: true,
  name: true,
  decimal: true,
  layout: true,
  symmetry: true,
  signal: true,
};
/** The names that `writeMatrix` accepts. */
export const WRITE_OPTIONS: OptionNames<WriteOptions> = { layout: true, field: true, symmetry: true, signal: true };
