/** Picks a writer by a file's extension. */
import { ARRAY_OF } from "../dtype.ts";
import { requireMemory } from "../ffi/memory.ts";
import { checkSupervision } from "../multiply/request.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import * as check from "../validate.ts";
import { writeAtomically } from "./atomic.ts";
import { type Chunks, pathOf } from "./bytes/chunks.ts";
import { through } from "./bytes/zlib.ts";
import { marketChunks, type MarketStyle } from "./formats/market/write.ts";
import { npyChunks } from "./formats/npy.ts";
import { tableChunks } from "./formats/table/write.ts";
import type { Layout, WriteOptions } from "./options.ts";

type Style = Required<Omit<WriteOptions, "signal">>;

/** The first of each list is the default. */
interface Writer {
  layouts: Layout[];
  fields?: Style["field"][];
  symmetries?: Style["symmetry"][];
  chunks(tree: Quadtree, style: Style): Chunks | Promise<Chunks>;
}

const MARKET: Writer = {
  layouts: ["coordinate", "array"],
  fields: ["real", "integer", "pattern"],
  symmetries: ["general", "symmetric", "skew-symmetric"],
  chunks: (tree, style) => marketChunks(tree, style as MarketStyle),
};

export const SEPARATORS: Record<string, string> = { ".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " " };

function table(separator: string): Writer {
  return { layouts: ["array"], chunks: (tree) => tableChunks(tree, separator) };
}

const WRITERS: Record<string, Writer> = {
  ".npy": { layouts: ["array"], chunks: npyChunks },
  ".npz": {
    layouts: ["csr", "csc", "coo", "bsr", "dia", "array"],
    chunks: async (tree, { layout }) => (await import("./formats/npz/write.ts")).npzChunks(tree, layout),
  },
  ".mtx": MARKET,
  ".mm": MARKET,
  ...Object.fromEntries(Object.entries(SEPARATORS).map(([extension, separator]) => [extension, table(separator)])),
};

/** The format that a path asks for. An unknown one is an error, which callers can have before any long work. */
export function formatOf(path: string | URL): { extension: string; gzip: boolean } {
  const name = pathOf(path);
  const [, extension = "", gz] = /(\.\w+?)(\.gz)?$/.exec(name.toLowerCase()) ?? [];
  if (extension in WRITERS) return { extension, gzip: gz !== undefined };
  const known = Object.keys(WRITERS).join(", ");
  throw new RangeError(`Cannot write ${name}: its extension must be one of ${known}, with or without .gz`);
}

export async function writeTree(path: string | URL, tree: Quadtree, options: WriteOptions = {}): Promise<void> {
  const { extension, gzip } = formatOf(path);
  const { layout, field, symmetry, signal } = check.object(options, "options");
  checkSupervision({ signal });
  const { layouts, fields = ["real"], symmetries = ["general"], chunks } = WRITERS[extension];
  const style: Style = {
    layout: check.oneOf(layout ?? layouts[0], layouts, `${extension} layout`),
    field: check.oneOf(field ?? fields[0], fields, `${extension} field`),
    symmetry: check.oneOf(symmetry ?? symmetries[0], symmetries, `${extension} symmetry`),
  };
  if (style.layout === "array") requireLoadable(tree);
  const content = await chunks(tree, style);
  await writeAtomically(path, gzip ? through("Gzip", content) : content, signal);
}

/** The zeros of a large sparse matrix would fill the disk, with a file that nothing here could load. */
function requireLoadable({ rows, cols, dtype }: Quadtree): void {
  const what = `The ${rows}×${cols} matrix, written with all its zeros and not as sparse .mtx or .npz,`;
  requireMemory(rows * cols * ARRAY_OF[dtype].BYTES_PER_ELEMENT, what);
}
