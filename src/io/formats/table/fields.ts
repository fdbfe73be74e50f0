/** The syntax of delimited text: which separator it has, and how its lines become rows of fields. */
import { type Mark, parseGroupedNumber } from "../../text/notation.ts";
import { isFailedNumber, splitWords } from "../../text/numbers.ts";

/** One line of a table, or several that a quoted cell joins. */
export interface Row {
  /** The number of the line on which it starts. */
  line: number;
  text: string;
  fields: string[];
  /** The fields that are not empty. */
  cells: string[];
  isComment: boolean;
  followsBlank: boolean;
}

/** The separator that stands for any run of blanks. */
export const BLANKS = " ";
const COMMENT = /^\s*([#%!]|\/\/|```|"?sep=."?\s*$)/i;
/** Bare separators, or a horizontal rule. A single dash or `""` is a cell. */
const BLANK = /^(?!\s*(-|"")\s*$)([\s,;|"]*|[- ]*|(?=[\s|=_:+-]*$).*[-=_]{2}.*)$/;
const MAX_LINES_PER_ROW = 20;

export const hasContent = (text: string): boolean => !COMMENT.test(text) && !BLANK.test(text);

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

/** Whether the separator cuts a line into numbers, after at most a label. */
function splitsIntoNumbers(text: string, separator: string, decimal: Mark | undefined): boolean {
  const fields = splitFields(text, separator);
  const cells = fields.filter(Boolean);
  // "1 2,5" and "1,5 125,5" have decimal commas, and neither a label "1 2" nor a number 5 125.
  if (separator === "," && cells.some((cell) => /^[-+\d.e]+\s+[-+]?\d/i.test(cell))) return false;
  // A single column has no separator. Only the user can say that "1,5" is one number.
  if (fields.length === 1 && (separator !== BLANKS || decimal !== ",")) return false;
  return cells.length > 0 && !cells.slice(cells.length > 1 ? 1 : 0).map(parseGroupedNumber).some(Number.isNaN);
}

/** Picks the separator that splits most of the last lines into numbers. Titles are less likely to be among those. */
export function detectSeparator(head: string[], decimal: Mark | undefined): string {
  const texts = head.filter(hasContent).slice(-40);
  const separators = decimal === "," ? [";", "\t", "|", BLANKS, ","] : [";", "\t", "|", ",", BLANKS];
  const scores = separators.map((separator) => {
    const breaksTie = separator === BLANKS || texts.at(-1)?.includes(separator);
    return texts.filter((text) => splitsIntoNumbers(text, separator, decimal)).length + (breaksTie ? 0.5 : 0);
  });
  // Excel states it as "sep=;".
  return /^"?sep=(.)"?\s*$/im.exec(head.join("\n"))?.[1] ?? separators[scores.indexOf(Math.max(...scores))];
}

/** Makes rows of lines. It drops the blank ones, and joins those that a quoted cell spans. */
export class RowSplitter {
  #unclosed: { text: string; line: number } | undefined;
  #followsBlank = false;

  constructor(readonly separator: string) {}

  /** Whether the next line can be read without regard to those before it. */
  get isSettled(): boolean {
    return !this.#unclosed && !this.#followsBlank;
  }

  /** @returns The row that the line completes, if any. */
  add(text: string, line: number): Row[] {
    if (this.#unclosed && line - this.#unclosed.line >= MAX_LINES_PER_ROW) this.finish();
    if (this.#unclosed) [text, line] = [`${this.#unclosed.text} ${text}`, this.#unclosed.line];
    const [isComment, followsBlank] = [COMMENT.test(text), this.#followsBlank];
    const pieces = text.replaceAll('""', "").split('"');
    const endsInQuotes = pieces.length % 2 === 0 && /(^|[,;\t|])$/.test(pieces.at(-2)!);
    this.#unclosed = endsInQuotes && !isComment ? { text, line } : undefined;
    if (!this.#unclosed) this.#followsBlank = BLANK.test(text);
    if (!this.isSettled) return [];
    const fields = splitFields(text, this.separator);
    return [{ line, text, fields, cells: fields.filter(Boolean), isComment, followsBlank }];
  }

  /** Throws if a quote is still open. */
  finish(): void {
    if (this.#unclosed) throw new SyntaxError(`line ${this.#unclosed.line} opens a quote that is not closed`);
  }
}
