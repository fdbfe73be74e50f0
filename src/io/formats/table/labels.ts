/** Tells labels from elements. Numbers are labels if the header shows it, and are in doubt if they only stand out. */
import { ambiguous, type ReadOptions } from "../../options.ts";
import { isFloat } from "../../text/numbers.ts";
import { isNumeric, type Row } from "./fields.ts";

const INDEX_NAME = /^(index|idx|id|no\.?|unnamed: 0)$/i;

const getColumn = (rows: Row[], j: number): string[] => rows.map(({ cells }) => cells[j] ?? "");
const isCounting = (cells: string[]): boolean => [0, 1].some((from) => cells.every((x, at) => x === `${from + at}`));
const rises = (cells: string[]): boolean => cells.every((x, at) => at === 0 || +x > +cells[at - 1]);

/** Whether a first row or column of integers stands out from the others: by its spelling, or by counting upward. */
function standsOut([line, ...lines]: string[][]): boolean {
  const [n, others] = [line.length, lines.flat()];
  if (lines[0]?.length !== n || !line.every((x) => /^\d+$/.test(x)) || !others.every((x) => /\d/.test(x))) return false;
  if (others.every(isFloat)) return new Set(line).size > 2 || (isCounting(line) && line.join() !== "1");
  // A few numbers often rise by chance. Two counts may also start beside a number in the corner.
  const risesAlone = n > (lines.length === n && others.some(isFloat) ? 2 : 5) && rises(line) && !rises(lines[0]);
  if (!isCounting(line)) return risesAlone || (n > 3 && isCounting(line.slice(1)) && lines[0][0] === line[1]);
  // Examples count on through all their elements, or are small squares that start with 0 1, 1 2 or 1 2 3.
  return n > 1 && !isCounting([...line, ...others]) && !(lines.length === n - 1 && n <= 2 + Number(line[0]));
}

/** Whether the line above has a name for each column but the first, and that column looks like labels. */
export function isIndexed(rows: Row[], above?: Row): boolean {
  if (above?.cells.length !== rows[0].cells.length - 1) return false;
  return above.fields[0] === "" || !isNumeric(rows[0].cells[0]) || isCounting(getColumn(rows, 0));
}

/** Whether the first row stands above rows that have labels, with nothing or a word in the corner. */
function hasCorner([{ text, cells, fields }, ...below]: Row[]): boolean {
  const [labels, width] = [getColumn(below, 0), below[0]?.cells.length];
  const hasWord = cells.length === width && !isNumeric(cells[0]);
  const isEmpty = !hasWord && fields[0] === "" && fields.length === below[0]?.fields.length;
  // A row that ends in an empty cell lacks an element, and not its corner.
  if (cells.length !== (hasWord ? width : width - 1) || (!fields.at(-1) && below[0].fields.at(-1))) return false;
  if (!labels.some(isNumeric)) return !hasWord && (isEmpty || isCounting(cells));
  // pandas counts the columns from 0, whichever rows it has kept.
  const isFrame = isEmpty ? cells[0] === "0" : hasWord && cells[2] === "1";
  return isCounting(cells.slice(Number(hasWord))) && (isFrame || (isCounting(labels) && text.length > 1));
}

/** Which labels the first row shows. Throws if it may hold labels or elements. */
export function findLabels(rows: Row[], above: Row | undefined, isWhole: boolean): ReadOptions["labels"] {
  const [{ line, cells, fields, followsBlank }, next] = rows;
  const isNamed = !followsBlank && above?.cells.length === next?.cells.length;
  // Where every column has a name already, an empty corner is a missing element.
  if (hasCorner(rows)) return isNamed && fields[0] === "" ? "none" : "both";
  const [names, ...below] = rows.map((row) => row.cells.slice(isNumeric(cells[0]) ? 0 : 1));
  const areFloats = below.every((row) => row.every(isFloat));
  if (!standsOut([names, ...below]) || ((isNamed || isIndexed(rows, above)) && !areFloats)) return "none";
  // pandas writes 0, 1, 2, … above floats. A program that writes 4.0 would have written 1.0 too.
  const fitsShape = names.length > 2 ? !isWhole || rows.length !== names.length : below.length === 2;
  const isSure = fitsShape || below.flat().some((cell) => /[.,]0+$/.test(cell));
  if (isSure && areFloats && !isNamed && names[1] === "1" && isCounting(names)) return "columns";
  const labels = names.length < cells.length ? "rows" : "none";
  throw ambiguous(`line ${line} may hold labels or elements`, { skipRows: line }, { labels });
}

/** Whether the first column holds labels. Throws if it may as well hold elements. */
export function hasRowLabels(rows: Row[], header?: Row): boolean {
  const [{ cells, fields, text, followsBlank }] = rows;
  const columns = cells.map((_, j) => getColumn(rows, j));
  const name = header?.fields.length === fields.length ? header.fields[fields.findIndex(Boolean)] : undefined;
  if (INDEX_NAME.test(header?.cells.at(1 - cells.length) ?? "") && isCounting(columns[1])) {
    throw new SyntaxError("its second column holds labels, and only the first may. Remove one of the two");
  }
  // pandas and R's write.csv put an empty name above the labels.
  if (!columns[0].some(isNumeric) || (name === "" && isIndexed(rows, header))) return true;
  // R's write.table puts no name, and quotes the labels. Without the quotes, the names may be the words of a title.
  const isUnnamed = isIndexed(rows, header) && cells.length > 2 && !followsBlank;
  const areNames = (rows.length === cells.length - 1 && rows.length > 2) || header?.cells.every((x) => /\d$/.test(x));
  const isIndex = INDEX_NAME.test(name ?? "");
  if (isCounting(columns[0]) && (isIndex || (isUnnamed && areNames) || /^"\d+"[^"]*$/.test(text))) return true;
  if (!isIndex && !isUnnamed && (rows[1]?.cells.length !== cells.length || !standsOut(columns))) return false;
  const [skip, keep] = name ? ["both", "columns"] as const : ["rows", "none"] as const;
  throw ambiguous("the first column may hold labels or elements", { labels: skip }, { labels: keep });
}
