/**
 * A model with decay in three dimensions. Its sites are the first n of a cubic lattice in Morton order, so a page's
 * rows are a cube of 4×4×4 sites. An element is exp(−distance / length), and is left out below 1e-6. The length varies
 * in waves through the lattice, so that equal numbers of rows are not equal work.
 */
import type { Visitor } from "../src/tree/entries.ts";

export const CUBE_SITES = 64;
const LENGTHS = [0.25, 0.3, 0.35, 0.4];
const THRESHOLD = 1e-6;
/** No element joins cubes that are farther apart along an axis. */
const REACH = 2;

/** All that a page depends on: the offset between its two cubes, and its decay length. */
export interface PageKind {
  offset: number[];
  /** The page's elements that are kept. */
  entries: [i: number, j: number, value: number][];
}

function positionOf(index: number): number[] {
  const position = [0, 0, 0];
  for (let bit = 0; index >>> bit > 0; bit++) position[bit % 3] |= (index >>> bit & 1) << Math.floor(bit / 3);
  return position;
}

function indexAt(x: number, y: number, z: number): number {
  let index = 0;
  for (let bit = 0; (x | y | z) >>> bit > 0; bit++) {
    index |= ((x >>> bit & 1) | (y >>> bit & 1) << 1 | (z >>> bit & 1) << 2) << 3 * bit;
  }
  return index;
}

function kindOf(offset: number[], length: number): PageKind {
  const sites = Array.from({ length: CUBE_SITES }, (_, site) => positionOf(site));
  const entries: PageKind["entries"] = [];
  sites.forEach((from, i) =>
    sites.forEach((to, j) => {
      const value = Math.exp(-Math.hypot(...to.map((x, axis) => x + 4 * offset[axis] - from[axis])) / length);
      if (value >= THRESHOLD) entries.push([i, j, value]);
    })
  );
  return { offset, entries };
}

const SIDE = 2 * REACH + 1;
const OFFSETS = Array.from(
  { length: SIDE ** 3 },
  (_, at) => [1, SIDE, SIDE ** 2].map((unit) => Math.floor(at / unit) % SIDE - REACH),
);
const KINDS_BY_LENGTH = LENGTHS.map((length) => {
  return OFFSETS.map((offset) => kindOf(offset, length)).filter(({ entries }) => entries.length > 0);
});
export const KINDS = KINDS_BY_LENGTH.flat();

/** Visits the pages in the rows of one cube. n is a multiple of 64. */
export function forEachPage(n: number, cube: number, visit: (otherCube: number, kind: PageKind) => void): void {
  const [x, y, z] = positionOf(cube);
  const wave = (Math.sin(x / 2.1) + Math.sin(y / 2.9) + Math.sin(z / 3.7) + 3) / 6;
  for (const kind of KINDS_BY_LENGTH[Math.min(Math.floor(wave * LENGTHS.length), LENGTHS.length - 1)]) {
    const [dx, dy, dz] = kind.offset;
    if (Math.min(x + dx, y + dy, z + dz) < 0) continue;
    const other = indexAt(x + dx, y + dy, z + dz);
    if (other * CUBE_SITES < n) visit(other, kind);
  }
}

/** Reports the entries of the rows from `first` up to `end`, which are multiples of 64. */
export function listRows(n: number, first: number, end: number, report: Visitor): void {
  for (let top = first; top < end; top += CUBE_SITES) {
    forEachPage(n, top / CUBE_SITES, (other, { entries }) => {
      for (const entry of entries) report(top + entry[0], CUBE_SITES * other + entry[1], entry[2]);
    });
  }
}
