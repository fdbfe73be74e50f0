/**
 * Matrices as Gaussian, ORCA, CP2K and PySCF print them: a few columns at a time, under a heading of their numbers.
 * Each row starts with its number or a label. The blocks hold all rows, or only the lower triangle.
 */
import { checkedShape } from "../../matrix.ts";
import { EntryList, type SymmetrySign } from "../../tree/entry_list.ts";
import type { MatrixFile } from "../matrix_file.ts";
import { describeOption, type ReadOptions } from "../options.ts";
import type { Lines } from "../text/lines.ts";
import { parseNumber, quote, requireFinite, splitWords } from "../text/numbers.ts";
import { isNumeric } from "./table/fields.ts";
import { SYMMETRY_SIGNS } from "./triangles.ts";

/** The columns of one block, as the file numbers them. */
interface Heading {
  first: number;
  width: number;
}

/** What the start of a file shows. */
export interface BlockLayout extends Heading {
  /** The number of the first heading's line. */
  line: number;
  triangular: boolean;
}

/** Programs print blocks to fit the width of a terminal, so none has more columns than this. */
const MAX_BLOCK_COLUMNS = 12;

/** A table of small integers can have thousands of rows that look like a first heading. */
const MAX_CANDIDATES = 4;

/** The search for a second heading ends after so many bytes, which hold a first block of about 50,000 rows. */
const MAX_BLOCK_BYTES = 1 << 22;

