/** An order from the matrix alone. */
import { type Matrix, unwrapMagnitudes } from "../matrix.ts";
import { BLOCK_SIDE } from "../tree/panels.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import { Bisection } from "./bisection.ts";
import { Exchange, nodesInTile } from "./exchange.ts";
import { buildGraph, type Graph, separateHubs } from "./graph.ts";
import { invertOrder } from "./permutations.ts";

/** In a small graph one unlucky cut counts for much, and trying again costs little. */
const MAX_ATTEMPTS = 16;
const EDGES_IN_ALL_ATTEMPTS = 2 ** 17;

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
  return findOrder(tree) ?? new Uint32Array(rows).map((_, index) => index);
}

/** Gives nothing if it finds no order that is better than the present one. */
export function findOrder(tree: Quadtree): Uint32Array | undefined {
  const whole = buildGraph(tree);
  const { indices } = whole;
  const { graph, hubs, others } = separateHubs(whole);

  let best: Uint32Array | undefined;
  let leastWork = estimateWork(whole, indices.map((_, node) => node), indices);
  const attempts = Math.min(Math.ceil(EDGES_IN_ALL_ATTEMPTS / whole.targets.length), MAX_ATTEMPTS);
  for (let attempt = 0; attempt < attempts; attempt++) {
    const nodes = new Uint32Array(indices.length);
    // Each attempt starts from another node.
    const rotation = Math.floor(others.length * attempt / attempts);
    for (let place = 0; place < others.length; place++) nodes[(place + rotation) % others.length] = others[place];
    arrange(graph, nodes.subarray(0, others.length));
    nodes.set(hubs, others.length);
    const work = estimateWork(whole, nodes, invertOrder(nodes));
    if (work < leastWork) {
      best = nodes;
      leastWork = work;
    }
  }

  // Indices that are coupled to nothing come last.
  if (!best) return undefined;
  const coupled = best.map((node) => indices[node]);
  const order = new Uint32Array(tree.rows);
  order.set(coupled);
  let nextNode = 0;
  let filled = coupled.length;
  for (let index = 0; filled < order.length; index++) {
    if (nextNode < coupled.length && indices[nextNode] === index) nextNode++;
    else order[filled++] = index;
  }
  return order;
}

/**
 * Groups the nodes into tiles, and then each tile's into blocks. A product skips rows and columns 16 at a time, and
 * inner indices 4 at a time. So tiles decide two of its three indices, and come first.
 */
function arrange(graph: Graph, nodes: Uint32Array): void {
  const bisection = new Bisection(graph);
  const exchange = new Exchange(graph);
  bisection.arrange(nodes, TILE_SIDE);
  exchange.swapBetweenTiles(nodes);
  for (let tile = 0; TILE_SIDE * tile < nodes.length; tile++) {
    bisection.arrange(nodesInTile(nodes, tile), BLOCK_SIDE);
    exchange.swapBetweenBlocks(nodesInTile(nodes, tile));
  }
}

/**
 * A stand-in for a product's work at any τ, given the nodes in order and the row of each. Every panel of 16×4 meets
 * every strip of 4×16 that shares its four inner indices, and counts by its largest weight.
 */
function estimateWork({ starts, targets, weights }: Graph, nodes: Uint32Array, rows: Uint32Array): number {
  const tileByNode = new Uint32Array(nodes.length);
  const maxWeights = new Uint16Array(nodes.length);
  for (let place = 1; place < nodes.length; place++) {
    const before = nodes[place - 1];
    const node = nodes[place];
    tileByNode[node] = tileByNode[before] + Number(!areInSameGroup(rows[before], rows[node], TILE_SIDE));
  }

  let work = 0;
  let place = 0;
  while (place < nodes.length) {
    // One block of inner indices, and the tiles that it has edges to.
    const row = rows[nodes[place]];
    const tiles: number[] = [];
    for (; place < nodes.length && areInSameGroup(row, rows[nodes[place]], BLOCK_SIDE); place++) {
      for (let e = starts[nodes[place]]; e < starts[nodes[place] + 1]; e++) {
        const tile = tileByNode[targets[e]];
        if (maxWeights[tile] === 0) tiles.push(tile);
        maxWeights[tile] = Math.max(maxWeights[tile], weights[e]);
      }
    }
    work += tiles.reduce((sum, tile) => sum + maxWeights[tile], 0) ** 2;
    for (const tile of tiles) maxWeights[tile] = 0;
  }
  return work;
}

/** Whether two rows fall in one aligned group of `side` rows, which is a power of two. */
function areInSameGroup(row: number, other: number, side: number): boolean {
  return (row ^ other) < side;
}
