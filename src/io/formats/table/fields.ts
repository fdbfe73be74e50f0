/** Between the lines of delimited text and their fields. */
import { groupedNumberIn } from "../../text/notation.ts";
import { replacesNumber, words } from "../../text/numbers.ts";

/** Any run of blanks. */
export const BLANKS = " ";

/** Where two explain a file equally well, the earlier wins. */
const SEPARATORS = [";", "\t", "|", ",", BLANKS];

/** "#N/A" and its like are a spreadsheet's failed cells, and not comments. */
const COMMENT = /^\s*(#(?!N\/A|NV\b|[A-Z/0]+[!?])|%|!|\/\/|```)/;

/** Whether a line is more than a comment, a rule or bare separators. */
export function hasContent(line: string): boolean {
  return !COMMENT.test(line) && /[^\s,;|"=_:+-]/.test(line);
}

export function isNumeric(field: string): boolean {
  return !Number.isNaN(groupedNumberIn(field)) || replacesNumber(field);
}

/** Trimmed, and without their quotes. */
export function split(line: string, separator: string): string[] {
  line = line.replace(/\s#(\s[^"]*)?$/, "");
  if (!line.includes('"')) {
    return separator === BLANKS ? words(line) : line.split(separator).map((field) => field.trim());
  }
  const fields = [""];
  // Between the quotes, every second piece is quoted. A doubled quote is dropped: it can only stand in a label.
  for (const [index, piece] of (separator === BLANKS ? line.trim() : line).split('"').entries()) {
    const [first, ...others] = index % 2 === 1 ? [piece] : piece.split(separator === BLANKS ? /\s+/ : separator);
    fields[fields.length - 1] += first;
    for (const field of others) fields.push(field);
  }
  return fields.map((field) => field.trim());
}

/** The separator that leaves the most numbers. */
export function separatorOf(lines: string[]): string {
  // The end of a sample is surer to be data than its start.
  const starts = lines.slice(-40).map((line) => line.slice(0, 2000));
  const scores = SEPARATORS.map((separator) => {
    if (separator !== BLANKS && !starts.some((line) => line.includes(separator))) return -Infinity;
    // "1,5 125,5" has two numbers with decimal commas, and not three with 5 125 in the middle.
    const isNumber = (field: string) =>
      !Number.isNaN(groupedNumberIn(field)) && !(separator === "," && /\d \d/.test(field));
    const rows = starts.map((line) => split(line, separator).filter((field) => field !== ""));
    const values = rows.filter((fields) => fields.some(isNumber)).flatMap((fields) =>
      fields.slice(+!isNumber(fields[0]))
    );
    // Blanks must not cut numbers out of labels or out of other numbers, so a field that is neither weighs more.
    return values.reduce((score, field) => score + (isNumber(field) ? 1 : -2), 0) - (values.length ? 0 : 1e6);
  });
  return SEPARATORS[scores.indexOf(Math.max(...scores))];
}
