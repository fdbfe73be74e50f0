/** A table's records: its lines that have content, joined where a quoted cell holds a line break. */
import type { Lines } from "../../text/lines.ts";
import { isErrorCell } from "../../text/numbers.ts";
import { isNumeric } from "./fields.ts";

/** "#N/A" and its like are a spreadsheet's failed cells, and not comments. */
const COMMENT = /^\s*(#(?!N\/A|NV\b|[A-Z/0]+[!?])|%|!|\/\/|```)/;

/** What marks a failed cell even with no separator after it: punctuation, or a word for #N/A that has none. */
const SURE_ERROR_CELL = /[/!?！？]|^#(YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|NEDOSTUPNÝ|SAKNAS|PUUTTUU)$/u;

/** Matches any character that a horizontal rule or a row of bare separators would not have. */
const CONTENT = /[^\s,;|"=_:+-]/;

const MAX_LINES_PER_RECORD = 20;

/** Whether a line is a row of numbers whose first cell has failed. In any language, that starts as a comment does. */
function startsWithErrorCell(line: string): boolean {
  const [first, ...others] = line.trim().replaceAll('"', "").split(/[\s,;|]+/).filter((field) => field !== "");
  if (!isErrorCell(first) || !others.every(isNumeric)) return false;
  if (SURE_ERROR_CELL.test(first)) return true;
  // "#SIZE 3 3" and "#Step,3" are comments. A spreadsheet writes capitals, and puts no blanks between its cells.
  const isSeparated = /^\s*[^\s,;|]+ *[,;|\t]/.test(line) && first.length > 2 && first === first.toUpperCase();
  return others.length > 0 && (isSeparated || first.startsWith("####"));
}

/** Whether a line ends within a quoted field. */
function endsInQuotes(line: string): boolean {
  const pieces = line.replaceAll('""', "").split('"');
  return pieces.length % 2 === 0 && /(^|[,;\t|])$/.test(pieces.at(-2)!);
}

/** Joins lines into records, and drops comments and rules. */
export class Records {
  /** The start of a record whose quote is still open. */
  unfinished: string | undefined;
  /** The number of the line on which the last record starts. */
  line = 0;
  /** The last line of only #. It is a rule, except in a table of one column. */
  lastHashLine = 0;

  constructor(private lines: Lines) {}

  /**
   * @param text The line that was last taken from `lines`.
   * @returns The record that it completes, if any.
   */
  addLine(text: string): string | undefined {
    if (/^\s*#{3,}\s*$/.test(text)) this.lastHashLine = this.lines.number;
    if (this.unfinished !== undefined) text = `${this.unfinished} ${text}`;
    else if (COMMENT.test(text) && !startsWithErrorCell(text)) return undefined;
    else this.line = this.lines.number;
    this.unfinished = endsInQuotes(text) ? text : undefined;
    if (this.lines.number - this.line >= MAX_LINES_PER_RECORD) this.finish();
    return this.unfinished === undefined && CONTENT.test(text) ? text : undefined;
  }

  /** Throws if a quote is still open. */
  finish(): void {
    if (this.unfinished !== undefined) throw new SyntaxError(`line ${this.line} opens a quote that is not closed`);
  }
}
