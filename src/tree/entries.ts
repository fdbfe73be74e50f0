/** Between trees and single elements, with no dense array on the way. */
import { throwIfStopped } from "../ffi/stop.ts";
import { TreeBuilder } from "./builder.ts";
import { KeyTable } from "./key_table.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { blameScatter } from "./scatter.ts";
import { countBelow, inOrder, sortedOrder } from "./sort.ts";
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

/** Receives one element of a matrix. */
export type Visitor = (i: number, j: number, value: number) => void;

/**
 * Builds a tree from entries. Repeated ones are summed in f64, and rounded once.
 *
 * @param list Reports the entries, with indices in range and finite values. It runs two or three times, and must
 * report the same each time: the first run finds the tiles, so that memory is taken once, or refused before it is
 * taken. For entries that can be listed only once, see `EntryList`.
 */
export function buildFromEntries(shape: Shape, list: (report: Visitor) => void): Quadtree {
  const takeMemory = <Result>(keys: Float64Array, action: () => Result): Result => {
    return blameScatter(keys.length, () => countEntriesInTiles(list, keys), action);
  };
  const keys = findTouchedTiles(list, (keys) => takeMemory(keys, () => requireRoom(shape.dtype, keys.length)));
  const builder = takeMemory(keys, () => new TreeBuilder(shape, inOrder(keys, sortedOrder(keys))));
  list(builder.add);
  if (builder.hasRoundedSums) builder.resumRepeats((sums) => list(sums.add));
  return builder.toTree();
}

function countEntriesInTiles(list: (report: Visitor) => void, keys: Float64Array): number {
  const table = new KeyTable(keys.slice());
  let count = 0;
  list((i, j, value) => {
    if (value !== 0 && table.find(encodeKey(i >>> 4, j >>> 4)) >= 0) count++;
  });
  return count;
}

/**
 * Finds the tiles in which there is an entry that is not zero.
 *
 * @param list Reports the entries.
 * @param onGrowth Is called with the keys so far, after every 4096 of them.
 * @returns The tiles' keys, unsorted.
 */
export function findTouchedTiles(
  list: (report: Visitor) => void,
  onGrowth?: (keys: Float64Array) => void,
): Float64Array {
  const found = new KeyTable();
  let row = -1;
  let col = -1;
  list((i, j, value) => {
    if (value === 0 || (i >>> 4 === row && j >>> 4 === col)) return;
    throwIfStopped();
    row = i >>> 4;
    col = j >>> 4;
    const key = encodeKey(row, col);
    if (found.find(key) >= 0) return;
    found.insert(key);
    if (found.count % 4096 === 0) onGrowth?.(found.keys.subarray(0, found.count));
  });
  return found.keys.subarray(0, found.count);
}

/** Visits each element that is not zero, tile by tile. */
export function forEachEntry(tree: Quadtree, visit: Visitor): void {
  const { keys, tiles } = tree.leaves();
  for (let slot = 0; slot < keys.length; slot++) {
    throwIfStopped();
    const top = TILE_SIDE * decodeRow(keys[slot]);
    const left = TILE_SIDE * decodeCol(keys[slot]);
    const start = slot * TILE_LENGTH;
    for (let offset = 0; offset < TILE_ELEMENTS; offset++) {
      const value = tiles[start + offset];
      if (value !== 0) visit(top + rowWithin(offset), left + colWithin(offset), value);
    }
  }
}

/** Counts the elements that are not zero. */
export function countEntries(tree: Quadtree): number {
  let count = 0;
  forEachEntry(tree, () => count++);
  return count;
}

/** Visits the diagonal elements of the tiles that are stored. */
export function forEachOnDiagonal(tree: Quadtree, visit: (i: number, value: number) => void): void {
  const { keys, tiles } = tree.leaves();
  const side = Math.min(tree.rows, tree.cols);
  for (let slot = 0; slot < keys.length;) {
    const row = decodeRow(keys[slot]);
    const col = decodeCol(keys[slot]);
    if (row === col) {
      for (let i = TILE_SIDE * row; i < Math.min(TILE_SIDE * (row + 1), side); i++) {
        visit(i, tiles[slot * TILE_LENGTH + elementOffset(i, i)]);
      }
      slot++;
    } else {
      // The smallest node on the diagonal that holds this tile goes on with its last quadrant.
      const level = 31 - Math.clz32(row ^ col);
      const next = Math.max(row, col) >> level << level;
      slot = countBelow(keys, encodeKey(next, next), slot);
    }
  }
}
