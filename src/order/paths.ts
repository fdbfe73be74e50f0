/** Shortest paths within a set of nodes, along which strong edges are short. */
import type { Graph } from "./graph.ts";

export class Paths {
  /** For each node that the last search reached, the number of edges on its path. */
  readonly hops: Uint32Array;
  readonly #graph: Graph;
  /** −1 outside the set, and infinite in the set between searches. */
  readonly #distances: Float64Array;
  readonly #reached: Uint32Array;
  /** A binary heap of nodes by distance. */
  readonly #heap: Uint32Array;
  /** Each node's place in the heap. */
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

  /** Takes these nodes out of the set. */
  close(nodes: Uint32Array): void {
    for (let at = 0; at < nodes.length; at++) this.#distances[nodes[at]] = -1;
  }

  isOpen(node: number): boolean {
    return this.#distances[node] > 0;
  }

  /**
   * Runs Dijkstra's algorithm from one node.
   *
   * @returns The nodes that it reached, valid until the next search, and the one that is the most hops away.
   */
  search(root: number): { reached: Uint32Array; farthest: number } {
    const { starts, targets, weights } = this.#graph;
    const distances = this.#distances;
    const heap = this.#heap;
    const { hops } = this;
    let heapSize = 1;
    let count = 0;
    let farthest = root;
    heap[0] = root;
    distances[root] = 0;
    hops[root] = 0;
    while (heapSize > 0) {
      const node = heap[0];
      this.#reached[count++] = node;
      const distance = distances[node];
      heapSize--;
      this.#siftDown(heap[heapSize], heapSize);
      if (hops[node] >= hops[farthest]) farthest = node;
      for (let e = starts[node], end = starts[node + 1]; e < end; e++) {
        const next = targets[e];
        const known = distances[next];
        if (known <= distance) continue;
        // An edge's length rises steeply as its weight falls, so that weak noise never gives a short cut.
        const candidate = distance + 1 / (weights[e] * weights[e]);
        if (candidate >= known) continue;
        distances[next] = candidate;
        hops[next] = hops[node] + 1;
        const place = known === Infinity ? heapSize++ : this.#places[next];
        this.#siftUp(next, place);
      }
    }
    const reached = this.#reached.subarray(0, count);
    this.open(reached);
    return { reached, farthest };
  }

  /** Puts a node into the heap, at the given place or above it. */
  #siftUp(node: number, place: number): void {
    const heap = this.#heap;
    const distances = this.#distances;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      if (distances[heap[parent]] <= distances[node]) break;
      this.#put(heap[parent], place);
      place = parent;
    }
    this.#put(node, place);
  }

  /** Replaces the heap's top by a node, and moves that down to where it belongs. */
  #siftDown(node: number, heapSize: number): void {
    const heap = this.#heap;
    const distances = this.#distances;
    let place = 0;
    while (2 * place + 1 < heapSize) {
      let child = 2 * place + 1;
      if (child + 1 < heapSize && distances[heap[child + 1]] < distances[heap[child]]) child++;
      if (distances[heap[child]] >= distances[node]) break;
      this.#put(heap[child], place);
      place = child;
    }
    this.#put(node, place);
  }

  #put(node: number, place: number): void {
    this.#heap[place] = node;
    this.#places[node] = place;
  }
}
