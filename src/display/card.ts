/** What a notebook shows for a matrix. */
import type { Quadtree } from "../tree/quadtree.ts";
import type { Shape } from "../tree/tiles.ts";
import { edgesBelow } from "./bands.ts";
import { imageOf, largestOf, rasterOf } from "./raster.ts";
import { factsOf, listingOf, summaryOf } from "./summary.ts";

const THUMBNAIL_SIDE = 160;

export function cardOf(tree: Quadtree): Record<"text/html" | "text/plain", string> {
  const { width, height } = boxFor(tree, THUMBNAIL_SIDE);
  const raster = rasterOf(tree, width, height);
  const thumbnail =
    `<img src="${imageOf(raster, edgesBelow(largestOf(raster)))}" width="${width}" height="${height}" ` +
    `alt="The elements' magnitudes: darker is larger" ` +
    `style="image-rendering:pixelated;border:1px solid #888;height:${height}px">`;
  const facts = Object.entries(factsOf(tree)).map(([name, value]) => `<b>${name}</b> ${value}`).join("<br>");
  const listing = listingOf(tree).join("\n");
  const cells = [thumbnail, facts, ...listing ? [`<pre>${listing}</pre>`] : []];
  return {
    "text/html": `<table><tr>${cells.map((cell) => `<td style="text-align:left">${cell}</td>`).join("")}</tr></table>`,
    "text/plain": summaryOf(tree),
  };
}

/** A picture's size: in the matrix's proportions, but never thinner than a fifth of its length. */
export function boxFor({ rows, cols }: Shape, side: number): { width: number; height: number } {
  const length = (count: number) => Math.round(side * Math.max(count / Math.max(rows, cols, 1), 1 / 5));
  return { width: length(cols), height: length(rows) };
}
