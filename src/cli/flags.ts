/** Every option of the command line, once. */
import { DTYPES } from "../dtype.ts";
import { MAX_THREADS } from "../multiply/request.ts";
import { MAX_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";

export interface Flag<T> {
  /** What the help calls its value. A switch has none. */
  value?: string;
  short?: string;
  required?: boolean;
  help: string;
  parse(text: string, name: string): T;
}

/** Text that is no number stays text, so that the check can quote it. */
const numeric = (text: string): number | string => Number.isNaN(Number(text)) ? text : Number(text);
const size = (text: string, name: string): number => check.nonNegative(numeric(text), name);
const verbatim = (text: string): string => text;
const on = (): boolean => true;

const FLAGS = {
  output: {
    value: "FILE",
    short: "o",
    required: true,
    help: "Where to write; the extension picks the format",
    parse: verbatim,
  },
  overlap: { value: "FILE", help: "The overlap matrix, if the basis is not orthogonal", parse: verbatim },
  occupied: {
    value: "N",
    required: true,
    help: "The number of occupied orbitals",
    parse: (text, name) => check.integerIn(numeric(text), 0, MAX_SIDE, name),
  },
  method: {
    value: "sp2|trs4",
    help: "How to purify (default: sp2)",
    parse: (text, name) => check.oneOf(text, ["sp2", "trs4"], name),
  },
  tolerance: { value: "T", help: "Skip products of blocks whose norms multiply to less than T", parse: size },
  "max-error": { value: "E", help: "Or keep the Frobenius norm of the error below E", parse: size },
  threads: {
    value: "N",
    help: "The most threads to use (default: every core)",
    parse: (text, name) => check.integerIn(numeric(text), 1, MAX_THREADS, name),
  },
  dtype: {
    value: "f32|f64",
    help: "The precision to work in (default: f32 for files of f32, else f64)",
    parse: (text, name) => check.oneOf(text, DTYPES, name),
  },
  name: { value: "NAME", help: "The array to read from an .npz file that holds several", parse: verbatim },
  decimal: {
    value: ".|,",
    help: "The decimal mark of a text file that leaves it in doubt",
    parse: (text, name) => check.oneOf(text, [".", ","] as const, name),
  },
  reorder: { help: "Work in an order that brings out the decay; the result is in your own", parse: on },
  mpi: { help: "Share the work among the ranks of mpirun or srun", parse: on },
  json: { help: "Print the report as JSON", parse: on },
} satisfies Record<string, Flag<unknown>>;

export type Flags = { [Name in keyof typeof FLAGS]?: ReturnType<typeof FLAGS[Name]["parse"]> };

/** The named options, and those that every command has. */
export function flagsNamed(...names: (keyof Flags)[]): Record<string, Flag<unknown>> {
  return Object.fromEntries([...names, ...["name", "decimal", "json"] as const].map((name) => [name, FLAGS[name]]));
}
