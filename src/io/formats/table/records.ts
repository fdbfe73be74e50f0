/** A table's records: its lines that have content, joined where a quoted cell holds a line break. */
import type { Lines } from "../../text/lines.ts";

/** "#N/A" and its like are a spreadsheet's failed cells, and not comments. */
const COMMENT = /^\s*(#(?!N\/A|NV\b|[A-Z/0]+[!?])|%|!|\/\/|```)/;

/** A rule, or a row of bare separators, has none of these. */
const CONTENT = /[^\s,;|"=_:+-]/;

const MOST_LINES_A_RECORD = 20;

/** Whether a line ends within a quoted field. */
function endsInQuotes(line: string): boolean {
  const pieces = line.replaceAll('""', "").split('"');
  return pieces.length % 2 === 0 && /(^|[,;\t|])$/.test(pieces.at(-2)!);
}

export class Records {
  /** The start of a record whose quote is still open. */
  open: string | undefined;
  /** The number of the line on which the last record starts. */
  line = 0;

  constructor(private lines: Lines) {}

  /** The record that the last line taken completes, if any. */
  complete(text: string): string | undefined {
    if (this.open !== undefined) text = `${this.open} ${text}`;
    else if (COMMENT.test(text)) return undefined;
    else this.line = this.lines.number;
    this.open = endsInQuotes(text) ? text : undefined;
    if (this.lines.number - this.line >= MOST_LINES_A_RECORD) this.finish();
    return this.open === undefined && CONTENT.test(text) ? text : undefined;
  }

  finish(): void {
    if (this.open !== undefined) throw new SyntaxError(`line ${this.line} opens a quote that is not closed`);
  }
}
