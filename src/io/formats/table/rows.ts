/** The rows of delimited text. The first lines show the layout; later ones are scanned as bytes if they are plain. */
import { warnOnce } from "../../../warn.ts";
import { scanDecimal } from "../../text/decimal.ts";
import { type Lines, skipBlanks, skipLineEnd, SPACE } from "../../text/lines.ts";
import { type Mark, Notation } from "../../text/notation.ts";
import { quote } from "../../text/numbers.ts";
import { BLANKS, detectSeparator, isNumeric, splitFields } from "./fields.ts";
import { detectLayout, type Row, type TableKind, type TableLayout } from "./layout.ts";
import { Records } from "./records.ts";

const QUOTE = 34;
const ZERO = 48;

/** Gets the numbers of a row, in an array that is used again, and the number of its line. */
type RowVisitor = (values: Float64Array, line: number) => void;

/** A table whose layout is known. */
export interface Table {
  layout: TableLayout;
  /** How many numbers a row has. */
  width: number;
  /** Reads all rows. It can be called only once. */
  read(visit: RowVisitor): Promise<void>;
}

/** Reads the first records: 64 KiB of them, or if they are long, 8 of them within 8 MiB. */
async function readSample(
  lines: Lines,
  records: Records,
  decimal: Mark | undefined,
): Promise<{ rows: Row[]; separator: string }> {
  const sample: { line: number; text: string }[] = [];
  let stated: string | undefined;
  let size = 0;
  while (size < (sample.length < 8 ? 1 << 23 : 1 << 16) && await lines.hasMore()) {
    const text = records.addLine(lines.take());
    if (text === undefined) continue;
    // Excel's way to state the separator.
    const statement = /^"?sep=([;\t|, ])"?\s*$/i.exec(text);
    if (statement) stated = statement[1];
    else sample.push({ line: records.line, text });
    size += text.length;
  }
  records.finish();
  const separator = stated ?? detectSeparator(sample.map(({ text }) => text), decimal);
  return { separator, rows: sample.map(({ line, text }) => ({ line, fields: splitFields(text, separator) })) };
}

/**
 * Detects the separator and the layout of delimited text.
 *
 * @param decimal The decimal mark, if the user stated one.
 */
export async function openRows(lines: Lines, kind: TableKind, decimal: Mark | undefined): Promise<Table> {
  const records = new Records(lines);
  const { rows, separator } = await readSample(lines, records, decimal);
  const layout = detectLayout(rows, kind);
  const width = layout.roles.filter((role) => role === "value").length;
  const read = async (visit: RowVisitor): Promise<void> => {
    const notation = new Notation(separator === ";" ? "," : ".", decimal);
    const body = new BodyParser(lines, separator, layout, notation, new Float64Array(width), visit);
    body.checkDropped(records.doubtful.splice(0));
    body.parseRows(layout.body);
    const scanLines = (): void => {
      // Within a quoted cell, a line that looks like a row is none.
      if (records.unfinished === undefined) body.scanLines();
    };
    await lines.drain(scanLines, (line) => {
      const text = records.addLine(line);
      if (text !== undefined) body.parseRows([{ line: records.line, fields: splitFields(text, separator) }]);
      else body.checkDropped(records.doubtful.splice(0));
    });
    records.finish();
    const { declared } = layout;
    if (declared && declared.rows !== body.rows) {
      throw new RangeError(`line ${declared.line} promises ${declared.rows} rows, but ${body.rows} follow`);
    }
  };
  return { layout, width, read };
}

class BodyParser {
  rows = 0;
  /** A horizontal rule, such as "-", that stood above a single column. The same line further down is no empty cell. */
  #ruleAbove: string | undefined;

  /** @param values Takes the numbers of the row that is being read. */
  constructor(
    private lines: Lines,
    private separator: string,
    private layout: TableLayout,
    private notation: Notation,
    private values: Float64Array,
    private visit: RowVisitor,
  ) {}

  /** The fast path. It takes lines until one is unusual or wrong, and leaves that to `parseRows`. */
  scanLines(): void {
    const { lines } = this;
    const mark = this.notation.knownMark;
    while (lines.at < lines.end) {
      const next = this.#scanLine(lines.at, mark);
      if (next < 0) return;
      lines.at = next;
      lines.number++;
      this.#addRow(lines.number);
    }
  }

