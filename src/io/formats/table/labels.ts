/** Tells labels and indices from elements, by a table's first rows and the line of text above them. */
import { ambiguous } from "../../options.ts";
import { isFloat, parseNumber } from "../../text/numbers.ts";
import { isNumeric, type Row } from "./fields.ts";
import { isOwnSpelling } from "./write.ts";

const INDEX_NAME = /^(index|idx|id|no\.?|row|unnamed: 0)$/i;
/** The names of an entry's row, column and value. */
const ENTRY_NAMES = [/^(i|rows?|row_?ind\w*)$/i, /^(j|cols?|columns?|col_?ind\w*)$/i, /^(x|v|vals?|values?|data)$/i];

const firstColumn = (rows: Row[]): string[] => rows.map(({ cells }) => cells[0] ?? "");
const otherColumns = (rows: Row[]): string[] => rows.flatMap(({ cells }) => cells.slice(1));
const isCounting = (cells: string[]): boolean => [0, 1].some((from) => cells.every((x, at) => x === `${from + at}`));

/** Whether a first row or column ascends in plain integers, and their spelling or the table's shape sets them apart. */
function mayBeLabels(line: string[], others: string[], isSquare: boolean): boolean {
  const [n, isFromZero, leavesSquare] = [line.length, line[0] === "0", others.length === line.length ** 2];
  if (others.length === 0 || !line.every((x, at) => /^\d+$/.test(x) && (at === 0 || +x > +line[at - 1]))) return false;
  if (!isCounting(line)) return !isSquare && n > 2 && (leavesSquare ? others.some(isFloat) : others.every(isFloat));
  if (others.every(isFloat)) return isFromZero || n > (isSquare ? 2 : 1);
  if (isSquare || n < 3 || isCounting([...line, ...others])) return false;
  // Small examples of integers often start with 1, 2, 3.
  return others.some(isFloat) || (others.length > n && (n > 4 || isFromZero || leavesSquare));
}

/** @returns Where the row, the column and the value stand among a header's last three names, if it has all of them. */
export function findEntryColumns(header: Row | undefined): number[] | undefined {
  const columns = ENTRY_NAMES.map((pattern) => header?.cells.slice(-3).findIndex((name) => pattern.test(name)) ?? -1);
  return columns.includes(-1) ? undefined : columns;
}

/** Whether the rows may be "i j value" or "i j re im": two indices, which their spelling or their range sets apart. */
export function mayBeEntries(rows: Row[], above: Row | undefined, isWhole: boolean): boolean {
  if (findEntryColumns(above)) return true;
  const [n, width] = [rows.length, rows[0].cells.length];
  const pairs = rows.map(({ cells }) => cells.slice(0, 2));
  const indices = pairs.flat().map(parseNumber);
  if (n < 2 || width < 3 || width > 4 || !indices.every((i) => Number.isInteger(i) && i >= 0)) return false;
  if (above?.cells.length === width - 1 && (above.fields[0] === "" || isCounting(firstColumn(rows)))) return false;
  if (!pairs.flat().some(isFloat) && otherColumns(rows).some(isFloat)) return width === 3 || n !== 4;
  // n entries reach no more than 2n rows and columns.
  const isInRange = !isWhole || indices.every((index) => index <= 2 * n);
  return width === 3 && n > 3 && isInRange && new Set(pairs.map(String)).size === n && !isOwnSpelling(rows);
}

/** Whether the first row names the columns of rows that have labels, with an empty field, a word or nothing above those. */
export function hasCorner([{ cells, fields, followsBlank }, ...below]: Row[], above: Row | undefined): boolean {
  const [labels, width] = [firstColumn(below), below[0]?.cells.length];
  if (cells.length === width) return width > 1 && !isNumeric(cells[0]) && [cells.slice(1), labels].every(isCounting);
  const isEmpty = fields[0] === "" && fields.length === below[0]?.fields.length;
  // Where every column has a name already, an empty field is a missing element.
  if (cells.length !== width - 1 || (isEmpty && !followsBlank && above?.cells.length === width)) return false;
  if (!labels.some(isNumeric)) return isEmpty || isCounting(cells);
  const isSetApart = isCounting(labels) || (isEmpty && otherColumns(below).every(isFloat));
  return isCounting(cells) && isSetApart && (width > 2 || cells[0] === "0");
}

/** Whether the first row is the 0, 1, 2, … that pandas writes above floats. Throws if it may as well be elements. */
export function isNumbering(rows: Row[], above: Row | undefined, isWhole: boolean): boolean {
  const [{ line, cells }] = rows;
  const [names, ...below] = rows.map((row) => row.cells.slice(isNumeric(cells[0]) ? 0 : 1));
  const [n, others] = [names.length, below.flat()];
  const isNamed = n > 1 && (above?.fields.length === rows[0].fields.length || above?.cells.length === n);
  // A 0 in the corner may head a column of numbers too.
  const inner = n > 2 && isCounting(firstColumn(rows)) ? otherColumns(rows.slice(1)) : [];
  const isGrid = inner.some(isFloat);
  const isSquare = isNamed || (isWhole && rows.length === n && !isGrid);
  if (n !== below[0]?.length || !mayBeLabels(names, isGrid ? inner : others, isSquare)) return false;
  // A program that writes 4.0 would have written 1.0 too.
  const isSure = !isNamed && (below.length === n || !isWhole || others.some((cell) => /[.,]0+$/.test(cell)));
  if (isSure && n > 1 && names[0] === "0" && isCounting(names) && others.every(isFloat)) return true;
  const labels = n < cells.length ? "rows" : "none";
  throw ambiguous(`line ${line} may hold labels or elements`, { skipRows: line }, { labels });
}

/** Whether the first column holds labels. Throws if it may as well hold elements. */
export function hasRowLabels(rows: Row[], above: Row | undefined, isWhole: boolean): boolean {
  const [labels, { cells: { length: width }, fields, text, followsBlank }] = [firstColumn(rows), rows[0]];
  const name = above?.fields.length === fields.length ? above.fields[fields.findIndex(Boolean)] : undefined;
  const lacksName = above?.cells.length === width - 1;
  // pandas and R's write.csv put an empty name above the labels.
  if (!labels.some(isNumeric) || (lacksName && name === "")) return true;
  const [isIndex, isSquare] = [INDEX_NAME.test(name ?? ""), isWhole && rows.length === width];
  // R's write.table puts no name, and quotes the labels. Without the quotes, the names may be the words of a title.
  if (isCounting(labels) && (/^"\d+"[^"]*$/.test(text) || (isIndex && !isSquare))) return true;
  const isUnnamed = isCounting(labels) && lacksName && width > 2 && !followsBlank;
  const fitsSquare = width > 3 && rows.length === width - 1;
  if (isUnnamed && (fitsSquare || above.cells.every((cell) => /^[^#]*\d$/.test(cell)))) return true;
  if (!isIndex && !isUnnamed && (rows.length === 1 || !mayBeLabels(labels, otherColumns(rows), isSquare))) return false;
  const [skip, keep] = name ? ["both", "columns"] as const : ["rows", "none"] as const;
  throw ambiguous("the first column may hold labels or elements", { labels: skip }, { labels: keep });
}
