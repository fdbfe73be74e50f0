/** Parses numbers in every spelling that programs and spreadsheets use. `decimal.ts` is faster, for plain ones. */

const PLAIN = /^([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:(?:[edq]|\*\^)([-+]?\d+))?$/i;
/** Fortran leaves the letter out of an exponent of three digits. */
const LONG_EXPONENT = /^([-+]?(?:\d+\.\d*|\.\d+))([-+]\d{3})$/;
/** The start of a number that has a unit or a typing error. Labels such as 2px or 1.2.2024 do not match. */
const ALMOST_NUMBER = /^[-+($€£~<>≈\ufffd]*(\d*[.,]\d+(?![.\d])|\d+e[-+]?\d|\d+ ?%)/i;
const NOT_FINITE = /^[-+]?(nan\S*|inf(inity)?|∞|\d\.#\w+)$/i;
const MISSING = /^(n\/?a|null|none|missing|indeterminate|#[\w/]+[!?]?|\*+|[-?])$/i;
/** A spreadsheet's failed cell in any language, such as #N/D, #¡VALOR!, #ДЕЛ/0! or Err:502, or one that is too narrow. */
const ERROR_CELL = /^(#[^\s\d.+-]([^\s\p{Ll}]*|\S*\s?[!?])|(Err|Fehler|Errore?):\d{3})$/u;

/** Quotes a field for a message, and shortens it if it is long. */
export function quote(field: string): string {
  return JSON.stringify(field.length > 40 ? `${field.slice(0, 40)}…` : field);
}

/** Replaces typographic minus signs and full-width characters. A superscript stays, since 10² is not 102. */
export function toAscii(field: string): string {
  if (!/[^ -~]/.test(field)) return field;
  return field.replace(/[\u2212\u2013]/g, "-").replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
}

/** @returns The number that a field spells with a decimal point or comma and no grouping, or NaN. */
export function parseNumber(field: string): number {
  const text = toAscii(field).replace(",", ".");
  const match = PLAIN.exec(text) ?? LONG_EXPONENT.exec(text);
  return match ? Number(`${match[1]}e${match[2] ?? 0}`) : NaN;
}

/** Whether a number has a decimal mark or an exponent. */
export function isFloat(field: string): boolean {
  return /^[^a-z#]*([.,]|\d[ed])/i.test(field);
}

/** Whether a field has the form of a spreadsheet's failed cell. */
export function isErrorCell(field: string): boolean {
  return ERROR_CELL.test(field);
}

/** Whether a field that is no number stands in the place of one, as "NaN" or "#DIV/0!" do. */
export function isFailedNumber(field: string): boolean {
  return NOT_FINITE.test(field) || MISSING.test(field) || isErrorCell(field) || ALMOST_NUMBER.test(toAscii(field));
}

/**
 * Returns the value that was parsed from a field if it is finite, and otherwise throws an error that says why not.
 *
 * @param location Where the field stands, such as "line 3".
 * @param advice Ends the message about a field that is empty, or is text.
 */
export function requireFinite(value: number, field: string, location: string, advice = ""): number {
  if (Number.isFinite(value)) return value;
  if (field === "") throw new SyntaxError(`${location} is empty. Write 0 for an element that is zero${advice}`);
  const found = `${location} has ${quote(field)}`;
  if (!Number.isNaN(value) || NOT_FINITE.test(field)) throw new RangeError(`${found}, but numbers must be finite`);
  if (/^\*+$/.test(field)) throw new SyntaxError(`${found}: a number overflowed its Fortran format. Widen the format`);
  // Python ends a complex number with j, and Fortran writes (re,im).
  if (/[\d.][ij]\)?$|^\(-?\d*\.\d[-+\de]*(,|$)/i.test(field)) {
    throw new TypeError(
      `${found}, but complex numbers are read only from .npy, .npz, Matrix Market and lists of entries`,
    );
  }
  if (field.includes("\ufffd")) throw new SyntaxError(`${found}, with bytes that are not UTF-8. Save it as UTF-8`);
  throw new SyntaxError(`${found}, which is not a number${advice}`);
}

/** Splits at blanks, and before a minus sign that follows a number: a full field in Fortran leaves no blank there. */
export function splitWords(line: string): string[] {
  return line.trim().split(/\s+|(?<=\d)(?=-\d*\.\d)/);
}
