/** A matrix as a grid of magnitudes, and such a grid as a PNG. */
import { crc32, deflateSync } from "node:zlib";
import { downsample, type Grid } from "../tree/downsample.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { buildPalette, type Colour, findBand } from "./bands.ts";

/** A picture with one pixel for each cell of a grid. */
export interface Raster extends Grid {
  /** Row by row. */
  magnitudes: Float64Array;
}

/** Builds a picture of at most the given size. A pixel is the largest magnitude under it, so none is lost from view. */
export function buildRaster(tree: Quadtree, maxWidth: number, maxHeight: number): Raster {
  // An empty matrix gets one pixel.
  const cell = { rows: Math.ceil(tree.rows / maxHeight) || 1, cols: Math.ceil(tree.cols / maxWidth) || 1 };
  const width = Math.ceil(tree.cols / cell.cols) || 1;
  const height = Math.ceil(tree.rows / cell.rows) || 1;
  return { width, height, cell, magnitudes: downsample(tree, { width, height, cell }) };
}

/** The largest magnitude in a picture. */
export function findLargest({ magnitudes }: Raster): number {
  return magnitudes.reduce((largest, magnitude) => Math.max(largest, magnitude), 0);
}

/** The `data:` URL of a PNG with a pixel for each cell, in the colour of its band. */
export function encodeImage({ width, magnitudes }: Raster, edges: readonly number[]): string {
  const bands = new Uint8Array(magnitudes.length).map((_, at) => findBand(magnitudes[at], edges));
  return encodePixels(width, bands, buildPalette(edges));
}

/** The `data:` URL of a PNG. Each pixel, row by row, is a place in the palette. */
export function encodePixels(width: number, pixels: Uint8Array, palette: readonly Colour[]): string {
  const height = pixels.length / width;
  // Each line starts with the number of its filter, and 0 is none.
  const lines = new Uint8Array((width + 1) * height);
  for (let y = 0; y < height; y++) lines.set(pixels.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  const BITS_PER_PIXEL = 8;
  const WITH_PALETTE = 3;
  const png = [
    [0x89, ...encodeAscii("PNG\r\n\x1a\n")],
    encodeChunk("IHDR", [...encodeBigEndian(width), ...encodeBigEndian(height), BITS_PER_PIXEL, WITH_PALETTE, 0, 0, 0]),
    encodeChunk("PLTE", palette.flat()),
    encodeChunk("IDAT", deflateSync(lines)),
    encodeChunk("IEND", []),
  ];
  return `data:image/png;base64,${Uint8Array.from(png.flat()).toBase64()}`;
}

/** A chunk of a PNG file: its length, type, data and checksum. */
function encodeChunk(type: string, data: Iterable<number>): number[] {
  const body = [...encodeAscii(type), ...data];
  return [...encodeBigEndian(body.length - type.length), ...body, ...encodeBigEndian(crc32(Uint8Array.from(body)))];
}

function encodeAscii(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

function encodeBigEndian(word: number): number[] {
  return [word >>> 24, (word >>> 16) & 255, (word >>> 8) & 255, word & 255];
}
