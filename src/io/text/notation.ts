/** Which of "." and "," is a table's decimal mark, and which groups thousands. */
import { COMMA, POINT } from "./decimal.ts";
import { finite, inAscii, numberIn, quoted } from "./numbers.ts";

export type Mark = "." | ",";

/** 1,234 may be a little more than one, or more than a thousand. */
const DOUBTFUL = /^[-+]?[1-9]\d{0,2}([.,])\d{3}$/;
const GROUPED = /^([-+]?[1-9]\d{0,2}([.,'’ \u00a0\u2009\u202f])(?:\d{2,3}\2){0,100}\d{3})((?!\2)[.,]\d*)?$/;

/** The value of a field in which any grouping is meant as such, or NaN. */
export function groupedNumberIn(field: string): number {
  const match = GROUPED.exec(inAscii(field));
  return numberIn(match ? match[1].replaceAll(match[2], "") + (match[3] ?? "") : field);
}

export class Notation {
  #decimal = new Set<string>();
  #grouping = new Set<string>();
  #usual: Mark;
  #settled: boolean;

  /** `usual` counts where no number tells, and `stated` whatever they tell. */
  constructor(usual: Mark, stated: Mark | undefined) {
    this.#usual = usual;
    this.#settled = stated !== undefined;
    if (stated) this.#decimal.add(stated);
    if (stated) this.#grouping.add(stated === "." ? "," : ".");
  }

  /** Notes what a field that can be read only one way says about the others. */
  learn(field: string): void {
    if (this.#settled || DOUBTFUL.test(field = inAscii(field)) || Number.isNaN(groupedNumberIn(field))) return;
    const [, , group, fraction] = GROUPED.exec(field) ?? [];
    const mark = (group ? fraction : field)?.match(/[.,]/)?.[0];
    if (group) this.#grouping.add(group);
    if (mark) this.#decimal.add(mark);
  }

  /** The byte that is sure to be a decimal mark, or −1. */
  get sureMark(): number {
    return this.#roleOf(".") === "decimal" ? POINT : this.#roleOf(",") === "decimal" ? COMMA : -1;
  }

  read(field: string, place: string): number {
    const mark = DOUBTFUL.exec(inAscii(field))?.[1];
    const role = mark ? this.#roleOf(mark) : "grouping";
    if (role) return finite(role === "decimal" ? numberIn(field) : groupedNumberIn(field), field, place);
    throw new SyntaxError(
      `${place} has ${quoted(field)}, which is ambiguous: ${numberIn(field)} or ${groupedNumberIn(field)}. ` +
        "Save the numbers with more decimals and no thousands separators, or give the option decimal",
    );
  }

  #roleOf(mark: string): "decimal" | "grouping" | undefined {
    if (this.#decimal.has(mark) !== this.#grouping.has(mark)) return this.#decimal.has(mark) ? "decimal" : "grouping";
    return this.#decimal.size === 0 && mark === this.#usual ? "decimal" : undefined;
  }
}
