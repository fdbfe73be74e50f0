/** Detects the separator of delimited text, and splits lines into fields. */
import { type Mark, parseGroupedNumber } from "../../text/notation.ts";
import { isFailedNumber, splitWords } from "../../text/numbers.ts";

/** The separator that stands for any run of blanks. */
export const BLANKS = " ";

/** Where two fit a file equally well, the earlier wins. */
const SEPARATORS = [";", "\t", "|", ",", BLANKS];

/** So many characters of a line are enough to detect the separator. */
const MAX_SAMPLED_LENGTH = 2000;

/** Whether a field is a number, or stands in the place of one, as "NaN" does. */
export function isNumeric(field: string): boolean {
  return isNumber(field) || isFailedNumber(field);
}

function isNumber(field: string): boolean {
  return !Number.isNaN(parseGroupedNumber(field));
}

/** Splits a line into fields, which are trimmed and lose their quotes. A comment at the end is dropped. */
export function splitFields(line: string, separator: string): string[] {
  const comment = line.search(/\s#(\s|$)/);
  const blanks = separator === BLANKS;
  if (comment > line.lastIndexOf('"')) line = line.slice(0, comment);
  if (blanks && !line.includes('"')) return splitWords(line);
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
function splitsIntoNumbers(fields: string[], separator: string): boolean {
  const [first, ...others] = fields.filter((field) => field !== "");
  if (fields.length < 2 || first === undefined) return false;
  // "1 2,5" and "1,5 125,5" have decimal commas, and neither a label "1 2" nor a number 5 125.
  if (separator === "," && [first, ...others].some((field) => /^[-+\d.e]+\s+[-+]?\d/i.test(field))) return false;
  return others.every(isNumber) && (others.length > 0 || isNumber(first));
}

/** Splits only the start of a long line, and drops the field that the cut may have damaged. */
function splitStart(line: string, separator: string): string[] {
  if (line.length <= MAX_SAMPLED_LENGTH) return splitFields(line, separator);
  return splitFields(line.slice(0, MAX_SAMPLED_LENGTH), separator).slice(0, -1);
}

/** The score is positive if the separator splits any line into numbers. Otherwise it grows with the numbers found. */
function scoreSeparator(lines: string[], separator: string): number {
  const rows = lines.map((line) => splitStart(line, separator));
  let score = 0;
  for (const [index, fields] of rows.entries()) {
    // Later lines weigh more, since they are less likely to be titles.
    if (splitsIntoNumbers(fields, separator)) score += 1.5 ** index;
  }
  if (score > 0) return score;
  const splitRows = rows.filter((fields) => fields.length > 1 || separator === BLANKS);
  return -1 / (1 + splitRows.flat().filter(isNumber).length);
}

/**
 * Picks the separator that best fits the last 40 of the lines.
 *
 * @param decimal The decimal mark, if the user stated one.
 */
export function detectSeparator(lines: string[], decimal: Mark | undefined): string {
  const sample = lines.slice(-40);
  // With decimal commas, "1,5" is one number. They would need quotes if commas separated the fields too.
  if (decimal === "," && sample.every((line) => /^\s*[^\s",;|]+(,\d[^\s",;|]*)?\s*$/.test(line))) return BLANKS;
  const scores = SEPARATORS.map((separator) => scoreSeparator(sample, separator));
  return SEPARATORS[scores.indexOf(Math.max(...scores))];
}
