/** Bare lists of entries "i j value", with no header. CP2K's `.csr` files are such lists. */
import { requireMemory } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import { buildFromEntries } from "../../../tree/entries.ts";
import { keepsElement, type SymmetrySign, type TileFilter } from "../../../tree/entry_list.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import { Triangles } from "../../../tree/triangles.ts";
import { isIndex } from "../../../validate.ts";
import { warnOnce } from "../../../warn.ts";
import { parseFileName } from "../../format.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import type { ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { describeBothTriangles, SYMMETRY_SIGNS } from "../triangles.ts";
import { findEntryColumns, type TableLayout } from "./layout.ts";
import { openRows } from "./rows.ts";

const BATCH_ENTRIES = 1 << 14;
/** Two indices and a value. */
const ENTRY_BYTES = 4 + 4 + 8;

/** CP2K's name for the block between two cells of a crystal, which is not symmetric. */
const CP2K_CELL_BLOCK = /_SPIN_\d_R_\d+[^/\\]*$/;

/** Only the name tells a list of CP2K's from any other. */
export function isCp2kFile(fileName: string): boolean {
  return parseFileName(fileName).extension === ".csr";
}

/** Entries with the file's own indices. They cannot go into tiles until the last has shown where the indices start. */
class ListedEntries {
  count = 0;
  smallestIndex = Infinity;
  lastRow = 0;
  lastCol = 0;
  hasUpper = false;
  hasLower = false;
  #batches: { i: Int32Array; j: Int32Array; values: Float64Array }[] = [];
  #storedCount = 0;

  constructor(private keep: TileFilter | undefined) {}

  add(i: number, j: number, value: number): void {
    this.count++;
    this.smallestIndex = Math.min(this.smallestIndex, i, j);
    this.lastRow = Math.max(this.lastRow, i);
    this.lastCol = Math.max(this.lastCol, j);
    if (value === 0) return;
    this.hasUpper ||= i < j;
    this.hasLower ||= i > j;
    if (!this.#mayKeep(i, j) && !this.#mayKeep(j, i)) return;

    const e = this.#storedCount % BATCH_ENTRIES;
    if (e === 0) this.#addBatch();
    const batch = this.#batches[this.#batches.length - 1];
    batch.i[e] = i;
    batch.j[e] = j;
    batch.values[e] = value;
    this.#storedCount++;
  }

  /** Visits the entries that may be kept, and are not zero. */
  forEach(visit: (i: number, j: number, value: number) => void): void {
    for (const { i, j, values } of this.#batches) {
      for (let e = 0; e < values.length && values[e] !== 0; e++) visit(i[e], j[e], values[e]);
    }
  }

  /** Whether the entry's tile is kept, if the indices count from 0 or if they count from 1. */
  #mayKeep(i: number, j: number): boolean {
    const { keep } = this;
    return keepsElement(keep, i, j) || (i > 0 && j > 0 && keepsElement(keep, i - 1, j - 1));
  }

  #addBatch(): void {
    requireMemory(ENTRY_BYTES * this.#storedCount, `A list of ${this.#storedCount} entries`);
    this.#batches.push({
      i: new Int32Array(BATCH_ENTRIES),
      j: new Int32Array(BATCH_ENTRIES),
      values: new Float64Array(BATCH_ENTRIES),
    });
  }
}

/** Says for each of the first rows whether it is three plain integers. */
function markIntegerRows({ body, roles }: TableLayout): boolean[] {
  return body.map(({ fields }) => fields.every((field, column) => roles[column] !== "value" || /^-?\d+$/.test(field)));
}

/** Whether the first row is "ROWS COLUMNS ENTRIES", as in Matrix Market, and not an entry. */
function isSizeLine([rows, cols, count]: number[], others: ListedEntries, layout: TableLayout): boolean {
  const [isIntegers, ...othersAreIntegers] = markIntegerRows(layout);
  if (!isIntegers || others.count === 0 || rows < others.lastRow || cols < others.lastCol) return false;
  const { line } = layout.body[0];
  const standsOut = othersAreIntegers.includes(false);
  if (count === others.count) {
    if (standsOut) return true;
    throw new SyntaxError(
      `line ${line} is ambiguous: it may give the sizes or an entry. ` +
        "Put a Matrix Market banner above it, or write its value with a decimal mark",
    );
  }
  if (standsOut && count > 0) {
    warnOnce(
      "an entry that resembles sizes",
      `Line ${line} of a list is read as an entry. If it gives the sizes, the list is damaged: ` +
        `${others.count} entries follow, not ${count}. If not, a decimal mark in its value ends this warning`,
    );
  }
  return false;
}

