/** Reads what `scipy.sparse.save_npz` writes. The long arrays are read side by side, a piece at a time. */
import { allocate } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import { isIndex } from "../../../validate.ts";
import { latin1 } from "../../bytes/chunks.ts";
import type { ByteReader } from "../../bytes/reader.ts";
import { EntryList } from "../../../tree/entry_list.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { quoted } from "../../text/numbers.ts";
import { NpyArray, readNpyHeader, tuple } from "../npy.ts";

export type Arrays = Map<string, () => Promise<ByteReader>>;

const PIECE = 1 << 16;

interface Sparse {
  rows: number;
  cols: number;
  data: NpyArray;
  /** Opens an array, which must have the given length. */
  part(name: string, length: number): Promise<NpyArray>;
  add(i: number, j: number, value: number): void;
}

/** Hands over equal pieces of equally long arrays, with the index at which they start. */
async function forEachPiece(
  arrays: NpyArray[],
  visit: (first: number, ...pieces: ArrayLike<number>[]) => void,
): Promise<void> {
  for (let first = 0, { length } = arrays[0]; first < length; first += PIECE) {
    const pieces = [];
    for (const array of arrays) pieces.push(await array.next(Math.min(PIECE, length - first)));
    visit(first, ...pieces);
  }
  for (const array of arrays) await array.finish();
}

async function whole(array: NpyArray): Promise<Float64Array> {
  const values = allocate(Float64Array, array.length, `An array of ${array.length} indices`);
  await forEachPiece([array], (first, piece) => values.set(piece, first));
  return values;
}

/** Where each line's entries start. They ascend from 0, and SciPy ignores any entries after the last. */
async function startsOf({ part }: Sparse, lines: number, count: number): Promise<Float64Array> {
  const starts = await whole(await part("indptr", lines + 1));
  const ascends = starts.every((start, line) =>
    Number.isInteger(start) && (line ? start >= starts[line - 1] : start === 0)
  );
  if (ascends && starts[lines] <= count) return starts;
  throw new RangeError(`its indptr must ascend from 0 to the number of entries, ${count}`);
}

async function readCoordinates({ data, part, add }: Sparse): Promise<void> {
  await forEachPiece([await part("row", data.length), await part("col", data.length), data], (_, i, j, values) => {
    for (let e = 0; e < values.length; e++) add(i[e], j[e], values[e]);
  });
}

async function readCompressed(sparse: Sparse, columnMajor: boolean): Promise<void> {
  const { data, part, add } = sparse;
  const lines = columnMajor ? sparse.cols : sparse.rows;
  const starts = await startsOf(sparse, lines, data.length);
  let line = 0;
  await forEachPiece([await part("indices", data.length), data], (first, indices, values) => {
    for (let e = 0; e < values.length && first + e < starts[lines]; e++) {
      while (first + e >= starts[line + 1]) line++;
      if (columnMajor) add(indices[e], line, values[e]);
      else add(line, indices[e], values[e]);
    }
  });
}

/** Visits the elements of an array of up to three dimensions with their indices, in whichever order they lie. */
function forEachElement(data: NpyArray, visit: (value: number, index: Float64Array) => void): Promise<void> {
  const { shape, columnMajor } = data;
  const index = new Float64Array(shape.length);
  const fastest = columnMajor ? 0 : shape.length - 1;
  const step = columnMajor ? 1 : -1;
  return forEachPiece([data], (_, values) => {
    for (let e = 0; e < values.length; e++) {
      visit(values[e], index);
      for (let axis = fastest; axis >= 0 && axis < shape.length && ++index[axis] === shape[axis]; axis += step) {
        index[axis] = 0;
      }
    }
  });
}

async function readBlocks(sparse: Sparse): Promise<void> {
  const { rows, cols, data, part, add } = sparse;
  const [count, height, width] = data.shape;
  if (rows % height !== 0 || cols % width !== 0) {
    throw new RangeError(`blocks of ${height}×${width} do not divide its shape, ${rows}×${cols}`);
  }
  const starts = await startsOf(sparse, rows / height, count);
  const lefts = await whole(await part("indices", count));
  const tops = new Int32Array(starts.at(-1)!);
  for (let line = 0; line < rows / height; line++) tops.fill(line * height, starts[line], starts[line + 1]);
  await forEachElement(data, (value, index) => {
    if (index[0] < tops.length) add(tops[index[0]] + index[1], lefts[index[0]] * width + index[2], value);
  });
}

/** Diagonals are padded, with anything, where they leave the matrix. */
async function readDiagonals({ rows, cols, data, part, add }: Sparse): Promise<void> {
  const offsets = await whole(await part("offsets", data.shape[0]));
  await forEachElement(data, (value, index) => {
    const j = index[1];
    const i = j - offsets[index[0]];
    if (!(j >= cols || i < 0 || i >= rows)) add(i, j, value);
  });
}

const LAYOUTS = new Map<string, { dimensions: number; read(sparse: Sparse): Promise<void> }>([
  ["coo", { dimensions: 1, read: readCoordinates }],
  ["csr", { dimensions: 1, read: (sparse) => readCompressed(sparse, false) }],
  ["csc", { dimensions: 1, read: (sparse) => readCompressed(sparse, true) }],
  ["dia", { dimensions: 2, read: readDiagonals }],
  ["bsr", { dimensions: 3, read: readBlocks }],
]);

/** A string of bytes or of UTF-32. */
async function textOf(reader: ByteReader): Promise<string> {
  const { descr } = await readNpyHeader(reader);
  if (/^.?[SU]/.test(descr)) return latin1(await reader.take(64)).replaceAll("\0", "");
  throw new TypeError("its sparse format is not a plain string, and pickled objects are never loaded");
}

export async function openSparse(arrays: Arrays): Promise<MatrixFile> {
  const format = await textOf(await arrays.get("format")!());
  const layout = LAYOUTS.get(format);
  if (!layout) {
    throw new SyntaxError(`its sparse format ${quoted(format)} is none of ${[...LAYOUTS.keys()].join(", ")}`);
  }
  const part = async (name: string, length?: number) => {
    if (!arrays.has(name)) throw new SyntaxError(`its ${format} matrix lacks the array ${name}`);
    const array = await NpyArray.open(await arrays.get(name)!());
    if (length === undefined || array.length === length) return array;
    throw new RangeError(`the array ${name} of its matrix must have ${length} elements, but has ${array.length}`);
  };
  const [height, width] = await whole(await part("shape", 2));
  const { rows, cols } = checkedShape(height, width, {});
  const data = await part("data");
  if (data.shape.length !== layout.dimensions) {
    throw new RangeError(`the data of a ${format} matrix cannot have the shape ${tuple(data.shape)}`);
  }

  return {
    shape: { rows, cols },
    dtype: data.scalar.dtype,
    async read(dtype, keep) {
      const entries = new EntryList(keep, data.length);
      const add = (i: number, j: number, value: number) => {
        if (!isIndex(i, rows) || !isIndex(j, cols)) {
          throw new RangeError(`the index (${i}, ${j}) lies outside its shape, ${rows}×${cols}`);
        }
        if (!Number.isFinite(value)) throw new RangeError(`element (${i}, ${j}) must be finite, but is ${value}`);
        entries.add(i, j, value);
      };
      await layout.read({ rows, cols, data, part, add });
      return entries.toTree({ rows, cols, dtype });
    },
  };
}
