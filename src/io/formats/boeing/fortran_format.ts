/** Reads numbers as a Fortran format such as `(16I5)` or `(1P,4D20.12)` lays them out. */
import type { Lines } from "../../text/lines.ts";
import { quote, requireFinite } from "../../text/numbers.ts";

/** Where a number stands in a line, and how it is scaled. */
export interface Field {
  start: number;
  width: number;
  /** How many digits are decimals, if a number has no point. */
  decimals: number;
  /** The P scale factor: a number with no exponent is divided by this power of ten. */
  scale: number;
}

/** The limit on a format's length once its groups are written out, which keeps a damaged one from filling memory. */
const MAX_FORMAT_LENGTH = 1 << 14;

const INNERMOST_GROUP = /(\d{0,3})\(([^()]*)\)/;
const DESCRIPTOR = /^(?:(\d{1,3})?X|(\d{0,3})(I|F|E[SN]?|D|G)([1-9]\d?)(?:\.(\d\d?)(?:E\d)?)?)$/;
/** An exponent needs no letter if it has a sign, and old programs wrote a blank for its plus. */
const NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([-+ ]?\d{1,4})|([-+]\d{1,4}))?$/i;

/** @returns The fields of one line, or undefined if the format is not one of numbers. */
export function parseFormat(format: string): Field[] | undefined {
  let text = format.toUpperCase().replace(/\s/g, "").replaceAll("P", "P,");
  while (INNERMOST_GROUP.test(text) && text.length < MAX_FORMAT_LENGTH) {
    text = text.replace(INNERMOST_GROUP, (_, count, items) => `${items},`.repeat(Number(count || 1)));
  }
  const fields: Field[] = [];
  let start = 0;
  let scale = 0;
  for (const item of text.split(",").filter((item) => item !== "")) {
    if (/^[-+]?\d\d?P$/.test(item)) {
      scale = parseInt(item);
      continue;
    }
    const match = DESCRIPTOR.exec(item);
    if (!match || fields.length > MAX_FORMAT_LENGTH) return undefined;
    const [, blanks = "1", count, letter, width, decimals = "0"] = match;
    if (letter === undefined) {
      start += Number(blanks);
      continue;
    }
    const scaling = letter === "I" ? { decimals: 0, scale: 0 } : { decimals: Number(decimals), scale };
    for (let repeat = 0; repeat < Number(count || 1); repeat++) {
      fields.push({ start, width: Number(width), ...scaling });
      start += Number(width);
    }
  }
  return fields.length > 0 ? fields : undefined;
}

function parseField(text: string, field: Field, lines: Lines): number {
  const match = NUMBER.exec(text);
  if (!match) return requireFinite(NaN, text, lines.location);
  const exponent = match[2] ?? match[3];
  const power = exponent === undefined ? -field.scale : Number(exponent);
  // Fortran would put a point before the last digits, but programs in C that write such files mean none.
  if (field.decimals > 0 && !text.includes(".") && Number(match[1]) !== 0) {
    throw new SyntaxError(
      `${lines.location} has ${quote(text)}, which is ambiguous: its Fortran format implies ${field.decimals} ` +
        "decimals. Write the point, or give the format 0 decimals",
    );
  }
  const value = Number(power === 0 ? match[1] : `${match[1]}e${power}`);
  return Number.isFinite(value) ? value : requireFinite(value, text, lines.location);
}

/** Cuts a line into so many fields. Some writers, SciPy among them, ignore their own widths, but leave blanks. */
function cutLine(line: string, fields: Field[], count: number, lines: Lines): string[] {
  const words = line.trim().split(/\s+/);
  const fits = (word: string, at: number): boolean => word.length <= fields[at].width && NUMBER.test(word);
  if (words.length === count && words.every(fits)) return words;

  const texts = fields.slice(0, count).map(({ start, width }) => line.slice(start, start + width));
  // Numbers end at the right edge of their fields. Otherwise the line has been shifted or cut short.
  if (texts.every((text, at) => text.length === fields[at].width && /\S$/.test(text))) {
    return texts.map((text) => text.trim());
  }
  throw new SyntaxError(
    `${lines.location} must have ${count} numbers in fields of ${fields[0].width} characters, but is ${quote(line)}`,
  );
}

/**
 * Reads a list of numbers that starts on a new line.
 *
 * @param what The numbers' name, for messages.
 * @param visit Gets each number and its position in the list.
 */
export async function readFormatted(
  lines: Lines,
  fields: Field[],
  count: number,
  what: string,
  visit: (value: number, index: number) => void,
): Promise<void> {
  let index = 0;
  while (index < count) {
    if (lines.at >= lines.end && !await lines.hasMore()) {
      throw new RangeError(`it is truncated: it ends at ${lines.location}, after ${index} of its ${count} ${what}`);
    }
    const line = lines.take();
    if (!/\S/.test(line)) continue;
    const texts = cutLine(line, fields, Math.min(fields.length, count - index), lines);
    for (let at = 0; at < texts.length; at++) visit(parseField(texts[at], fields[at], lines), index + at);
    index += texts.length;
  }
}