/** On request, CP2K writes only the upper triangle of a symmetric matrix. Of other lists, only the user knows. */
function guessSymmetry({ hasUpper, hasLower }: ListedEntries, fileName: string): SymmetrySign {
  if (isCp2kFile(fileName) && !CP2K_CELL_BLOCK.test(fileName) && !hasLower) return 1;
  if (hasUpper !== hasLower) {
    warnOnce(
      "a list of one triangle",
      'A list of entries fills only one triangle, and the other is left zero. To mirror it, give the option symmetry: "symmetric" ' +
        '(--symmetry symmetric). If it is triangular, symmetry: "general" ends this warning',
    );
  }
  return 0;
}

function requireIndex(index: number, line: number): number {
  if (isIndex(index, MAX_SIDE + 1)) return index;
  throw new RangeError(`line ${line} has the index ${index}, which is no integer from 0 to 2^26`);
}

function requireOneTriangle(entries: ListedEntries, symmetrySign: SymmetrySign): void {
  const triangles = entries.hasUpper && entries.hasLower ? new Triangles() : undefined;
  entries.forEach((i, j, value) => {
    if (triangles?.record(i, j)) {
      throw new SyntaxError(`${describeBothTriangles("the option", "the list", i, j)}, or leave the option out`);
    }
    if (symmetrySign === -1 && i === j) {
      throw new RangeError(`it is not skew-symmetric: it gives ${value} for (${i}, ${j}), on the diagonal`);
    }
  });
}

/** Opens a list. Its indices count from 1 unless one is 0, and the largest give the shape. */
export async function openCoordinates(lines: Lines, fileName: string, options: ReadOptions): Promise<MatrixFile> {
  const isCp2k = isCp2kFile(fileName);
  const { layout, width, read } = await openRows(lines, "entries", options.decimal);
  if (isCp2k && width === 4) throw new TypeError("it holds CP2K's complex entries, and only real ones are supported");
  if (width !== 3) {
    throw new SyntaxError(
      `entries must have a row, a column and a value, but line ${layout.body[0].line} has ${width} ` +
        "numbers. If it is no entry, put # before it",
    );
  }
  return {
    dtype: "f64",
    async read(dtype, keep) {
      const entries = new ListedEntries(keep);
      const [rowAt, colAt, valueAt] = findEntryColumns(layout.header) ?? [0, 1, 2];
      let first: number[] | undefined;
      await read((values, line) => {
        const i = requireIndex(values[rowAt], line);
        const j = requireIndex(values[colAt], line);
        if (first) entries.add(i, j, values[valueAt]);
        else first = [i, j, values[valueAt]];
      });
      const [firstRow, firstCol, firstValue] = first!;
      const hasSizes = isSizeLine(first!, entries, layout);
      if (!hasSizes) entries.add(firstRow, firstCol, firstValue);

      const base = Math.min(entries.smallestIndex, 1);
      const sign = options.symmetry ? SYMMETRY_SIGNS[options.symmetry] : guessSymmetry(entries, fileName);
      if (sign !== 0) requireOneTriangle(entries, sign);
      const rows = Math.max(entries.lastRow + 1 - base, hasSizes ? firstRow : 0);
      const cols = Math.max(entries.lastCol + 1 - base, hasSizes ? firstCol : 0);
      const side = Math.max(rows, cols);
      const shape = sign !== 0 || isCp2k ? checkedShape(side, side, { dtype }) : checkedShape(rows, cols, { dtype });
      return buildFromEntries(shape, (report) => {
        const reportIfKept = (i: number, j: number, value: number): void => {
          if (keepsElement(keep, i, j)) report(i, j, value);
        };
        entries.forEach((i, j, value) => {
          reportIfKept(i - base, j - base, value);
          if (sign !== 0 && i !== j) reportIfKept(j - base, i - base, sign * value);
        });
      });
    },
  };
}
