/** NumPy's `.npy`: a short header in Python's syntax, then the elements as they lay in memory. */
import { ARRAY_OF, type DType, type Elements } from "../../dtype.ts";
import { allocate } from "../../ffi/memory.ts";
import { checkedShape } from "../../matrix.ts";
import { BandPacker } from "../../tree/bands.ts";
import { mapParts, type Parts } from "../../tree/complex.ts";
import type { Shape } from "../../tree/tiles.ts";
import { decodeLatin1, viewBytes, viewData } from "../bytes/chunks.ts";
import type { ByteReader } from "../bytes/reader.ts";
import { type Content, listBands } from "../content.ts";
import { defineComplexFile, type MatrixFile } from "../matrix_file.ts";
import { parseDescr, type Scalar } from "./scalars.ts";

/** The first six bytes of every file. */
export const NPY_MAGIC = "\x93NUMPY";
/** NumPy's name for each dtype, as a header's `descr` gives it. */
export const NUMPY_DESCR: Record<DType, string> = { f32: "<f4", f64: "<f8" };
/** The same for complex elements. */
export const COMPLEX_DESCR: Record<DType, string> = { f32: "<c8", f64: "<c16" };

const MAX_HEADER_BYTES = 1 << 16;

/** The three fields of a header. */
export interface NpyHeader {
  /** The type of the elements, such as `<f8`, or `[` for a structured array. */
  descr: string;
  columnMajor: boolean;
  shape: number[];
}

