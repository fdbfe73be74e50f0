/** The body of a Matrix Market file. Plain lines are read from the bytes, and any other as a string. */
import { EntryList } from "../../../tree/entry_list.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { COMMA, POINT, scanDecimal } from "../../text/decimal.ts";
import { afterLineEnd, type Lines, skipBlanks } from "../../text/lines.ts";
import { finite, numberIn, quoted } from "../../text/numbers.ts";
import { fieldsOf, type MarketHeader, readMarketHeader } from "./header.ts";
import { Triangles } from "./triangles.ts";

export async function openMarket(lines: Lines): Promise<MatrixFile> {
  const header = await readMarketHeader(lines);
  const { rows, cols, count } = header;
  return {
    shape: { rows, cols },
    dtype: "f64",
    async read(dtype, keep) {
      const entries = new EntryList(keep, count, header.mirror);
      const body = new (header.dense ? ArrayBody : CoordinateBody)(lines, header, entries);
      await lines.drain(() => body.scanLines(), (line) => body.parseLine(line));
      if (body.taken === count) return entries.toTree({ rows, cols, dtype });
      throw new RangeError(`it is truncated: it ends at ${lines.place}, after ${body.taken} of its ${count} entries`);
    },
  };
}

abstract class Body {
  taken = 0;
  protected mark = POINT;
  protected readonly scanned = new Float64Array(1);

  constructor(protected lines: Lines, protected header: MarketHeader, protected entries: EntryList) {}

  /** Takes lines until one is not plain, or not right. */
  abstract scanLines(): void;
  abstract parseLine(line: string): void;

  protected parseValue(field: string): number {
    if (/[.,]/.test(field)) this.mark = field.includes(",") ? COMMA : POINT;
    return finite(numberIn(field), field, this.lines.place);
  }

  protected requireRoom(): void {
    if (this.taken < this.header.count) return;
    throw new RangeError(`${this.lines.place} goes on after the ${this.taken} entries that the header promises`);
  }
}

class CoordinateBody extends Body {
  #triangles = this.header.mirror === 0 ? undefined : new Triangles();

  scanLines(): void {
    const { lines, scanned, mark } = this;
    const { view, end } = lines;
    const { rows, cols, pattern, count } = this.header;
    scanned[0] = 1;
    while (lines.at < end && this.taken < count) {
      let at = skipBlanks(view, lines.at);
      let i = 0;
      let j = 0;
      let digit;
      let start = at;
      for (; (digit = view.getUint8(at) - 48) >>> 0 <= 9; at++) i = 10 * i + digit | 0;
      if (at - start > 9) return;
      for (start = at = skipBlanks(view, at); (digit = view.getUint8(at) - 48) >>> 0 <= 9; at++) j = 10 * j + digit | 0;
      if (at - start > 9 || i < 1 || i > rows || j < 1 || j > cols) return;
      if (!pattern) {
        start = skipBlanks(view, at);
        if (start === at || (at = scanDecimal(view, start, mark, scanned, 0)) < 0) return;
      }
      if ((at = afterLineEnd(view, skipBlanks(view, at))) < 0) return;
      lines.at = at;
      lines.number++;
      this.#add(i - 1, j - 1, scanned[0]);
    }
  }

  parseLine(line: string): void {
    const { rows, cols, pattern } = this.header;
    const expected = pattern ? 2 : 3;
    const fields = fieldsOf(line, expected);
    if (fields.length === 0) return;
    this.requireRoom();
    if (fields.length !== expected) {
      const form = pattern ? "a row and a column" : "a row, a column and a value";
      throw new SyntaxError(`entries must have ${form}, but ${this.lines.place} is ${quoted(line.trim())}`);
    }
    const i = this.#parseIndex(fields[0], rows, "row");
    const j = this.#parseIndex(fields[1], cols, "column");
    this.#add(i, j, pattern ? 1 : this.parseValue(fields[2]));
  }

  #parseIndex(field: string, most: number, name: string): number {
    const index = numberIn(field);
    if (Number.isInteger(index) && index >= 1 && index <= most) return index - 1;
    const hint = index === 0 ? ". Matrix Market counts from 1" : "";
    throw new RangeError(`${this.lines.place} has the ${name} index ${quoted(field)}, outside 1 to ${most}${hint}`);
  }

  #add(i: number, j: number, value: number): void {
    this.taken++;
    this.entries.add(i, j, value);
    if (!this.#triangles || value === 0 || !this.entries.keeps(i, j)) return;
    if (this.#triangles.record(i, j)) this.#refuseBothTriangles(i + 1, j + 1);
  }

  #refuseBothTriangles(i: number, j: number): never {
    throw new SyntaxError(
      `it is ambiguous: the banner declares a symmetry, but ${this.lines.place} gives (${i}, ${j}) as well as ` +
        `(${j}, ${i}). Keep one triangle, or declare the matrix general`,
    );
  }
}

/** Column by column; with a symmetry, each column starts on the diagonal, or below it if that is zero. */
class ArrayBody extends Body {
  #j = 0;
  #i = this.#firstRow();

  scanLines(): void {
    const { lines, scanned, mark } = this;
    const { view, end } = lines;
    const { count } = this.header;
    while (lines.at < end && this.taken < count) {
      const stop = scanDecimal(view, skipBlanks(view, lines.at), mark, scanned, 0);
      if (stop < 0) return;
      const at = skipBlanks(view, stop);
      const next = afterLineEnd(view, at);
      if (next < 0 && at === stop) return;
      // A line may hold several values. The slow way can take over at any of them.
      lines.at = next < 0 ? at : next;
      if (next >= 0) lines.number++;
      this.#add(scanned[0]);
    }
  }

  parseLine(line: string): void {
    for (const field of fieldsOf(line)) {
      this.requireRoom();
      this.#add(this.parseValue(field));
    }
  }

  #firstRow(): number {
    return this.header.mirror === 0 ? 0 : this.header.mirror === 1 ? this.#j : this.#j + 1;
  }

  #add(value: number): void {
    this.taken++;
    this.entries.add(this.#i, this.#j, value);
    if (++this.#i < this.header.rows) return;
    this.#j++;
    this.#i = this.#firstRow();
  }
}
