/** The rows of delimited text. The first lines show the layout; later ones are scanned as bytes if they are plain. */
import { ambiguous, describeOption, type ReadOptions } from "../../options.ts";
import { scanDecimal } from "../../text/decimal.ts";
import { type Lines, skipBlanks, skipLineEnd, SPACE } from "../../text/lines.ts";
import { Notation } from "../../text/notation.ts";
import { isErrorCell, quote } from "../../text/numbers.ts";
import { BLANKS, detectSeparator, hasContent, isNumeric, type Row, RowSplitter } from "./fields.ts";
import { detectLayout, type TableLayout } from "./layout.ts";

const QUOTE = 34;
const ZERO = 48;

/** A table whose layout is known. */
export interface Table extends TableLayout {
  /** How many numbers a row has. */
  width: number;
  /** Visits the rows, with one array for the numbers of all, and returns their number. It can be called only once. */
  read(visit: (values: Float64Array, index: number, line: number) => void): Promise<number>;
}

/** Finds the separator and the layout from the first 64 KiB, or if lines are long, from 8 of them within 8 MiB. */
export async function openRows(lines: Lines, options: ReadOptions): Promise<Table> {
  const [head, firstLine] = [[] as string[], lines.number + 1];
  for (let size = 0, count = 0; size < (count < 8 ? 1 << 23 : 1 << 16) && await lines.hasMore();) {
    const text = lines.take();
    head.push(text);
    [size, count] = [size + text.length + 1, count + Number(hasContent(text))];
  }
  const splitter = new RowSplitter(options.separator ?? detectSeparator(head, options.decimal));
  const rows = head.flatMap((text, at) => splitter.add(text, firstLine + at));
  const isWhole = !await lines.hasMore();
  if (isWhole) splitter.finish();
  const layout = detectLayout(rows, isWhole, options);
  const { body: [top], roles, sizes } = layout;
  const values = new Float64Array(roles.filter((role) => role === "value").length);

  const read: Table["read"] = async (visit) => {
    const notation = new Notation(splitter.separator === ";" ? "," : ".", options.decimal);
    let rowCount = 0;
    const parseRows = (rows: Row[]): void => {
      const body = rows.filter((row) => row.isComment ? mayHaveFailed(row, roles) : row.line >= top.line);
      for (const { fields } of body) notation.learn(fields.filter((_, at) => roles[at] === "value"));
      for (const row of body) {
        if (roles.length === 1 && row.followsBlank && rowCount > 0 && options.separator !== BLANKS) {
          const remedy = `If it is an empty cell, write 0. If not, give ${describeOption({ separator: BLANKS })}`;
          throw new SyntaxError(`it is ambiguous: in a single column, line ${row.line - 1} is blank. ${remedy}`);
        }
        parseRow(row, layout, notation, values);
        visit(values, rowCount++, row.line);
      }
    };
    const scanRows = (): void => {
      const mark = notation.mark?.charCodeAt(0) ?? -1;
      while (splitter.isSettled && lines.at < lines.end && scanRow(lines, splitter.separator, mark, roles, values)) {
        visit(values, rowCount++, lines.number);
      }
    };
    parseRows(rows);
    await lines.drain(scanRows, (text) => parseRows(splitter.add(text, lines.number)));
    splitter.finish();
    const promised = Number(sizes?.cells[options.layout === "coordinate" ? 2 : 0]);
    if (sizes && sizes !== top && promised !== rowCount) {
      throw new RangeError(`line ${sizes.line} promises ${promised} rows, but ${rowCount} follow`);
    }
    if (sizes !== top || promised !== rowCount - 1 || top.cells[0] === "1" || options.labels) return rowCount;
    throw ambiguous(`line ${top.line} may give the size or hold elements`, { skipRows: top.line }, { labels: "none" });
  };
  return { ...layout, width: values.length, read };
}

/** In any language, a spreadsheet's failed cell starts as a comment does. Before a label, # can only be a comment. */
function mayHaveFailed({ text, cells: [first, ...others] }: Row, roles: string[]): boolean {
  const isRow = others.length === roles.lastIndexOf("value") && others.every(isNumeric) && /^#[^\s\d.+-]/.test(first);
  return roles[0] === "value" && (roles.length === 1 ? isErrorCell(text.trim()) : isRow);
}

