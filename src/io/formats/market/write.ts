/** Matrix Market out. */
import { unpackBands } from "../../../tree/bands.ts";
import { transpose } from "../../../tree/elementwise.ts";
import { forEachEntry } from "../../../tree/entries.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { type EntryBatch, listEntriesByRow } from "../../../tree/rows.ts";
import { spelled, textChunks } from "../../text/writing.ts";
import { SYMMETRY_SIGNS } from "./header.ts";

export interface MarketStyle {
  layout: "coordinate" | "array";
  field: "real" | "integer" | "pattern";
  symmetry: "general" | "symmetric" | "skew-symmetric";
}

const PLAIN: MarketStyle = { layout: "coordinate", field: "real", symmetry: "general" };

/** The banner and the size line, for `count` entries. */
export function encodeMarketHeader(shape: { rows: number; cols: number }, count: number, style = PLAIN): Uint8Array {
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
    yield* encodeCoordinates({ ...batch, i: batch.i.map((i) => firstRow + i) }, PLAIN);
  }
}

function encodeCoordinates({ i, j, values }: EntryBatch, style: MarketStyle): Generator<Uint8Array> {
  const spell = spellingOf(style);
  const pattern = style.field === "pattern";
  return textChunks(values.length, (e) => {
    if (!isWritten(i[e], j[e], style)) return "";
    return pattern ? `${i[e] + 1} ${j[e] + 1}\n` : `${i[e] + 1} ${j[e] + 1} ${spell(values[e])}\n`;
  });
}

export function* encodeMarket(tree: Quadtree, style: MarketStyle): Generator<Uint8Array> {
  yield encodeMarketHeader(tree, checkedCount(tree, style), style);
  if (style.layout === "coordinate") {
    for (const batch of listEntriesByRow(tree)) yield* encodeCoordinates(batch, style);
    return;
  }
  const spell = spellingOf(style);
  const { rows } = tree;
  let left = 0;
  for (const band of unpackBands(transpose(tree))) {
    const written = (e: number) => isWritten(e % rows, left + Math.floor(e / rows), style);
    yield* textChunks(band.length, (e) => written(e) ? `${spell(band[e])}\n` : "");
    left += band.length / rows;
  }
}

function spellingOf({ field }: MarketStyle): (value: number) => string {
  return field === "integer" ? (value) => `${BigInt(value)}` : spelled;
}

function isWritten(i: number, j: number, { symmetry }: MarketStyle): boolean {
  return symmetry === "general" || i > j || (i === j && symmetry === "symmetric");
}

/** The number of entries to write, if the matrix is all that the banner will say of it. */
function checkedCount(tree: Quadtree, style: MarketStyle): number {
  const { layout, field, symmetry } = style;
  const mirror = SYMMETRY_SIGNS[symmetry];
  if (field === "pattern" && layout === "array") {
    throw new RangeError('The field "pattern" needs the coordinate layout');
  }
  if (mirror !== 0 && tree.rows !== tree.cols) {
    throw new RangeError(`A ${symmetry} matrix must be square, but this one is ${tree.rows}×${tree.cols}`);
  }
  let count = 0;
  forEachEntry(tree, (i, j, value) => {
    if (field === "integer" && !(Number.isInteger(value) && Math.abs(value) < 2 ** 63)) {
      throw new RangeError(`The field "integer" needs 64-bit integers, but element (${i}, ${j}) is ${value}`);
    }
    if (mirror !== 0 && tree.get(j, i) !== mirror * value) {
      throw new RangeError(
        `The matrix is not ${symmetry}: (${i}, ${j}) is ${value}, and (${j}, ${i}) is ${tree.get(j, i)}`,
      );
    }
    if (isWritten(i, j, style)) count++;
  });
  return count;
}
