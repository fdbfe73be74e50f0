/** Finds the numbers in the first lines of a table, among titles, labels and empty columns. */
import { ambiguous, type ReadOptions } from "../../options.ts";
import { isFloat, parseNumber, quote } from "../../text/numbers.ts";
import { isNumeric, type Row } from "./fields.ts";
import { findLabels, hasRowLabels, isIndexed } from "./labels.ts";
import { isOwnSpelling } from "./write.ts";

/** The names of an entry's row, column and value. */
const ENTRY_NAMES = [/^(i|rows?|row_?ind\w*)$/i, /^(j|cols?|columns?|col_?ind\w*)$/i, /^(x|v|vals?|values?|data)$/i];

/** Where a table's elements stand. */
export interface TableLayout {
  /** The rows of the sample that hold elements. */
  body: Row[];
  /** What each field of a row is. */
  roles: ("value" | "label" | "empty")[];
  /** The record above the body, if there is one. */
  header?: Row;
  /** A first row that may give the size. If it may as well hold elements, it is also in the body. */
  sizes?: Row;
}

/** Finds where the rows of numbers start. A row with a damaged cell counts, so that it is reported and not skipped. */
function findFirstRow(rows: Row[]): number {
  const counts = rows.map(({ cells }) => cells.filter(isNumeric).length);
  const end = rows.findLastIndex(({ cells }, at) => 2 * counts[at] >= Math.max(cells.length, 1));
  const [last, expected] = [rows.at(end), counts[end]];
  if (!last) throw new SyntaxError("it is empty, or has only comments");
  if (end < 0) throw new SyntaxError(`it has no row of numbers, but ${quote(last.text)}. Check the option separator`);
  return rows.findIndex(({ text, cells, fields }, at) => {
    // Numbers alone are no title, whatever separates them.
    if (text.match(/[^\s,;|]+/g)?.every(isNumeric)) return true;
    const isTitle = at < end && ((rows[at + 1].followsBlank && !rows[at + 2]?.followsBlank) || counts[at + 1] === 0);
    const lacksCell = fields.length === last.fields.length && cells.length === last.cells.length - 1;
    if (counts[at] === 0) return !isTitle && expected === 1 && lacksCell;
    if (2 * counts[at] < cells.length) return !isTitle && counts[at] >= Math.max(expected, 2);
    if (isNumeric(cells[0])) return true;
    if (isNumeric(last.cells[0])) return !isTitle && counts[at] >= expected - 1;
    return !isTitle || cells.length === last.cells.length;
  });
}

/** @returns Where the row, the column and the value stand among a header's last three names, if it has all of them. */
export function findEntryColumns(header?: Row): number[] | undefined {
  const columns = ENTRY_NAMES.map((pattern) => header?.cells.slice(-3).findIndex((name) => pattern.test(name)) ?? -1);
  return columns.includes(-1) ? undefined : columns;
}

/** Whether the rows may be "i j value" or "i j re im": two indices that are spelled as such, or never recur. */
function mayBeEntries(rows: Row[], isWhole: boolean): boolean {
  const [n, width] = [rows.length, rows[0].cells.length];
  if (width < 3 || width > 4 || rows[1]?.cells.length !== width) return false;
  const [pairs, values] = [rows.map(({ cells }) => cells.slice(0, 2)), rows.flatMap(({ cells }) => cells.slice(2))];
  const indices = pairs.flat().map(parseNumber);
  if (!indices.every((index) => Number.isInteger(index) && index >= 0)) return false;
  if (!pairs.flat().some(isFloat) && values.some(isFloat)) return width === 3 || n !== 4 || values.every(isFloat);
  // Among integers, the range tells: n entries reach no more than 2n rows and columns.
  const isInRange = width === 3 && (!isWhole || indices.every((index) => index <= 2 * n));
  const isPlausible = n > width && (isInRange || values.some((cell) => parseNumber(cell) % 1));
  return isPlausible && new Set(pairs.map(String)).size === n && !isOwnSpelling(rows);
}

