/** Finds the numbers in the first lines of a table, among titles, column names, row labels and empty columns. */
import { quoted } from "../../text/numbers.ts";
import { isNumeric } from "./fields.ts";

export interface Row {
  /** The number of its line. */
  line: number;
  fields: string[];
}

export interface Layout {
  /** The rows of the sample that hold elements. */
  body: Row[];
  /** What each field of a row is. */
  roles: ("value" | "label" | "empty")[];
  /** The number of rows, if a line above the body gives it. */
  promise?: { rows: number; line: number };
}

const INDEX_NAME = /^(index|idx|id|i|no\.?|row|unnamed: 0)$/i;
const TRIPLET_NAMES = /^(i|rows?|row_?ind\w*) (j|cols?|columns?|col_?ind\w*) (x|v|vals?|values?|data)$/i;

function filled({ fields }: Row): string[] {
  return fields.filter((field) => field !== "");
}

/** Whether the fields are 0, 1, 2, … or 1, 2, 3, …, as labels are that nobody chose. */
function counts(fields: string[], firsts = [0, 1]): boolean {
  return firsts.some((first) => fields.every((field, index) => field === `${first + index}`));
}

/** Whether a row is numbers after at most a label. */
function isSound(row: Row): boolean {
  const fields = filled(row);
  return fields.some(isNumeric) && fields.slice(1).every(isNumeric);
}

/** Whether a gap follows a row, though none follows the next. */
function standsApart(sample: Row[], at: number): boolean {
  const [row, next, third] = sample.slice(at, at + 3);
  return third !== undefined && next.line > row.line + 1 && third.line === next.line + 1;
}

/** Where the rows of numbers start. A row with a damaged cell counts, so that it is reported and not skipped. */
function firstDataRow(sample: Row[]): number {
  const mostlyNumbers = (row: Row) => filled(row).filter(isNumeric).length >= Math.max(1, filled(row).length / 2);
  const model = sample.findLast(isSound) ?? sample.findLast(mostlyNumbers);
  const width = model && filled(model).length;
  const labelled = model && !isNumeric(filled(model)[0]);
  let first = sample.findIndex((row, at) => {
    const fields = filled(row);
    const isTitle = standsApart(sample, at) && !(labelled && isSound(row));
    return fields.length > 0 &&
      (fields.every(isNumeric) || (fields.length === width && mostlyNumbers(row) && !isTitle));
  });
  if (first < 0) {
    if (sample.length === 0) throw new SyntaxError("it is empty, or has only comments");
    const { line, fields } = sample.at(-1)!;
    throw new SyntaxError(`it has no row of numbers: line ${line} is ${quoted(fields.join(" "))}`);
  }
  // Above it, a row of another length is no title either. "Rows,4" is one, though, if it stands apart.
  const belongs = (row: Row, next: Row) =>
    (row.line === next.line - 1 || filled(row).length > 2) &&
    (labelled ? isSound(row) : mostlyNumbers(row) && isNumeric(filled(row)[0]));
  while (first > 0 && belongs(sample[first - 1], sample[first])) first--;
  return first;
}

/** Whether the first row of numbers names the columns, above rows that start with a label. */
function namesColumnsAndLabels(top: Row, below: Row[]): boolean {
  const width = filled(below[0]).length;
  const fields = filled(top);
  const labels = below.map((row) => filled(row)[0]);
  const textLabels = labels.every((label) => !isNumeric(label ?? ""));
  if (fields.length === width) {
    return !isNumeric(fields[0]) && !textLabels && counts(fields.slice(1)) && counts(labels) && width > 1;
  }
  if (fields.length !== width - 1) return false;
  const hasCorner = top.fields.length === below[0].fields.length && top.fields[0] === "";
  const sameAsLabels = labels.length > 1 && labels.every((label, index) => label === (fields[index] ?? label));
  if (textLabels) return hasCorner || counts(fields);
  return hasCorner ? counts(fields) || sameAsLabels : counts(fields) && counts(labels);
}

/** Whether the first row is the 0, 1, 2, … that pandas writes above floats, each of which has a point or exponent. */
function numbersColumns(top: Row, below: Row[]): boolean {
  const skip = isNumeric(filled(top)[0]) ? 0 : 1;
  const names = filled(top).slice(skip);
  const values = below.flatMap((row) => filled(row).slice(skip));
  if (filled(top).length !== filled(below[0]).length || !counts(names, [0])) return false;
  if (!values.every((field) => /[.,e]/i.test(field))) return false;
  if (names.length > 2 || values.some((field) => /[.,]0$/.test(field))) return true;
  throw new SyntaxError(
    `line ${top.line} is ambiguous: it may name the columns or hold elements. ` +
      "Put # before it, or write its numbers with a decimal mark",
  );
}

/** The number of rows, if the first row of numbers is "ROWS COLUMNS" or "N", as Fortran programs write it. */
function promisedRows(top: Row, below: Row[]): number | undefined {
  const sizes = filled(top);
  const width = filled(below[0]).length;
  const fits = sizes.length <= 2 && sizes.length !== width && sizes.at(-1) === `${width}` && /^\d+$/.test(sizes[0]);
  return fits && top.fields[0] !== "" ? Number(sizes[0]) : undefined;
}

export function layoutOf(sample: Row[]): Layout {
  const first = firstDataRow(sample);
  const [top, ...below] = sample.slice(first);
  const rows = below.length > 0 ? promisedRows(top, below) : undefined;
  const numberedBoth = below.length > 0 && rows === undefined && namesColumnsAndLabels(top, below);
  const numbered = numberedBoth || (below.length > 0 && numbersColumns(top, below));
  const body = numbered || rows !== undefined ? below : [top, ...below];
  const header = numbered ? top : sample[first - 1];
  if (header && TRIPLET_NAMES.test(filled(header).slice(-3).join(" "))) {
    throw new SyntaxError(`line ${header.line} heads a list of entries, and not a matrix. Save it as Matrix Market`);
  }

  const { fields } = body[0];
  const names = header?.fields.length === fields.length ? header.fields : undefined;
  // Only the margins may be empty: a gap between columns could as well stand for zeros.
  const used = fields.map((_, column) => Boolean(names?.[column]) || body.some((row) => row.fields[column]));
  const left = used.indexOf(true);
  const right = used.lastIndexOf(true);
  const labels = body.map((row) => row.fields[left] ?? "");
  const roles: Layout["roles"] = used.map((_, column) => column < left || column > right ? "empty" : "value");
  // R's write.table puts no name above the labels, and write.csv and pandas an empty one.
  const unnamed = names ? names[left] === "" && filled(header).length === filled(body[0]).length - 1 : false;
  const indexed = counts(labels) && header !== undefined &&
    (names ? INDEX_NAME.test(names[left]) : isAboveAllButOne(header, body[0]));
  const textual = labels.every((label) => label !== "" && !isNumeric(label));
  if (filled(body[0]).length > 1 && (numberedBoth || unnamed || indexed || textual)) roles[left] = "label";
  return { body, roles, promise: rows === undefined ? undefined : { rows, line: top.line } };
}

function isAboveAllButOne(header: Row, row: Row): boolean {
  return header.line === row.line - 1 && header.fields.length === row.fields.length - 1;
}
