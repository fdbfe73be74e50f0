/** The options of the command line. Each is defined here, and the commands pick theirs by name. */
import { DTYPES } from "../dtype.ts";
import { MAX_THREADS } from "../ffi/threads.ts";
import { checkSeparator, READ_CHOICES } from "../io/options.ts";
import { MAX_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";

/** An option whose value is a `T`. */
export interface Flag<T> {
  /** What the help calls its value. A switch has none. */
  value?: string;
  short?: string;
  required?: boolean;
  help: string;
  /** Converts the value, or throws an error that calls the flag `name`. */
  parse(text: string, name: string): T;
}

/** Text that is not a number stays text, so that the check that refuses it can quote it. */
function parseNumber(text: string): number | string {
  return Number.isNaN(Number(text)) ? text : Number(text);
}

const parseNonNegative = (text: string, name: string): number => check.nonNegative(parseNumber(text), name);
const parseText = (text: string): string => text;
const parseSwitch = (): boolean => true;

/** These are awkward to type in a shell. */
const SEPARATOR_NAMES = new Map([["tab", "\t"], ["\\t", "\t"], ["space", " "]]);

const FLAGS = {
  output: {
    value: "FILE",
    short: "o",
    required: true,
    help: "Where to write; the extension picks the format",
    parse: parseText,
  },
  overlap: { value: "FILE", help: "The overlap matrix, if the basis is not orthogonal", parse: parseText },
  occupied: {
    value: "N",
    required: true,
    help: "The number of occupied orbitals; it may be fractional with --temperature",
    parse(text, name) {
      const count = parseNonNegative(text, name);
      return count <= MAX_SIDE ? count : check.integerIn(count, 0, MAX_SIDE, name);
    },
  },
  temperature: {
    value: "KT",
    help: "kT, in the units of FOCK: 300 K is 0.00095 hartree (default: 0)",
    parse(text, name) {
      const temperature = check.finite(parseNumber(text), name);
      if (temperature >= 0) return temperature;
      throw new RangeError(
        `${name} must not be negative, but is ${text}. Give kT in the units of FOCK, or leave it out`,
      );
    },
  },
  "band-edges": { help: "Also find the HOMO and the LUMO", parse: parseSwitch },
  "homo-orbital": { value: "FILE", help: "And write the HOMO's orbital", parse: parseText },
  "lumo-orbital": { value: "FILE", help: "And write the LUMO's", parse: parseText },
  weights: {
    value: "FILE",
    help: "Find only the elements where this matrix, such as the overlap, is not zero",
    parse: parseText,
  },
  "energy-weighted": { value: "FILE", help: "Also write the energy-weighted density, for forces", parse: parseText },
  populations: { help: "Also report the Mulliken population of each basis function", parse: parseSwitch },
  atoms: {
    value: "FILE",
    help: "Or of each atom: FILE lists each function's atom, counted from 0",
    parse: parseText,
  },
  method: {
    value: "METHOD",
    help: "auto (the default), dense or iterative; for a density also sp2 or trs4",
    parse: (text, name) => check.oneOf(text, ["auto", "dense", "iterative", "sp2", "trs4"], name),
  },
  tolerance: {
    value: "T",
    help: "Skip products of blocks whose norms multiply to less than T",
    parse: parseNonNegative,
  },
  "max-error": { value: "E", help: "Or keep the Frobenius norm of the error below E", parse: parseNonNegative },
  threads: {
    value: "N",
    help: "The most threads to use (default: every core)",
    parse: (text, name) => check.integerIn(parseNumber(text), 1, MAX_THREADS, name),
  },
  dtype: {
    value: "f32|f64",
    help: "The precision to work in (default: f32 for files of f32, else f64)",
    parse: (text, name) => check.oneOf(text, DTYPES, name),
  },
  name: { value: "NAME", help: "The array to read from an .npz file that holds several", parse: parseText },
  decimal: {
    value: ".|,",
    help: "The decimal mark of a text file that leaves it in doubt",
    parse: (text, name) => check.oneOf(text, READ_CHOICES.decimal, name),
  },
  separator: {
    value: "TEXT",
    help: "What separates the fields of a table; also tab, or space for blanks",
    parse: (text, name) => checkSeparator(SEPARATOR_NAMES.get(text) ?? text, name),
  },
  "skip-rows": {
    value: "N",
    help: "Skip the first N lines of text that has no header",
    parse: (text, name) => check.integerIn(parseNumber(text), 0, Number.MAX_SAFE_INTEGER, name),
  },
  labels: {
    value: "WHICH",
    help: "What has labels in a table: none, rows, columns or both",
    parse: (text, name) => check.oneOf(text, READ_CHOICES.labels, name),
  },
  layout: {
    value: "LAYOUT",
    help: "What text with no header holds: array, or coordinate for i j value",
    parse: (text, name) => check.oneOf(text, READ_CHOICES.layout, name),
  },
  symmetry: {
    value: "KIND",
    help: "For a listed triangle: general, symmetric, skew-symmetric or hermitian",
    parse: (text, name) => check.oneOf(text, READ_CHOICES.symmetry, name),
  },
  reorder: { help: "Work in an order that brings out the decay; the result is in your own", parse: parseSwitch },
  mpi: { help: "Share the work among the ranks of mpirun or srun", parse: parseSwitch },
  json: { help: "Print the report as JSON", parse: parseSwitch },
} satisfies Record<string, Flag<unknown>>;

/** The parsed values of the options that a call gives. */
export type Flags = { [Name in keyof typeof FLAGS]?: ReturnType<typeof FLAGS[Name]["parse"]> };

/** Pairs of options that a call may not give both of. */
export const EXCLUSIVE_FLAGS: [keyof Flags, keyof Flags][] = [["tolerance", "max-error"], ["reorder", "mpi"]];

const COMMON_FLAGS: (keyof Flags)[] = [
  "name",
  "decimal",
  "separator",
  "skip-rows",
  "labels",
  "layout",
  "symmetry",
  "json",
];

/** Selects the named options, and those that every command has. */
export function selectFlags(...names: (keyof Flags)[]): Record<string, Flag<unknown>> {
  return Object.fromEntries([...names, ...COMMON_FLAGS].map((name) => [name, FLAGS[name]]));
}
