/** Reads a file's matrix, some tiles of it, only its shape, or its atoms. */
import type { TileFilter } from "../tree/entry_list.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { isSkewSymmetric, isSymmetric } from "../tree/reduce.ts";
import type { Shape } from "../tree/tiles.ts";
import { type Source, withSource } from "./bytes/source.ts";
import type { Content } from "./content.ts";
import { openMatrix, openText } from "./detect.ts";
import { isPdb, readPdb } from "./formats/atoms/pdb.ts";
import { readXyz } from "./formats/atoms/xyz.ts";
import { IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "./formats/triangles.ts";
import type { MatrixFile } from "./matrix_file.ts";
import { type Atom, checkReadOptions, type ReadOptions } from "./options.ts";

function withMatrixFile<T>(source: Source, options: ReadOptions, use: (file: MatrixFile) => Promise<T>): Promise<T> {
  checkReadOptions(options);
  const { name, signal } = options;
  return withSource(source, name, async (reader, fileName) => use(await openMatrix(reader, fileName, options)), signal);
}

/**
 * Throws if the option `symmetry` is not true of the matrix that was read.
 *
 * @param mirrors Whether the real or imaginary part equals its transpose times a sign.
 */
export function requireSymmetry(
  symmetry: ReadOptions["symmetry"] = "general",
  mirrors: (part: "re" | "im", sign: number) => boolean,
): void {
  if (symmetry === "general" || (mirrors("re", SYMMETRY_SIGNS[symmetry]) && mirrors("im", IMAGINARY_SIGNS[symmetry]))) {
    return;
  }
  throw new RangeError(
    `The matrix is not ${symmetry}, and the option symmetry mirrors only lists of entries and printed triangles. ` +
      "Read it without the option. To mirror a triangle, then use symmetrize",
  );
}

function checkTrees<Trees extends Content>(trees: Trees, file: MatrixFile, { symmetry }: ReadOptions): Trees {
  if (file.takesSymmetry) return trees;
  requireSymmetry(symmetry, (part, sign) => !trees[part] || (sign > 0 ? isSymmetric : isSkewSymmetric)(trees[part]));
  return trees;
}

/**
 * Reads a matrix, or only the tiles that `options.keepTile` accepts.
 *
 * @returns A tree with the file's whole shape. Only the tiles that are kept take memory.
 */
export function readTree(source: Source, options: ReadOptions & { keepTile?: TileFilter } = {}): Promise<Quadtree> {
  return withMatrixFile(source, options, async (file) => {
    const re = await file.read(options.dtype ?? file.dtype, options.keepTile);
    return options.keepTile ? re : checkTrees({ re }, file, options).re;
  });
}

/** Reads a real or a complex matrix. Only a complex one has `im`. */
export function readTrees(source: Source, options: ReadOptions): Promise<Content> {
  return withMatrixFile(source, options, async (file) => {
    const dtype = options.dtype ?? file.dtype;
    return checkTrees(await file.readComplex?.(dtype) ?? { re: await file.read(dtype, undefined) }, file, options);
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
