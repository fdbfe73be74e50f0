/** Vectors in files: one-dimensional `.npy` arrays, and text with one column or one row. */
import { allocate } from "../ffi/memory.ts";
import { forEachEntry } from "../tree/entries.ts";
import { MAX_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { warnOnce } from "../warn.ts";
import { writeAtomically } from "./atomic.ts";
import { toLocalPath, viewBytes } from "./bytes/chunks.ts";
import type { ByteReader } from "./bytes/reader.ts";
import { type Source, withSource } from "./bytes/source.ts";
import { pipeThroughZlib } from "./bytes/zlib.ts";
import { isArchive, isMarket, isNpy, openText } from "./detect.ts";
import { parseFileName } from "./format.ts";
import { openMarket } from "./formats/market/read.ts";
import { encodeNpyHeader, formatTuple, NpyArray, NUMPY_DESCR } from "./formats/npy.ts";
import type { TableLayout } from "./formats/table/layout.ts";
import { openRows } from "./formats/table/rows.ts";
import { formatFloat } from "./formats/table/write.ts";
import type { ReadOptions } from "./options.ts";
import type { Lines } from "./text/lines.ts";
import { encodeText } from "./text/writing.ts";

/** Checks that an array has at most one side longer than 1, and makes room for its elements. */
function allocateVector(shape: number[]): Float64Array {
  if (shape.filter((side) => side !== 1).length > 1) {
    throw new RangeError(`its shape is ${formatTuple(shape)}, but a vector has one row or one column. Use readMatrix`);
  }
  const length = shape.find((side) => side !== 1) ?? 1;
  if (length > MAX_SIDE) throw new RangeError(`it has ${length} elements, and the limit is 2^26`);
  return allocate(Float64Array, length, `A vector of ${length} elements`);
}

async function readNpyVector(reader: ByteReader): Promise<Float64Array> {
  const array = await NpyArray.open(reader);
  const vector = allocateVector(array.shape);
  vector.set(await array.next(vector.length));
  await array.finish();
  const at = vector.findIndex((value) => !Number.isFinite(value));
  if (at >= 0) throw new RangeError(`element ${at} must be finite, but is ${vector[at]}`);
  return vector;
}

async function readMarketVector(lines: Lines): Promise<Float64Array> {
  const file = await openMarket(lines);
  const vector = allocateVector([file.shape!.rows, file.shape!.cols]);
  forEachEntry(await file.read("f64", undefined), (i, j, value) => {
    vector[i + j] = value;
  });
  return vector;
}

function warnOfSkippedLine(line: number): void {
  warnOnce(
    "a line that a vector skips",
    `Line ${line} of a vector's file is skipped. If it stands for an element, write that as a plain number`,
  );
}

/** In one column, no other cell shows whether a line near the top is a title, a length or an element. */
function warnOfDoubtfulStart({ header, body: [top, ...below], roles }: TableLayout, length: number): void {
  const name = header?.line === top.line - 1 ? header.fields[roles.indexOf("value")] : undefined;
  if (name === "" || /\d[.,]\d/.test(name ?? "")) warnOfSkippedLine(top.line - 1);
  if (top.fields.join() !== `${length - 1}` || !below.some(({ fields }) => /[.,]/.test(fields[0]))) return;
  warnOnce(
    "a vector that starts with its length",
    `The ${length - 1} in line ${top.line} is read as a vector's first element. ` +
      "If it is the length, put # before it. If not, a decimal mark ends this warning",
  );
}

async function readTextVector(lines: Lines, decimal: ReadOptions["decimal"]): Promise<Float64Array> {
  const { layout, width, read } = await openRows(lines, "vector", decimal);
  let vector = new Float64Array(width);
  let length = 0;
  let lastLine = layout.body[0].line;
  await read((values, line) => {
    if (length > 0 && width > 1) {
      throw new RangeError(
        `a vector has one row or one column, but line ${line} is a second row of ${width} numbers. ` +
          "Use readMatrix, or for decimal commas, the option decimal",
      );
    }
    // A spreadsheet writes an empty cell of a single column as a blank line.
    if (line > lastLine + 1 && layout.roles.length === 1) warnOfSkippedLine(lastLine + 1);
    lastLine = line;
    if (length === MAX_SIDE) throw new RangeError("it has too many elements: the limit is 2^26");
    if (length === vector.length) vector = new Float64Array(vector.buffer.transfer(2 * vector.byteLength));
    vector.set(values, length);
    length += width;
  });
  if (width === 1) warnOfDoubtfulStart(layout, length);
  return vector.slice(0, length);
}

/** Does the work of `readVector`. */
export function readVectorFile(source: Source, options: Pick<ReadOptions, "decimal">): Promise<Float64Array> {
  const { decimal } = check.object(options, "options");
  if (decimal !== undefined) check.oneOf(decimal, [".", ","], "decimal");
  return withSource(source, undefined, async (reader, fileName) => {
    if (await isNpy(reader)) return readNpyVector(reader);
    if (await isArchive(reader)) throw new TypeError("it is an archive. Save the vector alone, with numpy.save");
    const lines = await openText(reader, fileName);
    return isMarket(lines, fileName) ? readMarketVector(lines) : readTextVector(lines, decimal);
  });
}

/** Does the work of `writeVector`. The elements must be finite. */
export async function writeVectorFile(path: string | URL, vector: Float64Array): Promise<void> {
  const name = toLocalPath(path);
  const { extension, gzip, format } = parseFileName(name);
  const isText = format?.kind === "table";
  if (!isText && extension !== ".npy") {
    throw new RangeError(
      `Cannot write ${name}: a vector's extension must be one of .npy, .csv, .tsv, .txt, .dat, with or without .gz`,
    );
  }
  if (isText && vector.length === 0) throw new RangeError(`Cannot write ${name}: an empty vector needs .npy`);
  const content = isText
    ? encodeText(vector.length, (i) => `${formatFloat(vector[i])}\n`)
    : [encodeNpyHeader(NUMPY_DESCR.f64, [vector.length]), viewBytes(vector)];
  await writeAtomically(path, gzip ? pipeThroughZlib("Gzip", content) : content);
}
