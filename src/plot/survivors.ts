/** Counts the products that survive, region by region, without visiting each. */
import { chooseExponent, MIN_SCALED_NORM, scaleTolerance, survives } from "../multiply/condition.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import { maxNormInPanel, maxNormInStrip, PANELS_PER_TILE } from "../tree/panels.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";

/** A region of the product space, by its place along i, j and k, and the share of its products that survive. */
export interface Cell {
  at: [number, number, number];
  share: number;
}

/** Cuts a range of indices into parts of whole tiles, whose sizes differ by one tile at most. */
class Partition {
  readonly tiles: number;
  readonly parts: number;

  constructor(elements: number, maxParts: number) {
    this.tiles = tilesAcross(elements);
    this.parts = Math.min(this.tiles, maxParts);
  }

  findPart(tile: number): number {
    return Math.floor(tile * this.parts / this.tiles);
  }

  countTiles(part: number): number {
    return Math.ceil((part + 1) * this.tiles / this.parts) - Math.ceil(part * this.tiles / this.parts);
  }
}

/**
 * Counts, in each cell of the product space, the products of a panel of A and a strip of B that `multiply` computes.
 *
 * @param maxAcross The most cells along each of i, j and k.
 * @returns The number of cells along i, j and k, and the cells in which any product survives.
 */
export function countSurvivors(
  a: Quadtree,
  b: Quadtree,
  tolerance: number,
  maxAcross: number,
): { across: number[]; cells: Cell[] } {
  const rows = new Partition(a.rows, maxAcross);
  const cols = new Partition(b.cols, maxAcross);
  const inner = new Partition(a.cols, maxAcross);
  const counts = new Float64Array(rows.parts * cols.parts * inner.parts);
  const left = { ...a.leaves(), exponent: chooseExponent(a.norm) };
  const right = { ...b.leaves(), exponent: chooseExponent(b.norm) };
  const threshold = scaleTolerance(tolerance, left, right);
  const rowsOfB = Map.groupBy(right.keys.keys(), (slot) => decodeRow(right.keys[slot]));
  const columnsOfA = Map.groupBy(left.keys.keys(), (slot) => decodeCol(left.keys[slot]));

  for (const [innerTile, columnOfA] of columnsOfA) {
    const rowOfB = rowsOfB.get(innerTile);
    if (!rowOfB) continue;
    const k = inner.findPart(innerTile);
    const partsOfA = Map.groupBy(columnOfA, (slot) => rows.findPart(decodeRow(left.keys[slot])));
    const partsOfB = Map.groupBy(rowOfB, (slot) => cols.findPart(decodeCol(right.keys[slot])));

    // A panel of A meets only the strips of B that have its number.
    for (let panel = 0; panel < PANELS_PER_TILE; panel++) {
      const panels = sortNorms(partsOfA, left.exponent, (slot) => maxNormInPanel(left.tiles, slot, panel));
      const strips = sortNorms(partsOfB, right.exponent, (slot) => maxNormInStrip(right.tiles, slot, panel));
      for (const [i, panelNorms] of panels) {
        for (const [j, stripNorms] of strips) {
          counts[(i * cols.parts + j) * inner.parts + k] += countPairs(panelNorms, stripNorms, threshold);
        }
      }
    }
  }

  const cells = Array.from(counts, (count, place): Cell => {
    const i = Math.floor(place / inner.parts / cols.parts);
    const j = Math.floor(place / inner.parts) % cols.parts;
    const k = place % inner.parts;
    const denseCount = PANELS_PER_TILE * rows.countTiles(i) * cols.countTiles(j) * inner.countTiles(k);
    return { at: [i, j, k], share: count / denseCount };
  });
  return { across: [rows.parts, cols.parts, inner.parts], cells: cells.filter(({ share }) => share > 0) };
}

/** Reads a norm for each slot of each part. Those that are not zero are scaled by 2^exponent, and sorted to ascend. */
function sortNorms(
  slotsByPart: Map<number, number[]>,
  exponent: number,
  readNorm: (slot: number) => number,
): [part: number, scaledNorms: Float32Array][] {
  const scale = 2 ** exponent;
  return Array.from(slotsByPart, ([part, slots]) => {
    const norms = slots.map(readNorm).filter((norm) => norm > 0);
    const scaledNorms = norms.map((norm) => Math.max(norm * scale, MIN_SCALED_NORM));
    return [part, new Float32Array(scaledNorms).sort()];
  });
}

/** Counts the pairs of scaled norms that survive. Both lists ascend, so one pass over each is enough. */
function countPairs(left: Float32Array, right: Float32Array, threshold: number): number {
  let pairs = 0;
  let first = right.length;
  for (let at = 0; at < left.length; at++) {
    while (first > 0 && survives(left[at], right[first - 1], threshold)) first--;
    pairs += right.length - first;
  }
  return pairs;
}
