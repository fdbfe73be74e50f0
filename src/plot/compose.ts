/** Puts a figure together: a title, a legend in rows under it, and the chart. All of it is inside one SVG. */
import * as check from "../validate.ts";
import { type Figure, figureOf } from "./figure.ts";
import { newDocument, Plot } from "./npm.ts";
import { checkedText, FONT_SIZE, widthOf, wrapped } from "./text.ts";

/** The options of every plot. */
export interface PlotOptions {
  /** Stands above the figure. */
  title?: string;
  /** In pixels, from 200 to 4,000. Default: 640 for a chart, and 520 for a picture of a matrix. */
  width?: number;
}

export interface LegendEntry {
  label: string;
  /** The marks of a sample that is centred at x and y. */
  sample: (x: number, y: number) => Plot.Markish;
}

export interface Page {
  title: string | undefined;
  /** What the legend's entries measure. */
  caption?: string;
  legend: readonly LegendEntry[];
  sampleWidth: number;
  chart: Plot.PlotOptions & { width: number; height: number; marginLeft: number };
}

const TITLE_SIZE = 15;
const LINE_HEIGHT = 20;
const EDGE = 8;
const AFTER_SAMPLE = 6;
const BETWEEN_ENTRIES = 12;

export function checkedSize(pixels: number, name: string): number {
  return check.integerIn(pixels, 200, 4000, name);
}

export function compose({ title, caption = "", legend, sampleWidth, chart }: Page): Figure {
  const { width, height, marginLeft: left } = chart;
  const marks: Plot.Markish[] = [];
  const write = (text: string, x: number, y: number, fontSize: number) =>
    marks.push(Plot.text([[x, y]], { text: () => text, fontSize, textAnchor: "start" }));

  let top = EDGE;
  for (const [text, fontSize] of [[checkedText(title, "title"), TITLE_SIZE], [caption, FONT_SIZE]] as const) {
    for (const line of wrapped(text, width - left - EDGE, fontSize)) {
      write(line, left, top + LINE_HEIGHT / 2, fontSize);
      top += LINE_HEIGHT + fontSize - FONT_SIZE;
    }
  }

  const indent = sampleWidth + AFTER_SAMPLE;
  const widths = legend.map(({ label }) => indent + widthOf(label) + BETWEEN_ENTRIES);
  const columns = columnsFor(widths, width - left + BETWEEN_ENTRIES - EDGE);
  for (const [index, { label, sample }] of legend.entries()) {
    const x = left + sum(columns.slice(0, index % columns.length));
    const y = top + LINE_HEIGHT * (Math.floor(index / columns.length) + 0.5);
    marks.push(sample(x + sampleWidth / 2, y));
    write(label, x + indent, y, FONT_SIZE);
  }
  top += LINE_HEIGHT * Math.ceil(legend.length / columns.length);

  const head = draw({ width, height: top, x: { type: "identity" }, y: { type: "identity" }, axis: null, marks });
  return figureOf(width, top + height, `${head}<g transform="translate(0,${top})">${draw(chart)}</g>`);
}

/** The widths of the most columns that fit, when entries fill them row by row. */
function columnsFor(widths: number[], room: number): number[] {
  for (let count = widths.length; count > 1; count--) {
    const columns = Array.from({ length: count }, (_, at) => Math.max(...widths.filter((_, e) => e % count === at)));
    if (sum(columns) <= room) return columns;
  }
  return [room];
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A plot's elements, without the style sheet that is meant for a web page. */
function draw(options: Plot.PlotOptions): string {
  const svg = Plot.plot({ ...options, document: newDocument() });
  svg.querySelector("style").remove();
  return `<g fill="currentColor" font-size="${FONT_SIZE}" text-anchor="middle">${svg.innerHTML}</g>`;
}
