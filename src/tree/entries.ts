/** Between trees and single elements, with no dense array on the way. */
import { routines } from "../ffi/kernels.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { allocateLeaves, describeOverflow, Quadtree } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { Level } from "./level.ts";
import {
  colWithin,
  elementOffset,
  requireRoom,
  rowWithin,
  type Shape,
  TILE_ELEMENTS,
  TILE_LENGTH,
  TILE_SIDE,
} from "./tiles.ts";

export type Visitor = (i: number, j: number, value: number) => void;

/**
 * Builds a tree from the entries that `list` reports; repeated ones add. `list` runs twice and must report the
 * same each time: the first run finds the tiles, so that memory is taken once, or refused before it is taken.
 * Indices must be in range, and values finite.
 */
export function buildFromEntries(shape: Shape, list: (report: Visitor) => void): Quadtree {
  const found = tilesTouched(list, (count) => requireRoom(shape.dtype, count));
  const keys = inOrder(found, sortedOrder(found));
  const leaves = allocateLeaves(shape.dtype, keys);
  const { tiles } = leaves;
  const index = new Level(keys, leaves.norms);
  let row = -1;
  let col = -1;
  let start = 0;
  list((i, j, value) => {
    if (value === 0) return;
    if (i >>> 4 !== row || j >>> 4 !== col) start = TILE_LENGTH * index.find(encodeKey(row = i >>> 4, col = j >>> 4));
    tiles[start + elementOffset(i, j)] += value;
  });
  routines(shape.dtype).measure(tiles, leaves.norms, keys.length);
  return new Quadtree(shape, leaves, describeOverflow("An entry", shape.dtype));
}

/** The keys of the tiles that entries fall in, in no stated order. `onGrowth` hears their number now and then. */
export function tilesTouched(list: (report: Visitor) => void, onGrowth?: (count: number) => void): Float64Array {
  const found = new Level();
  let row = -1;
  let col = -1;
  list((i, j, value) => {
    if (value === 0 || (i >>> 4 === row && j >>> 4 === col)) return;
    const key = encodeKey(row = i >>> 4, col = j >>> 4);
    if (found.find(key) < 0 && found.insert(key, 1) % 4096 === 4095) onGrowth?.(found.count);
  });
  return found.keys.subarray(0, found.count);
}

/** Visits each element that is not zero, tile by tile. */
export function forEachEntry(tree: Quadtree, visit: Visitor): void {
  const { keys, tiles } = tree.leaves();
  for (let slot = 0; slot < keys.length; slot++) {
    const top = TILE_SIDE * decodeRow(keys[slot]);
    const left = TILE_SIDE * decodeCol(keys[slot]);
    const start = slot * TILE_LENGTH;
    for (let offset = 0; offset < TILE_ELEMENTS; offset++) {
      const value = tiles[start + offset];
      if (value !== 0) visit(top + rowWithin(offset), left + colWithin(offset), value);
    }
  }
}

/** The number of elements that are not zero. */
export function countEntries(tree: Quadtree): number {
  let count = 0;
  forEachEntry(tree, () => count++);
  return count;
}

/** Visits the diagonal elements of the tiles that are stored. */
export function forEachOnDiagonal(tree: Quadtree, visit: (i: number, value: number) => void): void {
  const { keys, tiles } = tree.leaves();
  const side = Math.min(tree.rows, tree.cols);
  for (let slot = 0; slot < keys.length; slot++) {
    const row = decodeRow(keys[slot]);
    if (row !== decodeCol(keys[slot])) continue;
    for (let i = TILE_SIDE * row; i < Math.min(TILE_SIDE * (row + 1), side); i++) {
      visit(i, tiles[slot * TILE_LENGTH + elementOffset(i, i)]);
    }
  }
}

/** Moves row and column i to `destination[i]`. */
export function permute(tree: Quadtree, destination: Uint32Array): Quadtree {
  return buildFromEntries(tree, (report) => forEachEntry(tree, (i, j, x) => report(destination[i], destination[j], x)));
}
