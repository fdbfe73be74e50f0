/** Counts the products that survive, region by region, without visiting each. */
import { decodeCol, decodeRow } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { TILE_ELEMENTS, TILE_LENGTH, tilesAcross } from "../tree/tiles.ts";

/** A region of the product space, by its place along i, j and k, and the share of its products that survive. */
export interface Cell {
  at: [number, number, number];
  share: number;
}

/** Cuts a length in tiles into parts that differ by one tile at most. */
class Cut {
  readonly tiles: number;
  readonly parts: number;

  constructor(elements: number, most: number) {
    this.tiles = tilesAcross(elements);
    this.parts = Math.min(this.tiles, most);
  }

  partOf(tile: number): number {
    return Math.floor(tile * this.parts / this.tiles);
  }

  sizeOf(part: number): number {
    return Math.ceil((part + 1) * this.tiles / this.parts) - Math.ceil(part * this.tiles / this.parts);
  }
}

/** The kernel's rule: a 16×4 panel of A meets a 4×16 strip of B if their largest blocks' norms multiply to τ or more. */
export function survivorsOf(
  a: Quadtree,
  b: Quadtree,
  tolerance: number,
  most: number,
): { across: number[]; cells: Cell[] } {
  const [rows, cols, inner] = [a.rows, b.cols, a.cols].map((length) => new Cut(length, most));
  const counts = new Float64Array(rows.parts * cols.parts * inner.parts);
  const tilesOfB = tilesByInnerIndex(b, decodeRow);

  for (const [k, slotsOfA] of tilesByInnerIndex(a, decodeCol)) {
    for (let block = 0; block < 4 && tilesOfB.has(k); block++) {
      const strips = gatesByPart(b, tilesOfB.get(k)!, (key) => cols.partOf(decodeCol(key)), 4 * block, 1);
      for (const [i, panels] of gatesByPart(a, slotsOfA, (key) => rows.partOf(decodeRow(key)), block, 4)) {
        for (const [j, gates] of strips) {
          counts[(i * cols.parts + j) * inner.parts + inner.partOf(k)] += pairsReaching(panels, gates, tolerance);
        }
      }
    }
  }

  const cells = Array.from(counts, (count, place): Cell => {
    const i = Math.floor(place / inner.parts / cols.parts);
    const j = Math.floor(place / inner.parts) % cols.parts;
    const k = place % inner.parts;
    return { at: [i, j, k], share: count / (4 * rows.sizeOf(i) * cols.sizeOf(j) * inner.sizeOf(k)) };
  });
  return { across: [rows.parts, cols.parts, inner.parts], cells: cells.filter(({ share }) => share > 0) };
}

function tilesByInnerIndex(tree: Quadtree, innerOf: (key: number) => number): Map<number, number[]> {
  const { keys } = tree.leaves();
  return Map.groupBy(keys.keys(), (slot) => innerOf(keys[slot]));
}

/** The largest norm among four blocks of each tile, if it is not zero. They are grouped by part, and ascend. */
function gatesByPart(
  tree: Quadtree,
  slots: number[],
  partOf: (key: number) => number,
  first: number,
  stride: number,
): [part: number, gates: Float64Array][] {
  const { keys, tiles } = tree.leaves();
  const gateOf = (slot: number): number => {
    const at = slot * TILE_LENGTH + TILE_ELEMENTS + first;
    return Math.max(tiles[at], tiles[at + stride], tiles[at + 2 * stride], tiles[at + 3 * stride]);
  };
  return Array.from(Map.groupBy(slots, (slot) => partOf(keys[slot])), ([part, members]) => {
    return [part, new Float64Array(members.map(gateOf).filter((gate) => gate > 0)).sort()];
  });
}

function pairsReaching(left: Float64Array, right: Float64Array, tolerance: number): number {
  let pairs = 0;
  for (let at = 0, first = right.length; at < left.length; at++) {
    while (first > 0 && left[at] * right[first - 1] >= tolerance) first--;
    pairs += right.length - first;
  }
  return pairs;
}
