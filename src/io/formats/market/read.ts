/** The body of a Matrix Market file. Plain lines are scanned as bytes, and any other is parsed as a string. */
import type { EntryList } from "../../../tree/entry_list.ts";
import { Triangles } from "../../../tree/triangles.ts";
import { defineEntryFile, type MatrixFile } from "../../matrix_file.ts";
import { COMMA, POINT, scanDecimal } from "../../text/decimal.ts";
import { type Lines, skipBlanks, skipLineEnd } from "../../text/lines.ts";
import { parseNumber, quote, requireFinite } from "../../text/numbers.ts";
import { describeBothTriangles } from "../triangles.ts";
import { type MarketHeader, readMarketHeader, splitFields } from "./header.ts";

const ZERO = 48;
const ENTRY_FORMS = [
  "a row and a column",
  "a row, a column and a value",
  "a row, a column, and a real and an imaginary part",
];

/** Reads the header of a Matrix Market file. */
export async function openMarket(lines: Lines): Promise<MatrixFile> {
  return openMarketBody(lines, await readMarketHeader(lines));
}

/** Opens entries that are laid out as in Matrix Market, whatever header has described them. */
export function openMarketBody(lines: Lines, header: MarketHeader): MatrixFile {
  const { count } = header;
  const readEntries = async (re: EntryList, im?: EntryList): Promise<void> => {
    const Parser = header.dense ? ArrayParser : CoordinateParser;
    const body = new Parser(lines, header, re, im);
    await lines.drain(() => body.scanLines(), (line) => body.parseLine(line));
    if (body.entryCount === count) return;
    throw new RangeError(
      `it is truncated: it ends at ${lines.location}, after ${body.entryCount} of its ${count} entries`,
    );
  };
  return defineEntryFile({ ...header, dtype: "f64" }, readEntries);
}

abstract class BodyParser {
  entryCount = 0;
  /** The decimal mark that the fast path expects: the one that the slow path saw last. */
  protected mark = POINT;
  /** Where `scanDecimal` puts its result. */
  protected readonly scanned = new Float64Array(2);

  /** @param imaginary Takes the imaginary parts of a complex matrix. */
  constructor(
    protected lines: Lines,
    protected header: MarketHeader,
    protected entries: EntryList,
    protected imaginary: EntryList | undefined,
  ) {}

  /** The fast path. It takes lines until one is unusual or wrong, and leaves that to `parseLine`. */
  abstract scanLines(): void;
  /** The slow path, which accepts every spelling and reports errors. */
  abstract parseLine(line: string): void;

  protected parseValue(field: string): number {
    if (/[.,]/.test(field)) this.mark = field.includes(",") ? COMMA : POINT;
    return requireFinite(parseNumber(field), field, this.lines.location);
  }

  protected requireMoreExpected(): void {
    if (this.entryCount < this.header.count) return;
    throw new RangeError(
      `${this.lines.location} goes on after the ${this.entryCount} entries that the header promises`,
    );
  }
}

class CoordinateParser extends BodyParser {
  #triangles = this.header.symmetrySign === 0 ? undefined : new Triangles();
  /** The numbers after the indices. */
  #partCount = this.imaginary ? 2 : Number(!this.header.pattern);

  scanLines(): void {
    const { lines, scanned, mark } = this;
    const { view, end } = lines;
    const { rows, cols, count } = this.header;
    const partCount = this.#partCount;
    scanned[0] = 1;
    while (lines.at < end && this.entryCount < count) {
      // The two indices are scanned in line, since a function would have to return both a value and a position.
      let start = skipBlanks(view, lines.at);
      let at = start;
      let i = 0;
      for (let digit = view.getUint8(at) - ZERO; digit >>> 0 <= 9; digit = view.getUint8(++at) - ZERO) {
        i = (10 * i + digit) | 0;
      }
      // More than nine digits may have overflowed.
      if (at - start > 9) return;

      start = skipBlanks(view, at);
      at = start;
      let j = 0;
      for (let digit = view.getUint8(at) - ZERO; digit >>> 0 <= 9; digit = view.getUint8(++at) - ZERO) {
        j = (10 * j + digit) | 0;
      }
      if (at - start > 9 || i < 1 || i > rows || j < 1 || j > cols) return;

      for (let part = 0; part < partCount; part++) {
        start = skipBlanks(view, at);
        if (start === at) return;
        at = scanDecimal(view, start, mark, scanned, part);
        if (at < 0) return;
      }
      at = skipLineEnd(view, skipBlanks(view, at));
      if (at < 0) return;
      lines.at = at;
      lines.number++;
      this.#add(i - 1, j - 1, scanned[0], scanned[1]);
    }
  }