/** Whether the first row may be "ROWS COLUMNS" or "N", as Fortran programs write it, or "ROWS COLUMNS ENTRIES". */
function mayBeSizes([{ cells, fields }, ...below]: Row[], isList: boolean, hasFloats: boolean): boolean {
  const width = below[0]?.cells.length;
  const pattern = isList ? "\\d+ \\d+ [1-9]\\d*" : width > 1 ? `(\\d+ )?${width}` : hasFloats ? "\\d+( 1)?" : "\\d+ 1";
  if (!width || fields[0] === "" || !new RegExp(`^${pattern}$`).test(cells.join(" "))) return false;
  return !isList || (width === 3 && below.every(({ cells: [i, j] }) => +i <= +cells[0] && +j <= +cells[1]));
}

/** The user says that the columns have labels. They are the first row, unless the line above has one for each column. */
function isTopHeader([top, next = top]: Row[], previous: Row | undefined, hasLabels: boolean): boolean {
  const surplus = (previous?.cells.filter((cell) => !/^([#%!/]+|sep=.?)$/.test(cell)).length ?? -1) - next.cells.length;
  if (top.cells.length < next.cells.length || surplus < -Number(hasLabels)) return true;
  if (surplus <= 0) return !isNumeric(top.cells[0]) && isNumeric(next.cells[0]);
  const doubt = `the columns' labels may be in line ${previous!.line} or ${top.line}`;
  throw ambiguous(doubt, { labels: hasLabels ? "rows" : "none" }, { skipRows: previous!.line });
}

/** Only the margins may be empty: a gap between columns could as well stand for zeros. */
function assignRoles(body: Row[], header: Row | undefined, hasLabels: boolean): TableLayout["roles"] {
  const [{ fields, line }] = body;
  const names = header?.fields.length === fields.length && (header.cells.length > 1 || fields[0]) ? header.fields : [];
  const used = fields.map((_, at) => Boolean(names[at]) || body.some((row) => row.fields[at]));
  const [left, right] = [used.indexOf(true), used.lastIndexOf(true)];
  if (hasLabels && left === right) throw new SyntaxError(`line ${line} has no number beside its label`);
  return used.map((_, at) => at < left || at > right ? "empty" : hasLabels && at === left ? "label" : "value");
}

/** Detects the layout from a table's first rows, which may be the whole. Throws if it is ambiguous. */
export function detectLayout(records: Row[], isWhole: boolean, { labels, layout }: ReadOptions): TableLayout {
  const all = records.filter(({ isComment }) => !isComment);
  const first = findFirstRow(all);
  const [above, top, rows, isList] = [all[first - 1], all[first], all.slice(first), layout === "coordinate"];
  if (!labels && !layout && (findEntryColumns(above) || (!isIndexed(rows, above) && mayBeEntries(rows, isWhole)))) {
    const doubt = `from line ${top.line} on, it may be a list of entries "i j value" or a table`;
    throw ambiguous(doubt, { layout: "coordinate" }, { layout: "array" });
  }
  const found = labels ?? findLabels(rows, above, isWhole);
  const [ofRows, ofColumns] = [found === "rows" || found === "both", found === "columns" || found === "both"];
  const isHeader = ofColumns && (!labels || isTopHeader(rows, records[records.indexOf(top) - 1], ofRows));
  const hasFloats = rows.some(({ cells }) => cells.some(isFloat));
  const sizes = !isHeader && mayBeSizes(rows, isList, hasFloats) ? top : undefined;
  const isSurelySizes = sizes && (isList ? hasFloats : top.cells.length !== rows[1].cells.length);
  const [header, body] = [isHeader ? top : above, isHeader || isSurelySizes ? rows.slice(1) : rows];
  if (body.length === 0) throw new SyntaxError(`it has no row of numbers below the labels in line ${top.line}`);
  const mayHaveLabels = !labels && body[0].cells.length > (isList ? 3 : 1) && isNumeric(body[0].cells.at(-1));
  const hasLabels = ofRows || (mayHaveLabels && hasRowLabels(body, header));
  return { body, roles: assignRoles(body, header, hasLabels), header, sizes };
}
