/** Between the lines of delimited text and their fields. */
import { groupedNumberIn } from "../../text/notation.ts";
import { replacesNumber, words } from "../../text/numbers.ts";

/** Any run of blanks. */
export const BLANKS = " ";

/** Where two explain a file equally well, the earlier wins. */
const SEPARATORS = [";", "\t", "|", ",", BLANKS];

export function isNumeric(field: string): boolean {
  return isNumber(field) || replacesNumber(field);
}

function isNumber(field: string): boolean {
  return !Number.isNaN(groupedNumberIn(field));
}

/** Trimmed, and without their quotes or a final comment. */
export function split(line: string, separator: string): string[] {
  const comment = line.search(/\s#(\s|$)/);
  const blanks = separator === BLANKS;
  if (comment > line.lastIndexOf('"')) line = line.slice(0, comment);
  if (blanks && !line.includes('"')) return words(line);
  const fields = [""];
  // Between the quotes, every second piece is quoted. A doubled quote is dropped: it can only stand in a label.
  for (const [index, piece] of (blanks ? line.trim() : line).split('"').entries()) {
    const [first, ...others] = index % 2 === 1 ? [piece] : piece.split(blanks ? /\s+/ : separator);
    fields[fields.length - 1] += first;
    for (const field of others) fields.push(field);
  }
  return fields.map((field) => field.trim());
}

/** Whether the separator cuts a line into numbers, after at most a label. */
function explains(fields: string[], separator: string): boolean {
  const [first, ...others] = fields.filter((field) => field !== "");
  if (fields.length < 2 || first === undefined) return false;
  // "1 2,5" and "1,5 125,5" have decimal commas, and neither a label "1 2" nor a number 5 125.
  if (separator === "," && [first, ...others].some((field) => /^[-+\d.e]+\s+[-+]?\d/i.test(field))) return false;
  return others.every(isNumber) && (others.length > 0 || isNumber(first));
}

/** The separator that explains the most lines or, if none explains any, that leaves the most numbers. */
export function separatorOf(lines: string[]): string {
  const scores = SEPARATORS.map((separator) => {
    const rows = lines.slice(-40).map((line) =>
      split(line.slice(0, 2000), separator).slice(0, line.length > 2000 ? -1 : Infinity)
    );
    // The later a line is, the less likely a title.
    const explained = rows.reduce((sum, fields, at) => sum + (explains(fields, separator) ? 1.5 ** at : 0), 0);
    const numbers = rows.filter((fields) => fields.length > 1 || separator === BLANKS).flat().filter(isNumber).length;
    return explained > 0 ? explained : -1 / (1 + numbers);
  });
  return SEPARATORS[scores.indexOf(Math.max(...scores))];
}