  parseLine(line: string): void {
    const { rows, cols, pattern } = this.header;
    const expected = 2 + this.#partCount;
    const fields = splitFields(line, expected);
    if (fields.length === 0) return;
    this.requireMoreExpected();
    if (fields.length !== expected) {
      const form = ENTRY_FORMS[this.#partCount];
      throw new SyntaxError(`entries must have ${form}, but ${this.lines.location} is ${quote(line.trim())}`);
    }
    const i = this.#parseIndex(fields[0], rows, "row");
    const j = this.#parseIndex(fields[1], cols, "column");
    this.#add(i, j, pattern ? 1 : this.parseValue(fields[2]), this.imaginary ? this.parseValue(fields[3]) : 0);
  }

  #parseIndex(field: string, size: number, name: string): number {
    const index = parseNumber(field);
    if (Number.isInteger(index) && index >= 1 && index <= size) return index - 1;
    const hint = index === 0 ? ". Matrix Market counts from 1" : "";
    throw new RangeError(`${this.lines.location} has the ${name} index ${quote(field)}, outside 1 to ${size}${hint}`);
  }

  #add(i: number, j: number, value: number, im: number): void {
    this.entryCount++;
    this.entries.add(i, j, value);
    this.imaginary?.add(i, j, im);
    if (!this.#triangles || (value === 0 && im === 0) || !this.entries.keeps(i, j)) return;
    if (this.#triangles.record(i, j)) this.#refuseBothTriangles(i + 1, j + 1);
  }

  #refuseBothTriangles(i: number, j: number): never {
    const reason = describeBothTriangles("the banner", this.lines.location, i, j);
    throw new SyntaxError(`${reason}, or declare the matrix general`);
  }
}

/** Values come column by column. A column starts on the diagonal if symmetric, and below it if skew-symmetric. */
class ArrayParser extends BodyParser {
  #j = 0;
  #i = this.#firstRow();
  #isImaginaryNext = false;

  scanLines(): void {
    const { lines, scanned, mark } = this;
    const { view, end } = lines;
    const { count } = this.header;
    while (lines.at < end && this.entryCount < count) {
      const stop = scanDecimal(view, skipBlanks(view, lines.at), mark, scanned, 0);
      if (stop < 0) return;
      const at = skipBlanks(view, stop);
      const next = skipLineEnd(view, at);
      if (next < 0 && at === stop) return;
      // A line may hold several values. The slow path can take over at any of them.
      lines.at = next < 0 ? at : next;
      if (next >= 0) lines.number++;
      this.#add(scanned[0]);
    }
  }

  parseLine(line: string): void {
    for (const field of splitFields(line)) {
      this.requireMoreExpected();
      this.#add(this.parseValue(field));
    }
  }

  #firstRow(): number {
    const { symmetrySign } = this.header;
    if (symmetrySign === 0) return 0;
    return symmetrySign === 1 ? this.#j : this.#j + 1;
  }

  #add(value: number): void {
    (this.#isImaginaryNext ? this.imaginary! : this.entries).add(this.#i, this.#j, value);
    if (this.imaginary) this.#isImaginaryNext = !this.#isImaginaryNext;
    if (this.#isImaginaryNext) return;
    this.entryCount++;
    this.#i++;
    if (this.#i < this.header.rows) return;
    this.#j++;
    this.#i = this.#firstRow();
  }
}
