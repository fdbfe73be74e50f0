/** A matrix as a weighted graph: its strongest couplings, whichever side of the diagonal they stand on. */
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow, transposeKey } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { Level } from "../tree/level.ts";
import { elementOffset, TILE_ELEMENTS, TILE_LENGTH, TILE_SIDE } from "../tree/tiles.ts";

/** Indices that are coupled to no other have no node. */
export interface Graph {
  /** The row and column of each node, in ascending order. */
  indices: Uint32Array;
  /** Node v has the edges from `starts[v]` up to `starts[v + 1]`. The first leads to v itself. */
  starts: Uint32Array;
  targets: Uint32Array;
  /** The square of an edge's level above the weakest that counts: large couplings take part in far more products. */
  weights: Uint16Array;
}

/** A level is an eighth of an octave of magnitude. In a physical system it measures a distance. */
const LEVELS = 2 ** 14;
/** Couplings so many levels below the typical strongest, a factor of 3×10⁻⁸, do not count. */
const DEPTH = 200;
/** More edges to a node, on average, would cost time and change little. */
const MEAN_DEGREE = 256;
/** A hub has so many times the edges that its neighbours have. */
const HUB_RATIO = 16;

export function graphOf(tree: Quadtree): Graph {
  const { least, share, base, top } = scaleOf(tree);
  const what = "The graph of a matrix";
  const forEachEdge = (visit: (i: number, j: number, level: number) => void) =>
    forEachCoupling(tree, least, (i, j, level) => {
      if (level > least || lotOf(i, j) < share) visit(i, j, level);
    });

  const degrees = allocate(Uint32Array, tree.rows, what);
  forEachEdge((i, j) => void (degrees[i]++, degrees[j]++));
  const indices = new Uint32Array(countPositive(degrees));
  const starts = new Uint32Array(indices.length + 1);
  const nodeOf = degrees;
  for (let index = 0, node = 0; node < indices.length; index++) {
    if (degrees[index] === 0) continue;
    starts[node + 1] = starts[node] + 1 + degrees[index];
    indices[nodeOf[index] = node++] = index;
  }

  const targets = allocate(Uint32Array, starts.at(-1)!, what);
  const weights = allocate(Uint16Array, targets.length, what);
  const next = starts.slice();
  const connect = (from: number, to: number, level: number): void => {
    targets[next[from]] = to;
    weights[next[from]++] = Math.min(level - base, 255) ** 2;
  };
  for (let node = 0; node < indices.length; node++) connect(node, node, top);
  forEachEdge((i, j, level) => {
    connect(nodeOf[i], nodeOf[j], level);
    connect(nodeOf[j], nodeOf[i], level);
  });
  return { indices, starts, targets, weights };
}

/** Sets apart the nodes of full rows, such as an arrow matrix's. They would make every node look near every other. */
export function withoutHubs(graph: Graph): { graph: Graph; hubs: Uint32Array; others: Uint32Array } {
  const { indices, starts, targets, weights } = graph;
  const nodes = indices.map((_, node) => node);
  const degreeOf = (node: number) => starts[node + 1] - starts[node];
  const isHub = nodes.map((node) => {
    let around = 0;
    for (let e = starts[node] + 1; e < starts[node + 1]; e++) around += degreeOf(targets[e]);
    return Number(degreeOf(node) > HUB_RATIO * around / (degreeOf(node) - 1));
  });
  const hubs = nodes.filter((node) => isHub[node]);
  const others = nodes.filter((node) => !isHub[node]);
  if (hubs.length === 0) return { graph, hubs, others };

  const rest = { indices, starts: starts.slice(), targets: targets.slice(), weights: weights.slice() };
  for (let node = 0, kept = 0; node < nodes.length; rest.starts[++node] = kept) {
    for (let e = starts[node]; e < starts[node + 1]; e++) {
      if (isHub[node] || isHub[targets[e]]) continue;
      rest.targets[kept] = targets[e];
      rest.weights[kept++] = weights[e];
    }
  }
  return { graph: rest, hubs, others };
}

/**
 * Which couplings become edges: all above the level `least`, and a share of those at it, since a matrix may hold
 * little but one value. Weights count from `base`, and `top` is the level of a typical strongest coupling.
 */
function scaleOf(tree: Quadtree): { least: number; share: number; base: number; top: number } {
  const counts = new Float64Array(LEVELS);
  const isCoupled = new Uint8Array(tree.rows);
  forEachCoupling(tree, 0, (i, j, level) => {
    counts[level]++;
    isCoupled[i] = isCoupled[j] = 1;
  });
  const coupled = countPositive(isCoupled);
  const descend = (wanted: number, lowest: number): [level: number, share: number] => {
    let level = LEVELS - 1;
    while (level > lowest && counts[level] < wanted) wanted -= counts[level--];
    return [level, wanted / counts[level]];
  };
  const [top] = descend(coupled / 2, 0);
  const [least, share] = descend(coupled * MEAN_DEGREE / 2, Math.max(top - DEPTH, 0));
  return { least, share, base: least - 1, top };
}

/** Visits each pair of different indices once, if the larger of its two elements is not zero and reaches a level. */
function forEachCoupling(tree: Quadtree, least: number, visit: (i: number, j: number, level: number) => void): void {
  const { keys, norms, tiles } = tree.leaves();
  const index = new Level(keys, norms);
  const smallest = magnitudeOf(least);
  for (let slot = 0; slot < keys.length; slot++) {
    const top = TILE_SIDE * decodeRow(keys[slot]);
    const left = TILE_SIDE * decodeCol(keys[slot]);
    const mirror = index.find(transposeKey(keys[slot]));
    const here = slot * TILE_LENGTH;
    const there = mirror * TILE_LENGTH;
    if (mirror >= 0 && top < left) continue;

    for (let block = 0; block < 16; block++) {
      const blockTop = block & 12;
      const blockLeft = (block & 3) << 2;
      const mirrorNorm = mirror < 0 ? 0 : tiles[there + TILE_ELEMENTS + blockLeft + (blockTop >> 2)];
      if (tiles[here + TILE_ELEMENTS + block] < smallest && mirrorNorm < smallest) continue;
      for (let element = 0; element < 16; element++) {
        const i = blockTop + (element >> 2);
        const j = blockLeft + (element & 3);
        const across = mirror < 0 ? 0 : Math.abs(tiles[there + elementOffset(j, i)]);
        const magnitude = Math.max(Math.abs(tiles[here + 16 * block + element]), across);
        if (magnitude >= smallest && (top !== left || i > j)) visit(top + i, left + j, levelOf(magnitude));
      }
    }
  }
}

const double = new Float64Array(1);
const words = new Uint32Array(double.buffer);

/** The exponent and the first three bits of the fraction: a logarithm, for much less than `Math.log2` costs. */
function levelOf(magnitude: number): number {
  double[0] = magnitude;
  return words[1] >>> 17;
}

/** The least magnitude of a level. */
function magnitudeOf(level: number): number {
  words.set([0, level << 17]);
  return double[0] || Number.MIN_VALUE;
}

/** A number in [0, 1) that looks random. */
function lotOf(i: number, j: number): number {
  const mixed = Math.imul(i, 0x9e3779b1) ^ Math.imul(j, 0x85ebca6b);
  return (Math.imul(mixed ^ mixed >>> 15, 0xc2b2ae35) >>> 0) / 2 ** 32;
}

function countPositive(values: Uint8Array | Uint32Array): number {
  let count = 0;
  for (let e = 0; e < values.length; e++) if (values[e] > 0) count++;
  return count;
}
