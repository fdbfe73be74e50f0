/** Recursive bisection: a set of nodes is laid out along its longest direction, and cut near the middle. */
import type { Graph } from "./graph.ts";
import { Paths } from "./paths.ts";

const SMOOTHING_STEPS = 4;

export class Bisection {
  readonly #graph: Graph;
  readonly #paths: Paths;
  /** Each node's place along the direction. */
  readonly #coordinates: Float64Array;
  /** For each column: the weighted sum of its rows' coordinates, and the sum of the weights. */
  readonly #moments: Float64Array;
  readonly #masses: Float64Array;
  /** The columns that the nodes being smoothed have edges to. */
  readonly #columns: Uint32Array;

  constructor(graph: Graph) {
    const size = graph.indices.length;
    this.#graph = graph;
    this.#paths = new Paths(graph);
    this.#coordinates = new Float64Array(size);
    this.#moments = new Float64Array(size);
    this.#masses = new Float64Array(size);
    this.#columns = new Uint32Array(size);
  }

  /** Reorders the nodes in place, so that each run of `groupSize` nodes, counted from the first, is compact. */
  arrange(nodes: Uint32Array, groupSize: number): void {
    if (nodes.length <= groupSize) return;
    const coordinates = this.#coordinates;
    this.#layOut(nodes);
    this.#smooth(nodes);
    // Sort up or down, whichever is nearer to the present order, so that the halves of a band stay joined.
    const trend = nodes.reduce((sum, node, place) => sum + (2 * place + 1 - nodes.length) * coordinates[node], 0);
    nodes.sort((u, v) => trend < 0 ? coordinates[v] - coordinates[u] : coordinates[u] - coordinates[v]);
    const middle = groupSize * Math.round(nodes.length / 2 / groupSize);
    this.arrange(nodes.subarray(0, middle), groupSize);
    this.arrange(nodes.subarray(middle), groupSize);
  }

  /**
   * Gives the nodes their first coordinates, from one end of each connected component to the other, with the
   * components in a row. On a chain of n nodes, smoothing alone would take n² steps to find them.
   */
  #layOut(nodes: Uint32Array): void {
    const paths = this.#paths;
    const { hops } = paths;
    const coordinates = this.#coordinates;
    let offset = 0;
    paths.open(nodes);
    for (const root of nodes) {
      if (!paths.isOpen(root)) continue;
      const forward = paths.search(paths.search(root).farthest);
      const length = hops[forward.farthest];
      for (const node of forward.reached) coordinates[node] = offset + hops[node];
      const back = paths.search(forward.farthest);
      const backLength = hops[back.farthest];
      for (const node of back.reached) coordinates[node] += backLength - hops[node];
      offset += length + backLength + 1;
      paths.close(back.reached);
    }
  }

  /**
   * Reciprocal averaging: a column takes the mean coordinate of its rows, and then a row that of its columns. This is
   * the power method for the rows' first principal component, scaled so that a row's size does not count.
   */
  #smooth(nodes: Uint32Array): void {
    const { starts, targets, weights } = this.#graph;
    const coordinates = this.#coordinates;
    const moments = this.#moments;
    const masses = this.#masses;
    const columns = this.#columns;
    let count = 0;
    for (const node of nodes) {
      for (let e = starts[node], end = starts[node + 1]; e < end; e++) {
        if (masses[targets[e]] === 0) columns[count++] = targets[e];
        masses[targets[e]] += weights[e];
      }
    }

    for (let step = 0; step < SMOOTHING_STEPS; step++) {
      for (let at = 0; at < count; at++) moments[columns[at]] = 0;
      for (const node of nodes) {
        const coordinate = coordinates[node];
        for (let e = starts[node], end = starts[node + 1]; e < end; e++) moments[targets[e]] += weights[e] * coordinate;
      }
      for (let at = 0; at < count; at++) moments[columns[at]] /= masses[columns[at]];
      for (const node of nodes) {
        let moment = 0;
        let mass = 0;
        for (let e = starts[node], end = starts[node + 1]; e < end; e++) {
          moment += weights[e] * moments[targets[e]];
          mass += weights[e];
        }
        coordinates[node] = moment / mass;
      }
    }
    for (let at = 0; at < count; at++) masses[columns[at]] = 0;
  }
}
