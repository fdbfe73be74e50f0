/** The general chart: several series against one pair of axes. */
import * as check from "../validate.ts";
import { type Axis, canShow, drawAxis, fitAxis, measureMargin } from "./axis.ts";
import { checkSize, compose, type LegendEntry } from "./compose.ts";
import type { Figure } from "./figure.ts";
import { Plot } from "./npm.ts";
import { type ChartOptions, checkChartOptionNames, type Reference } from "./options.ts";
import { checkText } from "./text.ts";

/** Points, in the order in which a line joins them. Those that an axis cannot show, such as NaN, leave a gap. */
export interface Series {
  /** Its name in the legend. Without one, it is not listed. */
  label?: string;
  /** The points' places along the horizontal axis. */
  x: ArrayLike<number>;
  /** Their places along the vertical axis. */
  y: ArrayLike<number>;
  /** With `high`, the ends of a vertical error bar at each point. */
  low?: ArrayLike<number>;
  /** The upper ends of the error bars. */
  high?: ArrayLike<number>;
  /** Default: `"both"` up to 60 points, and `"line"` beyond. */
  draw?: "both" | "line" | "markers";
  /** Picks the colour and the marker. Give a fit the style of its data. Default: the series' place in the list. */
  style?: number;
}

type Point = [number, number];
/** It breaks a line. */
const GAP: Point = [NaN, NaN];

/** Okabe and Ito's colours for colour-blind readers, with wine in place of the yellow that white paper hides. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255"];
const SYMBOLS = ["circle", "square", "triangle", "diamond", "cross", "star", "wye"] as const;
const DASHES = ["none", "7,3", "1.5,3.5", "9,3,1.5,3", "4,5"];
const SAMPLE_WIDTH = 30;
const MAX_MARKERS = 60;
/** The end of an error bar. It is wider than a marker, so that a short bar still shows. */
const CAP: Plot.VectorShapeImplementation = {
  draw(path) {
    path.moveTo(-6, 0);
    path.lineTo(6, 0);
  },
};

/**
 * A chart of one or more series, on linear or logarithmic axes. Series differ in marker or dash as well as colour.
 *
 * @param series The data, in the order of the legend.
 * @param options The axes, reference lines, title and size.
 *
 * @example
 * ```ts
 * import { plotLines } from "@spamm/spamm/plot";
 *
 * const n = [100, 200, 400, 800];
 * const figure = plotLines([{ label: "Dense", x: n, y: n.map((n) => 2 * n ** 3) }], {
 *   x: { label: "Matrix size n", scale: "log" },
 *   y: { label: "Work (flop)", scale: "log" },
 *   references: [{ y: 1e8, label: "Budget" }],
 * });
 * ```
 */
export function plotLines(series: readonly Series[], options: ChartOptions = {}): Figure {
  checkChartOptionNames("plotLines", options);
  return drawLines(series, options);
}

/** What {@linkcode plotLines} does after it has checked the names of its options. */
export function drawLines(series: readonly Series[], options: ChartOptions): Figure {
  const { x = {}, y = {}, references = [], width = 640, height = 360, title } = check.object(options, "options");
  checkSize(width, "width");
  checkSize(height, "height");
  const axes = { x: check.object(x, "x"), y: check.object(y, "y") };
  const all = Array.from(check.arrayLike(series, "series"));
  const layers = [
    ...Array.from(check.arrayLike(references, "references"), (line, index) => buildReferenceLayer(line, index, axes)),
    ...all.map((_, index) => buildSeriesLayer(all, index, axes)),
  ];

  const collectValues = (axis: 0 | 1): number[] =>
    layers.flatMap(({ points }) => points.map((at) => at[axis])).filter(Number.isFinite);
  const vertical = fitAxis(y, "y", collectValues(1), (height - 60) / 50);
  const marginLeft = measureMargin(vertical);
  const horizontal = fitAxis(x, "x", collectValues(0), Math.max((width - marginLeft) / 90, 2));
  const marginBottom = horizontal.label ? 52 : 30;
  // References are drawn under the series, but listed after them.
  const listed = [...layers.slice(references.length), ...layers.slice(0, references.length)];

  return compose({
    title,
    legend: listed.filter(({ label }) => label),
    sampleWidth: SAMPLE_WIDTH,
    chart: {
      width,
      height,
      marginLeft,
      marginRight: 32,
      marginTop: 10,
      marginBottom,
      x: { type: horizontal.type, domain: horizontal.domain },
      y: { type: vertical.type, domain: vertical.domain },
      marks: [
        Plot.gridX(horizontal.ticks),
        Plot.gridY(vertical.ticks),
        drawAxis(Plot.axisX, horizontal, marginBottom),
        drawAxis(Plot.axisY, vertical, marginLeft),
        Plot.frame({ stroke: "#555" }),
        layers.map(({ marks }) => marks),
      ],
    },
  });
}

