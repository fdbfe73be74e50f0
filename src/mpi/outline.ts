/** The upper tiers of a distributed tree, which every rank knows, and SpAMM's recursion over them. */
import { PAGE_SIDE } from "../multiply/pages.ts";
import { sortedOrder } from "../tree/sort.ts";
import { Tier } from "../tree/tier.ts";
import { MAX_SIDE } from "../tree/tiles.ts";
import type { Region } from "./curve.ts";
import type { World } from "./world.ts";

/** Level 0 is that of the pages. Every outline goes up to the root of the largest matrix. */
const TOP_LEVEL = Math.log2(MAX_SIDE / PAGE_SIDE);
/** An outline is no finer than this, so that it grows with the number of ranks and not with their memory. */
const NODES_PER_RANK = 64;
/** Covers the rounding of norms and gates. */
const MARGIN = 1 + 2 ** -10;

export interface Outline {
  /** The level of `tiers[0]`. */
  lowest: number;
  tiers: Tier[];
}

/** An outline whose norms, times 2^exponent, compare with gates. */
export interface ScaledOutline {
  outline: Outline;
  exponent: number;
}

/** The nodes of one level that a part of a product may need from each factor, in ascending order. */
export interface Needs {
  level: number;
  left: Float64Array;
  right: Float64Array;
}

export function outlineAbove(tier: Tier, lowest: number): Outline {
  const tiers = [tier];
  while (lowest + tiers.length <= TOP_LEVEL) tiers.push(tiers.at(-1)!.parents());
  return { lowest, tiers };
}

/** The finest level that all ranks may know, given the number of nodes at each. */
export function lowestLevel(counts: Float64Array, ranks: number): number {
  return counts.findIndex((count) => count <= NODES_PER_RANK * ranks);
}

/** Joins the tiers above each rank's own pages. */
export function sharedOutline(world: World, pages: Tier): Outline {
  const { tiers } = outlineAbove(pages, 0);
  const counts = world.sum(Float64Array.from(tiers, ({ count }) => count));
  const lowest = lowestLevel(counts, world.size);
  const keys = world.concatenate(tiers[lowest].keys);
  const norms = world.concatenate(tiers[lowest].norms);
  // A node that a cut runs through comes from several ranks.
  const joinedKeys = new Float64Array(keys.length);
  const joinedNorms = new Float64Array(keys.length);
  let count = 0;
  for (const node of sortedOrder(keys)) {
    if (count === 0 || joinedKeys[count - 1] !== keys[node]) joinedKeys[count++] = keys[node];
    joinedNorms[count - 1] = Math.hypot(joinedNorms[count - 1], norms[node]);
  }
  return outlineAbove(new Tier(joinedKeys.subarray(0, count), joinedNorms.subarray(0, count)), lowest);
}

/** Descends through the pairs of nodes that pass the gate and feed the region. */
export function needsOf(left: ScaledOutline, right: ScaledOutline, gate: number, region: Region): Needs {
  const lowest = Math.max(left.outline.lowest, right.outline.lowest);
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
function gatesOf({ outline: { lowest, tiers }, exponent }: ScaledOutline): (key: number, level: number) => number {
  const scale = MARGIN * 2 ** exponent;
  return (key, level) => {
    const tier = tiers[level - lowest];
    const slot = tier.find(key);
    return slot < 0 ? 0 : Math.max(tier.norms[slot] * scale, MARGIN * 2 ** -63);
  };
}
