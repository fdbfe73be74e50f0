/** The upper levels of a distributed tree, which are replicated on every rank, and SpAMM's recursion over them. */
import { lowerThreshold, MIN_SCALED_NORM, survives } from "../../multiply/condition.ts";
import { MACRO_TILE_SIDE } from "../../multiply/macro_tiles.ts";
import { Level } from "../../tree/level.ts";
import { sortedOrder } from "../../tree/sort.ts";
import { MAX_SIDE } from "../../tree/tiles.ts";
import type { World } from "../transport/world.ts";
import type { Region } from "./curve.ts";

/** Macro-tiles are level 0. Every top tree goes up to the root of the largest matrix, so any two have equal heights. */
const ROOT_LEVEL = Math.log2(MAX_SIDE / MACRO_TILE_SIDE);
/** Limits the lowest replicated level, so that a top tree grows with the number of ranks and not with their memory. */
const MAX_NODES_PER_RANK = 64;
/** A node's norm is raised by this factor, so that no scaled norm within it is larger after rounding. */
const ROUNDING_MARGIN = 1 + 2 ** -10;

export interface TopTree {
  /** The level of `levels[0]`. */
  lowest: number;
  levels: Level[];
}

/** The top tree of one side of a product. Its norms times 2^exponent are that side's scaled norms. */
export interface ScaledTopTree {
  topTree: TopTree;
  exponent: number;
}

/** The keys of the nodes of one level that a part of a product may need from each side, in ascending order. */
export interface NeededNodes {
  level: number;
  left: Float64Array;
  right: Float64Array;
}

/** Builds the levels above `nodes`, which are of level `lowest` and in Morton order. */
export function buildTopTree(nodes: Level, lowest: number): TopTree {
  return { lowest, levels: nodes.withAncestors(ROOT_LEVEL - lowest) };
}

/** Chooses the lowest level that is small enough to replicate, given the number of nodes at each. */
export function chooseLowestLevel(nodeCounts: Float64Array, ranks: number): number {
  return nodeCounts.findIndex((count) => count <= MAX_NODES_PER_RANK * ranks);
}

/** Builds the top tree of a whole matrix on every rank, from the macro-tiles that each owns. Collective. */
export function replicateTopTree(world: World, ownMacroTiles: Level): TopTree {
  const { levels } = buildTopTree(ownMacroTiles, 0);
  const nodeCounts = world.sum(Float64Array.from(levels, ({ count }) => count));
  const lowest = chooseLowestLevel(nodeCounts, world.size);
  const keys = world.concatenate(levels[lowest].keys);
  const norms = world.concatenate(levels[lowest].norms);
  return buildTopTree(mergeNodes(keys, norms), lowest);
}

/** Sorts nodes by key. A node that a cut runs through comes from several ranks, whose norms add in quadrature. */
function mergeNodes(keys: Float64Array, norms: Float64Array): Level {
  const mergedKeys = new Float64Array(keys.length);
  const mergedNorms = new Float64Array(keys.length);
  let count = 0;
  for (const node of sortedOrder(keys)) {
    if (count === 0 || mergedKeys[count - 1] !== keys[node]) {
      mergedKeys[count] = keys[node];
      count++;
    }
    mergedNorms[count - 1] = Math.hypot(mergedNorms[count - 1], norms[node]);
  }
  return new Level(mergedKeys.subarray(0, count), mergedNorms.subarray(0, count));
}

/** Descends through the pairs of nodes that pass the SpAMM condition and contribute to a region of the result. */
export function findNeededNodes(
  left: ScaledTopTree,
  right: ScaledTopTree,
  threshold: number,
  region: Region,
): NeededNodes {
  const lowest = Math.max(left.topTree.lowest, right.topTree.lowest);
  const boundLeft = makeNormBound(left);
  const boundRight = makeNormBound(right);
  const leftKeys = new Set<number>();
  const rightKeys = new Set<number>();

  /** Visits the product of nodes `a` and `b`, which adds to node `c` of the result. */
  function visit(level: number, a: number, b: number, c: number, onDiagonal: boolean): void {
    if (!survives(boundLeft(a, level), boundRight(b, level), onDiagonal ? lowerThreshold(threshold) : threshold)) {
      return;
    }
    if (level === lowest) {
      leftKeys.add(a);
      rightKeys.add(b);
      return;
    }
    for (let i = 0; i < 2; i++) {
      for (let j = 0; j < 2; j++) {
        const quadrant = childKey(c, i, j);
        if (!region(quadrant, level - 1)) continue;
        for (let k = 0; k < 2; k++) {
          visit(level - 1, childKey(a, i, k), childKey(b, k, j), quadrant, onDiagonal && i === j);
        }
      }
    }
  }

  visit(ROOT_LEVEL, 0, 0, 0, true);
  return { level: lowest, left: Float64Array.from(leftKeys).sort(), right: Float64Array.from(rightKeys).sort() };
}

function childKey(key: number, row: number, col: number): number {
  return 4 * key + 2 * row + col;
}

/** Makes a function that gives an upper bound on the scaled norms within a node, or 0 if the node is empty. */
function makeNormBound({ topTree, exponent }: ScaledTopTree): (key: number, level: number) => number {
  const scale = ROUNDING_MARGIN * 2 ** exponent;
  return (key, level) => {
    const nodes = topTree.levels[level - topTree.lowest];
    const slot = nodes.find(key);
    return slot < 0 ? 0 : Math.max(nodes.norms[slot] * scale, ROUNDING_MARGIN * MIN_SCALED_NORM);
  };
}
