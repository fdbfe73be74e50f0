/** Harwell–Boeing and Rutherford–Boeing: a header, and then compressed columns in Fortran's fixed fields. */
import { allocate } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import type { EntryList, SymmetrySign } from "../../../tree/entry_list.ts";
import { Triangles } from "../../../tree/triangles.ts";
import { isIndex } from "../../../validate.ts";
import { defineEntryFile, type MatrixFile } from "../../matrix_file.ts";
import type { Lines } from "../../text/lines.ts";
import { quote } from "../../text/numbers.ts";
import { describeBothTriangles, IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "../triangles.ts";
import { type Field, parseFormat, readFormatted } from "./fortran_format.ts";

/** The third line: letters for the values, the symmetry and the form, and then rows, columns and entries. */
const TYPE_LINE = /^[ \t]*([rcipq])([suhzr])([ae])[ \t]+(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t\d]*$/im;

/** The third line above any format, or the fourth line alone, so that damage to either is reported as such. */
const HEADING = new RegExp(String.raw`${TYPE_LINE.source}\s+\(|^[ \t]*(\(\d*I\d+\)[ \t]*){2}`, "im");

const SYMMETRIES: Record<string, string> = {
  u: "general",
  r: "general",
  s: "symmetric",
  h: "hermitian",
  z: "skew-symmetric",
};

interface Header {
  rows: number;
  cols: number;
  count: number;
  symmetrySign: SymmetrySign;
  /** That of the imaginary parts. Only a complex matrix has it. */
  imaginarySign?: SymmetrySign;
  pointerFields: Field[];
  indexFields: Field[];
  /** Absent if the entries have no values, and count as 1. */
  valueFields?: Field[];
}

/** Whether the start of a text is that of a Harwell–Boeing or Rutherford–Boeing file. */
export function isBoeing(head: string): boolean {
  return HEADING.test(head);
}

function hasContent(line: string): boolean {
  return /\S/.test(line);
}

/** Splits the fourth line into its formats, each in parentheses that may hold others. */
function splitFormats(line: string): string[] {
  const formats: string[] = [];
  let depth = 0;
  for (const character of line) {
    if (character === "(" && depth === 0) formats.push("");
    if (character === "(") depth++;
    if (depth > 0) formats[formats.length - 1] += character;
    if (character === ")" && depth > 0) depth--;
  }
  return formats;
}

async function readHeader(lines: Lines): Promise<Header> {
  let lineCounts = "";
  let line = await lines.next(hasContent);
  while (line !== undefined && !TYPE_LINE.test(line)) {
    lineCounts = line;
    line = await lines.next(hasContent);
  }
  const match = TYPE_LINE.exec(line?.toLowerCase() ?? "");
  if (!match) throw new SyntaxError('it has no line with a Harwell–Boeing type and sizes, such as "RUA 9 9 20"');
  const [, field, symmetry, form] = match;
  if (form === "e") throw new TypeError("it is a Harwell–Boeing matrix in elemental form. Assemble it first");
  const { rows, cols } = checkedShape(Number(match[4]), Number(match[5]), {});
  const count = Number(match[6]);
  const symmetrySign = SYMMETRY_SIGNS[SYMMETRIES[symmetry]];
  const imaginarySign = field === "c" ? IMAGINARY_SIGNS[SYMMETRIES[symmetry]] : undefined;
  if (symmetrySign !== 0 && rows !== cols) {
    throw new RangeError(`a matrix with a symmetry must be square, but ${lines.location} gives ${rows}×${cols}`);
  }
  if (cols + count > lines.maxBytesLeft) {
    throw new RangeError(
      `it is truncated: ${lines.location} promises ${cols} columns and ${count} entries, more than the file can hold`,
    );
  }

  const formats = splitFormats(await lines.next(hasContent) ?? "");
  const requireFormat = (position: number, what: string): Field[] => {
    const fields = parseFormat(formats[position] ?? "");
    if (fields) return fields;
    const found = position < formats.length ? quote(formats[position]) : "none";
    throw new SyntaxError(`${lines.location} must give a Fortran format for the ${what}, but gives ${found}`);
  };
  const pointerFields = requireFormat(0, "column pointers");
  const indexFields = requireFormat(1, "row indices");
  const valueFields = "pq".includes(field) || count === 0 ? undefined : requireFormat(2, "values");
  // Harwell–Boeing's fifth count is of right-hand sides. They follow the matrix, and add a line to the header.
  if (Number(lineCounts.trim().split(/\s+/)[4]) > 0) await lines.next(hasContent);
  return { rows, cols, count, symmetrySign, imaginarySign, pointerFields, indexFields, valueFields };
}

/** @returns Where the entries of each column start, counted from 0, and then where the last one ends. */
async function readPointers(lines: Lines, { cols, count, pointerFields }: Header): Promise<Float64Array> {
  const starts = allocate(Float64Array, cols + 1, `A list of ${cols} columns`);
  await readFormatted(lines, pointerFields, cols + 1, "column pointers", (pointer, j) => {
    starts[j] = pointer - 1;
    const ascends = j === 0 ? pointer === 1 : starts[j] >= starts[j - 1];
    if (ascends && isIndex(starts[j], count + 1) && (j < cols || starts[j] === count)) return;
    throw new RangeError(
      `the column pointers must ascend from 1 to ${count + 1}, but ${lines.location} has ${pointer}`,
    );
  });
  return starts;
}

async function readEntries(lines: Lines, header: Header, entries: EntryList, imaginary?: EntryList): Promise<void> {
  const { rows, count, symmetrySign, indexFields, valueFields } = header;
  const starts = await readPointers(lines, header);
  const rowIndices = allocate(Int32Array, count, `A list of ${count} entries`);
  await readFormatted(lines, indexFields, count, "row indices", (index, e) => {
    if (!isIndex(index - 1, rows)) {
      throw new RangeError(`${lines.location} has the row index ${index}, outside 1 to ${rows}`);
    }
    rowIndices[e] = index - 1;
  });

  const triangles = symmetrySign === 0 ? undefined : new Triangles();
  let j = 0;
  const add = (value: number, e: number, im = 0): void => {
    while (e >= starts[j + 1]) j++;
    const i = rowIndices[e];
    entries.add(i, j, value);
    imaginary?.add(i, j, im);
    if ((value !== 0 || im !== 0) && entries.keeps(i, j) && triangles?.record(i, j)) {
      throw new SyntaxError(`${describeBothTriangles("the type", "the file", i + 1, j + 1)}, or give it the letter U`);
    }
  };
  if (valueFields && imaginary) {
    let re = 0;
    return readFormatted(lines, valueFields, 2 * count, "real and imaginary parts", (part, at) => {
      if (at % 2 === 0) re = part;
      else add(re, (at - 1) / 2, part);
    });
  }
  if (valueFields) return readFormatted(lines, valueFields, count, "values", add);
  for (let e = 0; e < count; e++) add(1, e);
}

/** Reads the header of an assembled matrix. */
export async function openBoeing(lines: Lines): Promise<MatrixFile> {
  const header = await readHeader(lines);
  return defineEntryFile({ ...header, dtype: "f64" }, (re, im) => readEntries(lines, header, re, im));
}
