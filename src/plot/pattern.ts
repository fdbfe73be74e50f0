/** Pictures of one matrix: its elements, and its tree. */
import { chooseEdges } from "../display/bands.ts";
import { fitPicture } from "../display/card.ts";
import { buildRaster, encodeImage, findLargest, type Raster } from "../display/raster.ts";
import { type Matrix, unwrapMagnitudes } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { drawAxis, fitAxis, type FittedAxis, measureMargin } from "./axis.ts";
import { checkSize, compose } from "./compose.ts";
import type { Figure } from "./figure.ts";
import { buildBandLegend, SWATCH_SIDE } from "./legend.ts";
import { Plot } from "./npm.ts";
import { BAND_OPTIONS, type BandOptions, RELATED_OPTIONS } from "./options.ts";
import { scientific } from "./text.ts";

interface Picture {
  raster: Raster;
  /** What the colours measure. */
  quantity: string;
  /** What white stands for. */
  white: string;
  overlay?: Plot.Markish;
}

/** A point is a pixel of the SVG. The image within it is finer. */
const PIXELS_PER_POINT = 1.5;
/** A smaller node would be too small to see. */
const MIN_NODE_POINTS = 3;

/**
 * The magnitudes of a matrix's elements, in bands of colour. Where a pixel covers many elements, it shows the largest.
 * The matrix may be a `ComplexMatrix`.
 *
 * @example
 * ```ts
 * import { exponentialDecay } from "@spamm/spamm";
 * import { plotDecay } from "@spamm/spamm/plot";
 *
 * const figure = plotDecay(exponentialDecay(1000), { title: "Exponential model", bands: [1e-8, 1e-6, 1e-2] });
 * ```
 */
export function plotDecay(matrix: Matrix | { re: Matrix; im: Matrix }, options: BandOptions = {}): Figure {
  checkOptionNames("plotDecay", options, BAND_OPTIONS, RELATED_OPTIONS);
  const tree = unwrapMagnitudes(matrix);
  return plotPicture(tree, options, (width, height) => {
    const raster = buildRaster(tree, Math.floor(PIXELS_PER_POINT * width), Math.floor(PIXELS_PER_POINT * height));
    const { cell } = raster;
    const isExact = cell.rows * cell.cols === 1;
    const quantity = isExact ? "Magnitude of an element" : `Largest magnitude in a ${cell.rows}×${cell.cols} block`;
    return { raster, quantity, white: "0" };
  });
}

/**
 * The quadtree. A node is divided if its norm is at least `threshold`, and left white if it is smaller or empty. The
 * division ends at the 16×16 tiles, or where nodes would be too small to see, and those are coloured by their norms.
 *
 * @example
 * ```ts
 * import { exponentialDecay } from "@spamm/spamm";
 * import { plotQuadtree } from "@spamm/spamm/plot";
 *
 * const figure = plotQuadtree(exponentialDecay(1000), { threshold: 1e-6 });
 * ```
 */
export function plotQuadtree(
  matrix: Matrix | { re: Matrix; im: Matrix },
  options: BandOptions & { threshold?: number } = {},
): Figure {
  checkOptionNames("plotQuadtree", options, { ...BAND_OPTIONS, threshold: true }, RELATED_OPTIONS);
  const tree = unwrapMagnitudes(matrix);
  const { threshold = 0 } = check.object(options, "options");
  const levels = tree.levels();
  check.nonNegative(threshold, "threshold");

  return plotPicture(tree, options, (boxWidth, boxHeight) => {
    const minSide = MIN_NODE_POINTS * Math.max(tree.rows, tree.cols) / Math.max(boxWidth, boxHeight);
    const lowest = Math.min(Math.max(Math.ceil(Math.log2(minSide / TILE_SIDE)), 0), levels.length - 1);
    const leafSide = TILE_SIDE * 2 ** lowest;
    const width = Math.ceil(tree.cols / leafSide) || 1;
    const height = Math.ceil(tree.rows / leafSide) || 1;
    const magnitudes = new Float64Array(width * height);
    const dividers: number[][] = [];
    // A point that is NaN breaks the line.
    const GAP = [NaN, NaN];

    for (let level = lowest; level < levels.length; level++) {
      const { keys, norms, count } = levels[level];
      const side = TILE_SIDE * 2 ** level;
      for (let slot = 0; slot < count; slot++) {
        if (norms[slot] < threshold) continue;
        const row = decodeRow(keys[slot]);
        const col = decodeCol(keys[slot]);
        const x = col * side;
        const y = row * side;
        const half = side / 2;
        if (level === lowest) magnitudes[row * width + col] = norms[slot];
        else dividers.push([x + half, y], [x + half, y + side], GAP, [x, y + half], [x + side, y + half], GAP);
      }
    }
    return {
      raster: { width, height, cell: { rows: leafSide, cols: leafSide }, magnitudes },
      quantity: `Frobenius norm of a ${leafSide}×${leafSide} node`,
      white: threshold > 0 ? `< ${scientific(threshold)}` : "empty",
      overlay: Plot.line(dividers, { stroke: "#666", strokeWidth: 0.4, clip: true }),
    };
  }, threshold);
}

