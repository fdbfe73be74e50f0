/** Writes Matrix Market files. */
import type { Elements } from "../../../dtype.ts";
import { forEachEntry } from "../../../tree/entries.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { type EntryBatch, listEntriesByRow } from "../../../tree/rows.ts";
import { type Content, findEntries, gatherValues, listBands, transposeContent } from "../../content.ts";
import { encodeText, formatNumber } from "../../text/writing.ts";
import { IMAGINARY_SIGNS, SYMMETRY_SIGNS } from "../triangles.ts";

/** What the banner declares. */
export interface MarketStyle {
  layout: "coordinate" | "array";
  field: "real" | "integer" | "pattern" | "complex";
  symmetry: "general" | "symmetric" | "skew-symmetric" | "hermitian";
}

const DEFAULT_STYLE: MarketStyle = { layout: "coordinate", field: "real", symmetry: "general" };

/** Encodes the banner and the size line, for `count` entries. */
export function encodeMarketHeader(
  shape: { rows: number; cols: number },
  count: number,
  style = DEFAULT_STYLE,
): Uint8Array {
  const { layout, field, symmetry } = style;
  const sizes = [shape.rows, shape.cols, ...layout === "array" ? [] : [count]];
  return new TextEncoder().encode(`%%MatrixMarket matrix ${layout} ${field} ${symmetry}\n${sizes.join(" ")}\n`);
}

/**
 * Encodes some rows in the default style, with no header.
 *
 * @param band The rows from `firstRow` on, as a matrix of their own.
 */
export function* encodeMarketBand(band: Quadtree, firstRow: number): Generator<Uint8Array> {
  for (const batch of listEntriesByRow(band)) {
    yield* encodeCoordinates({ ...batch, i: batch.i.map((i) => firstRow + i) }, DEFAULT_STYLE);
  }
}

function encodeCoordinates({ i, j, values }: EntryBatch, style: MarketStyle): Generator<Uint8Array> {
  const format = chooseFormatter(style);
  const pattern = style.field === "pattern";
  return encodeText(i.length, (e) => {
    if (!isWritten(i[e], j[e], style)) return "";
    return pattern ? `${i[e] + 1} ${j[e] + 1}\n` : `${i[e] + 1} ${j[e] + 1} ${format(values, e)}\n`;
  });
}

/** Encodes a whole file. Throws before the first byte if the matrix does not have the style's field or symmetry. */
export function* encodeMarket(content: Content, style: MarketStyle): Generator<Uint8Array> {
  const tree = findEntries(content);
  yield encodeMarketHeader(tree, checkAndCountEntries(content, tree, style), style);
  if (style.layout === "coordinate") {
    for (const batch of listEntriesByRow(tree)) {
      yield* encodeCoordinates({ ...batch, values: gatherValues(content, batch) }, style);
    }
    return;
  }
  const format = chooseFormatter(style);
  const { rows } = tree;
  let firstCol = 0;
  for (const band of listBands(transposeContent(content))) {
    const count = content.im ? band.length / 2 : band.length;
    const isListed = (e: number): boolean => isWritten(e % rows, firstCol + Math.floor(e / rows), style);
    yield* encodeText(count, (e) => isListed(e) ? `${format(band, e)}\n` : "");
    firstCol += count / rows;
  }
}

function chooseFormatter({ field }: MarketStyle): (values: Elements, e: number) => string {
  if (field === "complex") return (values, e) => `${formatNumber(values[2 * e])} ${formatNumber(values[2 * e + 1])}`;
  return field === "integer" ? (values, e) => `${BigInt(values[e])}` : (values, e) => formatNumber(values[e]);
}

function isWritten(i: number, j: number, { symmetry }: MarketStyle): boolean {
  return symmetry === "general" || i > j || (i === j && symmetry !== "skew-symmetric");
}

/** Checks that the matrix has the style's field and symmetry, and returns the number of entries to write. */
function checkAndCountEntries({ re, im }: Content, tree: Quadtree, style: MarketStyle): number {
  const { layout, field, symmetry } = style;
  const symmetrySign = SYMMETRY_SIGNS[symmetry];
  if (field === "pattern" && layout === "array") {
    throw new RangeError('The field "pattern" needs the coordinate layout');
  }
  if (field === "pattern" && symmetry === "skew-symmetric") {
    throw new RangeError(
      'The field "pattern" has no signs, so it cannot be skew-symmetric. Use the symmetry "general"',
    );
  }
  if (symmetrySign !== 0 && tree.rows !== tree.cols) {
    throw new RangeError(`A ${symmetry} matrix must be square, but this one is ${tree.rows}×${tree.cols}`);
  }
  const imaginarySign = IMAGINARY_SIGNS[symmetry];
  const isMirrored = (i: number, j: number): boolean => {
    return re.get(j, i) === symmetrySign * re.get(i, j) && (!im || im.get(j, i) === imaginarySign * im.get(i, j));
  };
  const describe = (i: number, j: number): string => {
    return `(${i}, ${j}) is ${re.get(i, j)}${im ? `${im.get(i, j) < 0 ? "" : "+"}${im.get(i, j)}i` : ""}`;
  };
  let count = 0;
  forEachEntry(tree, (i, j, value) => {
    if (field === "integer" && !(Number.isInteger(value) && Math.abs(value) < 2 ** 63)) {
      throw new RangeError(`The field "integer" needs 64-bit integers, but element (${i}, ${j}) is ${value}`);
    }
    if (symmetrySign !== 0 && !isMirrored(i, j)) {
      throw new RangeError(`The matrix is not ${symmetry}: ${describe(i, j)}, and ${describe(j, i)}`);
    }
    if (isWritten(i, j, style)) count++;
  });
  return count;
}
