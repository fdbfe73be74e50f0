/** Bare lists of entries "i j value" or "i j re im", with no header. CP2K's `.csr` files are such lists. */
import type { DType } from "../../../dtype.ts";
import { requireMemory } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import { mapParts } from "../../../tree/complex.ts";
import { buildFromEntries } from "../../../tree/entries.ts";
import { keepsElement, type TileFilter } from "../../../tree/entry_list.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import { Triangles } from "../../../tree/triangles.ts";
import { isIndex } from "../../../validate.ts";
import { defineComplexFile, type MatrixFile } from "../../matrix_file.ts";
import { ambiguous, type ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { isFloat, quote } from "../../text/numbers.ts";
import { describeBothTriangles, IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "../triangles.ts";
import { findEntryColumns } from "./labels.ts";
import { openRows, type Table } from "./rows.ts";

/** CP2K's name for the block between two cells of a crystal, which is not symmetric. */
const CP2K_CELL_BLOCK = /_SPIN_\d_R_\d+[^/\\]*$/;

/** Entries with the file's own indices. They cannot go into tiles until the last has shown where the indices start. */
class ListedEntries {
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
async function readList({ header, body, width, read }: Table, keep?: TileFilter): Promise<ListedEntries> {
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
  const isCount = fits && value === count - 1;
  if (isCount !== (fits && areFloats.includes(true))) {
    const doubt = `line ${body[0].line} is ambiguous: it may give the sizes or an entry, and ${
      count - 1
    } entries follow`;
    throw new SyntaxError(`${doubt}. Put a Matrix Market banner above sizes, or give a value its decimal mark`);
  }
  if (isCount) entries.add(i - 1 + entries.base, j - 1 + entries.base, 0);
  else entries.add(i, j, value, im);
  return entries;
}

/** Opens a list. Its indices count from 1 unless one is 0, and the largest give the shape. */
export async function openCoordinates(lines: Lines, options: ReadOptions, cp2kName?: string): Promise<MatrixFile> {
  const table = await openRows(lines, { ...options, labels: cp2kName ? "none" : options.labels, layout: "coordinate" });
  const { width, header, body: [{ line, cells }] } = table;
  const fourthName = header?.cells.length === cells.length ? header.cells.at(-1)! : "im";
  if (width !== 3 && !(width === 4 && /im/i.test(fourthName))) {
    const found = `line ${line} has ${width} fields${width === 4 ? `, the last under ${quote(fourthName)}` : ""}`;
    throw new SyntaxError(`entries must have a row, a column and a value, or "i j re im", but ${found}`);
  }
  /** @returns What builds the tree of one part: the real, at offset 2 of each entry, or the imaginary, at 3. */
  const read = async (dtype: DType, keep?: TileFilter): Promise<(offset: number) => Quadtree> => {
    const { base, numbers, length, lastRow, lastCol, hasUpper, hasLower } = await readList(table, keep);
    // On request, CP2K writes only the upper triangle. What any other triangle means, only the user knows.
    const isHalf = hasUpper && cp2kName && !CP2K_CELL_BLOCK.test(cp2kName);
    const symmetry = options.symmetry ?? (hasUpper === hasLower ? "general" : isHalf && "hermitian");
    if (!symmetry) {
      const doubt = "its entries fill only one triangle, which may be half of the matrix or all of it";
      throw ambiguous(doubt, { symmetry: width === 3 ? "symmetric" : "hermitian" }, { symmetry: "general" });
    }
    const triangles = symmetry !== "general" && hasUpper && hasLower ? new Triangles() : undefined;
    for (let at = 0; at < length; at += width) {
      const [i, j] = [numbers[at], numbers[at + 1]];
      if (triangles?.record(i, j)) {
        throw new SyntaxError(`${describeBothTriangles("the option", "the list", i, j)}, or leave the option out`);
      }
      if (i === j && symmetry === "skew-symmetric") {
        throw new RangeError(`it is not ${symmetry}: (${i}, ${j}) is on the diagonal`);
      }
    }
    let [rows, cols] = [lastRow + 1 - base, lastCol + 1 - base];
    if (symmetry !== "general" || cp2kName) rows = cols = Math.max(rows, cols);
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
  const file = { dtype: "f64", takesSymmetry: true } as const;
  if (width === 3) return { ...file, read: async (dtype, keep) => (await read(dtype, keep))(2) };
  return defineComplexFile({ ...file, readComplex: async (dtype) => mapParts({ re: 2, im: 3 }, await read(dtype)) });
}
