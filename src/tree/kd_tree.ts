/** A k-d tree, which finds the points near a group of points. Its splits are medians, so outliers do not matter. */

/** Points in one array, each with `dimensions` coordinates in a row. */
export interface Points {
  count: number;
  dimensions: number;
  coordinates: Float64Array;
}

const LEAF_SIZE = 12;

/** The root is node 1, and holds all places in `#order`. Node k gives the first half of its places to node 2k. */
export class KdTree {
  #points: Points;
  /** The indices of the points, leaf by leaf. */
  #order: Int32Array;
  #axes: Int32Array;
  /** No point of a node's first half lies above this on its axis, and none of the second half below. */
  #medians: Float64Array;

  constructor(points: Points) {
    const nodeCount = 2 * Math.ceil(points.count / LEAF_SIZE) + 2;
    this.#points = points;
    this.#order = new Int32Array(points.count).map((_, index) => index);
    this.#axes = new Int32Array(nodeCount);
    this.#medians = new Float64Array(nodeCount);
    this.#split(1, 0, points.count);
  }

  /**
   * Visits, once each, all points within `radius` of any point of a group, and some that lie further off.
   *
   * @param group The coordinates of at most 30 points, which need not be the tree's own.
   * @param visit Bit m of `members` is set if point m of the group may be within the radius of the visited point.
   */
  forEachCandidate(group: Float64Array, radius: number, visit: (index: number, members: number) => void): void {
    const { count, dimensions } = this.#points;
    const descend = (node: number, start: number, end: number, members: number): void => {
      if (end - start <= LEAF_SIZE) {
        for (let place = start; place < end; place++) visit(this.#order[place], members);
        return;
      }
      const axis = this.#axes[node];
      const median = this.#medians[node];
      let below = 0;
      let above = 0;
      for (let rest = members; rest !== 0; rest &= rest - 1) {
        const member = findLowestBit(rest);
        const height = group[member * dimensions + axis] - median;
        if (height <= radius) below |= 1 << member;
        if (-height <= radius) above |= 1 << member;
      }
      const middle = (start + end) >>> 1;
      if (below !== 0) descend(2 * node, start, middle, below);
      if (above !== 0) descend(2 * node + 1, middle, end, above);
    };
    descend(1, 0, count, (1 << group.length / dimensions) - 1);
  }

  #split(node: number, start: number, end: number): void {
    if (end - start <= LEAF_SIZE) return;
    const { dimensions, coordinates } = this.#points;
    const middle = (start + end) >>> 1;
    const axis = this.#findWidestAxis(start, end);
    this.#partition(axis, start, end, middle);
    this.#axes[node] = axis;
    this.#medians[node] = coordinates[this.#order[middle] * dimensions + axis];
    this.#split(2 * node, start, middle);
    this.#split(2 * node + 1, middle, end);
  }

  #findWidestAxis(start: number, end: number): number {
    const { dimensions, coordinates } = this.#points;
    const order = this.#order;
    let widest = 0;
    let largestExtent = 0;
    for (let axis = 0; axis < dimensions; axis++) {
      let low = Infinity;
      let high = -Infinity;
      for (let place = start; place < end; place++) {
        const coordinate = coordinates[order[place] * dimensions + axis];
        if (coordinate < low) low = coordinate;
        if (coordinate > high) high = coordinate;
      }
      if (high - low <= largestExtent) continue;
      widest = axis;
      largestExtent = high - low;
    }
    return widest;
  }

  /** Quickselect: no point before `middle` ends up above the one there, and none after it below. */
  #partition(axis: number, start: number, end: number, middle: number): void {
    const { dimensions, coordinates } = this.#points;
    const order = this.#order;
    while (end - start > 1) {
      // With a random pivot, no order of the points is slow. What a search finds does not depend on it.
      const pivot = coordinates[order[start + Math.floor(Math.random() * (end - start))] * dimensions + axis];
      let low = start;
      let high = end - 1;
      while (low <= high) {
        while (coordinates[order[low] * dimensions + axis] < pivot) low++;
        while (coordinates[order[high] * dimensions + axis] > pivot) high--;
        if (low > high) break;
        const index = order[low];
        order[low++] = order[high];
        order[high--] = index;
      }
      if (middle <= high) end = high + 1;
      else if (middle >= low) start = low;
      else return;
    }
  }
}

/** The position of the lowest bit that is set. */
export function findLowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}