/** The slow path, which accepts every spelling and reports errors. */
function parseRow(row: Row, { roles, body }: TableLayout, notation: Notation, values: Float64Array): void {
  const [{ line, fields, cells }, top] = [row, body[0].line];
  const skipTop = `. If line ${top} is a title, give ${describeOption({ skipRows: top })}`;
  const [width, expected] = [fields.findLastIndex(Boolean) + 1, roles.lastIndexOf("value") + 1];
  if (width > expected || fields.length < expected) {
    const problem = cells.some(isNumeric)
      ? `rows must have equally many fields, but line ${line} has ${width}, and line ${top} has ${expected}`
      : `line ${line} is ${quote(row.text)}, and not a row of numbers. Put # before a comment`;
    const blocks = ". A triangle or blocks of columns must have headings that number the columns";
    throw new SyntaxError(problem + (row === body[1] && body.at(2)?.cells.length === cells.length ? skipTop : blocks));
  }
  const firstAdvice = row.isComment
    ? '. Mend a failed cell, or put "# " before a comment'
    : '. If it is among labels, give labels: "rows", "columns" or "both" (--labels)';
  let j = 0;
  for (const [at, role] of roles.entries()) {
    const location = `line ${line}, column ${at + 1}`;
    const advice = (at === 0 ? firstAdvice : "") + (line === top && fields[at] ? skipTop : "");
    if (role === "value") values[j++] = notation.read(fields[at], location, advice);
    else if (role === "empty" && fields[at]) {
      throw new SyntaxError(`${location} has ${quote(fields[at])}, but is empty in the rows above. Write 0 for a zero`);
    } else if (role === "label" && /^(grand )?(total|sum)s?:?$/i.test(fields[at])) {
      throw new SyntaxError(`line ${line} holds totals, and not a row of the matrix. Remove it`);
    }
  }
}

/** The fast path. It takes a plain line and fills `values`, or returns false and leaves the line to `parseRow`. */
function scanRow(lines: Lines, separator: string, mark: number, roles: string[], values: Float64Array): boolean {
  const { view } = lines;
  const separatorByte = separator.length === 1 ? separator.charCodeAt(0) : -1;
  const blanks = separator === BLANKS;
  let at = blanks ? skipBlanks(view, lines.at) : lines.at;
  let j = 0;
  for (let field = 0; field < roles.length; field++) {
    if (field > 0) {
      const next = blanks ? skipBlanks(view, at) : at + Number(view.getUint8(at) === separatorByte);
      if (next === at) return false;
      at = next;
    }
    while (view.getUint8(at) === SPACE) at++;
    const isQuoted = view.getUint8(at) === QUOTE;
    if (isQuoted) at++;
    // A comma that separates fields can be a decimal mark only within quotes.
    if (roles[field] === "value") {
      at = scanDecimal(view, at, isQuoted || mark !== separatorByte ? mark : -1, values, j++);
    } else if (roles[field] === "label") at = skipLabel(view, at, isQuoted ? QUOTE : separatorByte);
    if (at < 0 || (isQuoted && view.getUint8(at++) !== QUOTE)) return false;
    while (!blanks && view.getUint8(at) === SPACE) at++;
  }
  at = skipLineEnd(view, skipBlanks(view, at));
  if (at < 0) return false;
  lines.at = at;
  lines.number++;
  return true;
}

/** Skips a label that starts with a letter or digit and has a digit. Any other might be a comment or "Total": −1. */
function skipLabel(view: DataView, at: number, stop: number): number {
  let hasDigit = false;
  let byte = view.getUint8(at);
  if (byte < ZERO) return -1;
  for (; byte !== stop && byte >= SPACE && byte !== QUOTE; byte = view.getUint8(++at)) {
    hasDigit ||= (byte - ZERO) >>> 0 <= 9;
  }
  return hasDigit ? at : -1;
}
