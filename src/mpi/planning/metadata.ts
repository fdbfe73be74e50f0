/** The norms and locations of macro-tiles, which a rank fetches from their owners to decide which tiles it needs. */
import type { Elements, ElementsType } from "../../dtype.ts";
import { MACRO_TILE, PANEL_NORMS } from "../../ffi/interface.ts";
import { describeOperand, type Operand } from "../../multiply/macro_tiles.ts";
import { decodeCol, decodeRow } from "../../tree/morton.ts";
import type { Quadtree } from "../../tree/quadtree.ts";
import { countBelow, inOrder } from "../../tree/sort.ts";
import type { Part } from "../part.ts";
import { scratchArray } from "../transport/scratch.ts";
import { allocateRecords } from "../transport/world.ts";
import { type Cuts, findOwner, foldKey } from "./curve.ts";
import type { ScaledTopTree } from "./top_tree.ts";

export const LEFT = 0;
export const RIGHT = 1;
/** A side of a product, as an index into arrays that have an entry for each. */
export type Side = typeof LEFT | typeof RIGHT;
export const SIDES: readonly Side[] = [LEFT, RIGHT];

/**
 * For each side, the position of each tile in its macro-tile's table, by the tile's Morton number. The table is by
 * rows on the left and by columns on the right, so on both sides the position modulo 4 is the tile's inner index k.
 */
export const TABLE_POSITIONS: readonly Uint8Array[] = [
  Uint8Array.from({ length: 16 }, (_, tile) => 4 * decodeRow(tile) + decodeCol(tile)),
  Uint8Array.from({ length: 16 }, (_, tile) => 4 * decodeCol(tile) + decodeRow(tile)),
];

/**
 * Describes macro-tiles of any ranks, in no particular order. Slots and offsets refer to the owner's tree.
 */
export interface Metadata extends Operand {
  /** The rank that owns each macro-tile. */
  owners: Int32Array;
}

/** One side of a distributed product, as the planner sees it. */
export interface Factor extends ScaledTopTree {
  /** Fetches the metadata of all macro-tiles under some nodes of one level. Collective. */
  fetchMetadata(nodes: Float64Array, level: number): Metadata;
}

/** The macro-tiles of some metadata with indices from `first` to `end` − 1. */
export interface IndexRange {
  first: number;
  end: number;
}

/** Stands for a typed array of any kind. */
type AnyArray = Elements;

/**
 * Describes the macro-tiles of one rank's tree.
 *
 * @param norm The norm of the whole matrix. It sets the scale of the norms, which must be the same on every rank.
 * @param forBound Whether to include the panel norms, which an error bound needs.
 */
export function describeOwnTiles(
  tree: Quadtree,
  owner: number,
  side: "left" | "right",
  norm: number,
  forBound: boolean,
): Metadata {
  const operand = describeOperand(tree, side, forBound, norm);
  return { ...operand, owners: new Int32Array(operand.count).fill(owner) };
}

/** Prepares a distributed matrix to be one side of a product. Collective. */
export function describeFactor(part: Part, side: "left" | "right", forBound: boolean): Factor {
  const own = describeOwnTiles(part.tree, part.world.rank, side, part.norm, forBound);
  return {
    topTree: part.topTree(),
    exponent: own.exponent,
    fetchMetadata: (nodes, level) => exchangeMetadata(part, own, nodes, level),
  };
}

/** Copies the metadata of some ranges of macro-tiles. */
export function selectMacroTiles(metadata: Metadata, ranges: IndexRange[]): Metadata {
  const count = countInRanges(ranges);
  return mapArrays(metadata, count, (array, width) => {
    return packRanges(array, width, ranges, allocateRecords(array, count, width));
  });
}

/** Asks the owners for the metadata under some nodes, and answers the other ranks' requests from `own`. */
function exchangeMetadata({ world, cuts }: Part, own: Metadata, nodes: Float64Array, level: number): Metadata {
  const keysPerNode = 4 ** level;
  const requests = listRequests(nodes, keysPerNode, cuts);
  const { route: requestRoute, order } = world.routeTo(requests.owners);
  const requestedNodes = requestRoute.allToAll(inOrder(requests.nodes, order));

  // This rank's macro-tiles are in Morton order, so those under one node are one range.
  const ranges: IndexRange[] = [];
  const replyCounts = new Float64Array(world.size);
  for (let peer = 0; peer < world.size; peer++) {
    for (const node of requestedNodes.subarray(requestRoute.received[peer], requestRoute.received[peer + 1])) {
      const first = countBelow(own.keys, node * keysPerNode);
      const end = countBelow(own.keys, (node + 1) * keysPerNode);
      ranges.push({ first, end });
      replyCounts[peer] += end - first;
    }
  }

  const replyRoute = world.route(replyCounts);
  const sentCount = countInRanges(ranges);
  return mapArrays(own, replyRoute.received[world.size], (array, width) => {
    const sendBuffer = scratchArray("metadata", array.constructor as ElementsType, width * sentCount);
    return replyRoute.allToAll(packRanges(array, width, ranges, sendBuffer), width);
  });
}

/** Lists each node once for every rank that owns some of it. */
function listRequests(
  nodes: Float64Array,
  keysPerNode: number,
  cuts: Cuts,
): { nodes: Float64Array; owners: Float64Array } {
  const rankCount = cuts.length - 1;
  const requested: number[] = [];
  const owners: number[] = [];
  for (const node of nodes) {
    const start = foldKey(node) * keysPerNode;
    const end = start + keysPerNode;
    for (let owner = findOwner(cuts, start); owner < rankCount && cuts[owner] < end; owner++) {
      requested.push(node);
      owners.push(owner);
    }
  }
  return { nodes: Float64Array.from(requested), owners: Float64Array.from(owners) };
}

/**
 * Builds the metadata of `count` macro-tiles, by transforming each array of `source` in turn.
 *
 * @param transform Is given an array, and the number of elements that one macro-tile has in it.
 */
function mapArrays(source: Metadata, count: number, transform: (array: AnyArray, width: number) => AnyArray): Metadata {
  const map = <T>(array: T, width = 1): T => transform(array as AnyArray, width) as T;
  return {
    count,
    keys: map(source.keys),
    norms: map(source.norms),
    masks: map(source.masks),
    firstSlots: map(source.firstSlots),
    shape: source.shape,
    exponent: source.exponent,
    table: map(source.table, MACRO_TILE.words),
    maxNorms: map(source.maxNorms),
    panelNorms: source.panelNorms && map(source.panelNorms, PANEL_NORMS.words),
    owners: map(source.owners),
  };
}

function countInRanges(ranges: IndexRange[]): number {
  return ranges.reduce((count, { first, end }) => count + end - first, 0);
}

/** Copies ranges of records, of `width` elements each, one after another into `into`, which it returns. */
function packRanges(array: AnyArray, width: number, ranges: IndexRange[], into: AnyArray): AnyArray {
  let filled = 0;
  for (const { first, end } of ranges) {
    into.set(array.subarray(width * first, width * end), filled);
    filled += width * (end - first);
  }
  return into;
}
