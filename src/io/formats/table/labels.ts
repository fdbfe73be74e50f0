/** Tells labels and indices from elements. Numbers are labels only as pandas and R write them. */
import { describeOption } from "../../options.ts";
import { parseNumber } from "../../text/numbers.ts";
import { isNumeric, type Row } from "./fields.ts";
import { formatFloat } from "./write.ts";

/** The first rows of a table. */
export interface Sample {
  /** The last line of text above the rows. It may be a title, or the columns' names. */
  above?: Row;
  rows: Row[];
  /** Whether the table has no more rows. */
  isWhole: boolean;
}

const INDEX_NAME = /^(index|idx|id|no\.?|row|unnamed: 0)$/i;
/** The names of an entry's row, column and value. */
const ENTRY_NAMES = [/^(i|rows?|row_?ind\w*)$/i, /^(j|cols?|columns?|col_?ind\w*)$/i, /^(x|v|vals?|values?|data)$/i];

/** Whether the numbers are spelled as `writeMatrix` spells them. Its files must never be in doubt. */
export function isOwnSpelling(rows: Row[]): boolean {
  return rows.every(({ cells }) => cells.every((cell) => cell === formatFloat(Number(cell))));
}

/** Whether a number has a decimal mark or an exponent. */
export function isFloat(cell: string): boolean {
  return /^[^a-z#]*([.,]|\d[ed])/i.test(cell);
}

/** Whether the cells are 0, 1, 2, … or 1, 2, 3, … */
function isCounting(cells: string[]): boolean {
  return [0, 1].some((first) => cells.every((cell, at) => cell === `${first + at}`));
}

function areWords(cells: string[]): boolean {
  return !cells.some(isNumeric);
}

/**
 * Whether a first row or column ascends in plain integers, and their spelling or the table's shape sets them apart.
 *
 * @param hasName Whether a word stands at the head of the line.
 */
function mayBeLabels(line: string[], others: string[], isSquare: boolean, hasName: boolean): boolean {
  const ascends = line.every((cell, at) => /^\d+$/.test(cell) && (at === 0 || Number(cell) > Number(line[at - 1])));
  if (others.length === 0 || !ascends) return false;
  if (!isCounting(line)) return !isSquare && line.length > 2 && others.every(isFloat);
  const isTelling = line[0] === "0" || line.length > 2;
  if (others.every(isFloat)) return isTelling || (!isSquare && line.length > 1);
  if (isSquare || line.length === 1) return false;
  if (others.some(isFloat)) return isTelling;
  // Small examples of integers often start with 0, 1, 2 or with 1, 2, 3, 4.
  return line.length > (line[0] === "0" || hasName ? 2 : 4) && others.length > line.length;
}

/** @returns Where the row, the column and the value stand among a header's last three names, if it has all of them. */
export function findEntryColumns(header: Row | undefined): number[] | undefined {
  const columns = ENTRY_NAMES.map((pattern) => header?.cells.slice(-3).findIndex((name) => pattern.test(name)) ?? -1);
  return columns.includes(-1) ? undefined : columns;
}

/** Whether the rows may be "i j value" or "i j re im": two indices, which their spelling or their range sets apart. */
export function mayBeEntries({ above, rows, isWhole }: Sample): boolean {
  if (findEntryColumns(above)) return true;
  const width = rows[0].cells.length;
  const pairs = rows.map(({ cells }) => cells.slice(0, 2));
  const indices = pairs.flat().map(parseNumber);
  if (rows.length < 2 || width < 3 || width > 4 || !indices.every((i) => Number.isInteger(i) && i >= 0)) return false;
  const hasFloats = rows.some(({ cells }) => cells.slice(2).some(isFloat));
  if (hasFloats && !pairs.flat().some(isFloat) && (width === 3 || rows.length !== 4)) return true;
  // n entries reach no more than 2n rows and columns.
  const isInRange = !isWhole || indices.every((index) => index <= 2 * rows.length);
  return width === 3 && rows.length > 3 && isInRange && new Set(pairs.map(String)).size === rows.length &&
    !isOwnSpelling(rows);
}

/** Whether the line above has a word for each column but the first, which counts or stands under an empty field. */
export function lacksFirstName({ above, rows }: Sample): boolean {
  const [{ cells, fields }] = rows;
  if (above?.cells.length !== cells.length - 1) return false;
  if (above.fields.length === fields.length) return above.fields[fields.findIndex(Boolean)] === "";
  return cells.length > 2 && !rows[0].followsBlank && isCounting(rows.map(({ cells }) => cells[0]));
}

/** Whether the first row names the columns of rows that have labels, with an empty field, a word or nothing above those. */
export function hasCorner({ above, rows: [top, ...below] }: Sample): boolean {
  const labels = below.map(({ cells }) => cells[0] ?? "");
  const width = below[0]?.cells.length;
  if (top.cells.length === width && !isNumeric(top.cells[0])) {
    return width > 1 && isCounting(top.cells.slice(1)) && isCounting(labels);
  }
  const isEmpty = top.fields[0] === "" && top.fields.length === below[0]?.fields.length;
  // Where every column has a name already, an empty field is a missing element.
  if (top.cells.length !== width - 1 || (isEmpty && !top.followsBlank && above?.cells.length === width)) return false;
  if (areWords(labels)) return isEmpty || isCounting(top.cells);
  const isSetApart = isCounting(labels) || (isEmpty && below.every(({ cells }) => cells.slice(1).every(isFloat)));
  return isCounting(top.cells) && isSetApart && (width > 2 || (isEmpty && top.cells[0] === "0"));
}

/** Whether the first row is the 0, 1, 2, … that pandas writes above floats. Throws if it may as well be elements. */
export function isNumbering({ above, rows, isWhole }: Sample): boolean {
  const [{ line, cells: [corner] }] = rows;
  const [names, ...below] = rows.map(({ cells }) => cells.slice(isNumeric(corner) ? 0 : 1));
  // A 0 in the corner may head a column of numbers too.
  const isNumbered = names.length > 2 && isCounting(rows.map(({ cells }) => cells[0]));
  const others = below.flatMap((cells) => cells.slice(Number(isNumbered)));
  const isNamed = names.length > 1 && [names.length, rows[0].cells.length].includes(above?.cells.length ?? 0);
  const isSquare = isWhole && rows.length === names.length;
  const hasName = !isNumeric(corner) && below.length === names.length;
  if (names.length !== below[0]?.length || !mayBeLabels(names, others, isSquare || isNamed, hasName)) return false;
  // A program that writes 4.0 would have written 1.0 too.
  const isSure = below.length === names.length || !isWhole || others.some((cell) => /[.,]0+$/.test(cell));
  if (isSure && !isNamed && names.length > 1 && isCounting(names) && names[0] === "0" && below.flat().every(isFloat)) {
    return true;
  }
  throw new SyntaxError(
    `it is ambiguous: line ${line} may hold labels or elements. To skip it, give ${
      describeOption("skipRows", line)
    }. ` +
      `To keep it, give ${describeOption("labels", isNumeric(corner) ? "none" : "rows")}`,
  );
}

/** Whether the first column holds labels. Throws if it may as well hold elements. */
export function hasRowLabels(sample: Sample, isArray: boolean): boolean {
  const { above, rows, isWhole } = sample;
  const labels = rows.map(({ cells }) => cells[0] ?? "");
  const { cells: { length: width }, fields } = rows[0];
  const name = above?.fields.length === fields.length ? above.fields[fields.findIndex(Boolean)] : undefined;
  const isUnnamed = lacksFirstName(sample);
  // pandas and R's write.csv put an empty name above the labels.
  if (areWords(labels) || (isUnnamed && name === "")) return true;
  // R's write.table puts none. But a title may have just so many words.
  const areNames = isUnnamed && (rows.length === width - 1 || above!.cells.every((cell) => /^[^#]*\d$/.test(cell)));
  const isSquare = isWhole && rows.length === width;
  const isIndex = INDEX_NAME.test(name ?? "");
  if (areNames || (isIndex && isCounting(labels) && !isSquare)) return true;
  const isDoubtful = rows.length > 1 &&
    mayBeLabels(labels, rows.flatMap(({ cells }) => cells.slice(1)), isSquare, Boolean(name));
  if (!isIndex && !isUnnamed && (!isDoubtful || (isArray && !name))) return false;
  throw new SyntaxError(
    "it is ambiguous: the first column may hold labels or elements. " +
      `Give ${describeOption("labels", name ? "both" : "rows")} to skip it, or "${
        name ? "columns" : "none"
      }" to keep it`,
  );
}
