/** Orders of points along space-filling curves. */
import { checkOptionNames } from "../options.ts";
import { sortedOrder } from "../tree/sort.ts";
import * as check from "../validate.ts";
import { countUp } from "./permutations.ts";

/** A curve visits the cells of a grid whose side is a power of `radix`. */
interface Curve {
  radix: number;
  /** Finds a cell's place along the curve. It may overwrite the coordinates, each of which has `digits` digits. */
  encode(cell: Uint32Array, digits: number): number;
}

const CURVES = {
  hilbert: { radix: 2, encode: encodeHilbert },
  morton: { radix: 2, encode: encodeMorton },
  peano: { radix: 3, encode: encodePeano },
} satisfies Record<string, Curve>;

/**
 * The order in which a space-filling curve visits points of one, two or three coordinates: `order[0]` is the index of
 * the first. The curve is Hilbert's by default, and fills the smallest cube around the points.
 *
 * @param points The coordinates of each point. All points have equally many, and all are finite.
 * @returns The index of each point, in the order of the visits. Equal points keep their order.
 *
 * @example
 * ```ts
 * import { orderByCurve } from "@spamm/spamm";
 *
 * const corners = [[0, 0], [1, 0], [0, 1], [1, 1]];
 * console.log([...orderByCurve(corners)]); // [0, 2, 3, 1]
 * console.log([...orderByCurve(corners, { curve: "morton" })]); // [0, 2, 1, 3]
 * ```
 */
export function orderByCurve(
  points: readonly ArrayLike<number>[],
  options: { curve?: "hilbert" | "morton" | "peano" } = {},
): Uint32Array {
  checkOptionNames("orderByCurve", options, { curve: true });
  const { curve = "hilbert" } = check.object(options, "options");
  const chosen = CURVES[check.oneOf(curve, ["hilbert", "morton", "peano"], "curve")];
  const order = countUp(check.arrayLike(points, "points").length);
  if (order.length > 0) sortAlong(chosen, points, order, checkPoints(points));
  return order;
}

/** Returns the number of coordinates that every point has. */
function checkPoints(points: readonly ArrayLike<number>[]): number {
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
  // Coordinates are halved, so that no difference overflows.
  const lows = new Float64Array(dimensions).fill(Infinity);
  const cell = new Uint32Array(dimensions);
  let extent = 0;
  for (let axis = 0; axis < dimensions; axis++) {
    for (const index of indices) lows[axis] = Math.min(lows[axis], points[index][axis] / 2);
    for (const index of indices) extent = Math.max(extent, points[index][axis] / 2 - lows[axis]);
  }
  if (extent === 0) return;

  // A place must fit a double's 52 bits of fraction, and a coordinate 30 bits.
  const digits = Math.floor(Math.min(52 / dimensions, 30) / Math.log2(curve.radix));
  const side = curve.radix ** digits;
  const places = new Float64Array(indices.length).map((_, at) => {
    for (let axis = 0; axis < dimensions; axis++) {
      cell[axis] = Math.min((points[indices[at]][axis] / 2 - lows[axis]) / extent * side, side - 1);
    }
    return curve.encode(cell, digits);
  });
  const ranking = sortedOrder(places);
  indices.set(ranking.map((at) => indices[at]));

  // Points that share a cell get a curve of their own, so a far outlier does not blur the rest.
  let first = 0;
  while (first < indices.length) {
    let end = first + 1;
    while (end < indices.length && places[ranking[end]] === places[ranking[first]]) end++;
    if (end - first > 1) sortAlong(curve, points, indices.subarray(first, end), dimensions);
    first = end;
  }
}

function encodeMorton(cell: Uint32Array, digits: number): number {
  let place = 0;
  for (let bit = digits - 1; bit >= 0; bit--) {
    for (let axis = 0; axis < cell.length; axis++) place = 2 * place + ((cell[axis] >> bit) & 1);
  }
  return place;
}

/**
 * From the top bit down, the lower bits are reflected or swapped into the frame of their orthant. The digits that
 * result are the Gray code of the place, which a running parity decodes.
 */
function encodeHilbert(cell: Uint32Array, digits: number): number {
  let place = 0;
  let parity = 0;
  for (let bit = digits - 1; bit >= 0; bit--) {
    const lower = (1 << bit) - 1;
    for (let axis = 0; axis < cell.length; axis++) {
      const digit = (cell[axis] >> bit) & 1;
      const swapped = digit ? 0 : (cell[0] ^ cell[axis]) & lower;
      cell[0] ^= digit ? lower : swapped;
      cell[axis] ^= swapped;
      parity ^= digit;
      place = 2 * place + parity;
    }
  }
  return place;
}

/** Peano's own rule: a ternary digit is mirrored if the other axes' digits before it have an odd sum. */
function encodePeano(cell: Uint32Array, digits: number): number {
  let place = 0;
  // One bit for each axis.
  let mirrored = 0;
  for (let unit = 3 ** (digits - 1); unit >= 1; unit /= 3) {
    for (let axis = 0; axis < cell.length; axis++) {
      const digit = Math.floor(cell[axis] / unit) % 3;
      const isMirrored = (mirrored >> axis) & 1;
      place = 3 * place + (isMirrored ? 2 - digit : digit);
      if (digit === 1) mirrored ^= ~(1 << axis);
    }
  }
  return place;
}
