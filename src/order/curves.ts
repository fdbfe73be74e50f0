/** Orders of points along space-filling curves. */
import { sortedOrder } from "../tree/sort.ts";
import * as check from "../validate.ts";

/** A curve visits the cells of a grid whose side is a power of `radix`. */
interface Curve {
  radix: number;
  /** A cell's place along the curve. It may overwrite the cell's coordinates, which have so many digits each. */
  placeOf(cell: Uint32Array, digits: number): number;
}

const CURVES = {
  hilbert: { radix: 2, placeOf: hilbertPlace },
  morton: { radix: 2, placeOf: mortonPlace },
  peano: { radix: 3, placeOf: peanoPlace },
} satisfies Record<string, Curve>;

/**
 * The order in which a space-filling curve visits points of one, two or three coordinates: `order[0]` is the index of
 * the first. The curve is Hilbert's by default, and fills the smallest cube around the points.
 *
 * @example
 * ```ts
 * import { orderByCurve } from "@spamm/spamm";
 * import { assertEquals } from "@std/assert";
 *
 * const corners = [[0, 0], [1, 0], [0, 1], [1, 1]];
 * assertEquals([...orderByCurve(corners)], [0, 2, 3, 1]);
 * assertEquals([...orderByCurve(corners, { curve: "morton" })], [0, 2, 1, 3]);
 * ```
 */
export function orderByCurve(
  points: readonly ArrayLike<number>[],
  options: { curve?: "hilbert" | "morton" | "peano" } = {},
): Uint32Array {
  const { curve = "hilbert" } = check.object(options, "options");
  const chosen = CURVES[check.oneOf(curve, ["hilbert", "morton", "peano"], "curve")];
  const order = new Uint32Array(check.arrayLike(points, "points").length).map((_, index) => index);
  if (order.length > 0) sortAlong(chosen, points, order, checkedDimensions(points));
  return order;
}

function checkedDimensions(points: readonly ArrayLike<number>[]): number {
  const { length: dimensions } = check.arrayLike(points[0], "points[0]");
  check.integerIn(dimensions, 1, 3, "The number of coordinates of a point");
  for (let index = 0; index < points.length; index++) {
    const point = points[index];
    if (typeof point !== "object" || point?.length !== dimensions) {
      const { length } = check.arrayLike(point, `points[${index}]`);
      throw new RangeError(
        `Points must be of equal length, but point 0 has ${dimensions} and point ${index} ${length}`,
      );
    }
    for (let axis = 0; axis < dimensions; axis++) {
      if (!Number.isFinite(point[axis])) check.finite(point[axis], `points[${index}][${axis}]`);
    }
  }
  return dimensions;
}

function sortAlong(curve: Curve, points: readonly ArrayLike<number>[], indices: Uint32Array, dimensions: number): void {
  // Halved, so that no difference overflows.
  const lows = new Float64Array(dimensions).fill(Infinity);
  const cell = new Uint32Array(dimensions);
  let extent = 0;
  for (let axis = 0; axis < dimensions; axis++) {
    for (const index of indices) lows[axis] = Math.min(lows[axis], points[index][axis] / 2);
    for (const index of indices) extent = Math.max(extent, points[index][axis] / 2 - lows[axis]);
  }
  if (extent === 0) return;

  const digits = Math.floor(Math.min(52 / dimensions, 30) / Math.log2(curve.radix));
  const side = curve.radix ** digits;
  const places = new Float64Array(indices.length).map((_, at) => {
    for (let axis = 0; axis < dimensions; axis++) {
      cell[axis] = Math.min((points[indices[at]][axis] / 2 - lows[axis]) / extent * side, side - 1);
    }
    return curve.placeOf(cell, digits);
  });
  const ranking = sortedOrder(places);
  indices.set(ranking.map((at) => indices[at]));

  // Points that share a cell get a curve of their own, so a far outlier does not blur the rest.
  for (let first = 0, end = 1; first < indices.length; first = end++) {
    while (end < indices.length && places[ranking[end]] === places[ranking[first]]) end++;
    if (end - first > 1) sortAlong(curve, points, indices.subarray(first, end), dimensions);
  }
}

function mortonPlace(cell: Uint32Array, digits: number): number {
  let place = 0;
  for (let bit = digits - 1; bit >= 0; bit--) {
    for (let axis = 0; axis < cell.length; axis++) place = 2 * place + (cell[axis] >> bit & 1);
  }
  return place;
}

/** From the top bit down, the lower bits are turned into the frame of their orthant. What is left is a Gray code. */
function hilbertPlace(cell: Uint32Array, digits: number): number {
  let place = 0;
  let parity = 0;
  for (let bit = digits - 1; bit >= 0; bit--) {
    const lower = (1 << bit) - 1;
    for (let axis = 0; axis < cell.length; axis++) {
      const digit = cell[axis] >> bit & 1;
      const swapped = digit ? 0 : (cell[0] ^ cell[axis]) & lower;
      cell[0] ^= digit ? lower : swapped;
      cell[axis] ^= swapped;
      place = 2 * place + (parity ^= digit);
    }
  }
  return place;
}

/** Peano's own rule: a ternary digit is mirrored if the other axes' digits before it have an odd sum. */
function peanoPlace(cell: Uint32Array, digits: number): number {
  let place = 0;
  let mirrored = 0;
  for (let unit = 3 ** (digits - 1); unit >= 1; unit /= 3) {
    for (let axis = 0; axis < cell.length; axis++) {
      const digit = Math.floor(cell[axis] / unit) % 3;
      place = 3 * place + (mirrored >> axis & 1 ? 2 - digit : digit);
      if (digit === 1) mirrored ^= ~(1 << axis);
    }
  }
  return place;
}
