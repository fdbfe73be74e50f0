/** Judges the present order from a few tiles, for far less than finding a better one costs. */
import { TILE_SIDE } from "../tree/tiles.ts";
import type { Graph } from "./graph.ts";

const SAMPLES = 12;
/** Steps of this share of the nodes fall in with no period of a lattice or a polymer. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Ratios of costs, over a sample of tiles. */
export interface Sample {
  /** The tiles, over as many nodes that were gathered around one of theirs along the strongest edges. */
  gain: number;
  /** The costliest node of each tile, over the mean of its nodes. */
  spread: number;
}

/** The graph must have a node. */
export function sampleOrder(graph: Graph): Sample {
  const group = new Group(graph);
  let present = 0;
  let grown = 0;
  let mean = 0;
  let costliest = 0;
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const seed = Math.floor(sample * GOLDEN_RATIO % 1 * graph.indices.length);
    const tile = listNodesInTile(graph, seed);
    const costs = tile.map((node) => group.add(node));
    present += group.takeCost();
    mean += costs.reduce((sum, cost) => sum + cost) / costs.length;
    costliest += Math.max(...costs);

    group.add(seed);
    for (let size = 1; size < tile.length; size++) {
      // A small component is filled up with nodes of the present tile.
      group.add(group.findNearest() ?? tile.find((node) => !group.has(node))!);
    }
    grown += group.takeCost();
  }
  return { gain: present / grown, spread: costliest / mean };
}

function listNodesInTile({ indices }: Graph, member: number): number[] {
  const top = indices[member] - indices[member] % TILE_SIDE;
  const nodes: number[] = [];
  for (let node = Math.max(member - TILE_SIDE, 0); node < indices.length && indices[node] < top + TILE_SIDE; node++) {
    if (indices[node] >= top) nodes.push(node);
  }
  return nodes;
}

/** Some nodes. As in the exchange, they cost the sum over the columns of their largest weight. */
class Group {
  readonly #graph: Graph;
  /** The columns in which a member has a weight. For each: the largest, and the members' pull on that node. */
  readonly #columns: number[] = [];
  readonly #largest: Uint16Array;
  readonly #pulls: Float32Array;

  constructor(graph: Graph) {
    this.#graph = graph;
    this.#largest = new Uint16Array(graph.indices.length);
    this.#pulls = new Float32Array(graph.indices.length);
  }

  /** @returns What the node would cost alone. */
  add(node: number): number {
    const { starts, targets, weights } = this.#graph;
    let cost = 0;
    for (let e = starts[node]; e < starts[node + 1]; e++) {
      const column = targets[e];
      if (this.#largest[column] === 0) this.#columns.push(column);
      this.#largest[column] = Math.max(this.#largest[column], weights[e]);
      this.#pulls[column] += weights[e];
      cost += weights[e];
    }
    this.#pulls[node] = -Infinity;
    return cost;
  }

  has(node: number): boolean {
    return this.#pulls[node] < 0;
  }

  /** The node outside the group that is most strongly coupled to it, if any is. */
  findNearest(): number | undefined {
    let nearest: number | undefined;
    let strongest = 0;
    for (const column of this.#columns) {
      if (this.#pulls[column] <= strongest) continue;
      nearest = column;
      strongest = this.#pulls[column];
    }
    return nearest;
  }

  /** Gives the cost, and empties the group. */
  takeCost(): number {
    let cost = 0;
    for (const column of this.#columns) {
      cost += this.#largest[column];
      this.#largest[column] = 0;
      this.#pulls[column] = 0;
    }
    this.#columns.length = 0;
    return cost;
  }
}
