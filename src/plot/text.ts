/** Labels: numbers as a reader wants them, and the room that text takes. */
import * as check from "../validate.ts";

export const FONT_SIZE = 13;

/** Users' text, without the characters that XML cannot hold. */
export function checkedText(text: unknown, name: string): string {
  if (text === undefined) return "";
  if (typeof text !== "string") throw new TypeError(`${name} must be a string, but is ${check.shown(text)}`);
  return text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, " ");
}

/** A slight overestimate for DejaVu Sans. There is no browser to ask. */
export function widthOf(text: string, fontSize = FONT_SIZE): number {
  let ems = 0;
  for (const letter of text) {
    if (/[ijlI.,:;' ]/.test(letter)) ems += 0.32;
    else if (/[frt()/⁰¹²³⁴-⁹₀-₉-]/.test(letter)) ems += 0.42;
    else if (/[mwMW%]/.test(letter)) ems += 0.97;
    else ems += /[a-z0-9α-ω*⁻]/.test(letter) ? 0.63 : /[A-Z]/.test(letter) ? 0.73 : 0.84;
  }
  return Math.ceil(ems * fontSize);
}

/** Breaks text at spaces into lines of at most the given width. */
export function wrapped(text: string, width: number, fontSize = FONT_SIZE): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && widthOf(longer, fontSize) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** 2×10⁻⁸ */
export function scientific(value: number): string {
  if (value === 0) return "0";
  const [digits, exponent] = Number(value.toPrecision(12)).toExponential().split("e");
  const power = `10${exponent.replace("+", "").replace(/./g, (sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)])}`;
  return (digits === "1" ? power : `${digits}×${power}`).replace("-", "−");
}

/** Numbers that stand together, all in one notation. */
export function numerals(values: readonly number[]): string[] {
  const isPlain = (value: number) => value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  if (!values.every(isPlain)) return values.map(scientific);
  return values.map((value) => (value + 0).toLocaleString("en-US", { maximumSignificantDigits: 12 }).replace("-", "−"));
}
