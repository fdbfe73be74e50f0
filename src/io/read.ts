/** Reads a file's matrix, some tiles of it, only its shape, or its atoms. */
import { DTYPES } from "../dtype.ts";
import { checkSupervision } from "../multiply/request.ts";
import type { TileFilter } from "../tree/entry_list.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { type Source, withSource } from "./bytes/source.ts";
import { openMatrix, openText } from "./detect.ts";
import { isPdb, readPdb } from "./formats/atoms/pdb.ts";
import { readXyz } from "./formats/atoms/xyz.ts";
import type { MatrixFile } from "./matrix_file.ts";
import type { Atom, ReadOptions } from "./options.ts";

function withMatrixFile<T>(source: Source, options: ReadOptions, use: (file: MatrixFile) => Promise<T>): Promise<T> {
  const { dtype, name, decimal, symmetry, signal } = check.object(options, "options");
  checkSupervision({ signal });
  if (dtype !== undefined) check.oneOf(dtype, DTYPES, "dtype");
  if (decimal !== undefined) check.oneOf(decimal, [".", ","], "decimal");
  if (symmetry !== undefined) check.oneOf(symmetry, ["general", "symmetric", "skew-symmetric"], "symmetry");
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

/** Reads a real or a complex matrix. Only a complex one has `im`. */
export function readTrees(source: Source, options: ReadOptions): Promise<{ re: Quadtree; im?: Quadtree }> {
  return withMatrixFile(source, options, async (file) => {
    const dtype = options.dtype ?? file.dtype;
    return await file.readComplex?.(dtype) ?? { re: await file.read(dtype, undefined) };
  });
}

/** Reads the shape from the header. Of a format that has none, all is read, and no tile is kept. */
export function readShape(source: Source, options: ReadOptions = {}): Promise<Shape> {
  return withMatrixFile(source, options, async (file) => {
    const dtype = options.dtype ?? file.dtype;
    const { rows, cols } = file.shape ?? await file.read(dtype, () => false);
    return { rows, cols, dtype };
  });
}

/** Does the work of `readAtoms`. */
export function readAtomList(source: Source, signal?: AbortSignal): Promise<Atom[]> {
  return withSource(source, undefined, async (reader, fileName) => {
    const lines = await openText(reader, fileName);
    return isPdb(lines.head) || /\.pdb(\.gz)?$/i.test(fileName) ? readPdb(lines) : readXyz(lines);
  }, signal);
}
