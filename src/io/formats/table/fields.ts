/** Detects the separator of delimited text, and splits records into fields. */
import { type Mark, parseGroupedNumber } from "../../text/notation.ts";
import { isFailedNumber, splitWords } from "../../text/numbers.ts";
import type { TextRecord } from "./records.ts";

/** A record that has been split. */
export interface Row extends TextRecord {
  fields: string[];
  /** The fields that are not empty. */
  cells: string[];
}

/** The separator that stands for any run of blanks. */
export const BLANKS = " ";

/** Whether a field is a number, or stands in the place of one, as "NaN" does. */
export function isNumeric(field = ""): boolean {
  return !Number.isNaN(parseGroupedNumber(field)) || isFailedNumber(field);
}

/** The fields are trimmed and lose their quotes. A comment at the end is dropped. */
function splitFields(text: string, separator: string): string[] {
  const comment = text.search(/\s#(\s|$)/);
  const blanks = separator === BLANKS;
  if (comment > text.lastIndexOf('"')) text = text.slice(0, comment);
  if (blanks && !text.includes('"')) return splitWords(text);
  const fields = [""];
  // Between the quotes, every second piece is quoted. A doubled quote is dropped: it can only stand in a label.
  for (const [index, piece] of (blanks ? text.trim() : text).split('"').entries()) {
    const [first, ...others] = index % 2 === 1 ? [piece] : piece.split(blanks ? /\s+/ : separator);
    fields[fields.length - 1] += first;
    for (const field of others) fields.push(field);
  }
  return fields.map((field) => field.trim());
}

export function splitRecord(record: TextRecord, separator: string): Row {
  const fields = splitFields(record.text, separator);
  return { ...record, fields, cells: fields.filter((field) => field !== "") };
}

/** Whether the separator cuts a line into numbers, after at most a label. */
function splitsIntoNumbers(text: string, separator: string, decimal: Mark | undefined): boolean {
  const fields = splitFields(text, separator);
  const cells = fields.filter((field) => field !== "");
  // "1 2,5" and "1,5 125,5" have decimal commas, and neither a label "1 2" nor a number 5 125.
  if (separator === "," && cells.some((cell) => /^[-+\d.e]+\s+[-+]?\d/i.test(cell))) return false;
  // A single column has no separator. Only the user can say that "1,5" is one number.
  if (fields.length === 1 && (separator !== BLANKS || decimal !== ",")) return false;
  const numbers = cells.slice(cells.length > 1 ? 1 : 0).map(parseGroupedNumber);
  return numbers.length > 0 && !numbers.some(Number.isNaN);
}

/** Picks the separator that splits most of the last lines into numbers. Titles are less likely to be among those. */
export function detectSeparator(sample: TextRecord[], decimal: Mark | undefined): string {
  const texts = sample.filter(({ isComment }) => !isComment).slice(-40).map(({ text }) => text);
  const separators = decimal === "," ? [";", "\t", "|", BLANKS, ","] : [";", "\t", "|", ",", BLANKS];
  // A tie goes to one that the last line has.
  const isMissing = (separator: string): number => Number(separator !== BLANKS && !texts.at(-1)?.includes(separator));
  separators.sort((a, b) => isMissing(a) - isMissing(b));
  const scores = separators.map((candidate) =>
    texts.filter((text) => splitsIntoNumbers(text, candidate, decimal)).length
  );
  return separators[scores.indexOf(Math.max(...scores))];
}
