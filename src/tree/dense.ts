/** Between trees and row-major arrays. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { callNow } from "../ffi/jobs.ts";
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { type DescribeNonFinite, Quadtree, reserveLeaves } from "./quadtree.ts";
import { equalsMirrors } from "./reduce.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { limitPassThreads, type Shape, tilesAcross } from "./tiles.ts";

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
export function pack(
  dense: Elements,
  shape: Shape,
  threshold: number,
  describeNonFinite: DescribeNonFinite,
  threads = 1,
): Quadtree {
  const { rows, cols, dtype } = shape;
  const grid = emptyGrid(shape);
  const job = { threads: limitPassThreads(threads, grid.length), rows, cols, grid, dense, threshold };
  callNow({ phase: "scan", dtype, job });
  const leaves = reserveLeaves(dtype, occupiedKeys(grid, shape));
  enterSlots(grid, leaves.keys, shape);
  callNow({ phase: "pack", dtype, job: { ...job, ...leaves } });
  const tree = new Quadtree(shape, leaves, describeNonFinite);
  const mirrors = rows === cols ? findMirrors(grid, tilesAcross(cols), tree.count) : undefined;
  tree.symmetric = mirrors !== undefined && equalsMirrors(tree, mirrors, 1, threads);
  return tree;
}

/** For each tile of a square grid, the slot of the one across the diagonal. Nothing, if one of those is missing. */
function findMirrors(grid: Int32Array, across: number, count: number): Int32Array | undefined {
  const mirrors = new Int32Array(count);
  for (let row = 0; row < across; row++) {
    for (let col = 0; col < across; col++) {
      const slot = grid[row * across + col];
      if (slot >= 0) mirrors[slot] = grid[col * across + row];
    }
  }
  return mirrors.includes(-1) ? undefined : mirrors;
}

/** @param into An array of the right type and length, to be overwritten. */
export function unpack(tree: Quadtree, into?: Elements, threads = 1): Elements {
  const { rows, cols, dtype } = tree;
  const { keys, tiles } = tree.leaves();
  const dense = into ?? allocate(ARRAY_OF[dtype], rows * cols, `A dense array of ${rows}×${cols}`);
  const grid = emptyGrid(tree);
  enterSlots(grid, keys, tree);
  const job = {
    threads: limitPassThreads(threads, grid.length),
    rows,
    cols,
    grid,
    tiles,
    clears: dense === into,
    dense,
  };
  callNow({ phase: "unpack", dtype, job });
  return dense;
}
