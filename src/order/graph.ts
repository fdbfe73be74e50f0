/** A matrix as a weighted graph: its strongest couplings, whichever side of the diagonal they stand on. */
import { CONSTANTS } from "../ffi/interface.ts";
import { type Call, callNow, type Job } from "../ffi/jobs.ts";
import { kernels } from "../ffi/kernels.ts";
import { allocate } from "../ffi/memory.ts";
import { type CouplingTiles, listCouplingTiles } from "../tree/couplings.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import { countUp } from "./permutations.ts";

/** Compressed sparse rows: row v has the edges from `starts[v]` up to `starts[v + 1]`. */
export interface Edges {
  starts: Uint32Array;
  targets: Uint32Array;
  /**
   * They rise from 1 as the square of the number of bins by which an edge lies above the weakest that counts, because
   * large couplings take part in far more products.
   */
  weights: Uint16Array;
}

/** Each node's first edge leads to the node itself. Indices that are coupled to no other have no node. */
export interface Graph extends Edges {
  /** The row and column of each node, in ascending order. */
  indices: Uint32Array;
}

/** Which couplings become edges, and how they are weighted. */
interface Cutoff {
  /** All couplings above this bin are kept. */
  lowestBin: number;
  /** The share that is kept of those in the lowest bin, since a matrix may hold little but one value. */
  share: number;
  /** The weights of the bins from the lowest on. The last serves all above it. */
  binWeights: Uint16Array;
  binCount: number;
}

/** Magnitudes are sorted into bins, eight to an octave. In a physical system a bin measures a distance. */
const BINS = 2 ** 14;
/** Couplings so many bins below the typical strongest, a factor of 3×10⁻⁸, do not count. */
const DEPTH = 200;
/** A hub has so many times the edges that its neighbours have. */
const HUB_RATIO = 16;
/** A coupling that lies this many times as far above the cutoff as the typical strongest has the greatest weight. */
const HEADROOM = 1.25;
/** A node's edge to itself weighs as much as the typical strongest. */
const SELF_WEIGHT = Math.round(CONSTANTS.MAX_WEIGHT / (HEADROOM * HEADROOM));
/** Of each matrix, so that the edges can be numbered in 32 bits. */
const MAX_COUPLINGS = 2 ** 28;
/** What the error for a lack of memory calls these arrays. */
const WHAT = "The graph of a matrix";

/**
 * Builds one graph of square matrices of one size, in three passes over their tiles.
 *
 * @param meanDegree Each matrix's weakest couplings are left out, so that it gives a node about so many edges.
 */
export function buildGraph(trees: Quadtree[], meanDegree: number): Graph {
  const [{ rows }] = trees;
  const sources = trees.map((tree) => {
    const tiles = listCouplingTiles(tree);
    return { dtype: tree.dtype, job: { ...tiles, ...chooseCutoff(tree, tiles, meanDegree) } };
  });
  function listEdges(lists: Pick<Job<"listEdges">, "next" | "nodesByIndex" | "targets" | "weights">): void {
    for (const { dtype, job } of sources) {
      callNow({ phase: "listEdges", dtype, kernel: kernels()[0], job: { ...job, ...lists } });
    }
  }

  const degrees = allocate(Uint32Array, rows, WHAT);
  listEdges({ next: degrees, nodesByIndex: null, targets: null, weights: null });
  const indices = new Uint32Array(countPositive(degrees));
  const starts = new Uint32Array(indices.length + 1);
  let nodeCount = 0;
  for (let index = 0; nodeCount < indices.length; index++) {
    if (degrees[index] === 0) continue;
    starts[nodeCount + 1] = starts[nodeCount] + 1 + degrees[index];
    indices[nodeCount] = index;
    nodeCount++;
  }

  const targets = allocate(Uint32Array, starts.at(-1)!, WHAT);
  const weights = allocate(Uint16Array, targets.length, WHAT);
  const nodesByIndex = allocate(Uint32Array, rows, WHAT);
  // To save memory, the place of each index's next edge overwrites its degree.
  const next = degrees;
  for (let node = 0; node < indices.length; node++) {
    targets[starts[node]] = node;
    weights[starts[node]] = SELF_WEIGHT;
    nodesByIndex[indices[node]] = node;
    next[indices[node]] = starts[node] + 1;
  }
  listEdges({ next, nodesByIndex, targets, weights });
  const graph = { indices, starts, targets, weights };
  if (sources.length === 1 && sources[0].job.lowerOnly) return graph;

  // Two matrices, or the two triangles of one, may have given the same edge.
  const nodes = countUp(indices.length);
  return { indices, ...coarsen(graph, nodes, countUp(indices.length + 1), nodes) };
}

/**
 * Joins rows, and columns. Of the edges that then coincide, the heaviest is kept.
 *
 * @param firstPlaces Row r of the result joins `nodes` from `firstPlaces[r]` up to `firstPlaces[r + 1]`.
 * @param columns Each node's column in the result. There are no more columns than nodes.
 */
