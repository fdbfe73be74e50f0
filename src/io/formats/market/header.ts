/** The banner and the size line of a Matrix Market file. */
import { checkedShape } from "../../../matrix.ts";
import type { SymmetrySign } from "../../../tree/entry_list.ts";
import type { Lines } from "../../text/lines.ts";
import { parseNumber, quote, splitWords } from "../../text/numbers.ts";
import { IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "../triangles.ts";

/** Matches the first line of the format, and its common misspellings. */
export const BANNER = /^[ \t]*(%+[ \t]*)?matrix ?market[^\S\r\n]+(matrix|vector)\b/im;

/** What the two lines say. */
export interface MarketHeader {
  rows: number;
  cols: number;
  /** Whether the layout is "array", and not "coordinate". */
  dense: boolean;
  /** Whether entries have no value, and count as 1. */
  pattern: boolean;
  symmetrySign: SymmetrySign;
  /** That of the imaginary parts. Only a complex matrix has it. */
  imaginarySign?: SymmetrySign;
  /** The number of entries that follow. */
  count: number;
}

/**
 * Splits a line into fields. A blank line or a comment has none.
 *
 * @param expected Commas and semicolons separate fields only if that gives so many.
 */
export function splitFields(line: string, expected?: number): string[] {
  const content = line.replace(/[%#!`].*/s, "").trim();
  if (content === "") return [];
  const fields = splitWords(content);
  // Fortran's list-directed input takes commas too.
  const listed = /[,;]/.test(content) ? content.split(/[,;]/).map((field) => field.trim()) : fields;
  return listed.length === expected && listed.every((field) => !/\s/.test(field)) ? listed : fields;
}

function requireChoice(word: string | undefined, choices: string[], name: string, location: string): string {
  if (choices.includes(word!)) return word!;
  const found = word === undefined ? "none" : quote(word);
  throw new SyntaxError(`the banner in ${location} must give the ${name} as ${choices.join(", ")}, but gives ${found}`);
}

/** Reads up to the size line, and refuses sizes that the rest of the file is too short for. */
export async function readMarketHeader(lines: Lines): Promise<MarketHeader> {
  const banner = BANNER.test(lines.head) && await lines.next((line) => BANNER.test(line));
  if (!banner) throw new SyntaxError('it has no banner such as "%%MatrixMarket matrix coordinate real general"');
  const [object, layout, field, symmetry = "general"] = splitWords(banner.toLowerCase().replace(/^.*?market/s, ""));
  requireChoice(object, ["matrix"], "object", lines.location);
  const dense = requireChoice(layout, ["coordinate", "array"], "format", lines.location) === "array";
  requireChoice(
    field,
    ["real", "double", "complex", "integer", "unsigned-integer", ...dense ? [] : ["pattern"]],
    "field",
    lines.location,
  );
  const symmetrySign = SYMMETRY_SIGNS[requireChoice(symmetry, Object.keys(SYMMETRY_SIGNS), "symmetry", lines.location)];

  const line = await lines.next((line) => splitFields(line).length > 0);
  const expected = dense ? 2 : 3;
  if (line === undefined) throw new RangeError("it is truncated: it ends before the line with the sizes");
  const sizes = splitFields(line, expected).map(parseNumber);
  if (sizes.length !== expected || !sizes.every((size) => Number.isInteger(size) && size >= 0)) {
    const names = dense ? "rows and columns" : "rows, columns and entries";
    throw new SyntaxError(`${lines.location} must give the numbers of ${names}, but is ${quote(line)}`);
  }
  const { rows, cols } = checkedShape(sizes[0], sizes[1], {});
  if (symmetrySign !== 0 && rows !== cols) {
    throw new RangeError(`a ${symmetry} matrix must be square, but ${lines.location} gives ${rows}×${cols}`);
  }

  // With a symmetry, an array lists one triangle: with the diagonal if symmetric, and without it if skew-symmetric.
  const arrayCount = symmetrySign === 0 ? rows * cols : rows * (rows + symmetrySign) / 2;
  const count = dense ? arrayCount : sizes[2];
  const pattern = field === "pattern";
  const fieldsPerEntry = (dense ? 0 : 2) + (pattern ? 0 : 1) + (field === "complex" ? 1 : 0);
  // Each field takes at least a character and a separator.
  if (2 * fieldsPerEntry * count - 1 > lines.maxBytesLeft) {
    throw new RangeError(`it is truncated: ${lines.location} promises ${count} entries, more than the file can hold`);
  }
  const header = { rows, cols, dense, pattern, symmetrySign, count };
  return field === "complex" ? { ...header, imaginarySign: IMAGINARY_SIGNS[symmetry] } : header;
}
