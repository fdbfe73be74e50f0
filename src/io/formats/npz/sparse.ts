/** Reads what `scipy.sparse.save_npz` writes. The long arrays are read side by side, a piece at a time. */
import { allocate } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import type { EntryList } from "../../../tree/entry_list.ts";
import { isIndex } from "../../../validate.ts";
import { decodeLatin1 } from "../../bytes/chunks.ts";
import type { ByteReader } from "../../bytes/reader.ts";
import { defineEntryFile, type MatrixFile } from "../../matrix_file.ts";
import { quote } from "../../text/numbers.ts";
import { formatTuple, NpyArray, readNpyHeader } from "../npy.ts";

/** For each array of an archive, by its name, a function that opens it. */
export type Arrays = Map<string, () => Promise<ByteReader>>;

const PIECE_LENGTH = 1 << 16;

/** What the reader of each layout works with. */
interface SparseSource {
  rows: number;
  cols: number;
  data: NpyArray;
  arrays: Arrays;
  /** Opens an array, which must have the given length. */
  openArray(name: string, length: number): Promise<NpyArray>;
  /** Checks an entry, and adds it to the matrix. `e` is the value's place in the last piece of `data`. */
  add(i: number, j: number, value: number, e: number): void;
}

/** Reads arrays of equal length side by side. `visit` gets a piece of each, and the index at which the pieces start. */
async function forEachPiece(
  arrays: NpyArray[],
  visit: (first: number, ...pieces: ArrayLike<number>[]) => void,
): Promise<void> {
  const { length } = arrays[0];
  for (let first = 0; first < length; first += PIECE_LENGTH) {
    const pieces = [];
    for (const array of arrays) pieces.push(await array.next(Math.min(PIECE_LENGTH, length - first)));
    visit(first, ...pieces);
  }
  for (const array of arrays) await array.finish();
}

async function readAll(array: NpyArray): Promise<Float64Array> {
  const values = allocate(Float64Array, array.length, `An array of ${array.length} indices`);
  await forEachPiece([array], (first, piece) => values.set(piece, first));
  return values;
}

/** Reads where the entries of each row or column start. SciPy ignores any entries after the end of the last. */
async function readIndptr({ openArray }: SparseSource, lines: number, count: number): Promise<Float64Array> {
  const starts = await readAll(await openArray("indptr", lines + 1));
  const ascends = starts.every((start, line) =>
    Number.isInteger(start) && (line === 0 ? start === 0 : start >= starts[line - 1])
  );
  if (ascends && starts[lines] <= count) return starts;
  throw new RangeError(`its indptr must ascend from 0 to the number of entries, ${count}`);
}

/** Reads indices that stand in one array `coords`, with the rows' indices above the columns'. */
async function readStackedCoordinates({ data, openArray, add }: SparseSource): Promise<void> {
  const count = data.length;
  const coords = await openArray("coords", 2 * count);
  if (coords.shape.length !== 2 || coords.shape[0] !== 2) {
    throw new RangeError(`its coords must have the shape (2, ${count}), but have ${formatTuple(coords.shape)}`);
  }
  // In Fortran's order, the two indices alternate. In C's, a second reader starts at the columns'.
  const colIndices = coords.columnMajor ? undefined : await openArray("coords", 2 * count);
  await colIndices?.skip(count);
  for (let first = 0; first < count; first += PIECE_LENGTH) {
    const length = Math.min(PIECE_LENGTH, count - first);
    const values = await data.next(length);
    const indices = await coords.next(colIndices ? length : 2 * length);
    const j = await colIndices?.next(length);
    for (let e = 0; e < length; e++) {
      if (j) add(indices[e], j[e], values[e], e);
      else add(indices[2 * e], indices[2 * e + 1], values[e], e);
    }
  }
  await data.finish();
  await (colIndices ?? coords).finish();
}

async function readCoordinates(sparse: SparseSource): Promise<void> {
  if (sparse.arrays.has("coords")) return readStackedCoordinates(sparse);
  const { data, openArray, add } = sparse;
  const rowIndices = await openArray("row", data.length);
  const colIndices = await openArray("col", data.length);
  await forEachPiece([rowIndices, colIndices, data], (_, i, j, values) => {
    for (let e = 0; e < values.length; e++) add(i[e], j[e], values[e], e);
  });
}

async function readCompressed(sparse: SparseSource, columnMajor: boolean): Promise<void> {
  const { data, openArray, add } = sparse;
  const lines = columnMajor ? sparse.cols : sparse.rows;
  const starts = await readIndptr(sparse, lines, data.length);
  let line = 0;
  await forEachPiece([await openArray("indices", data.length), data], (first, indices, values) => {
    for (let e = 0; e < values.length && first + e < starts[lines]; e++) {
      while (first + e >= starts[line + 1]) line++;
      if (columnMajor) add(indices[e], line, values[e], e);
      else add(line, indices[e], values[e], e);
    }
  });
}