export function coarsen(graph: Edges, nodes: Uint32Array, firstPlaces: Uint32Array, columns: Uint32Array): Edges {
  const starts = new Uint32Array(firstPlaces.length);
  const targets = allocate(Uint32Array, graph.targets.length, WHAT);
  const weights = allocate(Uint16Array, graph.targets.length, WHAT);
  callOnGraph("coarsen", graph, {
    nodes,
    rowCount: firstPlaces.length - 1,
    firstPlaces,
    columns,
    workspace: new Uint16Array(columns.length),
    coarseStarts: starts,
    coarseTargets: targets,
    coarseWeights: weights,
  });
  return { starts, targets: targets.subarray(0, starts.at(-1)), weights: weights.subarray(0, starts.at(-1)) };
}

/** Runs a routine that takes a graph. They do not depend on the type of the elements. */
export function callOnGraph<Phase extends "coarsen" | "sortRanges" | "exchange">(
  phase: Phase,
  { starts, targets, weights }: Edges,
  rest: Omit<Job<Phase>, keyof Edges | "nodeCount">,
): void {
  const job = { nodeCount: starts.length - 1, starts, targets, weights, ...rest };
  callNow({ phase, dtype: "f32", kernel: kernels()[0], job } as unknown as Call);
}

/**
 * Sets apart the nodes of full rows, such as an arrow matrix's. They would make every node look near every other.
 *
 * @returns The graph without the hubs' edges, the hubs, and the other nodes. Nodes keep their numbers.
 */
export function separateHubs(graph: Graph): { graph: Graph; hubs: Uint32Array; others: Uint32Array } {
  const { indices, starts, targets, weights } = graph;
  const nodes = countUp(indices.length);
  const countEdges = (node: number): number => starts[node + 1] - starts[node];
  const fewestEdges = nodes.reduce((fewest, node) => Math.min(fewest, countEdges(node)), Infinity);
  const isHub = nodes.map((node) => {
    if (countEdges(node) <= HUB_RATIO * fewestEdges) return 0;
    let neighbourEdges = 0;
    for (let e = starts[node] + 1; e < starts[node + 1]; e++) neighbourEdges += countEdges(targets[e]);
    return Number(countEdges(node) > HUB_RATIO * neighbourEdges / (countEdges(node) - 1));
  });
  const hubs = nodes.filter((node) => isHub[node]);
  const others = nodes.filter((node) => !isHub[node]);
  if (hubs.length === 0) return { graph, hubs, others };

  const rest = { indices, starts: starts.slice(), targets: targets.slice(), weights: weights.slice() };
  let kept = 0;
  for (let node = 0; node < nodes.length; node++) {
    for (let e = starts[node]; e < starts[node + 1]; e++) {
      if (isHub[node] || isHub[targets[e]]) continue;
      rest.targets[kept] = targets[e];
      rest.weights[kept] = weights[e];
      kept++;
    }
    rest.starts[node + 1] = kept;
  }
  return { graph: rest, hubs, others };
}

function chooseCutoff(tree: Quadtree, source: CouplingTiles, meanDegree: number): Cutoff {
  const histogram = new Float64Array(BINS);
  const isCoupled = new Uint8Array(tree.rows);
  // If both triangles are read, most edges are met twice.
  const couplingsPerEdge = source.lowerOnly ? 1 / 2 : 1;
  const enough = Math.max(Math.min(tree.rows, 2 * TILE_SIDE * source.tileCount) * meanDegree * couplingsPerEdge, 1);
  const job = { ...source, enough, histogram, isCoupled };
  callNow({ phase: "countCouplings", dtype: tree.dtype, kernel: kernels()[0], job });
  const nodes = countPositive(isCoupled);
  // The bin of a typical row's strongest coupling.
  const top = findRank(histogram, nodes / 2, 0);
  const wanted = Math.min(nodes * meanDegree * couplingsPerEdge, MAX_COUPLINGS);
  const lowest = findRank(histogram, wanted, Math.max(top.bin - DEPTH, 0));
  const binCount = Math.ceil(HEADROOM * (top.bin - lowest.bin + 1));
  const binWeights = new Uint16Array(binCount).map((_, bin) => {
    return Math.ceil(CONSTANTS.MAX_WEIGHT * (bin + 1) * (bin + 1) / (binCount * binCount));
  });
  return { lowestBin: lowest.bin, share: lowest.share, binWeights, binCount };
}

/**
 * Counts `rank` couplings from the strongest down, but goes no lower than `lowestBin`.
 *
 * @returns The bin in which the count ends, and the share of that bin that it takes.
 */
function findRank(histogram: Float64Array, rank: number, lowestBin: number): { bin: number; share: number } {
  let bin = BINS - 1;
  let remaining = rank;
  while (bin > lowestBin && histogram[bin] < remaining) {
    remaining -= histogram[bin];
    bin--;
  }
  return { bin, share: remaining / histogram[bin] };
}

function countPositive(values: Uint8Array | Uint32Array): number {
  let count = 0;
  for (let e = 0; e < values.length; e++) if (values[e] > 0) count++;
  return count;
}
