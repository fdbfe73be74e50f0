/** Checks the options of a write, and writes a tree in the format that the path names. */
import { requireLoadable } from "../ffi/memory.ts";
import { checkSupervision } from "../multiply/request.ts";
import * as check from "../validate.ts";
import { writeAtomically } from "./atomic.ts";
import { compress } from "./bytes/pieces.ts";
import { type Content, countBytes } from "./content.ts";
import { adaptToComplex, findOutputFormat, type Style } from "./format.ts";
import type { WriteOptions } from "./options.ts";

/** Does the work of `writeMatrix`. The trees must not change until it is done. */
export async function writeTrees(path: string | URL, content: Content, options: WriteOptions = {}): Promise<void> {
  const { extension, gzip, format } = findOutputFormat(path);
  const { layout, field, symmetry, signal } = check.object(options, "options");
  checkSupervision({ signal });
  const { layouts, fields, symmetries } = content.im ? adaptToComplex(format, extension) : format;
  const style: Style = {
    layout: check.oneOf(layout ?? layouts[0], layouts, `${extension} layout`),
    field: check.oneOf(field ?? fields[0], fields, `${extension} field`),
    symmetry: check.oneOf(symmetry ?? symmetries[0], symmetries, `${extension} symmetry`),
  };
  if (style.layout === "array") requireDenseLoadable(content);
  const chunks = await format.encode(content, style);
  await writeAtomically(path, gzip ? compress(chunks) : chunks, { signal });
}

/** The zeros of a large sparse matrix would fill the disk, with a file that this machine could not load. */
function requireDenseLoadable(content: Content): void {
  const { rows, cols } = content.re;
  const what = `The ${rows}×${cols} matrix, written with all its zeros and not as sparse .mtx or .npz,`;
  requireLoadable(countBytes(content, rows * cols), what);
}
