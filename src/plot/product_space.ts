/** The cube of all products of blocks, and the part of it that survives a tolerance. */
import { bandOf, paletteFor } from "../display/bands.ts";
import type { Matrix } from "../matrix.ts";
import { estimate } from "../multiply/multiply.ts";
import { type Accuracy, checkRequest } from "../multiply/request.ts";
import * as check from "../validate.ts";
import type { Figure } from "./figure.ts";
import { bandLegend, cssOf, SWATCH_SIDE } from "./legend.ts";
import { Plot } from "./npm.ts";
import { checkedSize, compose, type PlotOptions } from "./page.ts";
import { type Cell, survivorsOf } from "./survivors.ts";
import { numerals, scientific } from "./text.ts";

/** Along i, j and k. */
type Vector = readonly [number, number, number];

const MOST_CELLS_ACROSS = 24;
/** In cells. A smaller cube would be less than a pixel, and a larger would merge with its neighbours. */
const LEAST_EDGE = 0.08;
const GREATEST_EDGE = 0.9;
/** Where the three axes point on the page, whose y runs down. The main diagonal then lies across the view. */
const ON_PAGE = [[0, 0.92], [0.88, 0.2], [0.47, -0.36]];
/** The faces towards the reader, by their corners, and the light on each. */
const FACES: [corners: Vector[], light: number][] = [
  [[[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]], 0.3],
  [[[0, 0, 0], [0, 1, 0], [1, 1, 0], [1, 0, 0]], 0],
  [[[0, 1, 0], [0, 1, 1], [1, 1, 1], [1, 1, 0]], -0.25],
];

/**
 * The space of the products A(i, k)·B(k, j), cut into cells. Each cell holds a cube whose faces show, by area and colour, the
 * share of it that `multiply` computes at the given `tolerance` or `maxError`.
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
  const { title, width = 520, maxError, tolerance: given } = check.object(options, "options");
  checkedSize(width, "width");
  const accuracy = { tolerance: given, maxError };
  const request = checkRequest(a, b, accuracy);
  const { tolerance, volume } = estimate(a, b, accuracy);
  const { across, cells } = survivorsOf(request.a, request.b, tolerance, MOST_CELLS_ACROSS);

  const fullest = cells.reduce((most, { share }) => Math.max(most, share), 0);
  const top = fullest > 0 ? Math.ceil(Math.log10(fullest)) : 0;
  const edges = [0.03, 0.1, 0.3].map((part) => Number((part * 10 ** top).toPrecision(1)));
  const palette = paletteFor(edges);
  const unit = (width - 130) / (ON_PAGE[1][0] + ON_PAGE[2][0]);
  const height = Math.ceil(1.48 * unit) + 60;
  const onPage = ([i, j, k]: Vector) =>
    [70, 24 - unit * ON_PAGE[2][1]].map((origin, axis) =>
      origin + unit * (i * ON_PAGE[0][axis] + j * ON_PAGE[1][axis] + k * ON_PAGE[2][axis])
    );

  const cubeOf = ({ at, share }: Cell) => {
    const edge = GREATEST_EDGE * Math.sqrt(share / fullest);
    const colour = palette[bandOf(share, edges)];
    const place = (corner: Vector, axis: number) => (at[axis] + 0.5 + (corner[axis] - 0.5) * edge) / across[axis];
    return edge < LEAST_EDGE ? [] : FACES.map(([corners, light]) => ({
      outline: corners.map((corner) => onPage([place(corner, 0), place(corner, 1), place(corner, 2)])),
      fill: cssOf(colour, light),
    }));
  };
  // From back to front, so that near cubes hide far ones.
  const faces = cells.sort(({ at: p }, { at: q }) => q[2] - p[2] || p[1] - q[1] || q[0] - p[0]).flatMap(cubeOf);

  const wire = (corners: Vector[], stroke: string) => Plot.line(corners.map(onPage), { stroke, strokeWidth: 0.8 });
  const write = (text: string, at: Vector, dx: number, dy: number, textAnchor: "start" | "middle" | "end") =>
    Plot.text([onPage(at)], { text: () => text, dx, dy, textAnchor });
  const [rows, cols, inner] = [a.rows, b.cols, a.cols].map((length) => numerals([length])[0]);

  return compose({
    title,
    caption: `${percent(volume)} survives τ = ${scientific(Number(tolerance.toPrecision(2)))}. The share in each cell:`,
    legend: bandLegend(edges, edges.map(percent)),
    sampleWidth: SWATCH_SIDE,
    chart: {
      width,
      height,
      marginLeft: 40,
      axis: null,
      x: { type: "identity" },
      y: { type: "identity" },
      marks: [
        wire([[1, 0, 0], [1, 0, 1], [1, 1, 1], [1, 0, 1], [0, 0, 1]], "#bbb"),
        polygons(faces),
        FACES.map(([corners]) => wire([...corners, corners[0]], "#555")),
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
function polygons(faces: { outline: number[][]; fill: string }[]): Plot.RenderFunction {
  return (_index, _scales, _values, _dimensions, { document }) => {
    const create = (name: string) => document.createElementNS("http://www.w3.org/2000/svg", name);
    const group = create("g");
    for (const { outline, fill } of faces) {
      const polygon = group.appendChild(create("polygon"));
      polygon.setAttribute("points", outline.flat().map((coordinate) => coordinate.toFixed(1)).join(" "));
      polygon.setAttribute("fill", fill);
    }
    return group;
  };
}

function percent(share: number): string {
  return `${numerals([Number((100 * share).toPrecision(2))])[0]}%`;
}
