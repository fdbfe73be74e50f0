/** The matrix of a function of the distances between points. A search finds its tiles, which are then filled in order. */
import { findLowestBit, KdTree, type Points } from "./kd_tree.ts";
import { lengthen } from "./key_table.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { allocateLeaves, type Quadtree } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { elementOffset, requireRoom, type Shape, TILE_LENGTH, TILE_SIDE, tilesAcross } from "./tiles.ts";
import { measureLeaves } from "./transform.ts";

/** The distance between points i and j, or −1 if it is above the cutoff. */
type Metric = (i: number, j: number) => number;

/** A sum of squares below this may have lost digits to underflow. */
const LEAST_SAFE_SQUARES = 1e-280;

/** @param kernel Is called once for each ordered pair within the cutoff, and returns a finite number. */
export function buildFromPoints(
  shape: Shape,
  points: Points,
  cutoff: number,
  kernel: (distance: number, i: number, j: number) => number,
): Quadtree {
  const measure = makeMetric(points, cutoff);
  const leaves = allocateLeaves(shape.dtype, findTiles(shape, points, cutoff, measure));
  const { keys, tiles } = leaves;
  const isFarFromGroup = makeGroupTest(points, cutoff);
  keys.forEach((key, slot) => {
    const top = TILE_SIDE * decodeRow(key);
    const left = TILE_SIDE * decodeCol(key);
    const bottom = Math.min(top + TILE_SIDE, points.count);
    const right = Math.min(left + TILE_SIDE, points.count);
    for (let i = top; i < bottom; i++) {
      if (isFarFromGroup(i, left / TILE_SIDE)) continue;
      for (let j = left; j < right; j++) {
        const distance = measure(i, j);
        if (distance >= 0) tiles[slot * TILE_LENGTH + elementOffset(i, j)] = kernel(distance, i, j);
      }
    }
  });
  return measureLeaves(shape, leaves, "The result of kernel");
}

/** The keys, in ascending order, of the tiles that hold a pair within the cutoff. */
function findTiles(shape: Shape, points: Points, cutoff: number, measure: Metric): Float64Array<ArrayBuffer> {
  const across = tilesAcross(points.count);
  if (cutoff === Infinity) requireRoom(shape.dtype, across * across);
  const tree = new KdTree(points);
  /** For each column of tiles, the last row in which it was found. */
  const lastRows = new Int32Array(across).fill(-1);
  let keys = new Float64Array(16);
  let count = 0;
  let row = 0;

  // Distances are symmetric, so only the tiles above the diagonal are searched for.
  const visit = (j: number, members: number): void => {
    const col = j >>> 4;
    if (col <= row || lastRows[col] === row) return;
    for (let rest = members; rest !== 0; rest &= rest - 1) {
      if (measure(TILE_SIDE * row + findLowestBit(rest), j) < 0) continue;
      lastRows[col] = row;
      addKey(encodeKey(row, col));
      addKey(encodeKey(col, row));
      return;
    }
  };
  const addKey = (key: number): void => {
    if (count === keys.length) keys = lengthen(keys, 2 * count);
    keys[count++] = key;
  };

  for (; row < across; row++) {
    addKey(encodeKey(row, row));
    tree.forEachCandidate(TILE_SIDE * row, Math.min(TILE_SIDE, points.count - TILE_SIDE * row), cutoff, visit);
    requireRoomForPairs(shape, count);
  }
  return inOrder(keys, sortedOrder(keys.subarray(0, count)));
}

function requireRoomForPairs({ dtype }: Shape, tileCount: number): void {
  try {
    requireRoom(dtype, tileCount);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new RangeError(
      `${error.message}. Neighbours share tiles only if they are close in the list of points: ` +
        "sort the points with orderByCurve, or lower the cutoff",
    );
  }
}

/** A larger sum of squares is surely beyond the cutoff. The margin leaves the close calls to the distance itself. */
function findMostSquares(cutoff: number): number {
  return cutoff * cutoff * (1 + 2 ** -40) + LEAST_SAFE_SQUARES;
}

/** Tells whether point i is beyond the cutoff from the box around a group: the 16 points of one column of tiles. */
function makeGroupTest(
  { count, dimensions, coordinates }: Points,
  cutoff: number,
): (i: number, group: number) => boolean {
  const mostSquares = findMostSquares(cutoff);
  const lows = new Float64Array(tilesAcross(count) * dimensions).fill(Infinity);
  const highs = new Float64Array(lows.length).fill(-Infinity);
  for (let i = 0; i < count; i++) {
    for (let axis = 0; axis < dimensions; axis++) {
      const at = (i >>> 4) * dimensions + axis;
      lows[at] = Math.min(lows[at], coordinates[i * dimensions + axis]);
      highs[at] = Math.max(highs[at], coordinates[i * dimensions + axis]);
    }
  }
  return (i, group) => {
    let squares = 0;
    for (let axis = 0; axis < dimensions; axis++) {
      const coordinate = coordinates[i * dimensions + axis];
      const at = group * dimensions + axis;
      const gap = Math.max(lows[at] - coordinate, coordinate - highs[at], 0);
      squares += gap * gap;
    }
    return squares > mostSquares;
  };
}

function makeMetric({ dimensions, coordinates }: Points, cutoff: number): Metric {
  const mostSquares = findMostSquares(cutoff);
  const measureWithoutSquaring = (i: number, j: number): number => {
    let distance = 0;
    for (let axis = 0; axis < dimensions; axis++) {
      distance = Math.hypot(distance, coordinates[i * dimensions + axis] - coordinates[j * dimensions + axis]);
    }
    return distance;
  };
  return (i, j) => {
    let squares = 0;
    for (let axis = 0; axis < dimensions; axis++) {
      const difference = coordinates[i * dimensions + axis] - coordinates[j * dimensions + axis];
      squares += difference * difference;
    }
    if (squares > mostSquares) return -1;
    const isSafe = squares > LEAST_SAFE_SQUARES && squares < Infinity;
    const distance = isSafe ? Math.sqrt(squares) : measureWithoutSquaring(i, j);
    return distance <= cutoff ? distance : -1;
  };
}