/** Consecutive numbers are a heading. PySCF puts # before each. */
function parseHeading(line: string): Heading | undefined {
  if (!/^[\s\d#]+$/.test(line)) return undefined;
  const numbers = splitWords(line).map((word) => /^#?\d+$/.test(word) ? Number(word.replace("#", "")) : NaN);
  const [first] = numbers;
  return numbers.every((number, at) => number === first + at) ? { first, width: numbers.length } : undefined;
}

/** Whether a line is neither blank, a rule nor a comment. */
function hasContent(line: string): boolean {
  return /[^\s=_-]/.test(line) && (!/^\s*[#%!`]/.test(line) || parseHeading(line) !== undefined);
}

/** Values have a decimal point, which tells them from labels such as 12 or 4D+1. */
function isValue(word: string): boolean {
  return word.includes(".") && !Number.isNaN(parseNumber(word));
}

/** Counts the values that end a row. */
function countValues(words: string[]): number {
  return words.length - 1 - words.findLastIndex((word) => !isValue(word));
}

function splitLines(text: string): string[] {
  return text.split(/\r\n?|\n/);
}

/** Recognises blocks of columns at the start of a text. A single block of plain rows is left to the reader of tables. */
export async function detectBlocks(lines: Lines): Promise<BlockLayout | undefined> {
  const { text, isLast } = await lines.peek();
  const all = splitLines(text);
  const candidates = all.flatMap((line, at) => {
    const heading = parseHeading(line);
    // PySCF's marks allow a single column, or a count that starts anywhere.
    const signs = heading ? [heading.first <= 1, heading.width >= 2, line.includes("#")].filter(Boolean).length : 0;
    return heading && signs >= 2 ? [{ heading, line, at }] : [];
  });
  for (const { heading, line, at } of candidates.slice(0, MAX_CANDIDATES)) {
    const below = all.slice(at + 1).filter(hasContent);
    // A line of labels may stand under the numbers.
    if (below.length > 0 && !parseHeading(below[0]) && !splitWords(below[0]).some(isValue)) below.shift();
    const rows = below.map(splitWords);
    // The heading may be the first row of a table whose integers have no point.
    if (rows.every((words) => words.length === heading.width)) continue;
    const triangular = heading.width > 1 && rows.length > 1 && countValues(rows[0]) === 1;
    const end = rows.findIndex((words, i) => {
      const count = triangular ? Math.min(i + 1, heading.width) : heading.width;
      return countValues(words) !== count || words.length === count;
    });
    if (end === 0 || (triangular && end === 1)) continue;

    const layout = { ...heading, line: lines.number + at + 1, triangular };
    const hasLongLabels = rows[0].length > heading.width + 1 && !line.includes("\t");
    // To the reader of tables, PySCF's heading would be a comment.
    if (triangular || hasLongLabels || line.includes("#")) return layout;
    const fillsHead = end < 0 && !isLast && heading.width <= MAX_BLOCK_COLUMNS;
    const rest = fillsHead ? splitLines((await lines.peek(MAX_BLOCK_BYTES)).text).slice(at + 1) : below;
    if (rest.some((line) => parseHeading(line)?.first === heading.first + heading.width)) return layout;
    if (fillsHead) return undefined;
  }
}

/**
 * Throws if a text that `detectBlocks` has passed over is printed under names, as by PySCF's `dump_rec` with `label2`.
 * Names cannot tell the next block of columns from the next matrix.
 */
export function refuseNamedBlocks(text: string): void {
  const rows = splitLines(text).filter(hasContent).map((line) => {
    const words = /[;|\t"]|\d,/.test(line) ? [] : splitWords(line);
    const count = countValues(words);
    return { count, label: count > 0 ? words.slice(0, -count) : [], isText: count === 0 && !words.every(isNumeric) };
  });
  const seen = new Set<string>();
  const startsAgain = rows.some(({ count, label }, at) => {
    const isRepeated = seen.has(`${label}`) && rows[at - 1].isText;
    if (label.length > 0 && count > 1) seen.add(`${label}`);
    return isRepeated;
  });
  const isLong = rows.map(({ label }) => label.length > 1 && !isNumeric(label.at(-1)));
  if (!startsAgain && !(isLong.at(-1) && 2 * isLong.filter(Boolean).length >= rows.length)) return;
  throw new SyntaxError(
    (startsAgain ? "it has several blocks of columns, or matrices" : "its rows have labels of several words") +
      ", but no heading numbers the columns. Print one matrix under numbers, as PySCF's dump_rec does without " +
      "label2, or save it as .npy or CSV",
  );
}

class BlockParser {
  /** The number of rows, once the first block has ended. */
  rows: number | undefined;
  /** The columns of this block, counted from 0. */
  #firstCol = 0;
  #width: number;
  /** The next row. */
  #i = 0;
  /** The values of the first rows of the first block. */
  #corner: number[][] = [];
  /** The last line of text that stood among the rows of the first block. */
  #interruption: string | undefined;

  constructor(private lines: Lines, private layout: BlockLayout, private entries: EntryList) {
    this.#width = layout.width;
  }

  parseLine(line: string): void {
    if (!hasContent(line)) return;
    const heading = parseHeading(line);
    if (heading) return this.#startBlock(heading);
    const words = splitWords(line);
    const count = this.layout.triangular ? Math.min(this.#i - this.#firstCol + 1, this.#width) : this.#width;
    const valueCount = countValues(words);
    const isNumbered = words[0] === `${this.#i + this.layout.first}`;
    if (this.#i === this.rows) {
      if (!isNumbered || valueCount !== count) return;
      throw new RangeError(`${this.lines.location} goes on after the ${this.rows} rows that the first block has`);
    }
    // Labels may stand under a heading, and any text after a matrix of one block.
    const isAtTop = this.#i === this.#firstRow();
    if (isAtTop && !words.some(isValue) && !/^\d+$/.test(words[0])) return;
    if (this.rows === undefined && !/^\d/.test(words[0]) && (valueCount !== count || this.#interruption)) {
      this.#interruption ??= `${this.lines.location} is ${quote(line.trim())}`;
      return;
    }
    if (this.#interruption && !isNumbered && valueCount !== count) return;
    this.#parseRow(words, count);
  }

  /** Checks that the matrix is complete, and returns its shape. A `"general"` one need not be square. */
  finish(symmetry: ReadOptions["symmetry"]): { rows: number; cols: number } {
    const rows = this.#endBlock();
    const cols = this.#firstCol + this.#width;
    const corner = this.#corner;
    const startsSymmetric = cols > 1 && corner.every((_, i) => corner.every((_, j) => corner[i][j] === corner[j][i]));
    const mayBeCut = rows > cols && this.#width === this.layout.width && startsSymmetric && symmetry !== "general";
    if (rows === cols || !(this.layout.triangular || mayBeCut)) return { rows, cols };
    const remedy = this.layout.triangular ? "" : `. If that is all, give ${describeOption({ symmetry: "general" })}`;
    throw new RangeError(
      "it seems truncated: its blocks of columns start a symmetric matrix, " +
        `but end with ${rows} rows and ${cols} columns${remedy}`,
    );
  }

  #firstRow(): number {
    return this.layout.triangular ? this.#firstCol : 0;
  }

  #parseRow(words: string[], count: number): void {
    const { location } = this.lines;
    if (this.#interruption) throw new SyntaxError(`${this.#interruption}, and not a row of its block of columns`);
    const label = words.slice(0, -count);
    if (label.length === 0 || label.some(isValue)) {
      throw new SyntaxError(
        `in blocks of columns, ${location} must have a label and ${count} values, but is ${quote(words.join(" "))}`,
      );
    }
    if (/^(eigenvalues|occ)/i.test(label[0])) {
      throw new SyntaxError(`${location} describes orbitals, and is no row of its block of columns. Remove it`);
    }
    const number = this.#i + this.layout.first;
    if (label.length === 1 && /^\d+$/.test(label[0]) && Number(label[0]) !== number) {
      throw new RangeError(`in blocks of columns, ${location} must hold row ${number}, but holds row ${label[0]}`);
    }
    const values = words.slice(-count).map((word) => requireFinite(parseNumber(word), word, location));
    for (const [offset, value] of values.entries()) this.entries.add(this.#i, this.#firstCol + offset, value);
    if (this.rows === undefined && this.#i < this.#width) this.#corner.push(values);
    this.#i++;
  }

  #startBlock({ first, width }: Heading): void {
    const { location } = this.lines;
    this.rows = this.#endBlock();
    this.#firstCol += this.#width;
    const expected = this.#firstCol + this.layout.first;
    if (first <= Math.max(this.layout.first, 1)) {
      throw new RangeError(`it has several matrices in blocks of columns: another starts in ${location}. Keep one`);
    }
    if (first !== expected) {
      throw new RangeError(`the block of columns in ${location} must start at ${expected}, but starts at ${first}`);
    }
    this.#width = width;
    this.#i = this.#firstRow();
    this.#interruption = undefined;
  }

  /** @returns The number of rows. */
  #endBlock(): number {
    if (this.rows === undefined || this.#i === this.rows) return this.#i;
    throw new RangeError(
      `it is truncated or damaged: a block of columns ends at ${this.lines.location}, ` +
        `after ${this.#i} of ${this.rows} rows`,
    );
  }
}

/**
 * Opens a matrix that `detectBlocks` has found.
 *
 * @param symmetry What a lower triangle stands for. By default, it is half of a symmetric matrix.
 */
export function openBlocks(lines: Lines, layout: BlockLayout, symmetry: ReadOptions["symmetry"]): MatrixFile {
  const symmetrySign: SymmetrySign = layout.triangular ? SYMMETRY_SIGNS[symmetry ?? "symmetric"] : 0;
  return {
    dtype: "f64",
    takesSymmetry: layout.triangular,
    async read(dtype, keep) {
      const entries = new EntryList(keep, 0, symmetrySign);
      const parser = new BlockParser(lines, layout, entries);
      await lines.next(() => lines.number === layout.line);
      await lines.drain(() => {}, (line) => parser.parseLine(line));
      const { rows, cols } = parser.finish(symmetry);
      return entries.toTree(checkedShape(rows, cols, { dtype }));
    },
  };
}
