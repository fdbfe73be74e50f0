/** Bare lists of entries "i j value" or "i j re im", with no header. CP2K's `.csr` files are such lists. */
import { requireMemory } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import type { DType } from "../../../dtype.ts";
import { mapParts, type Parts } from "../../../tree/complex.ts";
import { buildFromEntries } from "../../../tree/entries.ts";
import { keepsElement, type TileFilter } from "../../../tree/entry_list.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import { Triangles } from "../../../tree/triangles.ts";
import { isIndex } from "../../../validate.ts";
import { parseFileName } from "../../format.ts";
import { defineComplexFile, type MatrixFile } from "../../matrix_file.ts";
import { describeOption, type ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { describeBothTriangles, IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "../triangles.ts";
import { findEntryColumns, isFloat } from "./labels.ts";
import { openRows, type Table } from "./rows.ts";

/** CP2K's name for the block between two cells of a crystal, which is not symmetric. */
const CP2K_CELL_BLOCK = /_SPIN_\d_R_\d+[^/\\]*$/;

/** Only the name tells a list of CP2K's from any other. */
export function isCp2kFile(fileName: string): boolean {
  return parseFileName(fileName).extension === ".csr";
}

/** Entries with the file's own indices. They cannot go into tiles until the last has shown where the indices start. */
class ListedEntries {
  /** 1, unless an index is 0. */
  base = 1;
  lastRow = 0;
  lastCol = 0;
  hasUpper = false;
  hasLower = false;
  /** Two indices and one or two parts for each entry that may be kept, and is not zero. */
  numbers = new Float64Array(0);
  length = 0;

  constructor(private keep: TileFilter | undefined, private width: number) {}

  add(i: number, j: number, re: number, im = 0): void {
    this.base = Math.min(this.base, i, j);
    this.lastRow = Math.max(this.lastRow, i);
    this.lastCol = Math.max(this.lastCol, j);
    if (re === 0 && im === 0) return;
    this.hasUpper ||= i < j;
    this.hasLower ||= i > j;
    if (!this.#mayKeep(i, j) && !this.#mayKeep(j, i)) return;
    if (this.length + 4 > this.numbers.length) {
      requireMemory(12 * this.length, `A list of ${this.length / this.width} entries`);
      this.numbers = new Float64Array(this.numbers.buffer.transfer(8 * Math.ceil(1.5 * this.length + 1024)));
    }
    const { numbers, length: at } = this;
    [numbers[at], numbers[at + 1], numbers[at + 2], numbers[at + 3]] = [i, j, re, im];
    this.length += this.width;
  }

  /** Whether the entry's tile is kept, if the indices count from 0 or if they count from 1. */
  #mayKeep(i: number, j: number): boolean {
    return keepsElement(this.keep, i, j) || (i > 0 && j > 0 && keepsElement(this.keep, i - 1, j - 1));
  }
}

function requireIndex(index: number, line: number): number {
  if (isIndex(index, MAX_SIDE + 1)) return index;
  throw new RangeError(`line ${line} has the index ${index}, which is no integer from 0 to 2^26`);
}

/** Reads the list. A first line "ROWS COLUMNS ENTRIES", as in Matrix Market, becomes an entry of zero in the corner. */
async function readList({ layout: { header, body }, width, read }: Table, keep?: TileFilter): Promise<ListedEntries> {
  const entries = new ListedEntries(keep, width);
  const [rowAt, colAt, valueAt] = findEntryColumns(header) ?? [0, 1, 2];
  let first: number[] = [];
  const count = await read((values, e, line) => {
    const [i, j] = [requireIndex(values[rowAt], line), requireIndex(values[colAt], line)];
    if (e > 0) entries.add(i, j, values[valueAt], values[3]);
    else first = [i, j, values[valueAt], values[3]];
  });
  const [i, j, value, im] = first;
  const [isTopFloat, ...areFloats] = body.map(({ cells }) => cells.slice(-width).some(isFloat));
  const fits = width === 3 && !isTopFloat && count > 1 && value > 0 && i >= entries.lastRow && j >= entries.lastCol;
  const [isCount, standsOut] = [fits && value === count - 1, fits && areFloats.includes(true)];
  if (isCount !== standsOut) {
    throw new SyntaxError(
      `line ${body[0].line} is ambiguous: it may give the sizes or an entry, and ${count - 1} entries follow. ` +
        "For sizes, put a Matrix Market banner above it. For an entry, write its value with a decimal mark",
    );
  }
  if (isCount) entries.add(i - 1 + entries.base, j - 1 + entries.base, 0);
  else entries.add(i, j, value, im);
  return entries;
}

/** On request, CP2K writes only the upper triangle. What the triangle of any other list means, only the user knows. */
function findSymmetry({ hasUpper, hasLower }: ListedEntries, fileName: string): string {
  if (hasUpper === hasLower) return "general";
  if (hasUpper && isCp2kFile(fileName) && !CP2K_CELL_BLOCK.test(fileName)) return "hermitian";
  throw new SyntaxError(
    `it is ambiguous: its entries fill only one triangle. Give ${describeOption("symmetry", "symmetric")}, ` +
      '"hermitian" or "skew-symmetric" to mirror it, or "general" to leave the other triangle zero',
  );
}

/** Opens a list. Its indices count from 1 unless one is 0, and the largest give the shape. */
export async function openCoordinates(lines: Lines, fileName: string, options: ReadOptions): Promise<MatrixFile> {
  const labels = isCp2kFile(fileName) ? "none" : options.labels;
  const table = await openRows(lines, { ...options, labels, layout: "coordinate" });
  const { width, layout: { body: [{ line }] } } = table;
  if (width !== 3 && width !== 4) {
    throw new SyntaxError(`entries must have a row, a column and a value, but line ${line} has ${width} numbers`);
  }
  /** @returns What builds the tree of one part: the real, at offset 2 of each entry, or the imaginary, at 3. */
  const read = async (dtype: DType, keep?: TileFilter): Promise<(offset: number) => Quadtree> => {
    const entries = await readList(table, keep);
    const { base, numbers, length } = entries;
    const symmetry = options.symmetry ?? findSymmetry(entries, fileName);
    const triangles = symmetry !== "general" && entries.hasUpper && entries.hasLower ? new Triangles() : undefined;
    for (let at = 0; at < length; at += width) {
      const [i, j] = [numbers[at], numbers[at + 1]];
      if (triangles?.record(i, j)) {
        throw new SyntaxError(`${describeBothTriangles("the option", "the list", i, j)}, or leave the option out`);
      }
      if (i === j && symmetry === "skew-symmetric") {
        throw new RangeError(`it is not ${symmetry}: (${i}, ${j}) is on the diagonal`);
      }
    }
    let [rows, cols] = [entries.lastRow + 1 - base, entries.lastCol + 1 - base];
    if (symmetry !== "general" || isCp2kFile(fileName)) rows = cols = Math.max(rows, cols);
    return (offset) =>
      buildFromEntries(checkedShape(rows, cols, { dtype }), (report) => {
        const sign = (offset === 2 ? SYMMETRY_SIGNS : IMAGINARY_SIGNS)[symmetry];
        for (let at = 0; at < length; at += width) {
          const [i, j, value] = [numbers[at] - base, numbers[at + 1] - base, numbers[at + offset]];
          if (keepsElement(keep, i, j)) report(i, j, value);
          if (sign !== 0 && i !== j && keepsElement(keep, j, i)) report(j, i, sign * value);
        }
      });
  };
  if (width === 3) {
    return {
      dtype: "f64",
      takesSymmetry: true,
      read: async (dtype, keep) => (await read(dtype, keep))(2),
    };
  }
  const readComplex = async (dtype: DType): Promise<Parts> => mapParts({ re: 2, im: 3 }, await read(dtype));
  return defineComplexFile({ dtype: "f64", takesSymmetry: true, readComplex });
}
