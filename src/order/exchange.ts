/**
 * Improves groups of nodes by swapping their members. The kernel judges a group of rows by its largest element in each
 * column, so a group's cost is the sum over the columns of its largest weight.
 */
import { TILE_SIDE } from "../tree/tiles.ts";
import type { Graph } from "./graph.ts";

/** Each group trades with so many of its nearest, in so many rounds at most. */
const PARTNERS = 5;
const ROUNDS = 3;

export class Exchange {
  readonly #graph: Graph;
  /** For each column: one group's largest weight, the member that has it, and its second largest. */
  readonly #firsts: Uint16Array;
  readonly #owners: Uint8Array;
  readonly #seconds: Uint16Array;
  readonly #columns: Uint32Array;
  /** What each swap between two groups would add to their cost. */
  readonly #changes = new Float64Array(TILE_SIDE * TILE_SIDE);
  readonly #savings = new Float64Array(TILE_SIDE);
  readonly #undone = new Float64Array(TILE_SIDE);

  constructor(graph: Graph) {
    const size = graph.indices.length;
    this.#graph = graph;
    this.#firsts = new Uint16Array(size);
    this.#owners = new Uint8Array(size);
    this.#seconds = new Uint16Array(size);
    this.#columns = new Uint32Array(size);
  }

  /** Lets each run of 16 nodes trade with the runs it is most strongly coupled to. */
  betweenTiles(nodes: Uint32Array): void {
    const tiles = Math.ceil(nodes.length / TILE_SIDE);
    const lastChange = new Int8Array(tiles).fill(-1);
    for (let round = 0; round < ROUNDS; round++) {
      const partners = this.#partnersOf(nodes);
      for (let tile = 0; tile < tiles; tile++) {
        for (const other of partners[tile]) {
          const hasMet = other < tile && partners[other].includes(tile);
          if (hasMet || Math.max(lastChange[tile], lastChange[other]) < round - 1) continue;
          if (this.#trade(runOf(nodes, tile), runOf(nodes, other))) lastChange[tile] = lastChange[other] = round;
        }
      }
    }
  }

  /** Lets all runs of 4 in one tile trade. */
  betweenBlocks(tile: Uint32Array): void {
    for (let round = 0, changed = true; round < ROUNDS && changed; round++) {
      changed = false;
      for (let one = 0; one < tile.length; one += 4) {
        for (let other = one + 4; other < tile.length; other += 4) {
          if (this.#trade(tile.subarray(one, one + 4), tile.subarray(other, other + 4))) changed = true;
        }
      }
    }
  }

  #partnersOf(nodes: Uint32Array): number[][] {
    const { indices, starts, targets, weights } = this.#graph;
    const tileOf = new Uint32Array(indices.length);
    nodes.forEach((node, place) => tileOf[node] = place / TILE_SIDE);
    const bonds = new Float64Array(Math.ceil(nodes.length / TILE_SIDE));

    return Array.from(bonds, (_, tile) => {
      const near: number[] = [];
      for (const node of runOf(nodes, tile)) {
        for (let e = starts[node]; e < starts[node + 1]; e++) {
          const other = tileOf[targets[e]];
          if (other === tile) continue;
          if (bonds[other] === 0) near.push(other);
          bonds[other] += weights[e] * weights[e];
        }
      }
      near.sort((x, y) => bonds[y] - bonds[x]);
      for (const other of near) bonds[other] = 0;
      return near.slice(0, PARTNERS);
    });
  }

  /** Makes the best swap for as long as one lowers the cost, and says whether any did. */
  #trade(one: Uint32Array, other: Uint32Array): boolean {
    const changes = this.#changes.subarray(0, one.length * other.length);
    for (let swaps = 0;; swaps++) {
      changes.fill(0);
      this.#addChanges(one, other, other.length, 1);
      this.#addChanges(other, one, 1, other.length);
      let best = 0;
      for (let swap = 1; swap < changes.length; swap++) if (changes[swap] < changes[best]) best = swap;
      if (changes[best] >= 0) return swaps > 0;
      const mine = Math.floor(best / other.length);
      const theirs = best % other.length;
      [one[mine], other[theirs]] = [other[theirs], one[mine]];
    }
  }

  /** Prices every replacement of a member by a guest in one pass over their edges. */
  #addChanges(members: Uint32Array, guests: Uint32Array, memberStride: number, guestStride: number): void {
    const { starts, targets, weights } = this.#graph;
    const count = this.#survey(members);
    const firsts = this.#firsts;
    const seconds = this.#seconds;
    const owners = this.#owners;
    const columns = this.#columns;
    // What a member's leaving saves, and how much of that the guest at hand would undo.
    const savings = this.#savings.fill(0);
    const undone = this.#undone;
    for (let at = 0; at < count; at++) savings[owners[columns[at]]] += firsts[columns[at]] - seconds[columns[at]];

    for (let guest = 0; guest < guests.length; guest++) {
      let added = 0;
      undone.fill(0);
      for (let e = starts[guests[guest]], end = starts[guests[guest] + 1]; e < end; e++) {
        const column = targets[e];
        const capped = smaller(weights[e], firsts[column]);
        added += weights[e] - capped;
        undone[owners[column]] += capped - smaller(capped, seconds[column]);
      }
      for (let member = 0; member < members.length; member++) {
        this.#changes[member * memberStride + guest * guestStride] += added + undone[member] - savings[member];
      }
    }
    this.#clear(count);
  }

  /** Finds a group's two largest weights in each column, and gives the number of columns that it touches. */
  #survey(group: Uint32Array): number {
    const { starts, targets, weights } = this.#graph;
    const firsts = this.#firsts;
    const seconds = this.#seconds;
    const owners = this.#owners;
    const columns = this.#columns;
    let count = 0;
    for (let member = 0; member < group.length; member++) {
      for (let e = starts[group[member]], end = starts[group[member] + 1]; e < end; e++) {
        const column = targets[e];
        const weight = weights[e];
        const first = firsts[column];
        if (weight > first) {
          if (first === 0) columns[count++] = column;
          seconds[column] = first;
          firsts[column] = weight;
          owners[column] = member;
        } else if (weight > seconds[column]) seconds[column] = weight;
      }
    }
    return count;
  }

  #clear(count: number): void {
    for (let at = 0; at < count; at++) this.#firsts[this.#columns[at]] = this.#seconds[this.#columns[at]] = 0;
  }
}

/** The nodes of one tile. */
export function runOf(nodes: Uint32Array, tile: number): Uint32Array {
  return nodes.subarray(TILE_SIDE * tile, TILE_SIDE * (tile + 1));
}

/** `Math.min` of small integers, without a branch that the processor would often guess wrong. */
function smaller(x: number, y: number): number {
  return y + (x - y & x - y >> 31);
}