  /** The slow path, which accepts every spelling and reports errors. */
  parseRows(rows: Row[]): void {
    const { roles } = this.layout;
    for (const { fields } of rows) {
      for (const [at, field] of fields.entries()) {
        if (roles[at] === "value") this.notation.learn(field);
      }
    }
    for (const row of rows) {
      this.#checkWidth(row);
      let j = 0;
      for (const [at, role] of roles.entries()) {
        const field = row.fields[at] ?? "";
        const location = `line ${row.line}, column ${at + 1}`;
        if (role === "value") this.values[j++] = this.notation.read(field, location);
        else if (role === "empty" && field !== "") {
          throw new SyntaxError(`${location} has ${quote(field)}, but is empty in the rows above. Write 0 for a zero`);
        } else if (role === "label" && /^(grand )?(total|sum)s?:?$/i.test(field)) {
          throw new SyntaxError(`line ${row.line} holds totals, and not a row of the matrix. Remove it`);
        }
      }
      this.#addRow(row.line);
    }
  }

  /** Objects to a line that was dropped as a comment or rule, if it could as well be a row with a failed first cell. */
  checkDropped(dropped: { line: number; text: string }[]): void {
    const { roles, body } = this.layout;
    // Before a label, # can only start a comment.
    if (roles[0] !== "value") return;
    for (const { line, text } of dropped) {
      const [first, ...others] = splitFields(text, this.separator).filter((field, at) => at === 0 || field !== "");
      const isRow = others.length + 1 === this.values.length && others.every(isNumeric);
      if (!isRow || text === this.#ruleAbove) continue;
      const found = `line ${line} starts with ${quote(first)}, which may be a spreadsheet's empty or failed cell`;
      const remedy = 'Mend the cell, or put "# " before a comment';
      const isCell = others.length > 0 && first.startsWith("###");
      if (line > body[0].line || isCell) throw new SyntaxError(`${found}. ${remedy}`);
      if (others.length === 0) this.#ruleAbove = text;
      warnOnce("a comment that resembles a row", `In a table, ${found}. The line is skipped. ${remedy}`);
    }
  }

  #checkWidth({ line, fields }: Row): void {
    const { roles, body } = this.layout;
    const width = fields.findLastIndex((field) => field !== "") + 1;
    const expected = roles.findLastIndex((role) => role !== "empty") + 1;
    if (width <= roles.length && fields.length >= expected) return;
    if (!fields.some(isNumeric)) {
      throw new SyntaxError(`line ${line} is ${quote(fields.join(" "))}, and not a row of numbers. Put # before it`);
    }
    throw new SyntaxError(
      `rows must have equally many fields, but line ${line} has ${width}, and line ${body[0].line} has ${expected}`,
    );
  }

  /** Fills `values`, and returns where the next line starts, or −1. */
  #scanLine(at: number, mark: number): number {
    const { values } = this;
    const { view } = this.lines;
    const { roles } = this.layout;
    const separator = this.separator.charCodeAt(0);
    const blanks = this.separator === BLANKS;
    if (blanks) at = skipBlanks(view, at);
    let j = 0;
    for (let field = 0; field < roles.length; field++) {
      if (field > 0) {
        const next = blanks ? skipBlanks(view, at) : at + Number(view.getUint8(at) === separator);
        if (next === at) return -1;
        at = next;
      }
      while (view.getUint8(at) === SPACE) at++;
      const isQuoted = view.getUint8(at) === QUOTE;
      if (isQuoted) at++;
      if (roles[field] === "value") {
        // A comma that separates fields can be a decimal mark only within quotes.
        at = scanDecimal(view, at, isQuoted || mark !== separator ? mark : -1, values, j);
        j++;
      } else if (roles[field] === "label") {
        at = skipLabel(view, at, isQuoted ? QUOTE : separator);
      }
      if (at < 0) return -1;
      if (isQuoted) {
        if (view.getUint8(at) !== QUOTE) return -1;
        at++;
      }
      while (!blanks && view.getUint8(at) === SPACE) at++;
    }
    return skipLineEnd(view, skipBlanks(view, at));
  }

  #addRow(line: number): void {
    this.rows++;
    this.visit(this.values, line);
  }
}

/**
 * Skips a label that starts with a letter or digit and contains a digit. Any other might be a comment or "Total".
 *
 * @returns Where the label ends, or −1 to leave the line to the slow path.
 */
function skipLabel(view: DataView, at: number, stop: number): number {
  let hasDigit = false;
  let byte = view.getUint8(at);
  if (byte < ZERO) return -1;
  for (; byte !== stop && byte >= SPACE && byte !== QUOTE; byte = view.getUint8(++at)) {
    hasDigit ||= (byte - ZERO) >>> 0 <= 9;
  }
  return hasDigit ? at : -1;
}