/** The legend of some series alone, to stand above panels that share it. */
export function plotLegend(series: Series[], title: string, width: number): Figure {
  const legend = series.map((_, index) => buildSeriesLayer(series, index, { x: {}, y: {} }));
  return compose({ title, legend, sampleWidth: SAMPLE_WIDTH, chart: { width, height: 0, marginLeft: 16 } });
}

/** One series or one reference line. */
interface Layer extends LegendEntry {
  /** What the axes must reach. */
  points: Point[];
  marks: Plot.Markish;
}

function buildSeriesLayer(all: Series[], index: number, axes: { x: Axis; y: Axis }): Layer {
  const name = `series[${index}]`;
  const { x, y, low, high, label, style = index } = check.object(all[index], name);
  const { length } = check.arrayLike(x, `${name}.x`);
  const pairWithX = (field: string, y: ArrayLike<number> | undefined): Point[] => {
    const values = check.arrayLike(y!, `${name}.${field}`);
    if (values.length !== length) {
      throw new RangeError(
        `x and ${field} of ${name} must be of equal length, but have ${length} and ${values.length}`,
      );
    }
    return Array.from(x, (_, at): Point => {
      if (typeof x[at] !== "number") check.finite(x[at], `${name}.x[${at}]`);
      if (typeof values[at] !== "number") check.finite(values[at], `${name}.${field}[${at}]`);
      return canShow(axes.x, x[at]) && canShow(axes.y, values[at]) ? [x[at], values[at]] : GAP;
    });
  };
  const points = pairWithX("y", y);
  const [lows, highs] = low || high ? [pairWithX("low", low), pairWithX("high", high)] : [[], []];
  const { draw = length > MAX_MARKERS ? "line" : "both" } = all[index];
  check.oneOf(draw, ["both", "line", "markers"], `${name}.draw`);
  check.integerIn(style, 0, Number.MAX_SAFE_INTEGER, `${name}.style`);

  const colour = COLOURS[style % COLOURS.length];
  const symbol = SYMBOLS[style % SYMBOLS.length];
  // A line with the style of some markers is a fit to them, and stays solid.
  const isFit = all.some((other, at) => other?.draw === "markers" && (other.style ?? at) === style);
  const strokeDasharray = draw === "line" && !isFit ? DASHES[style % DASHES.length] : "none";
  const drawMarks = (line: Point[], dots: Point[], clip: boolean): Plot.Markish => [
    draw === "markers" ? null : Plot.line(line, { stroke: colour, strokeWidth: 1.75, strokeDasharray, clip }),
    draw === "line" ? null : Plot.dot(dots, { fill: colour, stroke: "white", strokeWidth: 0.6, r: 4.2, symbol, clip }),
  ];
  const clip = Boolean(axes.x.domain ?? axes.y.domain);
  const bars = lows.map((end, at) => [end, highs[at]]).filter(([[, low], [, high]]) => low < high);
  const errorBars = bars.length === 0 ? null : [
    Plot.line(bars.flatMap((ends) => [...ends, GAP]), { stroke: colour, strokeWidth: 1, clip }),
    Plot.vector(bars.flat(), { shape: CAP, anchor: "start", stroke: colour, strokeWidth: 1, clip }),
  ];
  return {
    label: checkText(label, `${name}.label`),
    points: [...points, ...lows, ...highs],
    marks: [errorBars, drawMarks(points, points, clip)],
    sample: (x, y) => drawMarks(sampleLine(x, y), [[x, y]], false),
  };
}

function buildReferenceLayer(reference: Reference, index: number, axes: { x: Axis; y: Axis }): Layer {
  const name = `references[${index}]`;
  const { x, y, label } = check.object(reference, name);
  if ((x === undefined) === (y === undefined)) throw new TypeError(`${name} takes either x or y, and not both`);
  const along = x === undefined ? "y" : "x";
  const value = check.finite(x ?? y, `${name}.${along}`);
  const [low, high] = axes[along].domain ?? [value, value];
  if (!canShow(axes[along], value) || value < low || value > high) {
    return {
      label: "",
      points: [],
      marks: null,
      sample: () => null,
    };
  }

  const lineStyle = { stroke: "#555", strokeWidth: 1.25, strokeDasharray: DASHES[(index + 1) % DASHES.length] };
  return {
    label: checkText(label, `${name}.label`),
    points: [[x ?? NaN, y ?? NaN]],
    marks: along === "x" ? Plot.ruleX([value], lineStyle) : Plot.ruleY([value], lineStyle),
    sample: (x, y) => Plot.line(sampleLine(x, y), { ...lineStyle, strokeLinecap: "butt" }),
  };
}

/** The ends of the short line in a legend's entry. */
function sampleLine(x: number, y: number): Point[] {
  return [[x - SAMPLE_WIDTH / 2, y], [x + SAMPLE_WIDTH / 2, y]];
}
