/** Operations on a tree's elements that have no native routine. */
import { routines } from "../ffi/kernels.ts";
import { throwIfStopped } from "../ffi/stop.ts";
import { add, intersect, linearCombination, scale, transpose } from "./elementwise.ts";
import { buildFromEntries, forEachEntry } from "./entries.ts";
import { decodeCol, decodeRow } from "./morton.ts";
import { allSlots, describeOverflow, type Leaves, Quadtree, reserveLeaves } from "./quadtree.ts";
import { inOrder } from "./sort.ts";
import {
  colWithin,
  gatherTiles,
  requireRoom,
  rowWithin,
  type Shape,
  TILE_ELEMENTS,
  TILE_LENGTH,
  TILE_SIDE,
  tilesAcross,
} from "./tiles.ts";

/**
 * Computes the norms of leaves whose elements are written, and hands them to a tree.
 *
 * @param operation What an error says has overflowed.
 */
export function measureLeaves(shape: Shape, leaves: Leaves, operation: string): Quadtree {
  routines(shape.dtype).measure(leaves.tiles, leaves.norms, leaves.keys.length);
  return new Quadtree(shape, leaves, describeOverflow(operation, shape.dtype));
}

/** A square tree with `element(i)` at each (i, i). It is called twice for each. */
export function buildDiagonal(shape: Shape, element: (i: number) => number): Quadtree {
  const tree = buildFromEntries(shape, (report) => {
    for (let i = 0; i < shape.rows; i++) report(i, i, element(i));
  });
  tree.symmetric = true;
  return tree;
}

export function buildIdentity(shape: Shape): Quadtree {
  requireRoom(shape.dtype, tilesAcross(shape.rows));
  return buildDiagonal(shape, () => 1);
}

/** x + sigma·I, for a square x. */
export function shift(x: Quadtree, sigma: number): Quadtree {
  return linearCombination([[1, x]], { shift: sigma });
}

/** Replaces each element that is not zero with a finite `f(value, i, j)`. `f` may set or dispose of x's matrix. */
export function map(x: Quadtree, f: (value: number, i: number, j: number) => number): Quadtree {
  const { keys, tiles: source } = x.leaves();
  const leaves = reserveLeaves(x.dtype, keys.slice());
  const { tiles } = leaves;
  x.beginReading();
  try {
    for (let slot = 0; slot < keys.length; slot++) {
      throwIfStopped();
      const top = TILE_SIDE * decodeRow(keys[slot]);
      const left = TILE_SIDE * decodeCol(keys[slot]);
      const start = slot * TILE_LENGTH;
      for (let offset = 0; offset < TILE_ELEMENTS; offset++) {
        const value = source[start + offset];
        tiles[start + offset] = value === 0 ? 0 : f(value, top + rowWithin(offset), left + colWithin(offset));
      }
    }
  } finally {
    x.endReading();
  }
  return measureLeaves(x, leaves, "The result of f");
}

/** The products of corresponding elements. */
export function hadamard(x: Quadtree, y: Quadtree): Quadtree {
  const { keys, xSlots, ySlots } = intersect(x, y);
  const leaves = reserveLeaves(x.dtype, keys);
  const { tiles } = leaves;
  const xTiles = x.leaves().tiles;
  const yTiles = y.leaves().tiles;
  for (let slot = 0; slot < keys.length; slot++) {
    const start = slot * TILE_LENGTH;
    const xStart = xSlots[slot] * TILE_LENGTH;
    const yStart = ySlots[slot] * TILE_LENGTH;
    for (let offset = 0; offset < TILE_ELEMENTS; offset++) {
      tiles[start + offset] = xTiles[xStart + offset] * yTiles[yStart + offset];
    }
  }
  return measureLeaves(x, leaves, "The Hadamard product").inheritSymmetry(x, y);
}

/** Mirrors one triangle of a square x, or averages the two. */
export function symmetrize(x: Quadtree, from: "upper" | "lower" | "average"): Quadtree {
  if (x.symmetric) return x.clone();
  // Halving first cannot overflow, and leaves a plain sum, which gives the same bits on both sides of the diagonal.
  const part = from === "average" ? scale(x, 0.5) : takeTriangle(x, from, true);
  const mirror = transpose(from === "average" ? part : takeTriangle(part, from, false));
  const sum = add(1, part, 1, mirror);
  sum.symmetric = true;
  return sum;
}

/** As `symmetrize`, but the mirror image is negated, and the diagonal is zero. */
export function skewSymmetrize(x: Quadtree, from: "upper" | "lower" | "average"): Quadtree {
  const part = from === "average" ? scale(x, 0.5) : takeTriangle(x, from, false);
  return add(1, part, -1, transpose(part));
}

function takeTriangle(x: Quadtree, triangle: "upper" | "lower", withDiagonal: boolean): Quadtree {
  const side = triangle === "upper" ? 1 : -1;
  const { keys, tiles } = x.leaves();
  const slots = allSlots(x.count).filter((slot) => side * (decodeCol(keys[slot]) - decodeRow(keys[slot])) >= 0);
  const leaves = {
    keys: inOrder(keys, slots),
    norms: new Float64Array(slots.length),
    tiles: gatherTiles(x.dtype, tiles, slots),
  };
  leaves.keys.forEach((key, slot) => {
    if (decodeRow(key) !== decodeCol(key)) return;
    for (let offset = 0; offset < TILE_ELEMENTS; offset++) {
      const depth = side * (colWithin(offset) - rowWithin(offset));
      if (depth < 0 || (depth === 0 && !withDiagonal)) leaves.tiles[slot * TILE_LENGTH + offset] = 0;
    }
  });
  return measureLeaves(x, leaves, "The triangle");
}

/** The sum of each row, in double precision. */
export function sumRows(x: Quadtree): Float64Array {
  const sums = new Float64Array(x.rows);
  forEachEntry(x, (i, _j, value) => {
    sums[i] += value;
    if (!Number.isFinite(sums[i])) throw new RangeError(`The sum of row ${i} overflows f64. Scale the input`);
  });
  return sums;
}
