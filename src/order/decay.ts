/** An order from the matrix alone. */
import { type Matrix, unwrapMatrix } from "../matrix.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import { Bisection } from "./bisection.ts";
import { Exchange, runOf } from "./exchange.ts";
import { type Graph, graphOf, withoutHubs } from "./graph.ts";
import { invertOrder } from "./permutations.ts";

const BLOCK_SIDE = 4;
/** In a small graph one unlucky cut counts for much, and trying again costs little. */
const MOST_ATTEMPTS = 16;
const EDGES_IN_ALL_ATTEMPTS = 2 ** 17;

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
  const tree = unwrapMatrix(a, "a");
  if (a.rows !== a.cols) throw new RangeError(`Only a square matrix can be ordered, but this is ${a.rows}×${a.cols}`);
  const whole = graphOf(tree);
  const { indices } = whole;
  const { graph, hubs, others } = withoutHubs(whole);

  let best: Uint32Array | undefined;
  let least = workOf(whole, indices.map((_, node) => node), indices);
  const attempts = Math.min(Math.ceil(EDGES_IN_ALL_ATTEMPTS / whole.targets.length), MOST_ATTEMPTS);
  for (let attempt = 0; attempt < attempts; attempt++) {
    const nodes = new Uint32Array(indices.length);
    const turn = Math.floor(others.length * attempt / attempts);
    others.forEach((node, place) => nodes[(place + turn) % others.length] = node);
    arrange(graph, nodes.subarray(0, others.length));
    nodes.set(hubs, others.length);
    const work = workOf(whole, nodes, invertOrder(nodes));
    if (work < least) [best, least] = [nodes, work];
  }

  // Indices that are coupled to nothing come last.
  const first = best?.map((node) => indices[node]) ?? [];
  const order = new Uint32Array(a.rows);
  order.set(first);
  for (let index = 0, node = 0, place = first.length; place < order.length; index++) {
    if (node < first.length && indices[node] === index) node++;
    else order[place++] = index;
  }
  return order;
}

/** The kernel gates rows and columns by 16, and the sum between them by 4. Tiles come first, as they count twice. */
function arrange(graph: Graph, nodes: Uint32Array): void {
  const bisection = new Bisection(graph);
  const exchange = new Exchange(graph);
  bisection.arrange(nodes, TILE_SIDE);
  exchange.betweenTiles(nodes);
  for (let tile = 0; TILE_SIDE * tile < nodes.length; tile++) {
    bisection.arrange(runOf(nodes, tile), BLOCK_SIDE);
    exchange.betweenBlocks(runOf(nodes, tile));
  }
}

/**
 * A stand-in for a product's work at any τ, given the nodes in order and the row of each. Every panel of 16×4 meets
 * every strip of 4×16 that shares its four inner indices, and counts by its largest weight.
 */
function workOf({ starts, targets, weights }: Graph, nodes: Uint32Array, rows: Uint32Array): number {
  const tileOf = new Uint32Array(nodes.length);
  const gates = new Uint16Array(nodes.length);
  for (let place = 1; place < nodes.length; place++) {
    const [before, node] = [nodes[place - 1], nodes[place]];
    tileOf[node] = tileOf[before] + Number(!areTogether(rows[before], rows[node], TILE_SIDE));
  }

  let work = 0;
  for (let place = 0; place < nodes.length;) {
    const row = rows[nodes[place]];
    const tiles: number[] = [];
    for (; place < nodes.length && areTogether(row, rows[nodes[place]], BLOCK_SIDE); place++) {
      for (let e = starts[nodes[place]]; e < starts[nodes[place] + 1]; e++) {
        const tile = tileOf[targets[e]];
        if (gates[tile] === 0) tiles.push(tile);
        gates[tile] = Math.max(gates[tile], weights[e]);
      }
    }
    work += tiles.reduce((sum, tile) => sum + gates[tile], 0) ** 2;
    for (const tile of tiles) gates[tile] = 0;
  }
  return work;
}

function areTogether(row: number, other: number, side: number): boolean {
  return (row ^ other) < side;
}
