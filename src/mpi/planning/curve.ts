/**
 * Decides which rank owns which macro-tile. The Morton curve through the macro-tiles is folded along the diagonal,
 * so that (i, j) and (j, i) have the same position on it, and is cut into one segment for each rank. A rank thus owns
 * whole subtrees together with their mirror images, and transposes and symmetric products need no message.
 */
import { MACRO_TILE_SIDE } from "../../multiply/macro_tiles.ts";
import { transposeKey } from "../../tree/morton.ts";
import { countBelow, inOrder, sortedOrder } from "../../tree/sort.ts";
import type { Shape } from "../../tree/tiles.ts";
import { prefixSums } from "../transport/world.ts";

/** Rank r owns the positions from `cuts[r]` to `cuts[r + 1]` − 1 on the folded curve. */
export type Cuts = Float64Array;

/** Tells whether a node may hold a macro-tile of some part of a matrix. A node of level l is 2ˡ macro-tiles wide. */
export type Region = (key: number, level: number) => boolean;

/** Gives the total weight that lies before each of some positions on the folded curve. */
export type CumulativeWeight = (positions: Float64Array) => Float64Array;

/** Each step of the search for cuts is a collective sum of about so many weights, and of at least two for each rank. */
const PROBES_PER_STEP = 256;

/** The position of a node on the folded curve of its level. */
export function foldKey(key: number): number {
  return Math.min(key, transposeKey(key));
}

/** The key of the macro-tile that holds a tile. */
export function macroTileKey(tileKey: number): number {
  return Math.floor(tileKey / 16);
}

/** The number of positions on a matrix's curve, which covers a square whose side is a power of two. */
export function curveLength({ rows, cols }: Shape): number {
  return 4 ** Math.ceil(Math.log2(Math.max(rows, cols, MACRO_TILE_SIDE) / MACRO_TILE_SIDE));
}

/** Finds the rank that owns a position on the folded curve. */
export function findOwner(cuts: Cuts, position: number): number {
  return countBelow(cuts, position + 1) - 1;
}

export function findTileOwner(cuts: Cuts, tileKey: number): number {
  return findOwner(cuts, foldKey(macroTileKey(tileKey)));
}

/** The nodes that overlap a rank's segment of the curve. */
export function ownedRegion(cuts: Cuts, rank: number): Region {
  const first = cuts[rank];
  const end = cuts[rank + 1];
  return (key, level) => {
    // Most calls are for level 0, and a power is slow.
    const keysPerNode = level === 0 ? 1 : 4 ** level;
    const start = foldKey(key) * keysPerNode;
    return Math.max(start, first) < Math.min(start + keysPerNode, end);
  };
}

/** Shares rows evenly among the ranks, in whole macro-tiles. This rank gets those from `first` to `end` − 1. */
export function shareRows(
  { rank, size }: { rank: number; size: number },
  rows: number,
): { first: number; end: number } {
  const macroTileRows = Math.ceil(rows / MACRO_TILE_SIDE);
  const findFirstRow = (peer: number): number =>
    Math.min(MACRO_TILE_SIDE * Math.round(macroTileRows * peer / size), rows);
  return { first: findFirstRow(rank), end: findFirstRow(rank + 1) };
}

export function sameCuts(x: Cuts, y: Cuts): boolean {
  return x.every((cut, rank) => cut === y[rank]);
}

/** Sums the weights of some macro-tiles along the folded curve. Keys may be in any order, and may repeat. */
export function accumulateWeights(keys: Float64Array, weights: Float64Array): CumulativeWeight {
  const positions = keys.map(foldKey);
  const order = sortedOrder(positions);
  const sortedPositions = inOrder(positions, order);
  const sums = prefixSums(inOrder(weights, order));
  return (probes) => probes.map((probe) => sums[countBelow(sortedPositions, probe)]);
}

/**
 * Cuts the curve into segments of equal weight, as nearly as whole macro-tiles allow. A call of `weighBefore` may be
 * collective, so all cuts are searched for at once, with several probes for each in a step.
 */
export function cutEvenly(weighBefore: CumulativeWeight, shape: Shape, segments: number): Cuts {
  const length = curveLength(shape);
  const [total] = weighBefore(Float64Array.of(length));
  const targets = Float64Array.from({ length: segments }, (_, segment) => total * segment / segments);
  const maxProbesPerCut = Math.max(2 ** Math.floor(Math.log2(PROBES_PER_STEP / segments)), 2);

  // Each cut is known to lie within `interval` positions from where it now stands.
  const cuts = new Float64Array(segments);
  let interval = length;
  while (interval > 1) {
    const probesPerCut = Math.min(maxProbesPerCut, interval);
    interval /= probesPerCut;
    const probes = new Float64Array(segments * probesPerCut);
    for (let probe = 0; probe < probes.length; probe++) {
      probes[probe] = cuts[Math.floor(probe / probesPerCut)] + (probe % probesPerCut) * interval;
    }
    const weights = weighBefore(probes);
    for (let probe = 0; probe < probes.length; probe++) {
      const segment = Math.floor(probe / probesPerCut);
      if (weights[probe] < targets[segment]) cuts[segment] = probes[probe];
    }
  }

  // Each cut now stands just before the position at which the weight reaches its target. Just after may be nearer.
  const before = weighBefore(cuts);
  const after = weighBefore(cuts.map((cut) => cut + 1));
  for (let segment = 0; segment < segments; segment++) {
    if (after[segment] - targets[segment] < targets[segment] - before[segment]) cuts[segment]++;
  }
  return Float64Array.of(...cuts, length);
}
