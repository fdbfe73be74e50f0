/** Cutting nodes out of a tree, and joining them into another. A node's tiles are one slice of the tree's. */
import { callNow, writeTerms } from "../ffi/jobs.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { type Leaves, Quadtree, reserveLeaves } from "./quadtree.ts";
import { countBelow } from "./sort.ts";
import { colWithin, limitPassThreads, type Shape, sliceTiles, TILE_ELEMENTS, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";

/** Where a node lies, in elements. Its side is 16 times a power of two, and divides its first row and column. */
export interface Node {
  row: number;
  col: number;
  side: number;
}

/** A node with its tiles, whose keys count from the node's own corner. */
export interface Submatrix extends Node {
  leaves: Leaves;
}

/** The side of the root of a tree with so many rows and columns. */
export function findRootSide(n: number): number {
  let side = TILE_SIDE;
  while (side < n) side *= 2;
  return side;
}

/** The tiles of a node within `from`. They are not copied. */
export function sliceNode(from: Submatrix, node: Node): Leaves {
  const { keys, norms, tiles } = from.leaves;
  const firstKey = findFirstKey(node, from);
  const first = countBelow(keys, firstKey);
  const end = countBelow(keys, firstKey + (node.side / TILE_SIDE) ** 2);
  const ownKeys = keys.slice(first, end);
  for (let slot = 0; slot < ownKeys.length; slot++) ownKeys[slot] -= firstKey;
  return { keys: ownKeys, norms: norms.subarray(first, end), tiles: sliceTiles(tiles, first, end) };
}

/** A node within `from` as a tree that shares its storage. Disposing of that tree frees nothing. */
export function viewNode(from: Submatrix, node: Node, shape: Shape): Quadtree {
  const view = new Quadtree(shape, sliceNode(from, node));
  view.beginReading();
  return view;
}

/** Copies submatrices, which lie within `node` in Morton order, into one tree. */
export function joinNodes(parts: Submatrix[], node: Node, shape: Shape, threads = 1): Quadtree {
  const count = parts.reduce((sum, { leaves }) => sum + leaves.keys.length, 0);
  const joined = reserveLeaves(shape.dtype, new Float64Array(count));
  let first = 0;
  for (const part of parts) {
    const { keys, norms } = part.leaves;
    const firstKey = findFirstKey(part, node);
    for (let slot = 0; slot < keys.length; slot++) joined.keys[first + slot] = firstKey + keys[slot];
    joined.norms.set(norms, first);
    first += keys.length;
  }
  const terms = writeTerms(parts.map(({ leaves }) => ({ ...leaves, factor: 1, count: leaves.keys.length })));
  const job = { threads: limitPassThreads(threads, count), count, terms, tiles: joined.tiles };
  callNow({ phase: "concatenate", dtype: shape.dtype, job });
  return new Quadtree(shape, joined);
}

/** A tree has no element above the row `top`, and none from the column `right` on. */
export function findTopRight(tree: Quadtree): { top: number; right: number } {
  let top = Infinity;
  let right = 0;
  for (const key of tree.leaves().keys) {
    top = Math.min(top, decodeRow(key));
    right = Math.max(right, decodeCol(key) + 1);
  }
  return { top: TILE_SIDE * top, right: TILE_SIDE * right };
}

/** The first column with an element whose magnitude is above the limit, or Infinity if there is none. */
export function findColumnAbove({ col, leaves: { keys, norms, tiles } }: Submatrix, limit: number): number {
  let first = Infinity;
  for (let slot = 0; slot < keys.length; slot++) {
    if (norms[slot] <= limit) continue;
    for (let offset = 0; offset < TILE_ELEMENTS; offset++) {
      if (Math.abs(tiles[slot * TILE_LENGTH + offset]) <= limit) continue;
      first = Math.min(first, col + TILE_SIDE * decodeCol(keys[slot]) + colWithin(offset));
    }
  }
  return first;
}

/** The key of a node's first tile, counted from the corner of a node around it. */
function findFirstKey(node: Node, around: Node): number {
  return encodeKey((node.row - around.row) / TILE_SIDE, (node.col - around.col) / TILE_SIDE);
}
