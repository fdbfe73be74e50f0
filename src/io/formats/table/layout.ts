/** Finds the numbers in the first lines of a table, among titles, labels and empty columns. */
import { ambiguous, type ReadOptions } from "../../options.ts";
import { quote } from "../../text/numbers.ts";
import { isNumeric, type Row } from "./fields.ts";
import { hasCorner, hasRowLabels, isNumbering, mayBeEntries } from "./labels.ts";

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

/** Finds where the rows of numbers start. A row with a damaged cell counts, so that it is reported and not skipped. */
function findFirstRow(rows: Row[]): number {
  if (rows.length === 0) throw new SyntaxError("it is empty, or has only comments");
  const counts = rows.map(({ cells }) => cells.filter(isNumeric).length);
  const end = rows.findLastIndex(({ cells }, at) => 2 * counts[at] >= Math.max(cells.length, 1));
  const [last, expected] = [rows.at(end)!, counts[end]];
  const advice = ". Check the option separator";
  if (end < 0) throw new SyntaxError(`it has no row of numbers: line ${last.line} is ${quote(last.text)}${advice}`);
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

/** The user says that the columns have labels. They are the first row, unless the line above has one for each column. */
function isTopHeader([top, next = top]: Row[], previous: Row | undefined, rowsHaveLabels: boolean): boolean {
  const isCorner = top.cells.length < next.cells.length || (!isNumeric(top.cells[0]) && isNumeric(next.cells[0]));
  if (!previous || isCorner) return true;
  const names = previous.cells.filter((cell) => !/^[#%!/]+$/.test(cell)).length;
  if (names === top.cells.length || names === top.cells.length - Number(rowsHaveLabels)) return false;
  if (names <= 1 || previous.isComment || top.followsBlank) return true;
  const doubt = `the columns' labels may be in line ${previous.line} or ${top.line}`;
  throw ambiguous(doubt, { labels: rowsHaveLabels ? "rows" : "none" }, { skipRows: previous.line });
}

/** Detects the layout from a table's first records, which may be the whole. Throws if it is ambiguous. */
export function detectLayout(records: Row[], isWhole: boolean, { labels, layout }: ReadOptions): TableLayout {
  const all = records.filter(({ isComment }) => !isComment);
  const first = findFirstRow(all);
  const [rows, above] = [all.slice(first), all[first - 1]];
  const [top, next] = rows;
  let hasLabels = labels ? labels === "rows" || labels === "both" : hasCorner(rows, above);
  const mayBeList = !labels && !hasLabels && mayBeEntries(rows, above, isWhole);
  if (mayBeList && !layout) {
    const doubt = `from line ${top.line} on, it may be a list of entries "i j value" or a table`;
    throw ambiguous(doubt, { layout: "coordinate" }, { layout: "array" });
  }
  const isHeader = labels
    ? ["columns", "both"].includes(labels) && isTopHeader(rows, records[records.indexOf(top) - 1], hasLabels)
    : hasLabels || isNumbering(rows, above, isWhole);
  const width = next?.cells.length;
  const sizeLine = new RegExp(width === 1 ? "^\\d+( 1)?$" : `^(\\d+ )?${width}$`);
  const sizes = !isHeader && layout !== "coordinate" && top.fields[0] !== "" && sizeLine.test(top.cells.join(" "))
    ? top
    : undefined;
  const body = rows.slice(Number(isHeader || (sizes !== undefined && top.cells.length !== width)));
  if (body.length === 0) throw new SyntaxError(`it has no row of numbers below the labels in line ${top.line}`);

  const header = isHeader ? top : above;
  const [{ fields, cells, line }] = body;
  const keepsIndices = mayBeList && layout === "array" && header?.cells.length !== cells.length - 1;
  const hasRoom = cells.length > (layout === "coordinate" ? 3 : 1) && isNumeric(cells.at(-1));
  if (!labels && !keepsIndices && hasRoom) hasLabels ||= hasRowLabels(body, header, isWhole);

  const named = header?.fields.length === fields.length && header.cells.length > 1 ? [header, ...body] : body;
  // Only the margins may be empty: a gap between columns could as well stand for zeros.
  const used = fields.map((_, column) => named.some((row) => row.fields[column]));
  const [left, right] = [used.indexOf(true), used.lastIndexOf(true)];
  const roles: TableLayout["roles"] = used.map((_, column) => column < left || column > right ? "empty" : "value");
  if (hasLabels) roles[left] = "label";
  if (!roles.includes("value")) throw new SyntaxError(`line ${line} has no number beside its label`);
  return { body, roles, header, sizes };
}
