/** What a notebook shows for a matrix. */
import { takeMagnitudes } from "../tree/complex.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { Shape } from "../tree/tiles.ts";
import { chooseEdges } from "./bands.ts";
import { type Card, renderFacts, renderRow } from "./html.ts";
import { buildRaster, encodeImage, findLargest } from "./raster.ts";
import { collectFacts, listElements, summarize } from "./summary.ts";

const THUMBNAIL_SIDE = 160;

/** Renders a matrix for Jupyter: as a thumbnail with its facts beside it, and as plain text. `im` makes it complex. */
export function renderCard(tree: Quadtree, im?: Quadtree): Card {
  const { width, height } = fitPicture(tree, THUMBNAIL_SIDE);
  const raster = buildRaster(im ? takeMagnitudes({ re: tree, im }) : tree, width, height);
  const image = encodeImage(raster, chooseEdges(findLargest(raster)));
  const thumbnail = `<img src="${image}" width="${width}" height="${height}" ` +
    `alt="The elements' magnitudes: darker is larger" ` +
    `style="image-rendering:pixelated;border:1px solid #888;height:${height}px">`;
  const facts = renderFacts(Object.entries(collectFacts(tree, im)));
  const listing = listElements(tree, im).join("\n");
  const cells = [thumbnail, facts];
  if (listing) cells.push(`<pre>${listing}</pre>`);
  return {
    "text/html": renderRow(cells),
    "text/plain": summarize(tree, im),
  };
}

/**
 * Sizes a picture in the matrix's proportions, but never thinner than a fifth of its length.
 *
 * @param side The length of the picture's longer side.
 */
export function fitPicture({ rows, cols }: Shape, side: number): { width: number; height: number } {
  const scale = (count: number): number => Math.round(side * Math.max(count / Math.max(rows, cols, 1), 1 / 5));
  return { width: scale(cols), height: scale(rows) };
}
