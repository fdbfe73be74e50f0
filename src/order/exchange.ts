/**
 * Improves groups of nodes by swapping their members. The kernel judges a group of rows by its largest element in each
 * column, so a group's cost is the sum over the columns of its largest weight.
 */
import { BLOCK_SIDE } from "../tree/panels.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import type { Graph } from "./graph.ts";

/** Each tile swaps nodes with this many others: those that it is most strongly coupled to. */
const PARTNERS = 5;
const MAX_ROUNDS = 3;

export class Exchange {
  readonly #graph: Graph;
  /** For each column: one group's largest weight, the member that has it, and its second largest. */
  readonly #largest: Uint16Array;
  readonly #owners: Uint8Array;
  readonly #secondLargest: Uint16Array;
  /** The columns that this group has edges to. */
  readonly #columns: Uint32Array;
  /** What each swap between two groups would add to their cost. */
  readonly #changes = new Float64Array(TILE_SIDE * TILE_SIDE);
  readonly #savings = new Float64Array(TILE_SIDE);
  readonly #undone = new Float64Array(TILE_SIDE);

  constructor(graph: Graph) {
    const size = graph.indices.length;
    this.#graph = graph;
    this.#largest = new Uint16Array(size);
    this.#owners = new Uint8Array(size);
    this.#secondLargest = new Uint16Array(size);
    this.#columns = new Uint32Array(size);
  }

  /** Swaps nodes between each run of 16 and the runs that it is most strongly coupled to. */
  swapBetweenTiles(nodes: Uint32Array): void {
    const tiles = Math.ceil(nodes.length / TILE_SIDE);
    const lastChange = new Int8Array(tiles).fill(-1);
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const partners = this.#findPartners(nodes);
      for (let tile = 0; tile < tiles; tile++) {
        for (const other of partners[tile]) {
          const isDone = other < tile && partners[other].includes(tile);
          const isSettled = Math.max(lastChange[tile], lastChange[other]) < round - 1;
          if (isDone || isSettled) continue;
          if (this.#swapGreedily(nodesInTile(nodes, tile), nodesInTile(nodes, other))) {
            lastChange[tile] = round;
            lastChange[other] = round;
          }
        }
      }
    }
  }

  /** Swaps nodes between all runs of 4 in one tile. */
  swapBetweenBlocks(tile: Uint32Array): void {
    let changed = true;
    for (let round = 0; round < MAX_ROUNDS && changed; round++) {
      changed = false;
      for (let one = 0; one < tile.length; one += BLOCK_SIDE) {
        for (let other = one + BLOCK_SIDE; other < tile.length; other += BLOCK_SIDE) {
          if (this.#swapGreedily(tile.subarray(one, one + BLOCK_SIDE), tile.subarray(other, other + BLOCK_SIDE))) {
            changed = true;
          }
        }
      }
    }
  }

  #findPartners(nodes: Uint32Array): number[][] {
    const { indices, starts, targets, weights } = this.#graph;
    const tileByNode = new Uint32Array(indices.length);
    for (let place = 0; place < nodes.length; place++) tileByNode[nodes[place]] = Math.floor(place / TILE_SIDE);
    const couplings = new Float64Array(Math.ceil(nodes.length / TILE_SIDE));

    return Array.from(couplings, (_, tile) => {
      const near: number[] = [];
      for (const node of nodesInTile(nodes, tile)) {
        for (let e = starts[node]; e < starts[node + 1]; e++) {
          const other = tileByNode[targets[e]];
          if (other === tile) continue;
          if (couplings[other] === 0) near.push(other);
          couplings[other] += weights[e] * weights[e];
        }
      }
      near.sort((x, y) => couplings[y] - couplings[x]);
      for (const other of near) couplings[other] = 0;
      return near.slice(0, PARTNERS);
    });
  }

  /** Makes the best swap for as long as one lowers the cost, and says whether any did. */
  #swapGreedily(one: Uint32Array, other: Uint32Array): boolean {
    const changes = this.#changes.subarray(0, one.length * other.length);
    for (let swaps = 0;; swaps++) {
      changes.fill(0);
      this.#addChanges(one, other, other.length, 1);
      this.#addChanges(other, one, 1, other.length);
      let best = 0;
      for (let swap = 1; swap < changes.length; swap++) if (changes[swap] < changes[best]) best = swap;
      if (changes[best] >= 0) return swaps > 0;
      const inOne = Math.floor(best / other.length);
      const inOther = best % other.length;
      [one[inOne], other[inOther]] = [other[inOther], one[inOne]];
    }
  }

  /** Adds to `#changes` what the members' cost would gain if each were replaced by each candidate, in one pass. */
  #addChanges(members: Uint32Array, candidates: Uint32Array, memberStride: number, candidateStride: number): void {
    const { starts, targets, weights } = this.#graph;
    const count = this.#findLargestWeights(members);
    const largest = this.#largest;
    const secondLargest = this.#secondLargest;
    const owners = this.#owners;
    const columns = this.#columns;
    // What a member's leaving saves, and how much of that the candidate at hand would undo.
    const savings = this.#savings.fill(0);
    const undone = this.#undone;
    for (let at = 0; at < count; at++) {
      savings[owners[columns[at]]] += largest[columns[at]] - secondLargest[columns[at]];
    }

    for (let candidate = 0; candidate < candidates.length; candidate++) {
      let added = 0;
      undone.fill(0);
      for (let e = starts[candidates[candidate]], end = starts[candidates[candidate] + 1]; e < end; e++) {
        const column = targets[e];
        const capped = branchlessMin(weights[e], largest[column]);
        added += weights[e] - capped;
        undone[owners[column]] += capped - branchlessMin(capped, secondLargest[column]);
      }
      for (let member = 0; member < members.length; member++) {
        this.#changes[member * memberStride + candidate * candidateStride] += added + undone[member] - savings[member];
      }
    }
    this.#clear(count);
  }

  /** Finds a group's two largest weights in each column, and gives the number of columns that it touches. */
  #findLargestWeights(group: Uint32Array): number {
    const { starts, targets, weights } = this.#graph;
    const largest = this.#largest;
    const secondLargest = this.#secondLargest;
    const owners = this.#owners;
    const columns = this.#columns;
    let count = 0;
    for (let member = 0; member < group.length; member++) {
      for (let e = starts[group[member]], end = starts[group[member] + 1]; e < end; e++) {
        const column = targets[e];
        const weight = weights[e];
        const first = largest[column];
        if (weight > first) {
          if (first === 0) columns[count++] = column;
          secondLargest[column] = first;
          largest[column] = weight;
          owners[column] = member;
        } else if (weight > secondLargest[column]) secondLargest[column] = weight;
      }
    }
    return count;
  }

  #clear(count: number): void {
    for (let at = 0; at < count; at++) {
      const column = this.#columns[at];
      this.#largest[column] = 0;
      this.#secondLargest[column] = 0;
    }
  }
}

/** A view of the nodes of one tile. */
export function nodesInTile(nodes: Uint32Array, tile: number): Uint32Array {
  return nodes.subarray(TILE_SIDE * tile, TILE_SIDE * (tile + 1));
}

/** `Math.min` of small integers, without a branch that the processor would often guess wrong. */
function branchlessMin(x: number, y: number): number {
  const difference = x - y;
  // The shift gives all ones if the difference is negative, and zero otherwise.
  return y + (difference & (difference >> 31));
}
