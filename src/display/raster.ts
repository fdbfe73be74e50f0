/** A matrix as a grid of magnitudes, and such a grid as a PNG. */
import { crc32, deflateSync } from "node:zlib";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { elementOffset, TILE_LENGTH, TILE_SIDE } from "../tree/tiles.ts";
import { bandOf, paletteFor } from "./bands.ts";

export interface Raster {
  width: number;
  height: number;
  /** The elements that one pixel covers. The last pixels may reach past the matrix. */
  cell: { rows: number; cols: number };
  /** Row by row. */
  magnitudes: Float64Array;
}

/**
 * The largest magnitude in each cell of a grid of at most the given size, so that no large element is lost from view.
 * The cost follows the stored tiles.
 */
export function rasterOf(tree: Quadtree, mostWide: number, mostHigh: number): Raster {
  const { rows, cols } = tree;
  const { keys, norms, tiles } = tree.leaves();
  const cellWidth = Math.ceil(cols / mostWide) || 1;
  const cellHeight = Math.ceil(rows / mostHigh) || 1;
  const width = Math.ceil(cols / cellWidth) || 1;
  const height = Math.ceil(rows / cellHeight) || 1;
  const magnitudes = new Float64Array(width * height);
  const across = new Int32Array(TILE_SIDE);

  for (let slot = 0; slot < keys.length; slot++) {
    const top = TILE_SIDE * decodeRow(keys[slot]);
    const left = TILE_SIDE * decodeCol(keys[slot]);
    const start = slot * TILE_LENGTH;
    const high = Math.min(TILE_SIDE, rows - top);
    const wide = Math.min(TILE_SIDE, cols - left);
    for (let j = 0; j < wide; j++) across[j] = (left + j) / cellWidth;
    for (let i = 0; i < high; i++) {
      const line = width * Math.floor((top + i) / cellHeight);
      if (across[0] === across[wide - 1] && magnitudes[line + across[0]] >= norms[slot]) continue;
      for (let j = 0; j < wide; j++) {
        const magnitude = Math.abs(tiles[start + elementOffset(i, j)]);
        if (magnitude > magnitudes[line + across[j]]) magnitudes[line + across[j]] = magnitude;
      }
    }
  }
  return { width, height, cell: { rows: cellHeight, cols: cellWidth }, magnitudes };
}

export function largestOf({ magnitudes }: Raster): number {
  return magnitudes.reduce((largest, magnitude) => Math.max(largest, magnitude), 0);
}

/** The `data:` URL of a PNG with a pixel for each cell, in the colour of its band. */
export function imageOf({ width, height, magnitudes }: Raster, edges: readonly number[]): string {
  // Each line starts with the number of its filter, and 0 is none.
  const lines = new Uint8Array((width + 1) * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) lines[y * (width + 1) + 1 + x] = bandOf(magnitudes[y * width + x], edges);
  }
  const BITS_PER_PIXEL = 8;
  const WITH_PALETTE = 3;
  const png = [
    [0x89, ...ascii("PNG\r\n\x1a\n")],
    chunk("IHDR", [...bigEndian(width), ...bigEndian(height), BITS_PER_PIXEL, WITH_PALETTE, 0, 0, 0]),
    chunk("PLTE", paletteFor(edges).flat()),
    chunk("IDAT", deflateSync(lines)),
    chunk("IEND", []),
  ];
  return `data:image/png;base64,${Uint8Array.from(png.flat()).toBase64()}`;
}

function chunk(type: string, data: Iterable<number>): number[] {
  const body = [...ascii(type), ...data];
  return [...bigEndian(body.length - type.length), ...body, ...bigEndian(crc32(Uint8Array.from(body)))];
}

function ascii(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

function bigEndian(word: number): number[] {
  return [word >>> 24, word >>> 16 & 255, word >>> 8 & 255, word & 255];
}
