/** The banner and the size line of a Matrix Market file. */
import { checkedShape } from "../../../matrix.ts";
import type { SymmetrySign } from "../../../tree/entry_list.ts";
import type { Lines } from "../../text/lines.ts";
import { numberIn, quoted, words } from "../../text/numbers.ts";

export const BANNER = /^[ \t]*(%+[ \t]*)?matrix ?market[^\S\r\n]+(matrix|vector)\b/im;

export const SYMMETRY_SIGNS: Record<string, SymmetrySign> = {
  "general": 0,
  "symmetric": 1,
  "skew-symmetric": -1,
  "hermitian": 1,
};

export interface MarketHeader {
  rows: number;
  cols: number;
  dense: boolean;
  /** Whether entries have no value, and count as 1. */
  pattern: boolean;
  mirror: SymmetrySign;
  /** The number of entries that follow. */
  count: number;
}

/** The fields of a line, which has none if it is blank or a comment. */
export function fieldsOf(line: string, expected?: number): string[] {
  const content = line.replace(/[%#!`].*/s, "").trim();
  if (content === "") return [];
  const fields = words(content);
  // Fortran's list-directed input takes commas too.
  const listed = /[,;]/.test(content) ? content.split(/[,;]/).map((field) => field.trim()) : fields;
  return listed.length === expected && listed.every((field) => !/\s/.test(field)) ? listed : fields;
}

function choice(word: string | undefined, choices: string[], name: string, place: string): string {
  if (choices.includes(word!)) return word!;
  const found = word === undefined ? "none" : quoted(word);
  throw new SyntaxError(`the banner in ${place} must give the ${name} as ${choices.join(", ")}, but gives ${found}`);
}

export async function readMarketHeader(lines: Lines): Promise<MarketHeader> {
  const banner = BANNER.test(lines.head) && await lines.next((line) => BANNER.test(line));
  if (!banner) throw new SyntaxError('it has no banner such as "%%MatrixMarket matrix coordinate real general"');
  const [object, layout, field, symmetry = "general"] = words(banner.toLowerCase().replace(/^.*?market/s, ""));
  if (field === "complex") throw new TypeError("it holds complex numbers, and only real matrices are supported");
  choice(object, ["matrix"], "object", lines.place);
  const dense = choice(layout, ["coordinate", "array"], "format", lines.place) === "array";
  choice(field, ["real", "double", "integer", "unsigned-integer", ...dense ? [] : ["pattern"]], "field", lines.place);
  const mirror = SYMMETRY_SIGNS[choice(symmetry, Object.keys(SYMMETRY_SIGNS), "symmetry", lines.place)];

  const line = await lines.next((line) => fieldsOf(line).length > 0);
  const expected = dense ? 2 : 3;
  if (line === undefined) throw new RangeError("it is truncated: it ends before the line with the sizes");
  const sizes = fieldsOf(line, expected).map(numberIn);
  if (sizes.length !== expected || !sizes.every((size) => Number.isInteger(size) && size >= 0)) {
    const names = dense ? "rows and columns" : "rows, columns and entries";
    throw new SyntaxError(`${lines.place} must give the numbers of ${names}, but is ${quoted(line)}`);
  }
  const { rows, cols } = checkedShape(sizes[0], sizes[1], {});
  if (mirror !== 0 && rows !== cols) {
    throw new RangeError(`a ${symmetry} matrix must be square, but ${lines.place} gives ${rows}×${cols}`);
  }

  const count = !dense ? sizes[2] : mirror === 0 ? rows * cols : rows * (rows + mirror) / 2;
  const pattern = field === "pattern";
  const fieldsEach = dense ? 1 : pattern ? 2 : 3;
  if (2 * fieldsEach * count - 1 > lines.most) {
    throw new RangeError(`it is truncated: ${lines.place} promises ${count} entries, more than the file can hold`);
  }
  return { rows, cols, dense, pattern, mirror, count };
}