/** Visits the elements of an array of up to three dimensions with their indices, in whichever order they lie. */
function forEachElement(data: NpyArray, visit: (value: number, index: Float64Array, e: number) => void): Promise<void> {
  const { shape, columnMajor } = data;
  const index = new Float64Array(shape.length);
  const fastest = columnMajor ? 0 : shape.length - 1;
  const step = columnMajor ? 1 : -1;
  return forEachPiece([data], (_, values) => {
    for (let e = 0; e < values.length; e++) {
      visit(values[e], index, e);
      // The next index, counted as an odometer does.
      for (let axis = fastest; axis >= 0 && axis < shape.length; axis += step) {
        index[axis]++;
        if (index[axis] < shape[axis]) break;
        index[axis] = 0;
      }
    }
  });
}

async function readBlocks(sparse: SparseSource): Promise<void> {
  const { rows, cols, data, openArray, add } = sparse;
  const [count, height, width] = data.shape;
  if (rows % height !== 0 || cols % width !== 0) {
    throw new RangeError(`blocks of ${height}×${width} do not divide its shape, ${rows}×${cols}`);
  }
  const starts = await readIndptr(sparse, rows / height, count);
  const blockCols = await readAll(await openArray("indices", count));
  const firstRows = new Int32Array(starts.at(-1)!);
  for (let line = 0; line < rows / height; line++) firstRows.fill(line * height, starts[line], starts[line + 1]);
  await forEachElement(data, (value, index, e) => {
    const block = index[0];
    if (block < firstRows.length) add(firstRows[block] + index[1], blockCols[block] * width + index[2], value, e);
  });
}

/** Where a diagonal runs outside the matrix, its array may hold anything. */
async function readDiagonals({ rows, cols, data, openArray, add }: SparseSource): Promise<void> {
  const offsets = await readAll(await openArray("offsets", data.shape[0]));
  await forEachElement(data, (value, index, e) => {
    const j = index[1];
    const i = j - offsets[index[0]];
    if (j >= cols || i < 0 || i >= rows) return;
    add(i, j, value, e);
  });
}

const LAYOUTS = new Map<string, { dimensions: number; read(sparse: SparseSource): Promise<void> }>([
  ["coo", { dimensions: 1, read: readCoordinates }],
  ["csr", { dimensions: 1, read: (sparse) => readCompressed(sparse, false) }],
  ["csc", { dimensions: 1, read: (sparse) => readCompressed(sparse, true) }],
  ["dia", { dimensions: 2, read: readDiagonals }],
  ["bsr", { dimensions: 3, read: readBlocks }],
]);

/** Reads an array that holds one short ASCII string, stored as bytes or as UTF-32. */
async function readString(reader: ByteReader): Promise<string> {
  const { descr } = await readNpyHeader(reader);
  if (/^.?[SU]/.test(descr)) return decodeLatin1(await reader.take(64)).replaceAll("\0", "");
  throw new TypeError("its sparse format is not a plain string, and pickled objects are never loaded");
}

/** Opens a sparse matrix. The arrays `format`, `shape` and `data` must be there. */
export async function openSparse(arrays: Arrays): Promise<MatrixFile> {
  const format = await readString(await arrays.get("format")!());
  const layout = LAYOUTS.get(format);
  if (!layout) {
    throw new SyntaxError(`its sparse format ${quote(format)} is none of ${[...LAYOUTS.keys()].join(", ")}`);
  }
  const openArray = async (name: string, length?: number): Promise<NpyArray> => {
    if (!arrays.has(name)) throw new SyntaxError(`its ${format} matrix lacks the array ${name}`);
    const array = await NpyArray.open(await arrays.get(name)!(), name === "data");
    if (length === undefined || array.length === length) return array;
    throw new RangeError(`the array ${name} of its matrix must have ${length} elements, but has ${array.length}`);
  };
  const sides = await openArray("shape");
  if (sides.length !== 2) throw new RangeError(`its shape must have two dimensions, but has ${sides.length}`);
  const [height, width] = await readAll(sides);
  const { rows, cols } = checkedShape(height, width, {});
  const data = await openArray("data");
  if (data.shape.length !== layout.dimensions) {
    throw new RangeError(`the data of a ${format} matrix cannot have the shape ${formatTuple(data.shape)}`);
  }

  const readEntries = (re: EntryList, im?: EntryList): Promise<void> => {
    const add = (i: number, j: number, value: number, e: number): void => {
      if (!isIndex(i, rows) || !isIndex(j, cols)) {
        throw new RangeError(`the index (${i}, ${j}) lies outside its shape, ${rows}×${cols}`);
      }
      re.add(i, j, checkedElement(i, j, value));
      im?.add(i, j, checkedElement(i, j, data.imaginary![e]));
    };
    return layout.read({ rows, cols, data, arrays, openArray, add });
  };
  const { dtype, isComplex } = data.scalar;
  const imaginarySign = isComplex ? 0 : undefined;
  return defineEntryFile({ rows, cols, dtype, count: data.length, symmetrySign: 0, imaginarySign }, readEntries);
}

function checkedElement(i: number, j: number, value: number): number {
  if (!Number.isFinite(value)) throw new RangeError(`element (${i}, ${j}) must be finite, but is ${value}`);
  return value;
}
