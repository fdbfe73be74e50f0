/** Shortest paths within a set of nodes, along which strong edges are short. */
import type { Graph } from "./graph.ts";

export class Paths {
  /** For each node that the last sweep reached, the number of edges on its path. */
  readonly hops: Uint32Array;
  readonly #graph: Graph;
  /** −1 outside the set, and infinite in the set between sweeps. */
  readonly #distances: Float64Array;
  readonly #reached: Uint32Array;
  /** A binary heap of nodes by distance, and each node's place in it. */
  readonly #heap: Uint32Array;
  readonly #places: Uint32Array;

  constructor(graph: Graph) {
    const size = graph.indices.length;
    this.#graph = graph;
    this.#distances = new Float64Array(size).fill(-1);
    this.hops = new Uint32Array(size);
    this.#reached = new Uint32Array(size);
    this.#heap = new Uint32Array(size);
    this.#places = new Uint32Array(size);
  }

  /** Lets paths pass through these nodes. */
  open(nodes: Uint32Array): void {
    for (let at = 0; at < nodes.length; at++) this.#distances[nodes[at]] = Infinity;
  }

  close(nodes: Uint32Array): void {
    for (let at = 0; at < nodes.length; at++) this.#distances[nodes[at]] = -1;
  }

  isOpen(node: number): boolean {
    return this.#distances[node] > 0;
  }

  /** Dijkstra's algorithm. Gives the nodes it reached, valid until the next sweep, and the one most hops away. */
  sweep(root: number): { reached: Uint32Array; farthest: number } {
    const { starts, targets, weights } = this.#graph;
    const distances = this.#distances;
    const heap = this.#heap;
    const { hops } = this;
    let waiting = 1;
    let count = 0;
    let farthest = root;
    heap[0] = root;
    distances[root] = hops[root] = 0;
    while (waiting > 0) {
      const node = this.#reached[count++] = heap[0];
      const distance = distances[node];
      this.#sink(heap[--waiting], waiting);
      if (hops[node] >= hops[farthest]) farthest = node;
      for (let e = starts[node], end = starts[node + 1]; e < end; e++) {
        const next = targets[e];
        const known = distances[next];
        if (known <= distance) continue;
        // So steep that no floor of noise gives a short cut.
        const through = distance + 1 / (weights[e] * weights[e]);
        if (through >= known) continue;
        distances[next] = through;
        hops[next] = hops[node] + 1;
        this.#lift(next, known === Infinity ? waiting++ : this.#places[next]);
      }
    }
    const reached = this.#reached.subarray(0, count);
    this.open(reached);
    return { reached, farthest };
  }

  #lift(node: number, place: number): void {
    const heap = this.#heap;
    const distances = this.#distances;
    for (let above; place > 0 && distances[heap[above = place - 1 >> 1]] > distances[node]; place = above) {
      this.#places[heap[place] = heap[above]] = place;
    }
    this.#places[heap[place] = node] = place;
  }

  /** Puts a node in the place of the heap's top. */
  #sink(node: number, length: number): void {
    const heap = this.#heap;
    const distances = this.#distances;
    let place = 0;
    for (let below; (below = 2 * place + 1) < length; place = below) {
      if (below + 1 < length && distances[heap[below + 1]] < distances[heap[below]]) below++;
      if (distances[heap[below]] >= distances[node]) break;
      this.#places[heap[place] = heap[below]] = place;
    }
    this.#places[heap[place] = node] = place;
  }
}
