/** What a rank learns about pages before it decides which tiles to fetch: their norms, and where they are. */
import type { Elements, ElementsType } from "../../dtype.ts";
import { describeOperand, type Operand, PAGE } from "../../multiply/macro_tiles.ts";
import { Quadtree } from "../../tree/quadtree.ts";
import { inOrder } from "../../tree/sort.ts";
import { countBelow, type Cuts, foldKey, ownerAt } from "./curve.ts";
import type { ScaledTopTree } from "./top_tree.ts";
import type { Part } from "../part.ts";
import { scratchArray } from "../transport/scratch.ts";
import { recordsLike } from "../transport/world.ts";

/** Pages of any ranks, in no stated order. Slots and offsets are those in the owner's tree; `tree` has no tiles. */
export interface Metadata extends Operand {
  owners: Int32Array;
}

/** One side of a distributed product, as the planner sees it. */
export interface Factor extends ScaledTopTree {
  /** The pages within some nodes of one level. All ranks ask at once. */
  fetchMetadata(nodes: Float64Array, level: number): Metadata;
}

/** The pages of a tree that one rank owns. `norm`, which scales the gates, must be the same on every rank. */
export function describeOwnTiles(
  tree: Quadtree,
  owner: number,
  side: "left" | "right",
  norm: number,
  weighted: boolean,
): Metadata {
  const operand = describeOperand(tree, side, weighted, norm);
  return { ...operand, tree: Quadtree.empty(tree), owners: new Int32Array(operand.count).fill(owner) };
}

export function describeFactor(part: Part, side: "left" | "right", weighted: boolean): Factor & { own: Metadata } {
  const own = describeOwnTiles(part.tree, part.world.rank, side, part.norm, weighted);
  const { exponent } = own;
  return {
    own,
    topTree: part.topTree(),
    exponent,
    fetchMetadata: (nodes, level) => fetchCatalog(part, own, nodes, level),
  };
}

/** A copy of some runs of a catalog's pages. Each run is a first page and an end. */
export function selectMacroTiles(from: Metadata, runs: number[]): Metadata {
  const count = lengthOf(runs);
  return mapColumns(from, count, (column, width) => copyRuns(column, width, runs, recordsLike(column, count, width)));
}

/** Stands for any typed array. */
type Column = Elements;

/** A catalog of `count` pages, each of whose arrays comes from its like in another. A page has `width` elements in it. */
function mapColumns(from: Metadata, count: number, map: (column: Column, width: number) => Column): Metadata {
  const mapped = <T>(column: T, width = 1): T => map(column as Column, width) as T;
  return {
    count,
    keys: mapped(from.keys),
    norms: mapped(from.norms),
    masks: mapped(from.masks),
    firstSlots: mapped(from.firstSlots),
    tree: from.tree,
    exponent: from.exponent,
    table: mapped(from.table, PAGE.words),
    tops: mapped(from.tops),
    weights: from.weights && mapped(from.weights, PAGE.weightWords),
    owners: mapped(from.owners),
  };
}

function lengthOf(runs: number[]): number {
  return runs.reduce((length, edge, at) => at % 2 === 0 ? length - edge : length + edge, 0);
}

function copyRuns(column: Column, width: number, runs: number[], into: Column): Column {
  for (let run = 0, at = 0; run < runs.length; at += width * (runs[run + 1] - runs[run]), run += 2) {
    into.set(column.subarray(width * runs[run], width * runs[run + 1]), at);
  }
  return into;
}

function fetchCatalog({ world, cuts }: Part, own: Metadata, nodes: Float64Array, level: number): Metadata {
  const span = 4 ** level;
  const { keys, ranks } = questionsAbout(nodes, span, cuts);
  const { route: asking, order } = world.routeTo(ranks);
  const asked = asking.allToAll(inOrder(keys, order));

  const runs: number[] = [];
  const answers = new Float64Array(world.size);
  for (let peer = 0; peer < world.size; peer++) {
    for (let node = asking.received[peer]; node < asking.received[peer + 1]; node++) {
      const first = countBelow(own.keys, asked[node] * span);
      const end = countBelow(own.keys, (asked[node] + 1) * span);
      runs.push(first, end);
      answers[peer] += end - first;
    }
  }

  const route = world.route(answers);
  return mapColumns(own, route.received[world.size], (column, width) => {
    const outgoing = scratchArray("catalog", column.constructor as ElementsType, width * lengthOf(runs));
    return route.allToAll(copyRuns(column, width, runs, outgoing), width);
  });
}

/** Each node, once for every rank that owns some of it. */
function questionsAbout(nodes: Float64Array, span: number, cuts: Cuts) {
  const keys: number[] = [];
  const ranks: number[] = [];
  for (const node of nodes) {
    const start = foldKey(node) * span;
    for (let rank = ownerAt(cuts, start); rank + 1 < cuts.length && cuts[rank] < start + span; rank++) {
      keys.push(node);
      ranks.push(rank);
    }
  }
  return { keys: Float64Array.from(keys), ranks: Float64Array.from(ranks) };
}
