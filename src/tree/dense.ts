/** Between trees and row-major arrays. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { type DescribeNonFinite, Quadtree, reserveLeaves } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { type Shape, tilesAcross } from "./tiles.ts";

function emptyGrid({ rows, cols }: Shape): Int32Array<ArrayBuffer> {
  return new Int32Array(tilesAcross(rows) * tilesAcross(cols)).fill(-1);
}

function enterSlots(grid: Int32Array, keys: Float64Array, { cols }: Shape): void {
  const across = tilesAcross(cols);
  for (let slot = 0; slot < keys.length; slot++) grid[decodeRow(keys[slot]) * across + decodeCol(keys[slot])] = slot;
}

function occupiedKeys(grid: Int32Array, { cols }: Shape): Float64Array<ArrayBuffer> {
  const across = tilesAcross(cols);
  const keys = new Float64Array(grid.length);
  let count = 0;
  for (let row = 0; row * across < grid.length; row++) {
    for (let col = 0; col < across; col++) if (grid[row * across + col] === 0) keys[count++] = encodeKey(row, col);
  }
  return inOrder(keys, sortedOrder(keys.subarray(0, count)));
}

/** Elements whose magnitude is below the threshold are left out. */
export function pack(dense: Elements, shape: Shape, threshold: number, describeNonFinite: DescribeNonFinite): Quadtree {
  const { rows, cols, dtype } = shape;
  const native = routines(dtype);
  const grid = emptyGrid(shape);
  native.scan(dense, rows, cols, threshold, grid);
  const leaves = reserveLeaves(dtype, occupiedKeys(grid, shape));
  enterSlots(grid, leaves.keys, shape);
  const symmetric = native.pack(dense, rows, cols, threshold, grid, leaves.tiles, leaves.norms, rows === cols);
  const tree = new Quadtree(shape, leaves, describeNonFinite);
  tree.symmetric = symmetric;
  return tree;
}

/** @param into An array of the right type and length, to be overwritten. */
export function unpack(tree: Quadtree, into?: Elements): Elements {
  const { rows, cols, dtype } = tree;
  const { keys, tiles } = tree.leaves();
  const dense = into ?? allocate(ARRAY_OF[dtype], rows * cols, `A dense array of ${rows}×${cols}`);
  const grid = emptyGrid(tree);
  enterSlots(grid, keys, tree);
  if (keys.length < grid.length) into?.fill(0);
  routines(dtype).unpack(tiles, grid, rows, cols, dense);
  return dense;
}
