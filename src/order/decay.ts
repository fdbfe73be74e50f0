/** An order from the matrix alone. */
import { type Matrix, unwrapMagnitudes } from "../matrix.ts";
import { buildGraph } from "./graph.ts";
import { countUp } from "./permutations.ts";
import { findOrder } from "./search.ts";

/** More edges to a node, on average, would cost time and change little. */
const MEAN_DEGREE = 224;
const ROUNDS = 3;
/** In a small graph one unlucky cut counts for much, and trying again costs little. */
const MAX_ATTEMPTS = 16;
const EDGES_IN_ALL_ATTEMPTS = 2 ** 17;
/** A node takes about as long as so many edges. */
const EDGES_PER_NODE = 64;

/**
 * An order of a square matrix's rows and columns that gathers its large elements into few tiles, so that products skip
 * more. It needs no coordinates. If it finds nothing better than the present order, it gives 0, 1, 2, …
 *
 * @param a A square matrix, symmetric or not. Of a `ComplexMatrix`, the magnitudes count.
 * @returns The argument for `permute`: `order[i]` is the old index of what comes to stand at i.
 *
 * @example
 * ```ts
 * import { estimate, exponentialDecay, orderByDecay } from "@spamm/spamm";
 *
 * const badOrder = Array.from({ length: 1000 }, (_, i) => 387 * i % 1000);
 * const scattered = exponentialDecay(1000, { rate: 1 }).permute(badOrder);
 * const gathered = scattered.permute(orderByDecay(scattered));
 * console.log(estimate(scattered, scattered).volume / estimate(gathered, gathered).volume); // more than 10
 * ```
 */
export function orderByDecay(a: Matrix | { re: Matrix; im: Matrix }): Uint32Array {
  const tree = unwrapMagnitudes(a, "a");
  const { rows, cols } = tree;
  if (rows !== cols) throw new RangeError(`Only a square matrix can be ordered, but this is ${rows}×${cols}`);
  const graph = buildGraph([tree], MEAN_DEGREE);
  const size = graph.targets.length + EDGES_PER_NODE * graph.indices.length;
  const attempts = Math.min(Math.ceil(EDGES_IN_ALL_ATTEMPTS / size), MAX_ATTEMPTS);
  return findOrder(graph, rows, { attempts, rounds: ROUNDS, maxWork: 1, threads: 1 }) ?? countUp(rows);
}
