/** Checks the options of a write, and writes a tree in the format that the path names. */
import { ARRAY_OF } from "../dtype.ts";
import { requireLoadable } from "../ffi/memory.ts";
import { checkSupervision } from "../multiply/request.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import * as check from "../validate.ts";
import { writeAtomically } from "./atomic.ts";
import { compress } from "./bytes/pieces.ts";
import { findOutputFormat, type Style } from "./format.ts";
import type { WriteOptions } from "./options.ts";

/** Does the work of `writeMatrix`. The tree must not change until it is done. */
export async function writeTree(path: string | URL, tree: Quadtree, options: WriteOptions = {}): Promise<void> {
  const { extension, gzip, format } = findOutputFormat(path);
  const { layout, field, symmetry, signal } = check.object(options, "options");
  checkSupervision({ signal });
  const { layouts, fields, symmetries } = format;
  const style: Style = {
    layout: check.oneOf(layout ?? layouts[0], layouts, `${extension} layout`),
    field: check.oneOf(field ?? fields[0], fields, `${extension} field`),
    symmetry: check.oneOf(symmetry ?? symmetries[0], symmetries, `${extension} symmetry`),
  };
  if (style.layout === "array") requireDenseLoadable(tree);
  const content = await format.encode(tree, style);
  await writeAtomically(path, gzip ? compress(content) : content, { signal });
}

/** The zeros of a large sparse matrix would fill the disk, with a file that this machine could not load. */
function requireDenseLoadable({ rows, cols, dtype }: Quadtree): void {
  const what = `The ${rows}×${cols} matrix, written with all its zeros and not as sparse .mtx or .npz,`;
  requireLoadable(rows * cols * ARRAY_OF[dtype].BYTES_PER_ELEMENT, what);
}
