/** Vectors in files: one-dimensional `.npy` arrays, and text with one column or one row. */
import { allocate } from "../ffi/memory.ts";
import { interleave } from "../tree/complex.ts";
import { forEachEntry } from "../tree/entries.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { MAX_SIDE } from "../tree/tiles.ts";
import { writeAtomically } from "./atomic.ts";
import { toLocalPath, viewBytes } from "./bytes/chunks.ts";
import type { ByteReader } from "./bytes/reader.ts";
import { type Source, withSource } from "./bytes/source.ts";
import { pipeThroughZlib } from "./bytes/zlib.ts";
import { isArchive, isMarket, isNpy, openText } from "./detect.ts";
import { parseFileName } from "./format.ts";
import { openMarket } from "./formats/market/read.ts";
import { COMPLEX_DESCR, encodeNpyHeader, formatTuple, NpyArray, NUMPY_DESCR } from "./formats/npy.ts";
import { openRows } from "./formats/table/rows.ts";
import { formatFloat } from "./formats/table/write.ts";
import { checkReadOptions, type ReadVectorOptions } from "./options.ts";
import type { Lines } from "./text/lines.ts";
import { encodeText } from "./text/writing.ts";

/** A real or a complex vector. Only a complex one has `im`. */
interface Vector {
  re: Float64Array;
  im?: Float64Array;
}

/** Checks that an array has at most one side longer than 1, and makes room for its elements. */
function allocateVector(shape: number[]): Float64Array {
  if (shape.filter((side) => side !== 1).length > 1) {
    throw new RangeError(`its shape is ${formatTuple(shape)}, but a vector has one row or one column. Use readMatrix`);
  }
  const length = shape.find((side) => side !== 1) ?? 1;
  if (length > MAX_SIDE) throw new RangeError(`it has ${length} elements, and the limit is 2^26`);
  return allocate(Float64Array, length, `A vector of ${length} elements`);
}

async function readNpyVector(reader: ByteReader, mayBeComplex: boolean): Promise<Vector> {
  const array = await NpyArray.open(reader, mayBeComplex);
  const re = allocateVector(array.shape);
  re.set(await array.next(re.length));
  const im = array.imaginary && Float64Array.from(array.imaginary);
  await array.finish();
  for (const part of im ? [re, im] : [re]) {
    const at = part.findIndex((value) => !Number.isFinite(value));
    if (at >= 0) throw new RangeError(`element ${at} must be finite, but has ${part[at]}`);
  }
  return { re, im };
}

async function readMarketVector(lines: Lines, mayBeComplex: boolean): Promise<Vector> {
  const file = await openMarket(lines);
  const shape = [file.shape!.rows, file.shape!.cols];
  const fill = (vector: Float64Array, tree: Quadtree): Float64Array => {
    forEachEntry(tree, (i, j, value) => {
      vector[i + j] = value;
    });
    return vector;
  };
  const re = allocateVector(shape);
  const parts = mayBeComplex ? await file.readComplex?.("f64") : undefined;
  if (parts) return { re: fill(re, parts.re), im: fill(allocateVector(shape), parts.im) };
  return { re: fill(re, await file.read("f64", undefined)) };
}

async function readTextVector(lines: Lines, options: ReadVectorOptions): Promise<Vector> {
  await lines.skip(options.skipRows ?? 0);
  const { width, read } = await openRows(lines, options);
  let vector = new Float64Array(width);
  const rows = await read((values, i, line) => {
    if (i > 0 && width > 1) {
      throw new RangeError(
        `a vector has one row or one column, but line ${line} is a second row of ${width} numbers. ` +
          "Use readMatrix; or for a column of labels, the option labels; or for decimal commas, the option decimal",
      );
    }
    if (i === MAX_SIDE) throw new RangeError("it has too many elements: the limit is 2^26");
    if (i === vector.length) vector = new Float64Array(vector.buffer.transfer(2 * vector.byteLength));
    vector.set(values, i);
  });
  return { re: vector.slice(0, rows * width) };
}

/** Does the work of `readVector`. */
export function readVectorFile(source: Source, options: ReadVectorOptions, mayBeComplex: boolean): Promise<Vector> {
  checkReadOptions(options);
  return withSource(source, undefined, async (reader, fileName) => {
    if (await isNpy(reader)) return readNpyVector(reader, mayBeComplex);
    if (await isArchive(reader)) throw new TypeError("it is an archive. Save the vector alone, with numpy.save");
    const lines = await openText(reader, fileName);
    return isMarket(lines, fileName) ? readMarketVector(lines, mayBeComplex) : readTextVector(lines, options);
  }, options.signal);
}

/** Does the work of `writeVector`. The elements must be finite. */
export async function writeVectorFile(path: string | URL, { re, im }: Vector): Promise<void> {
  const name = toLocalPath(path);
  const { extension, gzip, format } = parseFileName(name);
  const isText = format?.kind === "table";
  if (im && extension !== ".npy") {
    throw new RangeError(`Cannot write ${name}: a complex vector's extension must be .npy, with or without .gz`);
  }
  if (!isText && extension !== ".npy") {
    throw new RangeError(
      `Cannot write ${name}: a vector's extension must be one of .npy, .csv, .tsv, .txt, .dat, with or without .gz`,
    );
  }
  if (isText && re.length === 0) throw new RangeError(`Cannot write ${name}: an empty vector needs .npy`);
  const numbers = im ? interleave({ re, im }, new Float64Array(2 * re.length)) : re;
  const content = isText
    ? encodeText(re.length, (i) => `${formatFloat(re[i])}\n`)
    : [encodeNpyHeader((im ? COMPLEX_DESCR : NUMPY_DESCR).f64, [re.length]), viewBytes(numbers)];
  await writeAtomically(path, gzip ? pipeThroughZlib("Gzip", content) : content);
}