/**
 * Frames a picture in axes of rows and columns.
 *
 * @param paint Makes the picture, given its size in points.
 * @param threshold No magnitude in the picture lies between zero and this.
 */
export function plotPicture(
  tree: Quadtree,
  options: BandOptions,
  paint: (width: number, height: number) => Picture,
  threshold = 0,
): Figure {
  const { title, width = 520, bands } = check.object(options, "options");
  const fitIndexAxis = (label: string, length: number, count: number): FittedAxis =>
    fitAxis({ label, domain: [0, length || 1] }, label, [length], count);
  // The ticks decide the margin, and the margin the picture's size. So the ticks are chosen for a rough size.
  const roughBox = fitPicture(tree, checkSize(width, "width") - 100);
  const rows = fitIndexAxis("Row", tree.rows, roughBox.height / 80);
  const cols = fitIndexAxis("Column", tree.cols, roughBox.width / 100);
  const marginLeft = measureMargin(rows);
  const marginTop = 10;
  const marginBottom = 52;
  const box = fitPicture(tree, width - marginLeft - 32);

  const given = bands === undefined ? undefined : checkBands(bands);
  const { raster, quantity, white, overlay } = paint(box.width, box.height);
  const extent = { rows: raster.height * raster.cell.rows, cols: raster.width * raster.cell.cols };
  const edges = (given ?? chooseEdges(findLargest(raster))).filter((edge) => edge > threshold);
  const legend = buildBandLegend(edges, edges.map(scientific), raster.magnitudes.includes(0) ? white : undefined);
  if (threshold > 0) legend[edges.length].label = `≥ ${scientific(threshold)}`;

  return compose({
    title,
    caption: quantity,
    legend,
    sampleWidth: SWATCH_SIDE,
    chart: {
      width,
      height: box.height + marginTop + marginBottom,
      marginLeft,
      marginRight: width - marginLeft - box.width,
      marginTop,
      marginBottom,
      x: { domain: cols.domain },
      y: { domain: rows.domain, reverse: true },
      marks: [
        Plot.image([[extent.cols / 2, extent.rows / 2]], {
          src: encodeImage(raster, edges),
          width: box.width * extent.cols / cols.domain[1],
          height: box.height * extent.rows / rows.domain[1],
          preserveAspectRatio: "none",
          imageRendering: "optimizeSpeed",
          clip: true,
        }),
        overlay,
        drawAxis(Plot.axisX, cols, marginBottom),
        drawAxis(Plot.axisY, rows, marginLeft),
        Plot.frame({ stroke: "#555" }),
      ],
    },
  });
}

function checkBands(bands: readonly number[]): number[] {
  const edges = Array.from(check.arrayLike(bands, "bands"), (edge, index) => check.finite(edge, `bands[${index}]`));
  if (edges.length <= 8 && edges.every((edge, index) => edge > (edges[index - 1] ?? 0))) return edges;
  throw new RangeError(`bands must be at most 8 positive numbers that ascend, but is [${edges.join(", ")}]`);
}
