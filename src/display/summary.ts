/** A matrix in a few words. */
import type { Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";

/** A matrix this small is shown element by element. */
const MAX_LISTED_SIDE = 8;

/** What every display of a matrix states, formatted. */
export function collectFacts(tree: Quadtree): Record<"shape" | "dtype" | "norm" | "tiles" | "memory", string> {
  const { rows, cols, dtype, count } = tree;
  const denseCount = tilesAcross(rows) * tilesAcross(cols);
  return {
    shape: `${rows}×${cols}`,
    dtype,
    norm: formatNumber(tree.norm, 6),
    tiles: `${count} of ${denseCount}`,
    memory: formatBytes(tree.byteLength),
  };
}

/** One line, and under it the elements of a very small matrix. */
export function summarize(tree: Quadtree): string {
  const { shape, dtype, norm, tiles, memory } = collectFacts(tree);
  return [`Matrix ${shape} ${dtype}, norm ${norm}, ${tiles} tiles, ${memory}`, ...listElements(tree)].join("\n");
}

/** The rows of a very small matrix, in aligned columns. A larger one gives none. */
export function listElements(tree: Quadtree): string[] {
  const { rows, cols } = tree;
  if (Math.max(rows, cols) > MAX_LISTED_SIDE || cols === 0) return [];
  const cells = Array.from(
    { length: rows },
    (_, i) => Array.from({ length: cols }, (_, j) => formatNumber(tree.get(i, j), 5)),
  );
  const width = 2 + Math.max(...cells.flat().map(({ length }) => length));
  return cells.map((row) => row.map((cell) => cell.padStart(width)).join(""));
}

function formatNumber(value: number, digits: number): string {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size === 0 || (size >= 1e-3 && size < 1e6) ? String(rounded) : rounded.toExponential().replace("+", "");
}

function formatBytes(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const thousands = Math.floor(Math.log10(Math.max(rounded, 1)) / 3);
  return `${rounded / 1000 ** thousands} ${["B", "kB", "MB", "GB", "TB"][thousands]}`;
}
