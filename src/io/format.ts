/** The one table of formats: which extension names each, what it can hold, and how it is written. */
import { unpackBands } from "../tree/bands.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { type Chunks, toLocalPath, viewBytes } from "./bytes/chunks.ts";
import type { Content } from "./content.ts";
import { encodeMarket, encodeMarketBand, encodeMarketHeader, type MarketStyle } from "./formats/market/write.ts";
import { encodeNpy, encodeNpyHeader, NUMPY_DESCR } from "./formats/npy.ts";
import { encodeTable, requireElements } from "./formats/table/write.ts";
import type { WriteOptions } from "./options.ts";

/** The options of a write, with the format's defaults filled in. */
export type Style = Required<Omit<WriteOptions, "signal">>;

/** Writes a format's default style as a header and then bands of rows, which several processes can encode at once. */
export interface BandEncoder {
  /** Whether zeros are written too. */
  dense: boolean;
  /**
   * @param tree Gives the shape and dtype of the whole matrix.
   * @param countEntries Counts the whole matrix's elements that are not zero. Only sparse formats call it.
   */
  encodeHeader(tree: Quadtree, countEntries: () => number): Uint8Array[];
  /** @param band The rows from `firstRow` on, as a matrix of their own. */
  encodeBand(band: Quadtree, firstRow: number): Iterable<Uint8Array>;
}

/** A format of matrix files. The first of each list is the default. */
export interface Format {
  kind: "numpy" | "market" | "table";
  layouts: Style["layout"][];
  fields: Style["field"][];
  symmetries: Style["symmetry"][];
  /** A table cannot take a complex matrix. */
  encode(content: Content, style: Style): Chunks | Promise<Chunks>;
  /** Absent if the format cannot be written in bands. */
  bandEncoder?: BandEncoder;
}

const NPY: Format = {
  kind: "numpy",
  layouts: ["array"],
  fields: ["real"],
  symmetries: ["general"],
  encode: encodeNpy,
  bandEncoder: {
    dense: true,
    encodeHeader: ({ rows, cols, dtype }) => [encodeNpyHeader(NUMPY_DESCR[dtype], [rows, cols])],
    encodeBand: (band) => unpackBands(band).map(viewBytes),
  },
};

const NPZ: Format = {
  kind: "numpy",
  layouts: ["csr", "csc", "coo", "bsr", "dia", "array"],
  fields: ["real"],
  symmetries: ["general"],
  async encode(content, { layout }) {
    // Imported late, because it needs node:zlib, which is slow to load.
    const { encodeNpz } = await import("./formats/npz/write.ts");
    return encodeNpz(content, layout);
  },
};

const MARKET: Format = {
  kind: "market",
  layouts: ["coordinate", "array"],
  fields: ["real", "integer", "pattern"],
  symmetries: ["general", "symmetric", "skew-symmetric"],
  encode: (content, style) => encodeMarket(content, style as MarketStyle),
  bandEncoder: {
    dense: false,
    encodeHeader: (tree, countEntries) => [encodeMarketHeader(tree, countEntries())],
    encodeBand: encodeMarketBand,
  },
};

function defineTable(separator: string): Format {
  return {
    kind: "table",
    layouts: ["array"],
    fields: ["real"],
    symmetries: ["general"],
    encode: ({ re }) => encodeTable(re, separator),
    bandEncoder: {
      dense: true,
      encodeHeader(tree) {
        requireElements(tree);
        return [];
      },
      encodeBand: (band) => encodeTable(band, separator),
    },
  };
}

const FORMATS = new Map([
  [".npy", NPY],
  [".npz", NPZ],
  [".mtx", MARKET],
  [".mm", MARKET],
  [".csv", defineTable(",")],
  [".tsv", defineTable("\t")],
  [".txt", defineTable(" ")],
  [".dat", defineTable(" ")],
]);

/** What a file's name says about it. */
export interface FileType {
  /** In lower case, with its dot and without any `.gz`. It is empty if there is none. */
  extension: string;
  gzip: boolean;
  /** Absent if the extension names no format of matrices. */
  format?: Format;
}

/** Looks a name up in the table. It never throws. */
export function parseFileName(name: string): FileType {
  const match = /(\.\w+)(\.gz)?$/.exec(name.toLowerCase());
  const extension = match?.[1] ?? "";
  return { extension, gzip: match?.[2] !== undefined, format: FORMATS.get(extension) };
}

/** Finds the format in which a path is to be written. An unknown one is an error, so call this before any long work. */
export function findOutputFormat(path: string | URL): Required<FileType> {
  const name = toLocalPath(path);
  const { extension, gzip, format } = parseFileName(name);
  if (format) return { extension, gzip, format };
  const known = [...FORMATS.keys()].join(", ");
  throw new RangeError(`Cannot write ${name}: its extension must be one of ${known}, with or without .gz`);
}

/** What a format offers for a complex matrix. Throws if it cannot hold one. */
export function adaptToComplex(format: Format, extension: string): Format {
  const { kind, symmetries } = format;
  if (kind === "table") {
    throw new RangeError(`A complex matrix cannot be written as ${extension}. Use .npy, .npz or .mtx`);
  }
  return { ...format, fields: ["complex"], symmetries: kind === "market" ? [...symmetries, "hermitian"] : symmetries };
}
