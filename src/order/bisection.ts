/** Recursive bisection: a set of nodes is laid out along its longest direction, and cut near the middle. */
import { CONSTANTS } from "../ffi/interface.ts";
import { allocateAligned } from "../ffi/memory.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import { callOnGraph, type Edges } from "./graph.ts";

/** Reorders the nodes in place, so that each run of 16, counted from the first, is compact. */
export function bisect(graph: Edges, nodes: Uint32Array, threads: number): void {
  const bytes = threads * (graph.starts.length - 1) * CONSTANTS.SORT_BYTES_PER_NODE;
  const workspace = allocateAligned(Uint8Array, bytes, "An ordering");
  // The first place of each range that is still to be cut, and the place after its last.
  let ranges: number[] = [];
  function addRange(first: number, end: number): void {
    if (end - first > TILE_SIDE) ranges.push(first, end);
  }

  addRange(0, nodes.length);
  for (let depth = 0; ranges.length > 0; depth++) {
    const level = Uint32Array.from(ranges);
    const rangeCount = level.length / 2;
    callOnGraph("sortRanges", graph, {
      threads: Math.min(threads, rangeCount),
      nodes,
      rangeCount,
      ranges: level,
      isSorted: depth > 0,
      workspace,
    });
    ranges = [];
    for (let at = 0; at < level.length; at += 2) {
      const middle = level[at] + TILE_SIDE * Math.round((level[at + 1] - level[at]) / 2 / TILE_SIDE);
      addRange(level[at], middle);
      addRange(middle, level[at + 1]);
    }
  }
}
