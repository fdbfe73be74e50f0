/** The upper tiers of a distributed tree, which every rank knows, and SpAMM's recursion over them. */
import { MACRO_TILE_SIDE } from "../../multiply/macro_tiles.ts";
import { sortedOrder } from "../../tree/sort.ts";
import { Level } from "../../tree/level.ts";
import { MAX_SIDE } from "../../tree/tiles.ts";
import type { Region } from "./curve.ts";
import type { World } from "../transport/world.ts";

/** Level 0 is that of the pages. Every outline goes up to the root of the largest matrix. */
const TOP_LEVEL = Math.log2(MAX_SIDE / MACRO_TILE_SIDE);
/** An outline is no finer than this, so that it grows with the number of ranks and not with their memory. */
const NODES_PER_RANK = 64;
/** Covers the rounding of norms and gates. */
const MARGIN = 1 + 2 ** -10;

export interface TopTree {
  /** The level of `tiers[0]`. */
  lowest: number;
  levels: Level[];
}

/** An outline whose norms, times 2^exponent, compare with gates. */
export interface ScaledTopTree {
  topTree: TopTree;
  exponent: number;
}

/** The nodes of one level that a part of a product may need from each factor, in ascending order. */
export interface Needs {
  level: number;
  left: Float64Array;
  right: Float64Array;
}

export function buildTopTree(tier: Level, lowest: number): TopTree {
  const levels = [tier];
  while (lowest + levels.length <= TOP_LEVEL) levels.push(levels.at(-1)!.parents());
  return { lowest, levels };
}

/** The finest level that all ranks may know, given the number of nodes at each. */
export function lowestLevel(counts: Float64Array, ranks: number): number {
  return counts.findIndex((count) => count <= NODES_PER_RANK * ranks);
}

/** Joins the tiers above each rank's own pages. */
export function replicateTopTree(world: World, pages: Level): TopTree {
  const { levels } = buildTopTree(pages, 0);
  const counts = world.sum(Float64Array.from(levels, ({ count }) => count));
  const lowest = lowestLevel(counts, world.size);
  const keys = world.concatenate(levels[lowest].keys);
  const norms = world.concatenate(levels[lowest].norms);
  // A node that a cut runs through comes from several ranks.
  const joinedKeys = new Float64Array(keys.length);
  const joinedNorms = new Float64Array(keys.length);
  let count = 0;
  for (const node of sortedOrder(keys)) {
    if (count === 0 || joinedKeys[count - 1] !== keys[node]) joinedKeys[count++] = keys[node];
    joinedNorms[count - 1] = Math.hypot(joinedNorms[count - 1], norms[node]);
  }
  return buildTopTree(new Level(joinedKeys.subarray(0, count), joinedNorms.subarray(0, count)), lowest);
}

/** Descends through the pairs of nodes that pass the gate and feed the region. */
export function findNeededNodes(left: ScaledTopTree, right: ScaledTopTree, gate: number, region: Region): Needs {
  const lowest = Math.max(left.topTree.lowest, right.topTree.lowest);
  const leftGate = gatesOf(left);
  const rightGate = gatesOf(right);
  const lefts = new Set<number>();
  const rights = new Set<number>();
  const visit = (level: number, a: number, b: number, c: number): void => {
    if (leftGate(a, level) * rightGate(b, level) < gate) return;
    if (level === lowest) {
      lefts.add(a);
      rights.add(b);
      return;
    }
    for (let child = 0; child < 4; child++) {
      if (!region(4 * c + child, level - 1)) continue;
      for (let k = 0; k < 2; k++) visit(level - 1, 4 * a + (child & 2) + k, 4 * b + 2 * k + (child & 1), 4 * c + child);
    }
  };
  visit(TOP_LEVEL, 0, 0, 0);
  return { level: lowest, left: Float64Array.from(lefts).sort(), right: Float64Array.from(rights).sort() };
}

/** For each node, a number that no gate within it exceeds, and 0 if it is empty. */
function gatesOf({ topTree: { lowest, levels }, exponent }: ScaledTopTree): (key: number, level: number) => number {
  const scale = MARGIN * 2 ** exponent;
  return (key, level) => {
    const tier = levels[level - lowest];
    const slot = tier.find(key);
    return slot < 0 ? 0 : Math.max(tier.norms[slot] * scale, MARGIN * 2 ** -63);
  };
}
