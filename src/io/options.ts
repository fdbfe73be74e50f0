/** The options for reading and writing files, and their checks. */
import { type DType, DTYPES } from "../dtype.ts";
import { checkSupervision } from "../multiply/request.ts";
import type { OptionNames } from "../options.ts";
import * as check from "../validate.ts";

/** How {@linkcode readMatrix} reads. */
export interface ReadOptions {
  /** Default: `"f32"` for a file of 32- or 16-bit floats, and `"f64"` for any other. */
  dtype?: DType;
  /** The array to take from an `.npz` file that holds several, or the name of the file that bytes came from. */
  name?: string;
  /** The decimal mark of delimited text whose numbers leave it in doubt, as 1,234 does. */
  decimal?: "." | ",";
  /** What separates the fields of delimited text. `" "` stands for any run of blanks. By default, it is detected. */
  separator?: string;
  /** How many lines to skip at the top of text with no header, blank lines and comments included. */
  skipRows?: number;
  /** Whether a table's rows start with a label, its columns stand under one, or both. Labels are skipped. */
  labels?: "none" | "rows" | "columns" | "both";
  /**
   * What text with no header holds: rows of elements (`"array"`), or lines of `i j value` (`"coordinate"`, the default
   * for CP2K's `.csr`). Text that may be either is refused without it. A file with a header states this itself.
   */
  layout?: "array" | "coordinate";
  /**
   * What one triangle stands for, in a list of entries or in printed blocks of columns. Printed triangles and
   * CP2K's are mirrored by default. Any other matrix must have the symmetry already.
   */
  symmetry?: "general" | "symmetric" | "skew-symmetric" | "hermitian";
  /** Stops the reading. The promise then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** How {@linkcode readVector} reads. */
export type ReadVectorOptions = Pick<ReadOptions, "decimal" | "separator" | "skipRows" | "labels" | "signal">;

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

/** The names that `readVector` accepts. */
export const READ_VECTOR_OPTIONS: OptionNames<ReadVectorOptions> = {
  decimal: true,
  separator: true,
  skipRows: true,
  labels: true,
  signal: true,
};
/** The names that `readMatrix` accepts. */
export const READ_OPTIONS: OptionNames<ReadOptions> = {
  dtype: true,
  name: true,
  layout: true,
  symmetry: true,
  ...READ_VECTOR_OPTIONS,
};
/** The names that `writeMatrix` accepts. */
export const WRITE_OPTIONS: OptionNames<WriteOptions> = { layout: true, field: true, symmetry: true, signal: true };

/** The values of the reading options that offer a choice. */
export const READ_CHOICES = {
  dtype: DTYPES,
  decimal: [".", ","],
  labels: ["none", "rows", "columns", "both"],
  layout: ["array", "coordinate"],
  symmetry: ["general", "symmetric", "skew-symmetric", "hermitian"],
} as const;

/** Throws unless the value can separate numbers. */
export function checkSeparator(value: string, name: string): string {
  if (typeof value === "string" && /^[^\w."\r\n+\\-]+$/.test(value)) return value;
  const Type = typeof value === "string" ? RangeError : TypeError;
  throw new Type(`${name} must be punctuation, such as ";", a tab, or " " for blanks, but is ${check.shown(value)}`);
}

/** Throws if a reading option has a wrong value. */
export function checkReadOptions(options: ReadOptions): void {
  const { name, separator, skipRows, signal } = check.object(options, "options");
  checkSupervision({ signal });
  for (const [option, choices] of Object.entries(READ_CHOICES)) {
    const value = options[option as keyof typeof READ_CHOICES];
    if (value !== undefined) check.oneOf<string>(value, choices, option);
  }
  if (separator !== undefined) checkSeparator(separator, "separator");
  if (skipRows !== undefined) check.integerIn(skipRows, 0, Number.MAX_SAFE_INTEGER, "skipRows");
  if (name !== undefined && typeof name !== "string") {
    throw new TypeError(`name must be a string, but is ${check.shown(name)}`);
  }
}

/** Spells one reading option for a message, for programs and for the command line: `skipRows: 2 (--skip-rows 2)`. */
export function describeOption(option: ReadOptions): string {
  const [[name, value]] = Object.entries(option);
  const flag = `--${name.replace(/[A-Z]/, "-$&").toLowerCase()} ${value === " " ? "space" : value}`;
  return `${name}: ${JSON.stringify(value)} (${flag})`;
}

/** The error for text that can be read in two ways, with the option for each, in the order of `doubt`. */
export function ambiguous(doubt: string, first: ReadOptions, second: ReadOptions): SyntaxError {
  return new SyntaxError(
    `it is ambiguous: ${doubt}. Give ${describeOption(first)} for the first, or ${
      describeOption(second)
    } for the second`,
  );
}
