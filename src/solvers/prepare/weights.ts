/**
 * Which tiles of the iterates matter, if P is wanted only under some weights.
 *
 * An error δ in tile (k, l) of an iterate reaches tile (i, j) of the result as about Pᵢₖ·δ·Pₗⱼ. So with U the sizes of the
 * user's tiles and G those of P's, a tile's weight is G·U·G, summed as squares since the errors have random signs.
 */
import { Matrix, unwrapMatrix } from "../../matrix.ts";
import { multiply } from "../../multiply/multiply.ts";
import type { TileWeights } from "../../multiply/request.ts";
import { forEachEntry } from "../../tree/entries.ts";
import { decodeCol, decodeRow, encodeKey } from "../../tree/morton.ts";
import type { Quadtree } from "../../tree/quadtree.ts";
import { inOrder, sortedOrder } from "../../tree/sort.ts";
import { tilesAcross } from "../../tree/tiles.ts";
import { WEIGHTS } from "../calibration.ts";

/** A matrix with an element for each tile: the sum of its squares in these trees, which have one shape. */
export function measureTiles(...trees: Quadtree[]): Matrix {
  const side = tilesAcross(trees[0].rows);
  return trees.map((tree) => {
    const { keys, norms } = tree.leaves();
    const entries = { i: keys.map(decodeRow), j: keys.map(decodeCol), values: norms.map((norm) => norm ** 2) };
    return Matrix.fromTriplets(entries, { rows: side, cols: side, dtype: "f64" });
  }).reduce((sum, squares) => sum.add(squares));
}

/**
 * @param wanted The squares of the tiles of the user's weights, whose largest element is 1.
 * @param density Those of a rough P, in the same order.
 */
export function weighTiles(wanted: Matrix, density: Matrix, tolerance: number): TileWeights {
  // The diagonal is always wanted, since the count and the energy depend on it.
  using u = wanted.add(wanted.transpose()).shift(1).map((square) => Math.min(square, 1));
  using g = density.scale(1 / (density.norm("max") || 1));
  // A tile of weight w has a norm of about w / margin at most, and is dropped below τ / w.
  const leastSquare = tolerance * WEIGHTS.margin;
  const accuracy = { tolerance: leastSquare / WEIGHTS.margin ** 2 / 4 };
  using half = multiply(g, u, accuracy);
  using squares = multiply(half, g, { ...accuracy, alpha: WEIGHTS.margin ** 2, c: u, symmetric: true });
  const [keys, weights]: number[][] = [[], []];
  forEachEntry(unwrapMatrix(squares), (i, j, square) => {
    if (square < leastSquare) return;
    keys.push(encodeKey(i, j));
    weights.push(Math.min(Math.sqrt(square), 1));
  });
  const order = sortedOrder(Float64Array.from(keys));
  return { keys: inOrder(Float64Array.from(keys), order), weights: inOrder(Float64Array.from(weights), order) };
}
