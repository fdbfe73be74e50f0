/** Bare lists of entries "i j value" or "i j re im", with no header. CP2K's `.csr` files are such lists. */
import { requireMemory } from "../../../ffi/memory.ts";
import { checkedShape } from "../../../matrix.ts";
import { type EntryList, keepsElement, type TileFilter } from "../../../tree/entry_list.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import { Triangles } from "../../../tree/triangles.ts";
import { isIndex } from "../../../validate.ts";
import { defineComplexFile, defineEntryFile, type MatrixFile } from "../../matrix_file.ts";
import { ambiguous, type ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { describeBothTriangles, IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "../triangles.ts";
import { findEntryColumns } from "./layout.ts";
import { openRows } from "./rows.ts";

/** CP2K's name for the block between two cells of a crystal, which is not symmetric. */
const CP2K_CELL_BLOCK = /_SPIN_\d_R_\d+[^/\\]*$/;
/** A multiple of 2 and of 3. Each chunk is freed as soon as it has been handed over. */
const CHUNK_LENGTH = 12 << 12;

/** Entries with the file's own indices. They cannot go into tiles until the last has shown where the indices start. */
class ListedEntries {
  base = 1;
  lastRow = 0;
  lastCol = 0;
  hasUpper = false;
  hasLower = false;
  /** The two indices in one number, and one or two parts, for each entry that may be kept and is not zero. */
  chunks: Float64Array<ArrayBuffer>[] = [];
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
    const at = this.length % CHUNK_LENGTH;
    if (at === 0) requireMemory(8 * this.length, `A list of ${this.length / this.width} entries`);
    const numbers = this.chunks[Math.floor(this.length / CHUNK_LENGTH)] ??= new Float64Array(CHUNK_LENGTH + 1);
    [numbers[at], numbers[at + 1], numbers[at + 2]] = [i * (MAX_SIDE + 1) + j, re, im];
    this.length += this.width;
  }

  /** Hands the entries over, with indices from 0. Throws if they contradict the symmetry, whose sign is given. */
  moveTo(re: EntryList, im: EntryList | undefined, sign: number): void {
    const { chunks, base, width } = this;
    const triangles = sign !== 0 && this.hasUpper && this.hasLower ? new Triangles() : undefined;
    for (let next = 0; next < this.length; next += width) {
      const [numbers, at] = [chunks[Math.floor(next / CHUNK_LENGTH)], next % CHUNK_LENGTH];
      const j = numbers[at] % (MAX_SIDE + 1);
      const i = (numbers[at] - j) / (MAX_SIDE + 1);
      if (triangles?.record(i, j)) {
        throw new SyntaxError(`${describeBothTriangles("the option", "the list", i, j)}, or leave the option out`);
      }
      if (i === j && sign < 0) throw new RangeError(`it is not skew-symmetric: (${i}, ${j}) is on the diagonal`);
      re.add(i - base, j - base, numbers[at + 1]);
      im?.add(i - base, j - base, numbers[at + 2]);
      if (at + width === CHUNK_LENGTH) numbers.buffer.transfer(0);
    }
  }

  /** Whether the entry's tile is kept, if the indices count from 0 or if they count from 1. */
  #mayKeep(i: number, j: number): boolean {
    return keepsElement(this.keep, i, j) || (i > 0 && j > 0 && keepsElement(this.keep, i - 1, j - 1));
  }
}

/** Opens a list. Its indices count from 1 unless one is 0, and the largest give the shape. */
export async function openCoordinates(lines: Lines, options: ReadOptions, cp2kName?: string): Promise<MatrixFile> {
  const table = await openRows(lines, { ...options, labels: cp2kName ? "none" : options.labels, layout: "coordinate" });
  const { width, header, sizes, body: [top] } = table;
  const [rowAt, colAt, valueAt] = findEntryColumns(header) ?? [0, 1, 2];
  const fourthName = header?.cells.length === top.cells.length ? header.cells.at(-1)! : "im";
  if (width !== 3 && !(width === 4 && /im/i.test(fourthName))) {
    const found = width === 4 ? 'the fourth column is not named "im"' : `line ${top.line} has ${width} fields`;
    throw new SyntaxError(`entries must have a row, a column and a value, or "i j re im", but ${found}`);
  }
  /** Only the whole list shows what a header would have said. */
  const load = async (keep?: TileFilter): Promise<MatrixFile> => {
    const list = new ListedEntries(keep, width - 1);
    await table.read((values, _, line) => {
      const [i, j] = [values[rowAt], values[colAt]];
      if (isIndex(i, MAX_SIDE + 1) && isIndex(j, MAX_SIDE + 1)) return list.add(i, j, values[valueAt], values[3]);
      throw new RangeError(`line ${line} has the indices ${i} and ${j}, but they must be integers from 0 to 2^26`);
    });
    if (sizes && sizes !== top) list.add(+sizes.cells[0] - 1 + list.base, +sizes.cells[1] - 1 + list.base, 0);
    // On request, CP2K writes only the upper triangle. What any other triangle means, only the user knows.
    const isHalf = list.hasUpper && cp2kName && !CP2K_CELL_BLOCK.test(cp2kName);
    const symmetry = options.symmetry ?? (list.hasUpper === list.hasLower ? "general" : isHalf && "hermitian");
    if (!symmetry) {
      const doubt = "its entries fill only one triangle, which may be half of the matrix or all of it";
      throw ambiguous(doubt, { symmetry: width === 3 ? "symmetric" : "hermitian" }, { symmetry: "general" });
    }
    let [rows, cols] = [list.lastRow + 1 - list.base, list.lastCol + 1 - list.base];
    if (symmetry !== "general" || cp2kName) rows = cols = Math.max(rows, cols);
    const imaginarySign = width === 4 ? IMAGINARY_SIGNS[symmetry] : undefined;
    const found = { ...checkedShape(rows, cols, {}), count: 0, symmetrySign: SYMMETRY_SIGNS[symmetry], imaginarySign };
    return defineEntryFile(found, (re, im) => list.moveTo(re, im, found.symmetrySign));
  };
  const file = { dtype: "f64", takesSymmetry: true } as const;
  if (width === 3) return { ...file, read: async (dtype, keep) => (await load(keep)).read(dtype, keep) };
  return defineComplexFile({ ...file, readComplex: async (dtype) => (await load()).readComplex!(dtype) });
}
