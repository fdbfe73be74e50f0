/** The panels (16×4) and strips (4×16) of a tile: the columns and the rows of its blocks. */
import type { Elements } from "../dtype.ts";
import { TILE_ELEMENTS, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";

export const BLOCK_SIDE = 4;
/** A tile has as many strips. */
export const PANELS_PER_TILE = TILE_SIDE / BLOCK_SIDE;

/** The largest block norm in one panel of the tile in a slot. Panels are numbered from the left. */
export function maxNormInPanel(tiles: Elements, slot: number, panel: number): number {
  return maxOfFour(tiles, slot * TILE_LENGTH + TILE_ELEMENTS + panel, PANELS_PER_TILE);
}

/** The largest block norm in one strip of the tile in a slot. Strips are numbered from the top. */
export function maxNormInStrip(tiles: Elements, slot: number, strip: number): number {
  return maxOfFour(tiles, slot * TILE_LENGTH + TILE_ELEMENTS + PANELS_PER_TILE * strip, 1);
}

function maxOfFour(values: Elements, first: number, stride: number): number {
  return Math.max(values[first], values[first + stride], values[first + 2 * stride], values[first + 3 * stride]);
}
