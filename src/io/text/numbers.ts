/** Numbers in every spelling that programs and spreadsheets use. The slow, thorough way. */

const PLAIN = /^([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:(?:[edq]|\*\^)([-+]?\d+))?$/i;
/** Fortran leaves the letter out of an exponent of three digits. */
const LONG_EXPONENT = /^([-+]?(?:\d+\.\d*|\.\d+))([-+]\d{3})$/;
/** How a number with a unit or a slip starts. Labels such as 2px or 1.2.2024 do not. */
const NEAR_MISS = /^[-+($€£]*(\d*[.,]\d+(?![.\d])|\d+e[-+]?\d|\d+ ?%)/i;
const NOT_FINITE = /^[-+]?(nan\S*|inf(inity)?|∞|\d\.#\w+)$/i;
const MISSING = /^(n\/?a|null|none|missing|indeterminate|#[\w/]+[!?]?|\*+|[-?])$/i;

/** A field as a message shows it. */
export function quoted(field: string): string {
  return JSON.stringify(field.length > 40 ? `${field.slice(0, 40)}…` : field);
}

/** With typographic signs and full-width digits replaced. A superscript stays, since 10² is not 102. */
export function inAscii(field: string): string {
  if (!/[^ -~]/.test(field)) return field;
  return field.replace(/[\u2212\u2013]/g, "-").replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
}

/** The number that a field spells with a decimal point or comma and no grouping, or NaN. */
export function numberIn(field: string): number {
  const text = inAscii(field).replace(",", ".");
  const match = PLAIN.exec(text) ?? LONG_EXPONENT.exec(text);
  return match ? Number(`${match[1]}e${match[2] ?? 0}`) : NaN;
}

/** Whether a field that is no number stands in the place of one, as "NaN" or "#DIV/0!" do. */
export function replacesNumber(field: string): boolean {
  return NOT_FINITE.test(field) || MISSING.test(field) || NEAR_MISS.test(inAscii(field));
}

/** The value that was read from a field, unless it is not finite. `place` is such as "line 3". */
export function finite(value: number, field: string, place: string): number {
  if (Number.isFinite(value)) return value;
  if (field === "") throw new SyntaxError(`${place} is empty. Write 0 for an element that is zero`);
  const found = `${place} has ${quoted(field)}`;
  if (!Number.isNaN(value) || NOT_FINITE.test(field)) throw new RangeError(`${found}, but numbers must be finite`);
  if (/^\*+$/.test(field)) throw new SyntaxError(`${found}: a number overflowed its Fortran format. Widen the format`);
  if (/[\d.][ij]\)?$/.test(field)) throw new TypeError(`${found}, but complex numbers are not supported`);
  throw new SyntaxError(`${found}, which is not a number`);
}

/** The fields between blanks. Fortran's fixed widths leave no blank before a minus sign when a field is full. */
export function words(line: string): string[] {
  return line.trim().split(/\s+|(?<=\d)(?=-\d*\.\d)/);
}