/** Reads the header, and leaves the reader at the first element. */
export async function readNpyHeader(reader: ByteReader): Promise<NpyHeader> {
  const take = async (length: number): Promise<Uint8Array> => {
    const bytes = await reader.take(length);
    if (bytes.length < length) throw new RangeError("it is truncated: the .npy header ends too soon");
    return bytes;
  };
  if (!NPY_MAGIC.startsWith(decodeLatin1(await reader.peek(6)))) {
    throw new SyntaxError("it does not start as .npy files do");
  }
  const version = (await take(8))[6];
  if (version < 1 || version > 3) throw new SyntaxError(`its .npy version is ${version}, and only 1 to 3 are known`);
  const length = version === 1
    ? viewData(await take(2)).getUint16(0, true)
    : viewData(await take(4)).getUint32(0, true);
  if (length > MAX_HEADER_BYTES) {
    throw new RangeError(`its .npy header has ${length} bytes, and the limit is ${MAX_HEADER_BYTES}`);
  }

  const text = decodeLatin1(await take(length));
  const findField = (key: string, value: RegExp): string => {
    const match = new RegExp(`['"]${key}['"]\\s*:\\s*${value.source}`).exec(text);
    if (!match) throw new SyntaxError(`its .npy header is damaged: there is no valid ${key}`);
    return match[1] ?? match[2];
  };
  // Python 2 wrote an L after long integers.
  const sides = findField("shape", /\(\s*((?:\d+L?\s*,\s*)*(?:\d+L?\s*)?)\)/).match(/\d+/g) ?? [];
  return {
    descr: findField("descr", /(?:u?['"]([^'"]{1,20})['"]|(\[))/),
    columnMajor: findField("fortran_order", /(True|False)/) === "True",
    shape: sides.map(Number),
  };
}

/** NumPy's name for the type of a matrix's elements. */
export function describeElements({ re, im }: Content): string {
  return (im ? COMPLEX_DESCR : NUMPY_DESCR)[re.dtype];
}

/** Formats a shape as Python does. */
export function formatTuple(shape: number[]): string {
  return `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
}

/** Encodes all that comes before the elements of a row-major array. */
export function encodeNpyHeader(descr: string, shape: number[]): Uint8Array {
  const fields = `{'descr': '${descr}', 'fortran_order': False, 'shape': ${formatTuple(shape)}, }`;
  // The elements start on a multiple of 64 bytes. Ten bytes come before the fields, and a line end after them.
  const length = 64 * Math.ceil((fields.length + 11) / 64) - 10;
  const text = `${NPY_MAGIC}\x01\x00${String.fromCharCode(length & 255, length >> 8)}${fields.padEnd(length - 1)}\n`;
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

/** The elements of an array of numbers, in the order of the file. */
export class NpyArray {
  readonly shape: number[];
  readonly columnMajor: boolean;
  readonly length: number;
  readonly scalar: Scalar;
  /** Of a complex array, the imaginary parts of the elements that were read last. */
  imaginary: Elements | undefined;
  #reader: ByteReader;
  #bytes = new Uint8Array(0);

  static async open(reader: ByteReader, mayBeComplex = false): Promise<NpyArray> {
    const array = new NpyArray(await readNpyHeader(reader), reader);
    if (mayBeComplex || !array.scalar.isComplex) return array;
    throw new TypeError("it holds complex numbers where real ones are needed");
  }

  private constructor({ descr, shape, columnMajor }: NpyHeader, reader: ByteReader) {
    this.shape = shape;
    this.columnMajor = columnMajor;
    this.length = shape.reduce((product, side) => product * side, 1);
    this.scalar = parseDescr(descr);
    this.#reader = reader;
    if (!(this.length * this.scalar.bytes <= reader.maxBytesLeft)) throw this.#makeTruncationError();
  }

  /** Reads the next elements, or their real parts. The array is valid until the next call. */
  async next(count: number): Promise<Elements> {
    const length = count * this.scalar.bytes;
    if (this.#bytes.length < length) this.#bytes = new Uint8Array(length);
    const bytes = this.#bytes.subarray(0, length);
    if (await this.#reader.fill(bytes) < length) throw this.#makeTruncationError();
    const values = this.scalar.decode(bytes);
    if (!this.scalar.isComplex) return values;
    if (this.imaginary?.length !== count) {
      this.imaginary = allocate(ARRAY_OF[this.scalar.dtype], count, "A band of rows");
    }
    const { imaginary } = this;
    for (let e = 0; e < count; e++) {
      imaginary[e] = values[2 * e + 1];
      values[e] = values[2 * e];
    }
    return values.subarray(0, count);
  }

  async skip(count: number): Promise<void> {
    const length = count * this.scalar.bytes;
    if (await this.#reader.skip(length) < length) throw this.#makeTruncationError();
  }

  /** Checks that nothing follows the last element. Reading to the end also makes an archive verify its checksum. */
  async finish(): Promise<void> {
    if ((await this.#reader.peek(1)).length === 0) return;
    throw new RangeError(`it holds more data than its header declares for the shape ${formatTuple(this.shape)}`);
  }

  #makeTruncationError(): RangeError {
    const declared = `the shape ${formatTuple(this.shape)} needs ${this.length * this.scalar.bytes} bytes`;
    return new RangeError(`it is truncated, or its header is wrong: ${declared}, which is more than the file holds`);
  }
}

/** Opens a two-dimensional array as a matrix. */
export async function openNpy(reader: ByteReader): Promise<MatrixFile> {
  const array = await NpyArray.open(reader, true);
  if (array.shape.length !== 2) {
    const remedy = ["Reshape it", "Reshape it, or use readVector"][array.shape.length] ??
      "Save one slice, such as array[0]";
    throw new RangeError(`its shape is ${formatTuple(array.shape)}, but a matrix has two dimensions. ${remedy}`);
  }
  const { rows, cols } = checkedShape(array.shape[0], array.shape[1], {});
  if (array.scalar.isComplex) {
    const readComplex = (dtype: DType): Promise<Parts> => readComplexArray(array, { rows, cols, dtype });
    return defineComplexFile({ shape: { rows, cols }, dtype: array.scalar.dtype, readComplex });
  }
  return {
    shape: { rows, cols },
    dtype: array.scalar.dtype,
    async read(dtype, keep) {
      const packer = new BandPacker({ rows, cols, dtype }, array.columnMajor, keep);
      for (const band of packer.bands()) {
        const count = band.lineCount * band.lineLength;
        if (packer.keeps(band)) packer.add(band, await array.next(count));
        else await array.skip(count);
      }
      await array.finish();
      return packer.toTree();
    },
  };
}

async function readComplexArray(array: NpyArray, shape: Shape): Promise<Parts> {
  const re = new BandPacker(shape, array.columnMajor, undefined);
  const im = new BandPacker(shape, array.columnMajor, undefined);
  const imaginaryBands = im.bands();
  for (const band of re.bands()) {
    re.add(band, await array.next(band.lineCount * band.lineLength));
    im.add(imaginaryBands.next().value, array.imaginary!);
  }
  await array.finish();
  return mapParts({ re, im }, (packer) => packer.toTree());
}

/** Encodes a matrix as a row-major array of its own dtype. */
export function* encodeNpy(content: Content): Generator<Uint8Array> {
  yield encodeNpyHeader(describeElements(content), [content.re.rows, content.re.cols]);
  for (const band of listBands(content)) yield viewBytes(band);
}
