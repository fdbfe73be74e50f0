/** Delimited text. Its first lines show how it is laid out; later ones are read from the bytes where they are plain. */
import { checkedShape } from "../../../matrix.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import { EntryList } from "../../../tree/entry_list.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { scanDecimal } from "../../text/decimal.ts";
import { afterLineEnd, type Lines, skipBlanks, SPACE } from "../../text/lines.ts";
import { type Mark, Notation } from "../../text/notation.ts";
import { quoted } from "../../text/numbers.ts";
import { BLANKS, isNumeric, separatorOf, split } from "./fields.ts";
import { type Layout, layoutOf, type Row } from "./layout.ts";
import { Records } from "./records.ts";

const QUOTE = 34;

/** The first records: 64 KiB of them, or 8 if they are long. */
async function sampleOf(lines: Lines, records: Records): Promise<{ rows: Row[]; separator: string }> {
  const sample: { line: number; text: string }[] = [];
  let stated: string | undefined;
  for (let size = 0; size < (sample.length < 8 ? 1 << 23 : 1 << 16) && await lines.more();) {
    const text = records.complete(lines.take());
    if (text === undefined) continue;
    // Excel's way to state the separator.
    const statement = /^"?sep=([;\t|, ])"?\s*$/i.exec(text);
    if (statement) stated = statement[1];
    else sample.push({ line: records.line, text });
    size += text.length;
  }
  records.finish();
  const separator = stated ?? separatorOf(sample.map(({ text }) => text));
  return { separator, rows: sample.map(({ line, text }) => ({ line, fields: split(text, separator) })) };
}

export async function openTable(lines: Lines, decimal: Mark | undefined): Promise<MatrixFile> {
  if (/^# type: (sparse|diagonal|permutation)/m.test(lines.head)) {
    throw new SyntaxError("it is one of Octave's compact forms. Save full(A) instead");
  }
  const records = new Records(lines);
  const { rows, separator } = await sampleOf(lines, records);
  const layout = layoutOf(rows);
  return {
    dtype: "f64",
    async read(dtype, keep) {
      const entries = new EntryList(keep);
      const notation = new Notation(separator === ";" ? "," : ".", decimal);
      const body = new Body(lines, separator, layout, notation, entries);
      const { promise } = layout;
      body.parseRows(layout.body);
      await lines.drain(() => records.open ?? body.scanLines(), (line) => {
        const text = records.complete(line);
        if (text !== undefined) body.parseRows([{ line: records.line, fields: split(text, separator) }]);
      });
      records.finish();
      if (promise && promise.rows !== body.rows) {
        throw new RangeError(`line ${promise.line} promises ${promise.rows} rows, but ${body.rows} follow`);
      }
      return entries.toTree(checkedShape(body.rows, body.values.length, { dtype }));
    },
  };
}

class Body {
  rows = 0;
  /** Those of the row being read. */
  readonly values: Float64Array;

  constructor(
    private lines: Lines,
    private separator: string,
    private layout: Layout,
    private notation: Notation,
    private entries: EntryList,
  ) {
    this.values = new Float64Array(layout.roles.filter((role) => role === "value").length);
  }

  /** Takes lines until one is not plain, or not right. */
  scanLines(): void {
    const { lines } = this;
    const mark = this.notation.sureMark;
    for (let next; lines.at < lines.end && (next = this.#scanLine(lines.at, mark)) >= 0;) {
      lines.at = next;
      lines.number++;
      this.#addRow();
    }
  }

  parseRows(rows: Row[]): void {
    const { roles } = this.layout;
    for (const { fields } of rows) fields.forEach((field, at) => roles[at] === "value" && this.notation.learn(field));
    for (const row of rows) {
      this.#checkWidth(row);
      let j = 0;
      for (const [at, role] of roles.entries()) {
        const field = row.fields[at] ?? "";
        const place = `line ${row.line}, column ${at + 1}`;
        if (role === "value") this.values[j++] = this.notation.read(field, place);
        else if (role === "empty" && field !== "") {
          throw new SyntaxError(`${place} has ${quoted(field)}, but is empty in the rows above. Write 0 for a zero`);
        } else if (role === "label" && /^(grand )?(total|sum)s?:?$/i.test(field)) {
          throw new SyntaxError(`line ${row.line} holds totals, and not a row of the matrix. Remove it`);
        }
      }
      this.#addRow();
    }
  }

  #checkWidth({ line, fields }: Row): void {
    const { roles, body } = this.layout;
    const width = fields.findLastIndex((field) => field !== "") + 1;
    const expected = roles.findLastIndex((role) => role !== "empty") + 1;
    if (width <= roles.length && fields.length >= expected) return;
    if (!fields.some(isNumeric)) {
      throw new SyntaxError(`line ${line} is ${quoted(fields.join(" "))}, and not a row of numbers. Put # before it`);
    }
    throw new SyntaxError(
      `rows must have equally many fields, but line ${line} has ${width}, and line ${body[0].line} has ${expected}`,
    );
  }

  /** Fills `values`, and returns where the next line starts, or −1. */
  #scanLine(at: number, mark: number): number {
    const { values, lines: { view }, layout: { roles } } = this;
    const separator = this.separator.charCodeAt(0);
    const blanks = this.separator === BLANKS;
    if (blanks) at = skipBlanks(view, at);
    for (let field = 0, j = 0; field < roles.length; field++) {
      if (field > 0) {
        const next = blanks ? skipBlanks(view, at) : at + +(view.getUint8(at) === separator);
        if (next === at) return -1;
        at = next;
      }
      while (view.getUint8(at) === SPACE) at++;
      const isQuoted = view.getUint8(at) === QUOTE;
      if (isQuoted) at++;
      if (roles[field] === "value") at = scanDecimal(view, at, isQuoted || mark !== separator ? mark : -1, values, j++);
      else if (roles[field] === "label") at = afterLabel(view, at, isQuoted ? QUOTE : separator);
      if (at < 0 || (isQuoted && view.getUint8(at++) !== QUOTE)) return -1;
      while (!blanks && view.getUint8(at) === SPACE) at++;
    }
    return afterLineEnd(view, skipBlanks(view, at));
  }

  #addRow(): void {
    const { values, entries } = this;
    const i = this.rows++;
    if (i === MAX_SIDE) checkedShape(this.rows, values.length, {});
    for (let j = 0; j < values.length; j++) entries.add(i, j, values[j]);
  }
}

/** Where a label ends. Only one that starts with a letter or digit and has a digit is sure to be no comment or total. */
function afterLabel(view: DataView, at: number, stop: number): number {
  let hasDigit = false;
  let byte = view.getUint8(at);
  if (byte < 48) return -1;
  for (; byte !== stop && byte >= SPACE && byte !== QUOTE; byte = view.getUint8(++at)) {
    hasDigit ||= byte - 48 >>> 0 <= 9;
  }
  return hasDigit ? at : -1;
}
