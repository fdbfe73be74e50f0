/** A matrix at a lower resolution, for pictures. */
import { decodeCol, decodeRow } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { elementOffset, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";

/** A grid of equal cells that covers a matrix. */
export interface Grid {
  /** The number of cells across. */
  width: number;
  /** The number of cells down. */
  height: number;
  /** The elements that one cell covers. The last cells may reach past the matrix. */
  cell: { rows: number; cols: number };
}

/**
 * Finds the largest magnitude in each cell of a grid. The cost follows the stored tiles.
 *
 * @returns One magnitude for each cell, row by row.
 */
export function downsample(tree: Quadtree, { width, height, cell }: Grid): Float64Array {
  const { keys, norms, tiles } = tree.leaves();
  const magnitudes = new Float64Array(width * height);
  // The column of the grid in which each column of a tile falls.
  const gridCols = new Int32Array(TILE_SIDE);

  for (let slot = 0; slot < keys.length; slot++) {
    const top = TILE_SIDE * decodeRow(keys[slot]);
    const left = TILE_SIDE * decodeCol(keys[slot]);
    const start = slot * TILE_LENGTH;
    const rows = Math.min(TILE_SIDE, tree.rows - top);
    const cols = Math.min(TILE_SIDE, tree.cols - left);
    for (let j = 0; j < cols; j++) gridCols[j] = (left + j) / cell.cols;

    for (let i = 0; i < rows; i++) {
      const line = width * Math.floor((top + i) / cell.rows);
      // No element exceeds its tile's norm, so such a row cannot raise the one cell that it falls in.
      if (gridCols[0] === gridCols[cols - 1] && magnitudes[line + gridCols[0]] >= norms[slot]) continue;
      for (let j = 0; j < cols; j++) {
        const magnitude = Math.abs(tiles[start + elementOffset(i, j)]);
        if (magnitude > magnitudes[line + gridCols[j]]) magnitudes[line + gridCols[j]] = magnitude;
      }
    }
  }
  return magnitudes;
}
