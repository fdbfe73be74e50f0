/** Detects a file's format, and reads its matrix, some tiles of it, or only its shape. */
import { DTYPES } from "../dtype.ts";
import { checkSupervision } from "../multiply/request.ts";
import type { TileFilter } from "../tree/entry_list.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { decodeLatin1 } from "./bytes/chunks.ts";
import type { ByteReader } from "./bytes/reader.ts";
import { type Source, withSource } from "./bytes/source.ts";
import { parseFileName } from "./format.ts";
import { BANNER } from "./formats/market/header.ts";
import { openMarket } from "./formats/market/read.ts";
import { NPY_MAGIC, openNpy } from "./formats/npy.ts";
import { openTable } from "./formats/table/read.ts";
import { readXyz } from "./formats/xyz.ts";
import type { MatrixFile } from "./matrix_file.ts";
import type { Atom, ReadOptions } from "./options.ts";
import { Lines } from "./text/lines.ts";

/** Other kinds of file that users are likely to try: how each starts, and what to tell the user. */
const UNSUPPORTED: [RegExp, string][] = [
  [/^MATLAB \d\.\d MAT-file/, "a MAT-file. Export the matrix with MATLAB's writematrix, or with SciPy"],
  [/^\x89HDF/, "an HDF5 file. Export the matrix as .npy"],
  [/^\x80[^\s -\xff]/, "a pickle, and pickled objects are never loaded. Use numpy.save"],
  [/^\xd0\xcf.\xe0/, "a workbook. Save the sheet as CSV"],
  [/^(BZh\d1AY|\xfd7zXZ|\(\xb5\/\xfd|7z\xbc\xaf)/, "compressed with another program than gzip. Unpack it first"],
  [/^.{257}ustar/s, "a tar archive. Unpack it first"],
  [/^version https:\/\/git-lfs/, "a pointer to a file in Git LFS. Run git lfs pull"],
  [/^\s*<(!doctype|html)/i, "a web page. Download the raw file"],
];

async function openText(reader: ByteReader): Promise<Lines> {
  // Enough to reach the signature of a tar archive.
  const head = decodeLatin1(await reader.peek(262));
  const unsupported = UNSUPPORTED.find(([start]) => start.test(head));
  if (unsupported) throw new TypeError(`it is ${unsupported[1]}`);
  return Lines.open(reader);
}

/** The content decides the format. The extension only keeps a damaged file from being taken for a table. */
async function openMatrix(reader: ByteReader, fileName: string, { name, decimal }: ReadOptions): Promise<MatrixFile> {
  const head = decodeLatin1(await reader.peek(6));
  if (head === NPY_MAGIC) return openNpy(reader);
  if (/^PK[^\s -\xff]/.test(head)) {
    const { openNpz } = await import("./formats/npz/read.ts");
    return openNpz(reader, name);
  }

  const lines = await openText(reader);
  const { extension, format } = parseFileName(fileName);
  if (BANNER.test(lines.head) || /^\s*%%Matrix/i.test(lines.head) || format?.kind === "market") {
    return openMarket(lines);
  }
  if (format?.kind === "numpy") {
    throw new SyntaxError(`it is truncated or damaged: it does not start as ${extension} files do`);
  }
  if (extension === ".xyz") throw new TypeError("it holds atoms, and not a matrix. Use readAtoms");
  return openTable(lines, decimal);
}

function withMatrixFile<T>(source: Source, options: ReadOptions, use: (file: MatrixFile) => Promise<T>): Promise<T> {
  const { dtype, name, decimal, signal } = check.object(options, "options");
  checkSupervision({ signal });
  if (dtype !== undefined) check.oneOf(dtype, DTYPES, "dtype");
  if (decimal !== undefined) check.oneOf(decimal, [".", ","], "decimal");
  if (name !== undefined && typeof name !== "string") {
    throw new TypeError(`name must be a string, but is ${check.shown(name)}`);
  }
  return withSource(source, name, async (reader, fileName) => use(await openMatrix(reader, fileName, options)), signal);
}

/**
 * Reads a matrix, or only the tiles that `options.keepTile` accepts.
 *
 * @returns A tree with the file's whole shape. Only the tiles that are kept take memory.
 */
export function readTree(source: Source, options: ReadOptions & { keepTile?: TileFilter } = {}): Promise<Quadtree> {
  return withMatrixFile(source, options, (file) => file.read(options.dtype ?? file.dtype, options.keepTile));
}

/** Reads the shape from the header. Delimited text has no header, so all of it is read, and no tile is kept. */
export function readShape(source: Source, options: ReadOptions = {}): Promise<Shape> {
  return withMatrixFile(source, options, async (file) => {
    const dtype = options.dtype ?? file.dtype;
    const { rows, cols } = file.shape ?? await file.read(dtype, () => false);
    return { rows, cols, dtype };
  });
}

/** Does the work of `readAtoms`. */
export function readAtomList(source: Source, signal?: AbortSignal): Promise<Atom[]> {
  return withSource(source, undefined, async (reader) => readXyz(await openText(reader)), signal);
}
