/** Chooses the pairs of tiles, and of blocks, that swap nodes. `native/routines/exchange.c` finds the swaps. */
import { BLOCK_SIDE } from "../tree/panels.ts";
import { TILE_SIDE, tilesAcross } from "../tree/tiles.ts";
import { callOnGraph, type Edges } from "./graph.ts";

type Pair = [one: number, other: number];

/** Each tile swaps nodes with this many others. */
const PARTNERS = 5;
/** The pairs of a tile's four blocks, in three batches that share no block. */
const BLOCK_PAIRS: Pair[][] = [[[0, 1], [2, 3]], [[0, 2], [1, 3]], [[0, 3], [1, 2]]];

/** Swaps nodes between each run of 16 and the runs that it is most strongly coupled to. */
export function swapBetweenTiles(graph: Edges, nodes: Uint32Array, rounds: number, threads: number): void {
  let unsettled: Uint8Array = new Uint8Array(tilesAcross(nodes.length)).fill(1);
  for (let round = 0; round < rounds && unsettled.includes(1); round++) {
    const pairs = findPartners(graph, nodes).filter(([one, other]) => unsettled[one] || unsettled[other]);
    unsettled = exchange(graph, nodes, TILE_SIDE, separatePairs(pairs, unsettled.length), threads);
  }
}

/** Swaps nodes between all runs of 4 within each tile. */
export function swapBetweenBlocks(graph: Edges, nodes: Uint32Array, rounds: number, threads: number): void {
  let unsettled: Uint8Array = new Uint8Array(Math.ceil(nodes.length / BLOCK_SIDE)).fill(1);
  for (let round = 0; round < rounds; round++) {
    const batches = BLOCK_PAIRS.map((pairs) => {
      const batch: number[] = [];
      for (let first = 0; first < unsettled.length; first += TILE_SIDE / BLOCK_SIDE) {
        for (const pair of pairs) {
          const one = first + pair[0];
          const other = first + pair[1];
          if (other < unsettled.length && (unsettled[one] || unsettled[other])) batch.push(one, other);
        }
      }
      return batch;
    });
    unsettled = exchange(graph, nodes, BLOCK_SIDE, batches, threads);
  }
}

/**
 * @param batches Each lists pairs of groups, one after the other. No group is in two pairs of a batch.
 * @returns For each group, whether it has changed.
 */
function exchange(
  graph: Edges,
  nodes: Uint32Array,
  groupSize: number,
  batches: number[][],
  threads: number,
): Uint8Array {
  const changed = new Uint8Array(Math.ceil(nodes.length / groupSize));
  const workspace = new Uint16Array(threads * (graph.starts.length - 1));
  for (const batch of batches.filter(({ length }) => length > 0)) {
    const pairCount = batch.length / 2;
    callOnGraph("exchange", graph, {
      threads: Math.min(threads, pairCount),
      nodes,
      placeCount: nodes.length,
      groupSize,
      pairCount,
      pairs: Uint32Array.from(batch),
      changed,
      workspace,
    });
  }
  return changed;
}

/** Pairs each tile with those that its nodes are most strongly coupled to. */
function findPartners(graph: Edges, nodes: Uint32Array): Pair[] {
  const tiles = tilesAcross(nodes.length);
  const tileByNode = new Uint32Array(graph.starts.length - 1);
  for (let place = 0; place < nodes.length; place++) tileByNode[nodes[place]] = Math.floor(place / TILE_SIDE);
  const { starts, targets, weights } = graph;
  const couplings = new Float64Array(tiles);
  const partners: number[][] = [];
  const pairs: Pair[] = [];
  for (let tile = 0; tile < tiles; tile++) {
    const near: number[] = [];
    for (let place = TILE_SIDE * tile; place < Math.min(TILE_SIDE * (tile + 1), nodes.length); place++) {
      const end = starts[nodes[place] + 1];
      for (let e = starts[nodes[place]]; e < end; e++) {
        const other = tileByNode[targets[e]];
        if (couplings[other] === 0) near.push(other);
        couplings[other] += weights[e] * weights[e];
      }
    }
    couplings[tile] = 0;
    partners.push([]);
    while (partners[tile].length < PARTNERS) {
      let best = tile;
      for (const other of near) if (couplings[other] > couplings[best]) best = other;
      if (best === tile) break;
      couplings[best] = 0;
      partners[tile].push(best);
      if (!partners[best]?.includes(tile)) pairs.push([tile, best]);
    }
    for (const other of near) couplings[other] = 0;
  }
  return pairs;
}

/** Puts each pair into the first batch that has neither of its groups, so that threads can share a batch. */
function separatePairs(pairs: Pair[], groups: number): number[][] {
  const batches: number[][] = [];
  const taken: number[][] = Array.from({ length: groups }, () => []);
  for (const [one, other] of pairs) {
    let batch = 0;
    while (taken[one].includes(batch) || taken[other].includes(batch)) batch++;
    batches[batch] ??= [];
    batches[batch].push(one, other);
    taken[one].push(batch);
    taken[other].push(batch);
  }
  return batches;
}
