/**
 * A model with decay in three dimensions. Its sites are the first n of a cubic lattice in Morton order, so the rows of
 * a macro-tile are a cube of 4×4×4 sites. An element is exp(−distance / length), and is left out below 1e-6. The decay
 * length varies in waves through the lattice, so that equal numbers of rows are not equal work.
 */
import type { Visitor } from "../src/tree/entries.ts";

export const CUBE_SITES = 64;
const CUBE_SIDE = 4;
const DECAY_LENGTHS = [0.25, 0.3, 0.35, 0.4];
const SMALLEST_ELEMENT = 1e-6;
/** No element joins cubes that are farther apart along an axis. */
const MAX_OFFSET = 2;

/** A macro-tile depends only on the offset between its two cubes and on the decay length, so there are few kinds. */
export interface MacroTileKind {
  offset: number[];
  /** The elements that are kept, with indices within the macro-tile. */
  entries: [i: number, j: number, value: number][];
}

/** The point [x, y, z] with a three-dimensional Morton index. */
function decodePoint(index: number): number[] {
  const point = [0, 0, 0];
  for (let bit = 0; index >>> bit > 0; bit++) {
    point[bit % 3] |= ((index >>> bit) & 1) << Math.floor(bit / 3);
  }
  return point;
}

function encodePoint(x: number, y: number, z: number): number {
  let index = 0;
  for (let bit = 0; (x | y | z) >>> bit > 0; bit++) {
    const octant = ((x >>> bit) & 1) | (((y >>> bit) & 1) << 1) | (((z >>> bit) & 1) << 2);
    index |= octant << (3 * bit);
  }
  return index;
}

function buildKind(offset: number[], decayLength: number): MacroTileKind {
  const sites = Array.from({ length: CUBE_SITES }, (_, site) => decodePoint(site));
  const entries: MacroTileKind["entries"] = [];
  for (const [i, from] of sites.entries()) {
    for (const [j, to] of sites.entries()) {
      const distance = Math.hypot(...to.map((x, axis) => x + CUBE_SIDE * offset[axis] - from[axis]));
      const value = Math.exp(-distance / decayLength);
      if (value >= SMALLEST_ELEMENT) entries.push([i, j, value]);
    }
  }
  return { offset, entries };
}

/** Lists the kinds of one decay length that have an element. */
function listKinds(decayLength: number): MacroTileKind[] {
  const kinds: MacroTileKind[] = [];
  for (let z = -MAX_OFFSET; z <= MAX_OFFSET; z++) {
    for (let y = -MAX_OFFSET; y <= MAX_OFFSET; y++) {
      for (let x = -MAX_OFFSET; x <= MAX_OFFSET; x++) kinds.push(buildKind([x, y, z], decayLength));
    }
  }
  return kinds.filter(({ entries }) => entries.length > 0);
}

const KINDS_BY_LENGTH = DECAY_LENGTHS.map(listKinds);
export const KINDS: MacroTileKind[] = KINDS_BY_LENGTH.flat();

/** Visits the macro-tiles in the rows of one cube. n is a multiple of 64. */
export function forEachMacroTile(
  n: number,
  cube: number,
  visit: (otherCube: number, kind: MacroTileKind) => void,
): void {
  const [x, y, z] = decodePoint(cube);
  // The wave lies between 0 and 1, and selects the decay length.
  const wave = (Math.sin(x / 2.1) + Math.sin(y / 2.9) + Math.sin(z / 3.7) + 3) / 6;
  const lengthIndex = Math.min(Math.floor(wave * DECAY_LENGTHS.length), DECAY_LENGTHS.length - 1);
  for (const kind of KINDS_BY_LENGTH[lengthIndex]) {
    const [dx, dy, dz] = kind.offset;
    if (Math.min(x + dx, y + dy, z + dz) < 0) continue;
    const otherCube = encodePoint(x + dx, y + dy, z + dz);
    if (otherCube * CUBE_SITES < n) visit(otherCube, kind);
  }
}

/** Reports the entries of rows `first` to `end` − 1. Both are multiples of 64. */
export function listRows(n: number, first: number, end: number, report: Visitor): void {
  for (let top = first; top < end; top += CUBE_SITES) {
    forEachMacroTile(n, top / CUBE_SITES, (otherCube, { entries }) => {
      const left = CUBE_SITES * otherCube;
      for (const entry of entries) report(top + entry[0], left + entry[1], entry[2]);
    });
  }
}
