/** The matrix of a function of the distances between points. A search finds its tiles, which are then filled in order. */
import type { DType } from "../dtype.ts";
import { allocate } from "../ffi/memory.ts";
import { throwIfStopped } from "../ffi/stop.ts";
import { checkVector } from "../matrix_checks.ts";
import type { OptionNames } from "../options.ts";
import * as check from "../validate.ts";
import { findLowestBit, KdTree, type Points } from "./kd_tree.ts";
import { lengthen } from "./key_table.ts";
import { decodeCol, decodeRow, encodeKey } from "./morton.ts";
import { allocateLeaves, Quadtree } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { elementOffset, requireRoom, type Shape, TILE_LENGTH, TILE_SIDE, tilesAcross } from "./tiles.ts";
import { measureLeaves } from "./transform.ts";

/** The options of `Matrix.fromPoints`. */
export interface PointOptions {
  /** Pairs further apart than this are zero. It may be `Infinity`. */
  cutoff: number;
  /** A second set of points, one for each column. Default: the points of the rows. */
  columns?: ArrayLike<number>[];
  /** Default: `"f32"`. */
  dtype?: DType;
}

export const POINT_OPTIONS: OptionNames<PointOptions> = { cutoff: true, columns: true, dtype: true };

/** The distance between the points of row i and column j, or −1 if it is above the cutoff. */
type Metric = (i: number, j: number) => number;

/** A sum of squares below this may have lost digits to underflow. */
const LEAST_SAFE_SQUARES = 1e-280;

/** Copies points that all have the same number of finite coordinates. */
export function checkedPoints(points: ArrayLike<number>[], name: string): Points {
  const count = points.length;
  const dimensions = count > 0 ? check.arrayLike(points[0], `${name}[0]`).length : 1;
  if (dimensions < 1) throw new RangeError(`A point must have at least one coordinate, but ${name}[0] has none`);
  const coordinates = allocate(Float64Array, count * dimensions, "The list of points");
  for (let index = 0; index < count; index++) {
    const point = points[index];
    if (typeof point !== "object" || point?.length !== dimensions) checkVector(point, dimensions, `${name}[${index}]`);
    for (let axis = 0; axis < dimensions; axis++) {
      if (!Number.isFinite(point[axis])) check.finite(point[axis], `${name}[${index}][${axis}]`);
      coordinates[index * dimensions + axis] = point[axis];
    }
  }
  return { count, dimensions, coordinates };
}

/**
 * @param columns If they are the very object `rows`, the search takes half as long.
 * @param kernel Is called once for each ordered pair within the cutoff, and returns a finite number.
 */
export function buildFromPoints(
  shape: Shape,
  rows: Points,
  columns: Points,
  cutoff: number,
  kernel: (distance: number, i: number, j: number) => number,
): Quadtree {
  if (cutoff !== Infinity) check.nonNegative(cutoff, "cutoff");
  if (rows.count === 0 || columns.count === 0) return Quadtree.empty(shape);
  if (columns.dimensions !== rows.dimensions) {
    throw new RangeError(
      `points and columns must have equally many coordinates, but have ${rows.dimensions} and ${columns.dimensions}`,
    );
  }
  const measure = makeMetric(rows, columns, cutoff);
  const leaves = allocateLeaves(shape.dtype, findTiles(shape, rows, columns, cutoff, measure));
  const { keys, tiles } = leaves;
  const isFarFromGroup = makeGroupTest(rows, columns, cutoff);
  keys.forEach((key, slot) => {
    throwIfStopped();
    const top = TILE_SIDE * decodeRow(key);
    const left = TILE_SIDE * decodeCol(key);
    const bottom = Math.min(top + TILE_SIDE, rows.count);
    const right = Math.min(left + TILE_SIDE, columns.count);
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
function findTiles(
  shape: Shape,
  rows: Points,
  columns: Points,
  cutoff: number,
  measure: Metric,
): Float64Array<ArrayBuffer> {
  const down = tilesAcross(rows.count);
  const across = tilesAcross(columns.count);
  if (cutoff === Infinity) requireRoom(shape.dtype, down * across);
  const tree = new KdTree(columns);
  // Within one set of points the distances are symmetric, so only the tiles above the diagonal are searched for.
  const isSymmetric = rows === columns;
  /** For each column of tiles, the last row in which it was found. */
  const lastRows = new Int32Array(across).fill(-1);
  let keys = new Float64Array(16);
  let count = 0;
  let row = 0;

  const visit = (j: number, members: number): void => {
    const col = j >>> 4;
    if ((isSymmetric && col <= row) || lastRows[col] === row) return;
    for (let rest = members; rest !== 0; rest &= rest - 1) {
      if (measure(TILE_SIDE * row + findLowestBit(rest), j) < 0) continue;
      lastRows[col] = row;
      addKey(encodeKey(row, col));
      if (isSymmetric) addKey(encodeKey(col, row));
      return;
    }
  };
  const addKey = (key: number): void => {
    if (count === keys.length) keys = lengthen(keys, 2 * count);
    keys[count++] = key;
  };

  const groupLength = TILE_SIDE * rows.dimensions;
  for (; row < down; row++) {
    throwIfStopped();
    if (isSymmetric) addKey(encodeKey(row, row));
    tree.forEachCandidate(rows.coordinates.subarray(row * groupLength, (row + 1) * groupLength), cutoff, visit);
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

/** Tells whether row i's point is beyond the cutoff from the box around a group: the 16 points of one column of tiles. */
function makeGroupTest(
  rows: Points,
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
      const coordinate = rows.coordinates[i * dimensions + axis];
      const at = group * dimensions + axis;
      const gap = Math.max(lows[at] - coordinate, coordinate - highs[at], 0);
      squares += gap * gap;
    }
    return squares > mostSquares;
  };
}

function makeMetric({ dimensions, coordinates: from }: Points, { coordinates: to }: Points, cutoff: number): Metric {
  const mostSquares = findMostSquares(cutoff);
  const measureWithoutSquaring = (i: number, j: number): number => {
    let distance = 0;
    for (let axis = 0; axis < dimensions; axis++) {
      distance = Math.hypot(distance, from[i * dimensions + axis] - to[j * dimensions + axis]);
    }
    return distance;
  };
  return (i, j) => {
    let squares = 0;
    for (let axis = 0; axis < dimensions; axis++) {
      const difference = from[i * dimensions + axis] - to[j * dimensions + axis];
      squares += difference * difference;
    }
    if (squares > mostSquares) return -1;
    const isSafe = squares > LEAST_SAFE_SQUARES && squares < Infinity;
    const distance = isSafe ? Math.sqrt(squares) : measureWithoutSquaring(i, j);
    return distance <= cutoff ? distance : -1;
  };
}
