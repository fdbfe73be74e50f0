/** Labels: numbers as a reader wants them, and the room that text takes. */
import * as check from "../validate.ts";

export const FONT_SIZE = 13;

/** Checks a user's text, and replaces the characters that XML cannot hold. `undefined` gives the empty string. */
export function checkText(text: unknown, name: string): string {
  if (text === undefined) return "";
  if (typeof text !== "string") throw new TypeError(`${name} must be a string, but is ${check.shown(text)}`);
  return text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, " ");
}

/** Estimates a text's width in pixels, as there is no browser to measure it. It is a little high for DejaVu Sans. */
export function measureText(text: string, fontSize = FONT_SIZE): number {
  let ems = 0;
  for (const letter of text) {
    if (/[ijlI.,:;' ]/.test(letter)) ems += 0.32;
    else if (/[frt()/⁰¹²³⁴-⁹₀-₉-]/.test(letter)) ems += 0.42;
    else if (/[mwMW%]/.test(letter)) ems += 0.97;
    else if (/[a-z0-9α-ω*⁻]/.test(letter)) ems += 0.63;
    else if (/[A-Z]/.test(letter)) ems += 0.73;
    else ems += 0.84;
  }
  return Math.ceil(ems * fontSize);
}

/** Breaks text at spaces into lines of at most the given width. */
export function wrapText(text: string, width: number, fontSize = FONT_SIZE): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && measureText(longer, fontSize) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** Formats a number in scientific notation, such as 2×10⁻⁸. */
export function scientific(value: number): string {
  if (value === 0) return "0";
  const [digits, exponent] = Number(value.toPrecision(12)).toExponential().split("e");
  const raise = (character: string): string => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(character)];
  const power = `10${exponent.replace("+", "").replace(/./g, raise)}`;
  return (digits === "1" ? power : `${digits}×${power}`).replace("-", "−");
}

/** Formats numbers that stand together, all in one notation. */
export function formatNumbers(values: readonly number[]): string[] {
  const isPlain = (value: number): boolean => value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  if (!values.every(isPlain)) return values.map(scientific);
  // Adding 0 turns −0 into 0.
  return values.map((value) => (value + 0).toLocaleString("en-US", { maximumSignificantDigits: 12 }).replace("-", "−"));
}
