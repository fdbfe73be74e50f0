/** An order from the matrix alone. */
import { type Matrix, treeOf } from "../matrix.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import { Bisection } from "./bisection.ts";
import { Exchange, runOf } from "./exchange.ts";
import { type Graph, graphOf, withoutHubs } from "./graph.ts";

const BLOCK_SIDE = 4;
/** In a small graph one unlucky cut counts for much, and trying again costs little. */
const MOST_ATTEMPTS = 16, EDGES_IN_ALL_ATTEMPTS = 2 ** 17;

/**
 * An order of a square matrix's rows and columns that gathers its large elements into few tiles, so that products skip
 * more. It needs no coordinates. If it finds nothing better than the present order, it gives 0, 1, 2, …
 *
 * @example
 * ```ts
 * import { estimate, exponentialDecay, orderByDecay } from "@spamm/spamm";
 * import { assertLess } from "@std/assert";
 *
 * const scattered = exponentialDecay(1000, { rate: 1 }).permute(Array.from({ length: 1000 }, (_, i) => 387 * i % 1000));
 * const gathered = scattered.permute(orderByDecay(scattered));
 * assertLess(estimate(gathered, gathered).volume, estimate(scattered, scattered).volume / 10);
 * ```
 */
export function orderByDecay(a: Matrix): Uint32Array {
  const tree = treeOf(a, "a");
  if (a.rows !== a.cols) throw new RangeError(`Only a square matrix can be ordered, but this is ${a.rows}×${a.cols}`);
  const whole = graphOf(tree), { indices } = whole, { graph, hubs, others } = withoutHubs(whole);

  const present = indices.map((_, node) => node), judge = new Exchange(whole);
  let best: Uint32Array | undefined, least = costOf(judge, present, (place) => indices[place]);
  const attempts = Math.min(Math.ceil(EDGES_IN_ALL_ATTEMPTS / whole.targets.length), MOST_ATTEMPTS);
  for (let attempt = 0; attempt < attempts; attempt++) {
    const nodes = new Uint32Array(indices.length), turn = Math.floor(others.length * attempt / attempts);
    others.forEach((node, place) => nodes[(place + turn) % others.length] = node);
    arrange(graph, nodes.subarray(0, others.length));
    nodes.set(hubs, others.length);
    const cost = costOf(judge, nodes, (place) => place);
    if (cost < least) [best, least] = [nodes, cost];
  }

  // Indices that are coupled to nothing come last.
  const first = best?.map((node) => indices[node]) ?? [], order = new Uint32Array(a.rows);
  order.set(first);
  for (let index = 0, node = 0, place = first.length; place < order.length; index++) {
    if (node < first.length && indices[node] === index) node++;
    else order[place++] = index;
  }
  return order;
}

/** The kernel gates rows and columns by 16, and the sum between them by 4. Tiles come first, as they count twice. */
function arrange(graph: Graph, nodes: Uint32Array): void {
  const bisection = new Bisection(graph), exchange = new Exchange(graph);
  bisection.arrange(nodes, TILE_SIDE);
  exchange.betweenTiles(nodes);
  for (let tile = 0; TILE_SIDE * tile < nodes.length; tile++) {
    bisection.arrange(runOf(nodes, tile), BLOCK_SIDE);
    exchange.betweenBlocks(runOf(nodes, tile));
  }
}

/** The cost of all tiles and blocks, if the node at each place stands in the given row. */
function costOf(judge: Exchange, nodes: Uint32Array, rowAt: (place: number) => number): number {
  let cost = 0;
  for (const side of [TILE_SIDE, BLOCK_SIDE]) {
    for (let first = 0, end = 1; first < nodes.length; first = end++) {
      while (end < nodes.length && (rowAt(end) ^ rowAt(first)) < side) end++;
      cost += side * judge.costOf(nodes.subarray(first, end));
    }
  }
  return cost;
}
