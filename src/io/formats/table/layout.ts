/** Finds the numbers in the first lines of a table, among titles, labels and empty columns. */
import { describeOption, type ReadOptions } from "../../options.ts";
import { quote } from "../../text/numbers.ts";
import { isNumeric, type Row } from "./fields.ts";
import { hasCorner, hasRowLabels, isNumbering, lacksFirstName, mayBeEntries, type Sample } from "./labels.ts";

/** Where a table's elements stand. */
export interface TableLayout {
  /** The rows of the sample that hold elements. */
  body: Row[];
  /** What each field of a row is. */
  roles: ("value" | "label" | "empty")[];
  /** The record above the body, if there is one. */
  header?: Row;
  /** A line "ROWS COLUMNS" or "N", as Fortran programs write it. If it is as long as a row, it is also in the body. */
  sizes?: Row;
}

function countNumbers({ cells }: Row): number {
  return cells.filter(isNumeric).length;
}

/** Finds where the rows of numbers start. A row with a damaged cell counts, so that it is reported and not skipped. */
function findFirstRow(rows: Row[]): number {
  const last = rows.findLast((row) => 2 * countNumbers(row) >= Math.max(row.cells.length, 1));
  if (!last) {
    if (rows.length === 0) throw new SyntaxError("it is empty, or has only comments");
    const { line, text } = rows.at(-1)!;
    throw new SyntaxError(`it has no row of numbers: line ${line} is ${quote(text)}. Check the option separator`);
  }
  const expected = countNumbers(last);
  return rows.findIndex((row, at) => {
    const [next, third] = [rows[at + 1], rows[at + 2]];
    const numbers = countNumbers(row);
    const isSetApart = row !== last && ((next.followsBlank && !third?.followsBlank) || countNumbers(next) === 0);
    const isShapedAlike = row.fields.length === last.fields.length && !isSetApart;
    // In a single column, a row whose cell is empty has no number at all.
    if (numbers === 0) return expected === 1 && isShapedAlike && row.cells.length === last.cells.length - 1;
    if (2 * numbers < row.cells.length) return !isSetApart && numbers >= Math.max(expected, 2);
    if (isNumeric(row.cells[0])) return true;
    if (!isNumeric(last.cells[0])) return !isSetApart || row.cells.length === last.cells.length;
    return !isSetApart && numbers >= expected - 1;
  });
}

/** The user says that the columns have labels. They are the first row, unless the line above has one for each column. */
function isTopHeader({ rows: [top, next = top] }: Sample, previous: Row | undefined, hasRowLabels: boolean): boolean {
  const isCorner = top.cells.length < next.cells.length || (!isNumeric(top.cells[0]) && isNumeric(next.cells[0]));
  if (!previous || isCorner) return true;
  const names = previous.cells.filter((cell) => !/^[#%!/]+$/.test(cell)).length;
  if (names === top.cells.length || names === top.cells.length - Number(hasRowLabels)) return false;
  if (names <= 1 || previous.isComment || top.followsBlank) return true;
  throw new SyntaxError(
    `it is ambiguous: the columns' labels may be in line ${previous.line} or ${top.line}. ` +
      `For the second, give ${describeOption("skipRows", previous.line)}; for the first, say that they have none`,
  );
}

function mayGiveSizes({ fields, cells }: Row, width: number): boolean {
  const areIntegers = fields[0] !== "" && cells.length <= 2 && cells.every((cell) => /^\d+$/.test(cell));
  return areIntegers && (cells.at(-1) === `${width}` || (width === 1 && cells.length === 1));
}

/**
 * Detects a table's layout. Throws if it has no numbers, or is ambiguous.
 *
 * @param records The first records of the table.
 * @param isWhole Whether there are no others.
 */
export function detectLayout(records: Row[], isWhole: boolean, { labels, layout }: ReadOptions): TableLayout {
  const rows = records.filter(({ isComment }) => !isComment);
  const first = findFirstRow(rows);
  const sample = { above: rows[first - 1], rows: rows.slice(first), isWhole };
  const [top, next] = sample.rows;
  const isList = layout === "coordinate";
  const sizes = next && !isList && mayGiveSizes(top, next.cells.length) ? top : undefined;

  const isCornered = !labels && hasCorner(sample);
  const isBare = !labels && !isCornered && !lacksFirstName(sample);
  if (isBare && !layout && mayBeEntries(sample)) {
    throw new SyntaxError(
      `it is ambiguous: it may be a list of entries "i j value" or a table, from line ${top.line} on. ` +
        `Give ${describeOption("layout", "coordinate")} for the first, or "array" for the second`,
    );
  }

  let hasLabels = isCornered || labels === "rows" || labels === "both";
  let isHeader = false;
  if (labels === "columns" || labels === "both") {
    isHeader = isTopHeader(sample, records[records.indexOf(top) - 1], hasLabels);
  } else isHeader = isCornered || (isBare && isNumbering(sample));
  const body = sample.rows.slice(Number(isHeader || (sizes !== undefined && top.cells.length !== next.cells.length)));
  if (body.length === 0) throw new SyntaxError(`it has no row of numbers below the labels in line ${top.line}`);
  const header = isHeader ? top : sample.above;
  if (!labels && body[0].cells.length > (isList ? 3 : 1) && isNumeric(body[0].cells.at(-1))) {
    hasLabels ||= hasRowLabels({ above: header, rows: body, isWhole }, layout === "array");
  }

  const { fields } = body[0];
  const named = header?.fields.length === fields.length && header.cells.length > 1 ? [header, ...body] : body;
  // Only the margins may be empty: a gap between columns could as well stand for zeros.
  const used = fields.map((_, column) => named.some((row) => row.fields[column]));
  const [left, right] = [used.indexOf(true), used.lastIndexOf(true)];
  const roles: TableLayout["roles"] = used.map((_, column) => column < left || column > right ? "empty" : "value");
  if (hasLabels) roles[left] = "label";
  if (!roles.includes("value")) throw new SyntaxError(`line ${body[0].line} has no number beside its label`);
  return { body, roles, header, sizes: isHeader ? undefined : sizes };
}
