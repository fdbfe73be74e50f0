/** NumPy's `.npy`: a short header in Python's syntax, then the elements as they lay in memory. */
import type { DType, Elements } from "../../dtype.ts";
import { checkedShape } from "../../matrix.ts";
import { BandPacker, unpackBands } from "../../tree/bands.ts";
import type { Quadtree } from "../../tree/quadtree.ts";
import { latin1, viewBytes, viewData } from "../bytes/chunks.ts";
import type { ByteReader } from "../bytes/reader.ts";
import type { MatrixFile } from "../matrix_file.ts";
import { type Scalar, scalarOf } from "./scalars.ts";

export const NPY_MAGIC = "\x93NUMPY";
export const NUMPY_DESCR: Record<DType, string> = { f32: "<f4", f64: "<f8" };

const MOST_HEADER_BYTES = 1 << 16;

export interface NpyHeader {
  descr: string;
  columnMajor: boolean;
  shape: number[];
}

/** Leaves the reader at the first element. */
export async function readNpyHeader(reader: ByteReader): Promise<NpyHeader> {
  const take = async (length: number) => {
    const bytes = await reader.take(length);
    if (bytes.length < length) throw new RangeError("it is truncated: the .npy header ends too soon");
    return bytes;
  };
  if (!NPY_MAGIC.startsWith(latin1(await reader.peek(6)))) throw new SyntaxError("it does not start as .npy files do");
  const version = (await take(8))[6];
  if (version < 1 || version > 3) throw new SyntaxError(`its .npy version is ${version}, and only 1 to 3 are known`);
  const length = version === 1
    ? viewData(await take(2)).getUint16(0, true)
    : viewData(await take(4)).getUint32(0, true);
  if (length > MOST_HEADER_BYTES) {
    throw new RangeError(`its .npy header has ${length} bytes, and the limit is ${MOST_HEADER_BYTES}`);
  }

  const text = latin1(await take(length));
  const field = (key: string, value: RegExp) => {
    const match = new RegExp(`['"]${key}['"]\\s*:\\s*${value.source}`).exec(text);
    if (!match) throw new SyntaxError(`its .npy header is damaged: there is no valid ${key}`);
    return match[1] ?? match[2];
  };
  // Python 2 wrote an L after long integers.
  const sides = field("shape", /\(\s*((?:\d+L?\s*,\s*)*(?:\d+L?\s*)?)\)/).match(/\d+/g) ?? [];
  return {
    descr: field("descr", /(?:u?['"]([^'"]{1,20})['"]|(\[))/),
    columnMajor: field("fortran_order", /(True|False)/) === "True",
    shape: sides.map(Number),
  };
}

/** A shape as Python shows it. */
export function tuple(shape: number[]): string {
  return `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
}

/** All that comes before the elements of a row-major array. */
export function encodeNpyHeader(descr: string, shape: number[]): Uint8Array {
  const fields = `{'descr': '${descr}', 'fortran_order': False, 'shape': ${tuple(shape)}, }`;
  // The elements start on a multiple of 64 bytes.
  const length = 64 * Math.ceil((fields.length + 11) / 64) - 10;
  const text = `${NPY_MAGIC}\x01\x00${String.fromCharCode(length & 255, length >> 8)}${fields.padEnd(length - 1)}\n`;
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

/** The elements of an array of real numbers, in the order of the file. */
export class NpyArray {
  readonly shape: number[];
  readonly columnMajor: boolean;
  readonly length: number;
  readonly scalar: Scalar;
  #reader: ByteReader;
  #bytes = new Uint8Array(0);

  static async open(reader: ByteReader): Promise<NpyArray> {
    return new NpyArray(await readNpyHeader(reader), reader);
  }

  private constructor({ descr, shape, columnMajor }: NpyHeader, reader: ByteReader) {
    this.shape = shape;
    this.columnMajor = columnMajor;
    this.length = shape.reduce((product, side) => product * side, 1);
    this.scalar = scalarOf(descr);
    this.#reader = reader;
    if (!(this.length * this.scalar.bytes <= reader.most)) throw this.#truncation();
  }

  /** The next elements, which are valid until the next call. */
  async next(count: number): Promise<Elements> {
    const length = count * this.scalar.bytes;
    if (this.#bytes.length < length) this.#bytes = new Uint8Array(length);
    const bytes = this.#bytes.subarray(0, length);
    if (await this.#reader.fill(bytes) < length) throw this.#truncation();
    return this.scalar.decode(bytes);
  }

  async skip(count: number): Promise<void> {
    const length = count * this.scalar.bytes;
    if (await this.#reader.skip(length) < length) throw this.#truncation();
  }

  /** After the last element. Reaching the end also has an archive check its sum. */
  async finish(): Promise<void> {
    if ((await this.#reader.peek(1)).length === 0) return;
    throw new RangeError(`it holds more data than its header declares for the shape ${tuple(this.shape)}`);
  }

  #truncation(): RangeError {
    const promise = `the shape ${tuple(this.shape)} needs ${this.length * this.scalar.bytes} bytes`;
    return new RangeError(`it is truncated, or its header is wrong: ${promise}, which is more than the file holds`);
  }
}

export async function openNpy(reader: ByteReader): Promise<MatrixFile> {
  const array = await NpyArray.open(reader);
  if (array.shape.length !== 2) {
    const remedy = array.shape.length > 2 ? "Save one slice, such as array[0]" : "Reshape it";
    throw new RangeError(`its shape is ${tuple(array.shape)}, but a matrix has two dimensions. ${remedy}`);
  }
  const { rows, cols } = checkedShape(array.shape[0], array.shape[1], {});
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

export function* encodeNpy(tree: Quadtree): Generator<Uint8Array> {
  yield encodeNpyHeader(NUMPY_DESCR[tree.dtype], [tree.rows, tree.cols]);
  for (const band of unpackBands(tree)) yield viewBytes(band);
}
