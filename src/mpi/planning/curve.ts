/**
 * Who owns what. The Morton curve through the pages is folded along the diagonal and cut into one piece for each
 * rank. So a rank owns whole subtrees together with their mirror images, and transposes and symmetric products
 * need no message.
 */
import { MACRO_TILE_SIDE } from "../../multiply/macro_tiles.ts";
import { transposeKey } from "../../tree/morton.ts";
import { inOrder, sortedOrder } from "../../tree/sort.ts";
import type { Shape } from "../../tree/tiles.ts";
import { prefixSums } from "../transport/world.ts";

/** Rank r owns the places from `cuts[r]` up to `cuts[r + 1]`. */
export type Cuts = Float64Array;

/** Whether a node may hold a page of some part of a matrix. A node of level l is 2ˡ pages wide. */
export type Region = (key: number, level: number) => boolean;

/** For each of some places, the weight that lies before it. */
export type CumulativeWeight = (places: Float64Array) => Float64Array;

/** Each round of the search for cuts is a collective sum of about so many weights, or of one for each rank. */
const PROBES_PER_ROUND = 256;

/** Where a node lies on the folded curve of its level. */
export function foldKey(key: number): number {
  return Math.min(key, transposeKey(key));
}

export function macroTileKey(key: number): number {
  return Math.floor(key / 16);
}

export function curveLength({ rows, cols }: Shape): number {
  return 4 ** Math.ceil(Math.log2(Math.max(rows, cols, MACRO_TILE_SIDE) / MACRO_TILE_SIDE));
}

/** How many of some ascending values are below the limit. */
export function countBelow(values: ArrayLike<number>, limit: number): number {
  let low = 0;
  for (let high = values.length; low < high;) {
    const middle = low + high >>> 1;
    if (values[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function ownerAt(cuts: Cuts, place: number): number {
  return countBelow(cuts, place + 1) - 1;
}

export function findTileOwner(cuts: Cuts, key: number): number {
  return ownerAt(cuts, foldKey(macroTileKey(key)));
}

export function ownedRegion(cuts: Cuts, rank: number): Region {
  const first = cuts[rank];
  const end = cuts[rank + 1];
  return (key, level) => {
    const span = level === 0 ? 1 : 4 ** level;
    const start = foldKey(key) * span;
    return Math.max(start, first) < Math.min(start + span, end);
  };
}

/** A rank's even share of some rows, in whole pages. */
export function shareRows(
  { rank, size }: { rank: number; size: number },
  rows: number,
): { first: number; end: number } {
  const edge = (at: number): number =>
    Math.min(MACRO_TILE_SIDE * Math.round(Math.ceil(rows / MACRO_TILE_SIDE) * at / size), rows);
  return { first: edge(rank), end: edge(rank + 1) };
}

export function sameCuts(x: Cuts, y: Cuts): boolean {
  return x.every((cut, rank) => cut === y[rank]);
}

/** The scale of some weighted pages. */
export function accumulateWeights(pageKeys: Float64Array, weights: Float64Array): CumulativeWeight {
  const places = pageKeys.map(foldKey);
  const order = sortedOrder(places);
  const sorted = inOrder(places, order);
  const before = prefixSums(inOrder(weights, order));
  return (probes) => probes.map((probe) => before[countBelow(sorted, probe)]);
}

/** Cuts the curve into pieces of equal weight, as nearly as whole pages allow. All cuts are searched for at once. */
export function cutEvenly(scale: CumulativeWeight, shape: Shape, pieces: number): Cuts {
  const length = curveLength(shape);
  const [total] = scale(Float64Array.of(length));
  const branches = Math.max(2 ** Math.floor(Math.log2(PROBES_PER_ROUND / pieces)), 2);
  const cuts = new Float64Array(pieces);
  const shareOf = (piece: number): number => total * piece / pieces;
  for (let span = length; span > 1;) {
    const count = Math.min(branches, span);
    const step = span /= count;
    const probes = new Float64Array(pieces * count).map((_, at) => cuts[Math.floor(at / count)] + at % count * step);
    scale(probes).forEach((before, at) => {
      const piece = Math.floor(at / count);
      if (before < shareOf(piece)) cuts[piece] = probes[at];
    });
  }
  // Each cut now stands before the page that crosses its mark, and moves past it if that is nearer.
  const before = scale(cuts);
  const after = scale(cuts.map((cut) => cut + 1));
  return Float64Array.of(
    ...cuts.map((cut, piece) => after[piece] - shareOf(piece) < shareOf(piece) - before[piece] ? cut + 1 : cut),
    length,
  );
}
