/** Writes Matrix Market files. */
import { unpackBands } from "../../../tree/bands.ts";
import { transpose } from "../../../tree/elementwise.ts";
import { forEachEntry } from "../../../tree/entries.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { type EntryBatch, listEntriesByRow } from "../../../tree/rows.ts";
import { encodeText, formatNumber } from "../../text/writing.ts";
import { SYMMETRY_SIGNS } from "../triangles.ts";

/** What the banner declares. */
export interface MarketStyle {
  layout: "coordinate" | "array";
  field: "real" | "integer" | "pattern";
  symmetry: "general" | "symmetric" | "skew-symmetric";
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
  return encodeText(values.length, (e) => {
    if (!isWritten(i[e], j[e], style)) return "";
    return pattern ? `${i[e] + 1} ${j[e] + 1}\n` : `${i[e] + 1} ${j[e] + 1} ${format(values[e])}\n`;
  });
}

/** Encodes a whole file. Throws before the first byte if the matrix does not have the style's field or symmetry. */
export function* encodeMarket(tree: Quadtree, style: MarketStyle): Generator<Uint8Array> {
  yield encodeMarketHeader(tree, checkAndCountEntries(tree, style), style);
  if (style.layout === "coordinate") {
    for (const batch of listEntriesByRow(tree)) yield* encodeCoordinates(batch, style);
    return;
  }
  const format = chooseFormatter(style);
  const { rows } = tree;
  let firstCol = 0;
  for (const band of unpackBands(transpose(tree))) {
    const isListed = (e: number): boolean => isWritten(e % rows, firstCol + Math.floor(e / rows), style);
    yield* encodeText(band.length, (e) => isListed(e) ? `${format(band[e])}\n` : "");
    firstCol += band.length / rows;
  }
}

function chooseFormatter({ field }: MarketStyle): (value: number) => string {
  return field === "integer" ? (value) => `${BigInt(value)}` : formatNumber;
}

function isWritten(i: number, j: number, { symmetry }: MarketStyle): boolean {
  return symmetry === "general" || i > j || (i === j && symmetry === "symmetric");
}

/** Checks that the matrix has the style's field and symmetry, and returns the number of entries to write. */
function checkAndCountEntries(tree: Quadtree, style: MarketStyle): number {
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
  let count = 0;
  forEachEntry(tree, (i, j, value) => {
    if (field === "integer" && !(Number.isInteger(value) && Math.abs(value) < 2 ** 63)) {
      throw new RangeError(`The field "integer" needs 64-bit integers, but element (${i}, ${j}) is ${value}`);
    }
    if (symmetrySign !== 0 && tree.get(j, i) !== symmetrySign * value) {
      throw new RangeError(
        `The matrix is not ${symmetry}: (${i}, ${j}) is ${value}, and (${j}, ${i}) is ${tree.get(j, i)}`,
      );
    }
    if (isWritten(i, j, style)) count++;
  });
  return count;
}
