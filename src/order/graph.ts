/** A matrix as a weighted graph: its strongest couplings, whichever side of the diagonal they stand on. */
import { allocate } from "../ffi/memory.ts";
import { forEachCoupling } from "../tree/couplings.ts";
import type { Quadtree } from "../tree/quadtree.ts";

/** A graph in compressed sparse rows. Indices that are coupled to no other have no node. */
export interface Graph {
  /** The row and column of each node, in ascending order. */
  indices: Uint32Array;
  /** Node v has the edges from `starts[v]` up to `starts[v + 1]`. The first leads to v itself. */
  starts: Uint32Array;
  targets: Uint32Array;
  /**
   * The square of the number of bins by which an edge lies above the weakest that counts. It is squared because large
   * couplings take part in far more products.
   */
  weights: Uint16Array;
}

/** Which couplings become edges, and how they are weighted. */
interface Cutoff {
  /** All couplings above this bin are kept. */
  lowestBin: number;
  /** The share that is kept of those in the lowest bin, since a matrix may hold little but one value. */
  share: number;
  /** The bin of a typical row's strongest coupling. */
  topBin: number;
}

/** Magnitudes are sorted into bins, eight to an octave. In a physical system a bin measures a distance. */
const BINS = 2 ** 14;
/** Couplings so many bins below the typical strongest, a factor of 3×10⁻⁸, do not count. */
const DEPTH = 200;
/** More edges to a node, on average, would cost time and change little. */
const MEAN_DEGREE = 256;
/** A hub has so many times the edges that its neighbours have. */
const HUB_RATIO = 16;
/** The largest number whose square fits a weight's 16 bits. */
const MAX_STRENGTH = 255;

/** Builds the graph of a square matrix, in three passes over its tiles. */
export function buildGraph(tree: Quadtree): Graph {
  const { lowestBin, share, topBin } = chooseCutoff(tree);
  const what = "The graph of a matrix";
  const forEachEdge = (visit: (i: number, j: number, bin: number) => void): void =>
    forEachBinnedCoupling(tree, lowestBin, (i, j, bin) => {
      if (bin > lowestBin || hashToUnitInterval(i, j) < share) visit(i, j, bin);
    });

  const degrees = allocate(Uint32Array, tree.rows, what);
  forEachEdge((i, j) => {
    degrees[i]++;
    degrees[j]++;
  });
  const indices = new Uint32Array(countPositive(degrees));
  const starts = new Uint32Array(indices.length + 1);
  // To save memory, each index's node overwrites its degree.
  const nodeByIndex = degrees;
  let nodeCount = 0;
  for (let index = 0; nodeCount < indices.length; index++) {
    if (degrees[index] === 0) continue;
    const node = nodeCount++;
    starts[node + 1] = starts[node] + 1 + degrees[index];
    indices[node] = index;
    nodeByIndex[index] = node;
  }

  const targets = allocate(Uint32Array, starts.at(-1)!, what);
  const weights = allocate(Uint16Array, targets.length, what);
  const next = starts.slice();
  const connect = (from: number, to: number, bin: number): void => {
    const edge = next[from]++;
    targets[edge] = to;
    weights[edge] = Math.min(bin - lowestBin + 1, MAX_STRENGTH) ** 2;
  };
  for (let node = 0; node < indices.length; node++) connect(node, node, topBin);
  forEachEdge((i, j, bin) => {
    connect(nodeByIndex[i], nodeByIndex[j], bin);
    connect(nodeByIndex[j], nodeByIndex[i], bin);
  });
  return { indices, starts, targets, weights };
}

/**
 * Sets apart the nodes of full rows, such as an arrow matrix's. They would make every node look near every other.
 *
 * @returns The graph without the hubs' edges, the hubs, and the other nodes. Nodes keep their numbers.
 */
export function separateHubs(graph: Graph): { graph: Graph; hubs: Uint32Array; others: Uint32Array } {
  const { indices, starts, targets, weights } = graph;
  const nodes = indices.map((_, node) => node);
  const countEdges = (node: number): number => starts[node + 1] - starts[node];
  const isHub = nodes.map((node) => {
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

function chooseCutoff(tree: Quadtree): Cutoff {
  const histogram = new Float64Array(BINS);
  const isCoupled = new Uint8Array(tree.rows);
  forEachBinnedCoupling(tree, 0, (i, j, bin) => {
    histogram[bin]++;
    isCoupled[i] = 1;
    isCoupled[j] = 1;
  });
  const nodes = countPositive(isCoupled);
  const top = findRank(histogram, nodes / 2, 0);
  const lowest = findRank(histogram, nodes * MEAN_DEGREE / 2, Math.max(top.bin - DEPTH, 0));
  return { lowestBin: lowest.bin, share: lowest.share, topBin: top.bin };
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

/** Visits the couplings that are not zero, and lie in `lowestBin` or above. */
function forEachBinnedCoupling(
  tree: Quadtree,
  lowestBin: number,
  visit: (i: number, j: number, bin: number) => void,
): void {
  forEachCoupling(tree, findLowerEdge(lowestBin), (i, j, magnitude) => visit(i, j, findBin(magnitude)));
}

/** One double, and its low and high words. */
const double = new Float64Array(1);
const words = new Uint32Array(double.buffer);

/** Takes the exponent and the first three bits of the fraction: a logarithm, for much less than `Math.log2` costs. */
function findBin(magnitude: number): number {
  double[0] = magnitude;
  return words[1] >>> 17;
}

/** The least positive magnitude in a bin. */
function findLowerEdge(bin: number): number {
  words.set([0, bin << 17]);
  return double[0] || Number.MIN_VALUE;
}

/** Hashes a pair of indices to a number in [0, 1) that looks random. */
function hashToUnitInterval(i: number, j: number): number {
  const mixed = Math.imul(i, 0x9e3779b1) ^ Math.imul(j, 0x85ebca6b);
  return (Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 0) / 2 ** 32;
}

function countPositive(values: Uint8Array | Uint32Array): number {
  let count = 0;
  for (let e = 0; e < values.length; e++) if (values[e] > 0) count++;
  return count;
}
