/** A matrix in a few words. */
import type { Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";

/** A matrix this small is shown element by element. */
const MOST_LISTED = 8;

export function factsOf(tree: Quadtree): Record<"shape" | "dtype" | "norm" | "tiles" | "memory", string> {
  const { rows, cols, dtype, count } = tree;
  const places = tilesAcross(rows) * tilesAcross(cols);
  return {
    shape: `${rows}×${cols}`,
    dtype,
    norm: rounded(tree.norm, 6),
    tiles: `${count} of ${places}`,
    memory: memoryOf(tree.byteLength),
  };
}

/** One line, and under it the elements of a very small matrix. */
export function summaryOf(tree: Quadtree): string {
  const { shape, dtype, norm, tiles, memory } = factsOf(tree);
  return [`Matrix ${shape} ${dtype}, norm ${norm}, ${tiles} tiles, ${memory}`, ...listingOf(tree)].join("\n");
}

/** The rows of a very small matrix, in aligned columns. A larger one gives none. */
export function listingOf(tree: Quadtree): string[] {
  const { rows, cols } = tree;
  if (Math.max(rows, cols) > MOST_LISTED || cols === 0) return [];
  const cells = Array.from(
    { length: rows },
    (_, i) => Array.from({ length: cols }, (_, j) => rounded(tree.get(i, j), 5)),
  );
  const width = 2 + Math.max(...cells.flat().map(({ length }) => length));
  return cells.map((row) => row.map((cell) => cell.padStart(width)).join(""));
}

function rounded(value: number, digits: number): string {
  const near = Number(value.toPrecision(digits));
  const size = Math.abs(near);
  return size === 0 || (size >= 1e-3 && size < 1e6) ? String(near) : near.toExponential().replace("+", "");
}

function memoryOf(bytes: number): string {
  const near = Number(bytes.toPrecision(3));
  const thousands = Math.floor(Math.log10(Math.max(near, 1)) / 3);
  return `${near / 1000 ** thousands} ${["B", "kB", "MB", "GB", "TB"][thousands]}`;
}
