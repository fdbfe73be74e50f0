/** A table's records: its lines that have content, joined where a quoted cell holds a line break. */
import type { Lines } from "../../text/lines.ts";
import { isErrorCell } from "../../text/numbers.ts";
import { isNumeric } from "./fields.ts";

/** "#N/A" and its like are a spreadsheet's failed cells, and not comments. */
const COMMENT = /^\s*(#(?!N\/A|NV\b|[A-Z/0]+[!?])|%|!|\/\/|```)/;

/** What tells a failed cell from a word: punctuation, or one of the words for #N/A that have none. */
const SURE_ERROR_CELL = /^#(.*[/!?！？]|(NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|NEDOSTUPNÝ)$)/u;

/** A word after #, or only #, and then a separator. It may be a comment or a failed cell. */
const DOUBTFUL_START = /^\s*(#[^\s\d,;|.+-][^\s,;|]*) *[,;|\t]/;

/** In a table of one column, these are no rules, but a cell that is too narrow, empty, or shown as a dash. */
const DOUBTFUL_RULE = /^\s*(#{3,}|""|-)\s*$/;

/** Matches any character that a horizontal rule or a row of bare separators would not have. */
const CONTENT = /[^\s,;|"=_:+-]/;

const MAX_LINES_PER_RECORD = 20;

/** Whether a line is a row of numbers whose first cell has failed. In any language, that starts as a comment does. */
function startsWithErrorCell(line: string): boolean {
  // French puts a blank before ! and ?.
  const [first, ...others] = line.trim().replace(/"|\s(?=[!?])/g, "").split(/[\s,;|]+/);
  return isErrorCell(first) && SURE_ERROR_CELL.test(first) && others.every((field) => !field || isNumeric(field));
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
  /** Lines that were dropped, but would be damaged rows if they had the table's width. The caller takes them out. */
  readonly doubtful: { line: number; text: string }[] = [];

  constructor(private lines: Lines) {}

  /**
   * @param text The line that was last taken from `lines`.
   * @returns The record that it completes, if any.
   */
  addLine(text: string): string | undefined {
    if (this.unfinished !== undefined) text = `${this.unfinished} ${text}`;
    else if (DOUBTFUL_RULE.test(text) || (COMMENT.test(text) && !startsWithErrorCell(text))) {
      if (DOUBTFUL_RULE.test(text) || DOUBTFUL_START.test(text)) this.doubtful.push({ line: this.lines.number, text });
      return undefined;
    } else this.line = this.lines.number;
    this.unfinished = endsInQuotes(text) ? text : undefined;
    if (this.lines.number - this.line >= MAX_LINES_PER_RECORD) this.finish();
    return this.unfinished === undefined && CONTENT.test(text) ? text : undefined;
  }

  /** Throws if a quote is still open. */
  finish(): void {
    if (this.unfinished !== undefined) throw new SyntaxError(`line ${this.line} opens a quote that is not closed`);
  }
}
