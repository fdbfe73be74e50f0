/** Rectangular parts of a tree. Each visits only the subtrees that it overlaps. */
import { KeyTable } from "./key_table.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { allocateLeaves, type Quadtree } from "./quadtree.ts";
import { elementOffset, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";
import { measureLeaves } from "./transform.ts";

/** The indices from `start` to `end` − 1. */
export type Range = readonly [start: number, end: number];

/** The elements in the given rows and columns, as a new tree. */
export function slice(x: Quadtree, rows: Range, cols: Range): Quadtree {
  const [top, bottom] = rows;
  const [left, right] = cols;
  const touched = new KeyTable();
  forEachPart(x, rows, cols, (_slot, partRows, partCols) => {
    forEachTarget(partRows, partCols, (key) => {
      if (touched.find(key) < 0) touched.insert(key);
    });
  });

  const leaves = allocateLeaves(x.dtype, touched.keys.slice(0, touched.count).sort());
  const targets = new KeyTable(leaves.keys);
  const source = x.leaves().tiles;
  const { tiles } = leaves;
  forEachPart(x, rows, cols, (slot, partRows, partCols) => {
    forEachTarget(partRows, partCols, (key, [firstRow, endRow], [firstCol, endCol]) => {
      const from = slot * TILE_LENGTH;
      const to = targets.find(key) * TILE_LENGTH;
      for (let i = firstRow; i < endRow; i++) {
        for (let j = firstCol; j < endCol; j++) {
          tiles[to + elementOffset(i - top, j - left)] = source[from + elementOffset(i, j)];
        }
      }
    });
  });
  const result = measureLeaves({ rows: bottom - top, cols: right - left, dtype: x.dtype }, leaves, "The slice");
  return top === left && bottom === right ? result.inheritSymmetry(x) : result;

  /** Splits a part of one tile of x among the tiles of the result, of which it meets up to four. */
  function forEachTarget(
    partRows: Range,
    partCols: Range,
    visit: (key: number, rows: Range, cols: Range) => void,
  ): void {
    for (let row = (partRows[0] - top) >> 4; top + TILE_SIDE * row < partRows[1]; row++) {
      for (let col = (partCols[0] - left) >> 4; left + TILE_SIDE * col < partCols[1]; col++) {
        const targetRows = clip(partRows, top + TILE_SIDE * row, TILE_SIDE);
        const targetCols = clip(partCols, left + TILE_SIDE * col, TILE_SIDE);
        visit(encodeKey(row, col), targetRows, targetCols);
      }
    }
  }
}

export function extractRow(x: Quadtree, i: number): Float64Array {
  const row = new Float64Array(x.cols);
  const { tiles } = x.leaves();
  forEachPart(x, [i, i + 1], [0, x.cols], (slot, _rows, [first, end]) => {
    for (let j = first; j < end; j++) row[j] = tiles[slot * TILE_LENGTH + elementOffset(i, j)];
  });
  return row;
}

export function extractColumn(x: Quadtree, j: number): Float64Array {
  const column = new Float64Array(x.rows);
  const { tiles } = x.leaves();
  forEachPart(x, [0, x.rows], [j, j + 1], (slot, [first, end]) => {
    for (let i = first; i < end; i++) column[i] = tiles[slot * TILE_LENGTH + elementOffset(i, j)];
  });
  return column;
}

/** Visits each stored tile that overlaps a rectangle, with the rows and columns that the two share. */
function forEachPart(
  x: Quadtree,
  rows: Range,
  cols: Range,
  visit: (slot: number, rows: Range, cols: Range) => void,
): void {
  const { keys } = x.leaves();

  /** A node is `across` tiles wide. Its tiles have keys from `firstKey` on, and the slots `first` to `end` − 1. */
  const descend = (firstKey: number, across: number, first: number, end: number): void => {
    if (first === end) return;
    const nodeRows = clip(rows, TILE_SIDE * decodeRow(firstKey), TILE_SIDE * across);
    const nodeCols = clip(cols, TILE_SIDE * decodeCol(firstKey), TILE_SIDE * across);
    if (nodeRows[0] >= nodeRows[1] || nodeCols[0] >= nodeCols[1]) return;
    if (across === 1) return visit(first, nodeRows, nodeCols);
    const keysInQuadrant = across * across / 4;
    for (let quadrant = 0; quadrant < 4; quadrant++) {
      const quadrantKey = firstKey + quadrant * keysInQuadrant;
      const next = findFirstFrom(keys, quadrantKey + keysInQuadrant, first, end);
      descend(quadrantKey, across / 2, first, next);
      first = next;
    }
  };
  descend(0, 2 ** (x.levels().length - 1), 0, keys.length);
}

/** The part of a range that lies among the `length` indices from `start` on. */
function clip(range: Range, start: number, length: number): Range {
  return [Math.max(range[0], start), Math.min(range[1], start + length)];
}

/** Bisects for the first slot from `first` to `end` − 1 whose key is at least `key`. It is `end` if there is none. */
function findFirstFrom(keys: Float64Array, key: number, first: number, end: number): number {
  while (first < end) {
    const middle = (first + end) >>> 1;
    if (keys[middle] < key) first = middle + 1;
    else end = middle;
  }
  return first;
}
