/** Counts the products that survive, region by region, without visiting each. */
import { chooseExponent, lowerThreshold, MIN_SCALED_NORM, scaleTolerance, survives } from "../multiply/condition.ts";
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
  const findCell = (i: number, j: number, k: number): number => (i * cols.parts + j) * inner.parts + k;
  const left = { ...a.leaves(), exponent: chooseExponent(a.norm) };
  const right = { ...b.leaves(), exponent: chooseExponent(b.norm) };
  const threshold = scaleTolerance(tolerance, left, right);
  const onDiagonal = lowerThreshold(threshold);
  const rowsOfB = Map.groupBy(right.keys.keys(), (slot) => decodeRow(right.keys[slot]));
  const columnsOfA = Map.groupBy(left.keys.keys(), (slot) => decodeCol(left.keys[slot]));

  for (const [innerTile, columnOfA] of columnsOfA) {
    const rowOfB = rowsOfB.get(innerTile);
    if (!rowOfB) continue;
    const k = inner.findPart(innerTile);
    const partsOfA = Map.groupBy(columnOfA, (slot) => rows.findPart(decodeRow(left.keys[slot])));
    const partsOfB = Map.groupBy(rowOfB, (slot) => cols.findPart(decodeCol(right.keys[slot])));
    const slotsOfB = new Map(rowOfB.map((slot) => [decodeCol(right.keys[slot]), slot]));

    // A panel of A meets only the strips of B that have its number.
    for (let panel = 0; panel < PANELS_PER_TILE; panel++) {
      const readPanels = (slots: number[]): Float32Array =>
        sortNorms(slots.map((slot) => maxNormInPanel(left.tiles, slot, panel)), left.exponent);
      const readStrips = (slots: number[]): Float32Array =>
        sortNorms(slots.map((slot) => maxNormInStrip(right.tiles, slot, panel)), right.exponent);
      const stripsByPart = Array.from(partsOfB, ([j, slots]) => [j, readStrips(slots)] as const);
      for (const [i, slots] of partsOfA) {
        const panels = readPanels(slots);
        for (const [j, strips] of stripsByPart) counts[findCell(i, j, k)] += countPairs(panels, strips, threshold);
      }
      // The tiles on the result's diagonal have a lower threshold, which lets some more through.
      for (const slot of columnOfA) {
        const tile = decodeRow(left.keys[slot]);
        if (!slotsOfB.has(tile)) continue;
        const pair = [readPanels([slot]), readStrips([slotsOfB.get(tile)!])] as const;
        const more = countPairs(...pair, onDiagonal) - countPairs(...pair, threshold);
        counts[findCell(rows.findPart(tile), cols.findPart(tile), k)] += more;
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

/** The norms that are not zero, scaled by 2^exponent, and sorted to ascend. */
function sortNorms(norms: number[], exponent: number): Float32Array {
  const scaled = norms.filter((norm) => norm > 0).map((norm) => Math.max(norm * 2 ** exponent, MIN_SCALED_NORM));
  return new Float32Array(scaled).sort();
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
