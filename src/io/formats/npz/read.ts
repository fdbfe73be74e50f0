/** `.npz`: a zip archive of `.npy` files, which are dense arrays or the parts of one of SciPy's sparse matrices. */
import type { ByteReader } from "../../bytes/reader.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { quote } from "../../text/numbers.ts";
import { openNpy, readNpyHeader } from "../npy.ts";
import { type Arrays, openSparse } from "./sparse.ts";
import { unzip } from "./unzip.ts";

/** Arrays with these names belong to a sparse matrix. Without SciPy's array `format`, its layout is unknown. */
const SPARSE_PARTS = ["indptr", "offsets", "coords"];

/**
 * Opens the matrix in an archive.
 *
 * @param name Picks an array, unless it is the name of the file itself. It is needed only among several matrices.
 */
export async function openNpz(reader: ByteReader, name: string | undefined): Promise<MatrixFile> {
  const members = await unzip(await reader.toRandomAccess());
  const arrays: Arrays = new Map();
  for (const [file, open] of members) if (/^(?!__MACOSX).*\.npy$/.test(file)) arrays.set(file.slice(0, -4), open);
  if (arrays.size === 0) {
    const workbook = members.has("xl/workbook.xml") || members.has("content.xml");
    throw new TypeError(workbook ? "it is a workbook. Save the sheet as CSV" : "the archive holds no .npy arrays");
  }

  const named = name === undefined ? undefined : arrays.get(name.replace(/\.npy$/, ""));
  if (named) return openNpy(await named());
  if (["format", "shape", "data"].every((part) => arrays.has(part))) return openSparse(arrays);
  const names = [...arrays.keys()].slice(0, 20).map(quote).join(", ") + (arrays.size > 20 ? ", …" : "");
  if (name !== undefined && !/\.(npz|zip|gz)$/i.test(name)) {
    throw new RangeError(`it has no array ${quote(name)}, but only ${names}`);
  }
  if (SPARSE_PARTS.some((part) => arrays.has(part))) {
    throw new SyntaxError(`it holds ${names}, but no sparse format. Save the matrix with scipy.sparse.save_npz`);
  }

  // Numbers and vectors that were saved beside a matrix do not compete with it.
  const candidates = [];
  for (const open of arrays.values()) {
    if (arrays.size === 1 || (await readNpyHeader(await open())).shape.length >= 2) candidates.push(open);
    if (candidates.length > 1) throw new RangeError(`it holds several arrays: ${names}. Pick one with the option name`);
  }
  if (candidates.length === 0) throw new RangeError(`none of its arrays has the shape of a matrix: ${names}`);
  return openNpy(await candidates[0]());
}
