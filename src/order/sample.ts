/** Judges the present order from a few tiles, for far less than finding a better one costs. */
import { TILE_SIDE } from "../tree/tiles.ts";
import type { Graph } from "./graph.ts";

const SAMPLES = 32;
/** Steps of this share of the nodes fall in with no period of a lattice or a polymer. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** What a sample of tiles shows. */
export interface Sample {
  /** Their cost, over that of as many nodes gathered around one of theirs along the strongest edges. */
  gain: number;
  /**
   * The share of them that fall into parts with no neighbour in common. Such parts lie far apart, which costs more in a
   * function of the matrix than the short edges can show.
   */
  scattered: number;
}

/** Compares some tiles of the present order with compact groups of their size. The graph must have a node. */
export function sampleOrder(graph: Graph): Sample {
  const group = new Group(graph);
  let present = 0;
  let grown = 0;
  let scattered = 0;
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const seed = Math.floor(sample * GOLDEN_RATIO % 1 * graph.indices.length);
    const tile = listNodesInTile(graph, seed);
    if (addByParts(group, tile) > 1) scattered++;
    present += group.takeCost();

    group.add(seed);
    for (let size = 1; size < tile.length; size++) {
      // A small component is filled up with nodes of the present tile.
      group.add(group.findNearest() ?? tile.find((node) => !group.has(node))!);
    }
    grown += group.takeCost();
  }
  return { gain: present / grown, scattered: scattered / SAMPLES };
}

/** Adds the nodes to an empty group, and counts the parts that they fall into. */
function addByParts(group: Group, nodes: number[]): number {
  const left = [...nodes];
  let parts = 0;
  while (left.length > 0) {
    const joining = left.findIndex((node) => group.sharesColumn(node));
    if (joining < 0) parts++;
    group.add(left.splice(Math.max(joining, 0), 1)[0]);
  }
  return parts;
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

  add(node: number): void {
    const { starts, targets, weights } = this.#graph;
    for (let e = starts[node]; e < starts[node + 1]; e++) {
      const column = targets[e];
      if (this.#largest[column] === 0) this.#columns.push(column);
      this.#largest[column] = Math.max(this.#largest[column], weights[e]);
      this.#pulls[column] += weights[e];
    }
    this.#pulls[node] = -Infinity;
  }

  sharesColumn(node: number): boolean {
    const { starts, targets } = this.#graph;
    for (let e = starts[node]; e < starts[node + 1]; e++) if (this.#largest[targets[e]] > 0) return true;
    return false;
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
