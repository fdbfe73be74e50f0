/** The rows of delimited text. The first lines show the layout; later ones are scanned as bytes if they are plain. */
import { ambiguous, describeOption, type ReadOptions } from "../../options.ts";
import { scanDecimal } from "../../text/decimal.ts";
import { type Lines, skipBlanks, skipLineEnd, SPACE } from "../../text/lines.ts";
import { Notation } from "../../text/notation.ts";
import { isErrorCell, isFloat, quote } from "../../text/numbers.ts";
import { BLANKS, detectSeparator, isNumeric, type Row, splitRecord } from "./fields.ts";
import { detectLayout, type TableLayout } from "./layout.ts";
import { Records, type TextRecord } from "./records.ts";

const QUOTE = 34;
const ZERO = 48;
const LABELS_ADVICE = '. If it is among labels, give labels: "rows", "columns" or "both" (--labels)';
const BLOCKS_ADVICE = ". A triangle or blocks of columns must have headings that number the columns";

/** Gets the numbers of a row, in an array that is used again, its index, and the number of its line. */
type RowVisitor = (values: Float64Array, index: number, line: number) => void;

/** A table whose layout is known. */
export interface Table extends TableLayout {
  /** How many numbers a row has. */
  width: number;
  /** Reads all rows, and returns their number. It can be called only once. */
  read(visit: RowVisitor): Promise<number>;
}

/** Finds the separator and the layout from the first 64 KiB, or if lines are long, from 8 of them within 8 MiB. */
export async function openRows(lines: Lines, options: ReadOptions): Promise<Table> {
  const records = new Records();
  const sample: TextRecord[] = [];
  let stated = options.separator;
  let [size, count] = [0, 0];
  while ((size < (count < 8 ? 1 << 23 : 1 << 16) || !records.isSettled) && await lines.hasMore()) {
    const record = records.add(lines.take(), lines.number);
    // Excel's way to state the separator.
    const statement = record && /^"?sep=(.)"?\s*$/i.exec(record.text);
    if (statement) stated ??= statement[1];
    else if (record) sample.push(record);
    size += record?.text.length ?? 0;
    if (record && !record.isComment) count++;
  }
  records.finish();
  const separator = stated ?? detectSeparator(sample, options.decimal);
  const rows = sample.map((record) => splitRecord(record, separator));
  const layout = detectLayout(rows, !await lines.hasMore(), options);
  const values = new Float64Array(layout.roles.filter((role) => role === "value").length);

  const read = async (visit: RowVisitor): Promise<number> => {
    const notation = new Notation(separator === ";" ? "," : ".", options.decimal);
    let rowCount = 0;
    const parseRows = (rows: Row[]): void => {
      const body = rows.filter(({ line, isComment }) => line >= layout.body[0].line && !isComment);
      for (const row of rows) if (row.isComment) refuseFailedCell(row, layout.roles);
      for (const { fields } of body) notation.learn(fields.filter((_, at) => layout.roles[at] === "value"));
      for (const row of body) {
        if (layout.roles.length === 1 && row.followsBlank && rowCount > 0 && options.separator !== BLANKS) {
          const remedy = `If it is an empty cell, write 0. If not, give ${describeOption({ separator: BLANKS })}`;
          throw new SyntaxError(`it is ambiguous: in a single column, line ${row.line - 1} is blank. ${remedy}`);
        }
        parseRow(row, layout, notation, values);
        visit(values, rowCount++, row.line);
      }
    };
    const scanRows = (): void => {
      const mark = notation.mark?.charCodeAt(0) ?? -1;
      while (records.isSettled && lines.at < lines.end && scanRow(lines, separator, mark, layout.roles, values)) {
        visit(values, rowCount++, lines.number);
      }
    };
    parseRows(rows);
    await lines.drain(scanRows, (line) => {
      const record = records.add(line, lines.number);
      if (record) parseRows([splitRecord(record, separator)]);
    });
    records.finish();
    if (layout.sizes) checkSizes(layout.sizes, layout.body, rowCount, options);
    return rowCount;
  };
  return { ...layout, width: values.length, read };
}

function checkSizes({ line, cells: [declared] }: Row, body: Row[], rowCount: number, { labels }: ReadOptions): void {
  if (line < body[0].line) {
    if (+declared !== rowCount) throw new RangeError(`line ${line} promises ${declared} rows, but ${rowCount} follow`);
  } else if (!labels && +declared === rowCount - 1 && body.some(({ cells }) => cells.some(isFloat))) {
    throw ambiguous(`line ${line} may give the size or hold elements`, { skipRows: line }, { labels: "none" });
  }
}

/** In any language, a spreadsheet's failed cell starts as a comment does. Before a label, # can only be a comment. */
function refuseFailedCell({ line, text, cells: [first, ...others] }: Row, roles: TableLayout["roles"]): void {
  const isRow = others.length === roles.lastIndexOf("value") && others.every(isNumeric) && /^#[^\s\d.+-]/.test(first);
  if (roles[0] !== "value" || !(roles.length === 1 ? isErrorCell(text.trim()) : isRow)) return;
  throw new SyntaxError(
    `line ${line} starts with ${quote(first)}, which may be a spreadsheet's failed cell. ` +
      'Mend the cell, or put "# " before a comment',
  );
}

/** The slow path, which accepts every spelling and reports errors. */
function parseRow(
  row: Row,
  { roles, body: [top, second] }: TableLayout,
  notation: Notation,
  values: Float64Array,
): void {
  const { line, fields, cells } = row;
  const skipTop = `. If line ${top.line} is a title, give ${describeOption({ skipRows: top.line })}`;
  const [width, expected] = [fields.findLastIndex(Boolean) + 1, roles.lastIndexOf("value") + 1];
  if (width > expected || fields.length < expected) {
    const problem = cells.some(isNumeric)
      ? `rows must have equally many fields, but line ${line} has ${width}, and line ${top.line} has ${expected}`
      : `line ${line} is ${quote(row.text)}, and not a row of numbers. Put # before it`;
    throw new SyntaxError(problem + (row === second ? skipTop : "") + BLOCKS_ADVICE);
  }
  let j = 0;
  for (const [at, role] of roles.entries()) {
    const location = `line ${line}, column ${at + 1}`;
    const advice = (at === 0 ? LABELS_ADVICE : "") + (row === top && fields[at] ? skipTop : "");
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
