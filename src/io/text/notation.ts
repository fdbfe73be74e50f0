/** Which of "." and "," is a table's decimal mark, and which groups thousands. */
import { ambiguous } from "../options.ts";
import { parseNumber, quote, requireFinite, toAscii } from "./numbers.ts";

/** A decimal mark. */
export type Mark = "." | ",";

/** 1,234 may be a little more than one, or more than a thousand. */
const AMBIGUOUS = /^[-+]?[1-9]\d{0,2}([.,])\d{3}$/;
/** Captures the integer part, what groups its digits, and any fraction. Excel's no-break space may decode as U+FFFD. */
const GROUPED = /^([-+]?[1-9]\d{0,2}([.,'’ \u00a0\u2009\u202f\ufffd])(?:\d{2,3}\2){0,100}\d{3})((?!\2)[.,]\d*)?$/;

/** Like `parseNumber`, but whatever looks like a thousands separator is taken for one. */
export function parseGroupedNumber(field: string): number {
  const match = GROUPED.exec(toAscii(field));
  return parseNumber(match ? match[1].replaceAll(match[2], "") + (match[3] ?? "") : field);
}

/** Learns from a table's unambiguous numbers how to read its ambiguous ones. */
export class Notation {
  /** What is known to group thousands. */
  #grouping: string | undefined;

  /**
   * @param usual The decimal mark to assume if no number shows which it is.
   * @param mark The decimal mark, once the user or a number has given it.
   */
  constructor(private usual: Mark, public mark: string | undefined) {
    if (mark) this.#grouping = mark === "." ? "," : ".";
  }

  learn(fields: string[]): void {
    for (const text of fields.map(toAscii)) {
      if (AMBIGUOUS.test(text) || Number.isNaN(parseGroupedNumber(text))) continue;
      const match = GROUPED.exec(text);
      this.#grouping ??= match?.[2];
      this.mark ??= (match ? match[3] : text)?.match(/[.,]/)?.[0];
    }
  }

  /** Parses a field. Throws if it is no finite number, or is still ambiguous. The other arguments are for messages. */
  read(field: string, location: string, advice: string): number {
    const mark = AMBIGUOUS.exec(toAscii(field))?.[1];
    if (!mark || mark === this.#grouping) return requireFinite(parseGroupedNumber(field), field, location, advice);
    if (mark === (this.mark ?? this.usual)) return parseNumber(field);
    const doubt = `${location} has ${quote(field)}, which may be ${parseNumber(field)} or ${parseGroupedNumber(field)}`;
    throw ambiguous(doubt, { decimal: mark as Mark }, { decimal: mark === "." ? "," : "." });
  }
}
