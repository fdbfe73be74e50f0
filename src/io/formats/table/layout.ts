/** Finds the numbers in the first lines of a table, among titles, column names, row labels and empty columns. */
import { warnOnce } from "../../../warn.ts";
import { quote } from "../../text/numbers.ts";
import { isNumeric } from "./fields.ts";

/** What the caller takes a table's numbers for. */
export type TableKind = "matrix" | "entries" | "vector";

/** A record of a table, split into fields. */
export interface Row {
  /** The number of its line. */
  line: number;
  fields: string[];
}

/** Where a table's elements stand. */
export interface TableLayout {
  /** The rows of the sample that hold elements. */
  body: Row[];
  /** What each field of a row is. */
  roles: ("value" | "label" | "empty")[];
  /** The record above the body, if there is one. */
  header?: Row;
  /** The number of rows, if a line above the body gives it. */
  declared?: { rows: number; line: number };
}

const INDEX_NAME = /^(index|idx|id|i|no\.?|row|unnamed: 0)$/i;
/** The names of an entry's row, column and value. */
const ENTRY_NAMES = [/^(i|rows?|row_?ind\w*)$/i, /^(j|cols?|columns?|col_?ind\w*)$/i, /^(x|v|vals?|values?|data)$/i];

function dropEmptyFields({ fields }: Row): string[] {
  return fields.filter((field) => field !== "");
}

/** Whether the fields are 0, 1, 2, … or 1, 2, 3, …, as automatic labels are. */
function isSequence(fields: string[], firsts = [0, 1]): boolean {
  return firsts.some((first) => fields.every((field, index) => field === `${first + index}`));
}

/** Whether a row is numbers after at most a label. */
function isDataRow(row: Row): boolean {
  const fields = dropEmptyFields(row);
  return fields.some(isNumeric) && fields.slice(1).every(isNumeric);
}

/** Whether a blank line follows a row but not the next row, as after a title. */
function isFollowedByGap(sample: Row[], at: number): boolean {
  const row = sample[at];
  const next = sample[at + 1];
  const third = sample[at + 2];
  return third !== undefined && next.line > row.line + 1 && third.line === next.line + 1;
}

function isMostlyNumbers(row: Row): boolean {
  const fields = dropEmptyFields(row);
  return fields.filter(isNumeric).length >= Math.max(1, fields.length / 2);
}

/** Finds where the rows of numbers start. A row with a damaged cell counts, so that it is reported and not skipped. */
function findFirstDataRow(sample: Row[]): number {
  const typical = sample.findLast(isDataRow) ?? sample.findLast(isMostlyNumbers);
  const width = typical && dropEmptyFields(typical).length;
  const labelled = typical && !isNumeric(dropEmptyFields(typical)[0]);
  let first = sample.findIndex((row, at) => {
    const fields = dropEmptyFields(row);
    const isTitle = isFollowedByGap(sample, at) && !(labelled && isDataRow(row));
    return fields.length > 0 &&
      (fields.every(isNumeric) || (fields.length === width && isMostlyNumbers(row) && !isTitle));
  });
  if (first < 0) {
    if (sample.length === 0) throw new SyntaxError("it is empty, or has only comments");
    const { line, fields } = sample.at(-1)!;
    throw new SyntaxError(`it has no row of numbers: line ${line} is ${quote(fields.join(" "))}`);
  }
  // Rows of numbers just above are data too, even of another length. But "Rows,4" before a blank line is a title.
  const belongsToData = (row: Row, next: Row): boolean =>
    (row.line === next.line - 1 || dropEmptyFields(row).length > 2) &&
    (labelled ? isDataRow(row) : isMostlyNumbers(row) && isNumeric(dropEmptyFields(row)[0]));
  while (first > 0 && belongsToData(sample[first - 1], sample[first])) first--;
  return first;
}

/**
 * Whether the same numbers head the columns and the rows, and tell them apart. They could as well be the elements of a
 * symmetric matrix whose first cell is empty.
 */
function areNumericLabels(top: Row, below: Row[]): boolean {
  const names = dropEmptyFields(top);
  const labels = below.map((row) => dropEmptyFields(row)[0]);
  return new Set(labels).size > 1 && labels.every((label, i) => i >= names.length || label === names[i]);
}

/**
 * Whether the first row of numbers names the columns, above rows that start with a label.
 *
 * @param above The row before it, if any.
 */
function isHeaderAboveLabels(top: Row, below: Row[], above: Row | undefined): boolean {
  const width = dropEmptyFields(below[0]).length;
  const fields = dropEmptyFields(top);
  const labels = below.map((row) => dropEmptyFields(row)[0]);
  const textLabels = labels.every((label) => !isNumeric(label ?? ""));
  if (fields.length === width) {
    return !isNumeric(fields[0]) && !textLabels && isSequence(fields.slice(1)) && isSequence(labels) && width > 1;
  }
  if (fields.length !== width - 1) return false;
  const hasCorner = top.fields.length === below[0].fields.length && top.fields[0] === "";
  if (textLabels) return hasCorner || isSequence(fields);
  if (!hasCorner) return isSequence(fields) && isSequence(labels);
  // Where every column has a name already, the empty cell is a missing element.
  const isNamed = above?.line === top.line - 1 && dropEmptyFields(above).length === width;
  if (isNamed || !(isSequence(fields) || areNumericLabels(top, below))) return false;
  if (!isSequence(fields, fields.length > 1 ? [0, 1] : [0]) || !isSequence(labels)) {
    warnOnce(
      "numbers as labels",
      `Line ${top.line} of a table starts with an empty cell, so it and the first column are taken for labels. ` +
        "If they hold elements, fill the cell",
    );
  }
  return true;
}

