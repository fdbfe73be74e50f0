/** Which of "." and "," is a table's decimal mark, and which groups thousands. */
import { COMMA, POINT } from "./decimal.ts";
import { parseNumber, quote, requireFinite, toAscii } from "./numbers.ts";

/** A decimal mark. */
export type Mark = "." | ",";

/** 1,234 may be a little more than one, or more than a thousand. */
const AMBIGUOUS = /^[-+]?[1-9]\d{0,2}([.,])\d{3}$/;
/** Captures the integer part, the character that groups its digits, and any fraction with its mark. */
const GROUPED = /^([-+]?[1-9]\d{0,2}([.,'’ \u00a0\u2009\u202f])(?:\d{2,3}\2){0,100}\d{3})((?!\2)[.,]\d*)?$/;

/** Like `parseNumber`, but whatever looks like a thousands separator is taken for one. */
export function parseGroupedNumber(field: string): number {
  const match = GROUPED.exec(toAscii(field));
  return parseNumber(match ? match[1].replaceAll(match[2], "") + (match[3] ?? "") : field);
}

/** Learns from a table's unambiguous numbers how to read its ambiguous ones. */
export class Notation {
  #decimal = new Set<string>();
  #grouping = new Set<string>();
  #usual: Mark;
  #isStated: boolean;

  /**
   * @param usual The decimal mark to assume if no number shows which it is.
   * @param stated The user's decimal mark, which overrules the numbers.
   */
  constructor(usual: Mark, stated: Mark | undefined) {
    this.#usual = usual;
    this.#isStated = stated !== undefined;
    if (stated) {
      this.#decimal.add(stated);
      this.#grouping.add(stated === "." ? "," : ".");
    }
  }

  /** Records the decimal mark and the thousands separator of a field that can be read only one way. */
  learn(field: string): void {
    if (this.#isStated) return;
    const text = toAscii(field);
    if (AMBIGUOUS.test(text) || Number.isNaN(parseGroupedNumber(text))) return;
    const match = GROUPED.exec(text);
    const group = match?.[2];
    const withoutGroups = match ? match[3] : text;
    const mark = withoutGroups?.match(/[.,]/)?.[0];
    if (group) this.#grouping.add(group);
    if (mark) this.#decimal.add(mark);
  }

  /** The byte that is sure to be a decimal mark, or −1. */
  get knownMark(): number {
    if (this.#findRole(".") === "decimal") return POINT;
    return this.#findRole(",") === "decimal" ? COMMA : -1;
  }

  /**
   * Parses a field. Throws if it is no finite number, or is still ambiguous.
   *
   * @param location Where the field stands, for messages.
   */
  read(field: string, location: string): number {
    const mark = AMBIGUOUS.exec(toAscii(field))?.[1];
    const role = mark ? this.#findRole(mark) : "grouping";
    if (role) {
      return requireFinite(role === "decimal" ? parseNumber(field) : parseGroupedNumber(field), field, location);
    }
    throw new SyntaxError(
      `${location} has ${quote(field)}, which is ambiguous: ${parseNumber(field)} or ${parseGroupedNumber(field)}. ` +
        "Save the numbers with more decimals and no thousands separators, or give the option decimal",
    );
  }

  #findRole(mark: string): "decimal" | "grouping" | undefined {
    if (this.#decimal.has(mark) !== this.#grouping.has(mark)) return this.#decimal.has(mark) ? "decimal" : "grouping";
    return this.#decimal.size === 0 && mark === this.#usual ? "decimal" : undefined;
  }
}
