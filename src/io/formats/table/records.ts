/** A table's records: its lines that have content, joined where a quoted cell holds a line break. */

/** One line of a table, or several that a quoted cell joins. */
export interface TextRecord {
  /** The number of the line on which it starts. */
  line: number;
  text: string;
  isComment: boolean;
  followsBlank: boolean;
}

const COMMENT = /^\s*([#%!]|\/\/|```)/;
/** Bare separators, or a horizontal rule. A single dash or `""` is a cell. */
const BLANK = /^(?!\s*(-|"")\s*$)([\s,;|"]*|[- ]*|(?=.*[-=_]{2})[\s|=_:+-]*)$/;
const MAX_LINES_PER_RECORD = 20;

function endsInQuotes(text: string): boolean {
  const pieces = text.replaceAll('""', "").split('"');
  return pieces.length % 2 === 0 && /(^|[,;\t|])$/.test(pieces.at(-2)!);
}

/** Joins lines into records. */
export class Records {
  #unclosed: TextRecord | undefined;
  #followsBlank = false;

  /** Whether the next line can be read without regard to those before it. */
  get isSettled(): boolean {
    return !this.#unclosed && !this.#followsBlank;
  }

  /** @returns The record that the line completes, if any. */
  add(text: string, line: number): TextRecord | undefined {
    const record = this.#unclosed ?? { line, text, isComment: COMMENT.test(text), followsBlank: this.#followsBlank };
    if (this.#unclosed) record.text += ` ${text}`;
    this.#followsBlank = BLANK.test(record.text);
    this.#unclosed = !record.isComment && endsInQuotes(record.text) ? record : undefined;
    if (line - record.line >= MAX_LINES_PER_RECORD) this.finish();
    return this.isSettled ? record : undefined;
  }

  /** Throws if a quote is still open. */
  finish(): void {
    if (this.#unclosed) throw new SyntaxError(`line ${this.#unclosed.line} opens a quote that is not closed`);
  }
}