/** Whether the first row is the 0, 1, 2, … that pandas writes above floats, each of which has a point or exponent. */
function isColumnNumbering(top: Row, below: Row[], kind: TableKind): boolean {
  const skip = isNumeric(dropEmptyFields(top)[0]) ? 0 : 1;
  const names = dropEmptyFields(top).slice(skip);
  const values = below.flatMap((row) => dropEmptyFields(row).slice(skip));
  if (dropEmptyFields(top).length !== dropEmptyFields(below[0]).length || !isSequence(names, [0])) return false;
  if (!values.every((field) => /[.,e]/i.test(field))) return false;
  if (kind === "vector" && names.length === 1) {
    warnOnce(
      "a vector that starts with 0",
      `The 0 in line ${top.line} is read as a vector's first element. If it is the name that pandas gives a column, ` +
        "put # before it. If not, writing it as 0.0 ends this warning",
    );
    return false;
  }
  if (names.length > 2 || values.some((field) => /[.,]0$/.test(field))) return true;
  throw new SyntaxError(
    `line ${top.line} is ambiguous: it may name the columns or hold elements. ` +
      "Put # before it, or write its numbers with a decimal mark",
  );
}

/** @returns The number of rows, if the first row of numbers is "ROWS COLUMNS" or "N", as Fortran programs write it. */
function parseSizeLine(top: Row, below: Row[]): number | undefined {
  const sizes = dropEmptyFields(top);
  const width = dropEmptyFields(below[0]).length;
  const fits = sizes.length <= 2 && sizes.length !== width && sizes.at(-1) === `${width}` && /^\d+$/.test(sizes[0]);
  return fits && top.fields[0] !== "" ? Number(sizes[0]) : undefined;
}

/** @returns Where the row, the column and the value stand among a header's last three names, if it has all of them. */
export function findEntryColumns(header: Row | undefined): number[] | undefined {
  const names = header ? dropEmptyFields(header).slice(-3) : [];
  const columns = ENTRY_NAMES.map((pattern) => names.findIndex((name) => pattern.test(name)));
  return columns.includes(-1) ? undefined : columns;
}

/**
 * Detects a table's layout. Throws if it has no numbers, is ambiguous, or heads entries that were not asked for.
 *
 * @param sample The first records of the table.
 */
export function detectLayout(sample: Row[], kind: TableKind): TableLayout {
  const first = findFirstDataRow(sample);
  const [top, ...below] = sample.slice(first);
  const rows = below.length > 0 && kind !== "entries" ? parseSizeLine(top, below) : undefined;
  const headerAndLabels = below.length > 0 && rows === undefined && isHeaderAboveLabels(top, below, sample[first - 1]);
  const topIsHeader = headerAndLabels || (below.length > 0 && isColumnNumbering(top, below, kind));
  const body = topIsHeader || rows !== undefined ? below : [top, ...below];
  const header = topIsHeader ? top : sample[first - 1];
  if (kind !== "entries" && findEntryColumns(header)?.join() === "0,1,2") {
    throw new SyntaxError(
      `line ${header.line} heads a list of entries, and not a table. ` +
        'Give the option layout: "coordinate" (--layout coordinate)',
    );
  }

  const { fields } = body[0];
  const names = header?.fields.length === fields.length ? header.fields : undefined;
  // Only the margins may be empty: a gap between columns could as well stand for zeros.
  const used = fields.map((_, column) => Boolean(names?.[column]) || body.some((row) => row.fields[column]));
  const left = used.indexOf(true);
  const right = used.lastIndexOf(true);
  const labels = body.map((row) => row.fields[left] ?? "");
  const roles: TableLayout["roles"] = used.map((_, column) => column < left || column > right ? "empty" : "value");
  // R's write.table puts no name above the labels, and write.csv and pandas an empty one.
  const unnamed = names
    ? names[left] === "" && dropEmptyFields(header).length === dropEmptyFields(body[0]).length - 1
    : false;
  const indexed = isSequence(labels) && header !== undefined &&
    (names ? INDEX_NAME.test(names[left]) : lacksCornerField(header, body[0]));
  const textual = labels.every((label) => label !== "" && !isNumeric(label));
  const hasRoomForLabels = dropEmptyFields(body[0]).length > (kind === "entries" ? 3 : 1);
  if (hasRoomForLabels && (headerAndLabels || unnamed || indexed || textual)) roles[left] = "label";
  if (hasRoomForLabels && indexed && !names && !headerAndLabels && mayBeTitle(header, body)) {
    warnOnce(
      "row numbers under a title",
      `Line ${header.line} of a table is taken for the names of its columns, and the first column, which has none, for ` +
        'row numbers. If that column holds elements, put "# " before the line',
    );
  }
  return { body, roles, header, declared: rows === undefined ? undefined : { rows, line: top.line } };
}

/** Whether the header is directly above a row and one field shorter, as it is when the labels have no name. */
function lacksCornerField(header: Row, row: Row): boolean {
  return header.line === row.line - 1 && header.fields.length === row.fields.length - 1;
}

/** Whether a header may be a title that happens to have so many words. Names end in a number, or head a square. */
function mayBeTitle({ fields }: Row, body: Row[]): boolean {
  if (fields.some((field) => field.startsWith("#"))) return true;
  return fields.length !== body.length && !fields.every((field) => /\d$/.test(field));
}
