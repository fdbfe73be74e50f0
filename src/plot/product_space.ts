/** The cube of all products of blocks, and the part of it that survives a tolerance. */
import { buildPalette, findBand } from "../display/bands.ts";
import type { Matrix } from "../matrix.ts";
import { estimate } from "../multiply/multiply.ts";
import { type Accuracy, ACCURACY_OPTIONS, checkRequest } from "../multiply/request.ts";
import { checkOptionNames } from "../options.ts";
import * as check from "../validate.ts";
import { checkSize, compose, type PlotOptions } from "./compose.ts";
import type { Figure } from "./figure.ts";
import { buildBandLegend, formatColour, SWATCH_SIDE } from "./legend.ts";
import { Plot } from "./npm.ts";
import { PLOT_OPTIONS, RELATED_OPTIONS } from "./options.ts";
import { type Cell, countSurvivors } from "./survivors.ts";
import { formatNumbers, scientific } from "./text.ts";

/** Along i, j and k. */
type Vector = readonly [number, number, number];

/** A face of a cube, as it is drawn. */
interface Polygon {
  /** The x and y of each corner. */
  vertices: number[][];
  fill: string;
}

const MAX_CELLS_ACROSS = 24;
/** The edge of a cube, in cells. A smaller one would be under a pixel, and a larger would touch its neighbours. */
const MIN_EDGE = 0.08;
const MAX_EDGE = 0.9;
/** Where the three axes point in the figure, whose y runs down. The main diagonal then lies across the view. */
const PROJECTION = [[0, 0.92], [0.88, 0.2], [0.47, -0.36]];
/** The faces towards the reader, by their corners, and the light on each. */
const FACES: [corners: Vector[], light: number][] = [
  [[[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]], 0.3],
  [[[0, 0, 0], [0, 1, 0], [1, 1, 0], [1, 0, 0]], 0],
  [[[0, 1, 0], [0, 1, 1], [1, 1, 1], [1, 1, 0]], -0.25],
];

/**
 * The space of the products A(i, k)·B(k, j), cut into cells. Each cell holds a cube whose faces show, by area and
 * colour, the share of it that `multiply` computes at the given `tolerance` or `maxError`.
 *
 * @param a The left factor.
 * @param b The right factor.
 * @param options The product's `tolerance` or `maxError`, and the figure's title and width.
 *
 * @example
 * ```ts
 * import { exponentialDecay } from "@spamm/spamm";
 * import { plotProductSpace } from "@spamm/spamm/plot";
 *
 * const a = exponentialDecay(1000);
 * const figure = plotProductSpace(a, a, { tolerance: 1e-7 });
 * ```
 */
export function plotProductSpace(a: Matrix, b: Matrix, options: PlotOptions & Accuracy = {}): Figure {
  checkOptionNames("plotProductSpace", options, { ...PLOT_OPTIONS, ...ACCURACY_OPTIONS }, RELATED_OPTIONS);
  const { title, width = 520, maxError, tolerance: given } = check.object(options, "options");
  checkSize(width, "width");
  const accuracy = { tolerance: given, maxError };
  const request = checkRequest(a, b, accuracy);
  const { tolerance, volume } = estimate(a, b, accuracy);
  const { across, cells } = countSurvivors(request.a, request.b, tolerance, MAX_CELLS_ACROSS);

  const maxShare = cells.reduce((most, { share }) => Math.max(most, share), 0);
  const exponent = maxShare > 0 ? Math.ceil(Math.log10(maxShare)) : 0;
  const edges = [0.03, 0.1, 0.3].map((part) => Number((part * 10 ** exponent).toPrecision(1)));
  const palette = buildPalette(edges);
  // The length of an axis in pixels, before it is projected.
  const unit = (width - 130) / (PROJECTION[1][0] + PROJECTION[2][0]);
  const height = Math.ceil(1.48 * unit) + 60;
  const project = ([i, j, k]: Vector): number[] =>
    [70, 24 - unit * PROJECTION[2][1]].map((origin, axis) =>
      origin + unit * (i * PROJECTION[0][axis] + j * PROJECTION[1][axis] + k * PROJECTION[2][axis])
    );

  const drawCube = ({ at, share }: Cell): Polygon[] => {
    const edge = MAX_EDGE * Math.sqrt(share / maxShare);
    if (edge < MIN_EDGE) return [];
    const colour = palette[findBand(share, edges)];
    const place = (corner: Vector, axis: number): number =>
      (at[axis] + 0.5 + (corner[axis] - 0.5) * edge) / across[axis];
    return FACES.map(([corners, light]) => ({
      vertices: corners.map((corner) => project([place(corner, 0), place(corner, 1), place(corner, 2)])),
      fill: formatColour(colour, light),
    }));
  };
  // From back to front, so that near cubes hide far ones.
  cells.sort(({ at: p }, { at: q }) => q[2] - p[2] || p[1] - q[1] || q[0] - p[0]);
  const faces = cells.flatMap(drawCube);

  const drawEdges = (corners: Vector[], stroke: string): Plot.Markish =>
    Plot.line(corners.map(project), { stroke, strokeWidth: 0.8 });
  const write = (text: string, at: Vector, dx: number, dy: number, textAnchor: "start" | "middle" | "end"): Plot.Text =>
    Plot.text([project(at)], { text: () => text, dx, dy, textAnchor });
  const [rows, cols, inner] = [a.rows, b.cols, a.cols].map((length) => formatNumbers([length])[0]);
  const tau = scientific(Number(tolerance.toPrecision(2)));

  return compose({
    title,
    caption: `${formatPercent(volume)} survives τ = ${tau}. The share in each cell:`,
    legend: buildBandLegend(edges, edges.map(formatPercent)),
    sampleWidth: SWATCH_SIDE,
    chart: {
      width,
      height,
      marginLeft: 40,
      axis: null,
      x: { type: "identity" },
      y: { type: "identity" },
      marks: [
        drawEdges([[1, 0, 0], [1, 0, 1], [1, 1, 1], [1, 0, 1], [0, 0, 1]], "#bbb"),
        drawPolygons(faces),
        FACES.map(([corners]) => drawEdges([...corners, corners[0]], "#555")),
        write("0", [0, 0, 0], -8, 0, "end"),
        write("Row i", [0.5, 0, 0], -8, 0, "end"),
        write(rows, [1, 0, 0], -8, -6, "end"),
        write("0", [1, 0, 0], 4, 14, "middle"),
        write("Column j", [1, 0.5, 0], -10, 20, "middle"),
        write(cols, [1, 1, 0], 0, 14, "middle"),
        write("Inner index k", [0, 0, 0.5], -8, -8, "end"),
        write(inner, [0, 0, 1], 0, -12, "middle"),
      ],
    },
  });
}

/** One mark for thousands of small shapes, in the order given. */
function drawPolygons(faces: Polygon[]): Plot.RenderFunction {
  return (_index, _scales, _values, _dimensions, { document }) => {
    const create = (name: string) => document.createElementNS("http://www.w3.org/2000/svg", name);
    const group = create("g");
    for (const { vertices, fill } of faces) {
      const polygon = group.appendChild(create("polygon"));
      polygon.setAttribute("points", vertices.flat().map((coordinate) => coordinate.toFixed(1)).join(" "));
      polygon.setAttribute("fill", fill);
    }
    return group;
  };
}

function formatPercent(share: number): string {
  return `${formatNumbers([Number((100 * share).toPrecision(2))])[0]}%`;
}
