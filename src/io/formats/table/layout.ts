/** Finds the numbers in the first lines of a table, among titles, column names, row labels and empty columns. */
import { quote } from "../../text/numbers.ts";
import { isNumeric } from "./fields.ts";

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
  /** The number of rows, if a line above the body gives it. */
  declared?: { rows: number; line: number };
}

const INDEX_NAME = /^(index|idx|id|i|no\.?|row|unnamed: 0)$/i;
const TRIPLET_NAMES = /^(i|rows?|row_?ind\w*) (j|cols?|columns?|col_?ind\w*) (x|v|vals?|values?|data)$/i;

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

/** Whether the first row of numbers names the columns, above rows that start with a label. */
function isHeaderAboveLabels(top: Row, below: Row[]): boolean {
  const width = dropEmptyFields(below[0]).length;
  const fields = dropEmptyFields(top);
  const labels = below.map((row) => dropEmptyFields(row)[0]);
  const textLabels = labels.every((label) => !isNumeric(label ?? ""));
  if (fields.length === width) {
    return !isNumeric(fields[0]) && !textLabels && isSequence(fields.slice(1)) && isSequence(labels) && width > 1;
  }
  if (fields.length !== width - 1) return false;
  const hasCorner = top.fields.length === below[0].fields.length && top.fields[0] === "";
  const sameAsLabels = labels.length > 1 && labels.every((label, index) => label === (fields[index] ?? label));
  if (textLabels) return hasCorner || isSequence(fields);
  return hasCorner ? isSequence(fields) || sameAsLabels : isSequence(fields) && isSequence(labels);
}

/** Whether the first row is the 0, 1, 2, … that pandas writes above floats, each of which has a point or exponent. */
function isColumnNumbering(top: Row, below: Row[]): boolean {
  const skip = isNumeric(dropEmptyFields(top)[0]) ? 0 : 1;
  const names = dropEmptyFields(top).slice(skip);
  const values = below.flatMap((row) => dropEmptyFields(row).slice(skip));
  if (dropEmptyFields(top).length !== dropEmptyFields(below[0]).length || !isSequence(names, [0])) return false;
  if (!values.every((field) => /[.,e]/i.test(field))) return false;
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

/**
 * Detects a table's layout. Throws if it has no numbers, is ambiguous, or is a list of entries.
 *
 * @param sample The first records of the table.
 */
export function detectLayout(sample: Row[]): TableLayout {
  const first = findFirstDataRow(sample);
  const [top, ...below] = sample.slice(first);
  const rows = below.length > 0 ? parseSizeLine(top, below) : undefined;
  const headerAndLabels = below.length > 0 && rows === undefined && isHeaderAboveLabels(top, below);
  const topIsHeader = headerAndLabels || (below.length > 0 && isColumnNumbering(top, below));
  const body = topIsHeader || rows !== undefined ? below : [top, ...below];
  const header = topIsHeader ? top : sample[first - 1];
  if (header && TRIPLET_NAMES.test(dropEmptyFields(header).slice(-3).join(" "))) {
    throw new SyntaxError(`line ${header.line} heads a list of entries, and not a matrix. Save it as Matrix Market`);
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
  if (dropEmptyFields(body[0]).length > 1 && (headerAndLabels || unnamed || indexed || textual)) roles[left] = "label";
  return { body, roles, declared: rows === undefined ? undefined : { rows, line: top.line } };
}

/** Whether the header is directly above a row and one field shorter, as it is when the labels have no name. */
function lacksCornerField(header: Row, row: Row): boolean {
  return header.line === row.line - 1 && header.fields.length === row.fields.length - 1;
}
