/** The search for an order of a graph's nodes. */
import { BLOCK_SIDE } from "../tree/panels.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import { bisect } from "./bisection.ts";
import { swapBetweenBlocks, swapBetweenTiles } from "./exchange.ts";
import { coarsen, type Graph, separateHubs } from "./graph.ts";
import { countUp, invertOrder } from "./permutations.ts";

/** Each thread has a workspace as long as the graph, and more would gain little. */
const MAX_THREADS = 8;
/** Fewer do not pay for waking a thread. */
const NODES_PER_THREAD = 512;

/** How hard `findOrder` tries. */
export interface SearchOptions {
  /** Each starts from another node, and the best is kept. */
  attempts: number;
  /** How often each tile, and each block, tries swaps with its partners. */
  rounds: number;
  /** An order counts only if it leaves less than this share of the present one's work. */
  maxWork: number;
  /** It does not change the result. */
  threads: number;
}

/**
 * @param rows The size of the graph's matrices.
 * @returns The old index of what comes to stand at each place, or nothing if no order was good enough.
 */
export function findOrder(whole: Graph, rows: number, options: SearchOptions): Uint32Array | undefined {
  const { indices } = whole;
  if (indices.length === 0) return undefined;
  const { attempts, rounds, maxWork } = options;
  const threads = Math.min(options.threads, Math.ceil(indices.length / NODES_PER_THREAD), MAX_THREADS);
  const { graph, hubs, others } = separateHubs(whole);

  let best: Uint32Array | undefined;
  let leastWork = maxWork * estimateWork(whole, countUp(indices.length), indices);
  for (let attempt = 0; attempt < attempts; attempt++) {
    const rotation = Math.floor(others.length * attempt / attempts);
    const nodes = new Uint32Array(indices.length);
    nodes.set(others.subarray(rotation));
    nodes.set(others.subarray(0, rotation), others.length - rotation);
    nodes.set(hubs, others.length);

    // A product skips rows and columns 16 at a time, and inner indices 4 at a time. So tiles decide two of its three
    // indices, and come first.
    const movable = nodes.subarray(0, others.length);
    bisect(graph, movable, threads);
    swapBetweenTiles(graph, movable, rounds, threads);
    swapBetweenBlocks(graph, movable, rounds, threads);

    const work = estimateWork(whole, nodes, invertOrder(nodes));
    if (work < leastWork) {
      best = nodes;
      leastWork = work;
    }
  }
  return best && listIndices(best, indices, rows);
}

/** The nodes' indices, and then those that are coupled to nothing. */
function listIndices(nodes: Uint32Array, indices: Uint32Array, rows: number): Uint32Array {
  const order = new Uint32Array(rows);
  for (let place = 0; place < nodes.length; place++) order[place] = indices[nodes[place]];
  let nextNode = 0;
  let filled = nodes.length;
  for (let index = 0; filled < rows; index++) {
    if (nextNode < nodes.length && indices[nextNode] === index) nextNode++;
    else order[filled++] = index;
  }
  return order;
}

/**
 * A stand-in for a product's work at any τ, given the nodes in order and the row of each. Every panel of 16×4 meets
 * every strip of 4×16 that shares its four inner indices, and counts by its largest weight.
 */
function estimateWork(graph: Graph, nodes: Uint32Array, rows: Uint32Array): number {
  // Blocks and tiles that hold no node get no number.
  const tileByNode = new Uint32Array(nodes.length);
  const firstPlaces = [0];
  let tile = 0;
  for (let place = 1; place < nodes.length; place++) {
    const row = rows[nodes[place]];
    const previous = rows[nodes[place - 1]];
    if (!areInSameGroup(row, previous, BLOCK_SIDE)) firstPlaces.push(place);
    if (!areInSameGroup(row, previous, TILE_SIDE)) tile++;
    tileByNode[nodes[place]] = tile;
  }
  firstPlaces.push(nodes.length);

  const { starts, weights } = coarsen(graph, nodes, Uint32Array.from(firstPlaces), tileByNode);
  let work = 0;
  for (let block = 0; block + 1 < starts.length; block++) {
    let sum = 0;
    for (let e = starts[block]; e < starts[block + 1]; e++) sum += weights[e];
    work += sum * sum;
  }
  return work;
}

/** Whether two rows fall in one aligned group of `side` rows, which is a power of two. */
function areInSameGroup(row: number, other: number, side: number): boolean {
  return (row ^ other) < side;
}
