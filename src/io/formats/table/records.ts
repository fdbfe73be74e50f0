/** A table's records: its lines that have content, joined where a quoted cell holds a line break. */
import type { Lines } from "../../text/lines.ts";

/** "#N/A" and its like are a spreadsheet's failed cells, and not comments. */
const COMMENT = /^\s*(#(?!N\/A|NV\b|[A-Z/0]+[!?])|%|!|\/\/|```)/;

/** Matches any character that a horizontal rule or a row of bare separators would not have. */
const CONTENT = /[^\s,;|"=_:+-]/;

const MAX_LINES_PER_RECORD = 20;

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

  constructor(private lines: Lines) {}

  /**
   * @param text The line that was last taken from `lines`.
   * @returns The record that it completes, if any.
   */
  addLine(text: string): string | undefined {
    if (this.unfinished !== undefined) text = `${this.unfinished} ${text}`;
    else if (COMMENT.test(text)) return undefined;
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
