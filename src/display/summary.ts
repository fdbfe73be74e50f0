/** A matrix in a few words. A complex one comes as its real tree and its imaginary one, `im`. */
import type { Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";

/** A matrix this small is shown element by element. */
const MAX_LISTED_SIDE = 8;

/** What every display of a matrix states, formatted. */
export function collectFacts(
  tree: Quadtree,
  im?: Quadtree,
): Record<"shape" | "dtype" | "norm" | "tiles" | "memory", string> {
  const { rows, cols, dtype } = tree;
  const parts = im ? [tree, im] : [tree];
  const denseCount = tilesAcross(rows) * tilesAcross(cols);
  return {
    shape: `${rows}×${cols}`,
    dtype: im ? `complex ${dtype}` : dtype,
    norm: formatNumber(Math.hypot(tree.norm, im?.norm ?? 0), 6),
    tiles: `${parts.map(({ count }) => count).join(" and ")} of ${denseCount}`,
    memory: formatBytes(tree.byteLength + (im?.byteLength ?? 0)),
  };
}

/** One line, and under it the elements of a very small matrix. */
export function summarize(tree: Quadtree, im?: Quadtree): string {
  const { shape, norm, tiles, memory } = collectFacts(tree, im);
  const line = `${im ? "ComplexMatrix" : "Matrix"} ${shape} ${tree.dtype}, norm ${norm}, ${tiles} tiles, ${memory}`;
  return [line, ...listElements(tree, im)].join("\n");
}

/** The rows of a very small matrix, in aligned columns. A larger one gives none. */
export function listElements(tree: Quadtree, im?: Quadtree): string[] {
  const { rows, cols } = tree;
  if (Math.max(rows, cols) > MAX_LISTED_SIDE || cols === 0) return [];
  const cells = Array.from(
    { length: rows },
    (_, i) => Array.from({ length: cols }, (_, j) => formatElement(tree.get(i, j), im?.get(i, j))),
  );
  const width = 2 + Math.max(...cells.flat().map(({ length }) => length));
  return cells.map((row) => row.map((cell) => cell.padStart(width)).join(""));
}

function formatElement(re: number, im: number | undefined): string {
  if (im === undefined) return formatNumber(re, 5);
  return `${formatNumber(re, 5)}${im < 0 ? "" : "+"}${formatNumber(im, 5)}i`;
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
