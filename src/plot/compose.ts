/** Puts a figure together: a title, a legend in rows under it, and the chart. All of it is inside one SVG. */
import * as check from "../validate.ts";
import { createFigure, type Figure } from "./figure.ts";
import { createDocument, Plot } from "./npm.ts";
import { checkText, FONT_SIZE, measureText, wrapText } from "./text.ts";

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

/** What {@linkcode compose} puts together. */
export interface FigureParts {
  title: string | undefined;
  /** What the legend's entries measure. */
  caption?: string;
  legend: readonly LegendEntry[];
  /** The width of a sample in the legend, in pixels. */
  sampleWidth: number;
  chart: Plot.PlotOptions & { width: number; height: number; marginLeft: number };
}

const TITLE_SIZE = 15;
const LINE_HEIGHT = 20;
const EDGE = 8;
const AFTER_SAMPLE = 6;
const BETWEEN_ENTRIES = 12;

export function checkSize(pixels: number, name: string): number {
  return check.integerIn(pixels, 200, 4000, name);
}

/** Stacks the title, the caption, the legend and the chart, from the top down. */
export function compose({ title, caption = "", legend, sampleWidth, chart }: FigureParts): Figure {
  const { width, height, marginLeft: left } = chart;
  const marks: Plot.Markish[] = [];
  const write = (text: string, x: number, y: number, fontSize: number): void => {
    marks.push(Plot.text([[x, y]], { text: () => text, fontSize, textAnchor: "start" }));
  };

  let top = EDGE;
  for (const [text, fontSize] of [[checkText(title, "title"), TITLE_SIZE], [caption, FONT_SIZE]] as const) {
    for (const line of wrapText(text, width - left - EDGE, fontSize)) {
      write(line, left, top + LINE_HEIGHT / 2, fontSize);
      top += LINE_HEIGHT + fontSize - FONT_SIZE;
    }
  }

  const indent = sampleWidth + AFTER_SAMPLE;
  const widths = legend.map(({ label }) => indent + measureText(label) + BETWEEN_ENTRIES);
  const columns = fitColumns(widths, width - left + BETWEEN_ENTRIES - EDGE);
  for (const [index, { label, sample }] of legend.entries()) {
    const x = left + sum(columns.slice(0, index % columns.length));
    const y = top + LINE_HEIGHT * (Math.floor(index / columns.length) + 0.5);
    marks.push(sample(x + sampleWidth / 2, y));
    write(label, x + indent, y, FONT_SIZE);
  }
  top += LINE_HEIGHT * Math.ceil(legend.length / columns.length);

  const header = renderPlot({
    width,
    height: top,
    x: { type: "identity" },
    y: { type: "identity" },
    axis: null,
    marks,
  });
  return createFigure(width, top + height, `${header}<g transform="translate(0,${top})">${renderPlot(chart)}</g>`);
}

/** The widths of the most columns that fit, when entries fill them row by row. */
function fitColumns(widths: number[], room: number): number[] {
  for (let count = widths.length; count > 1; count--) {
    const columns = new Array<number>(count).fill(0);
    for (const [index, width] of widths.entries()) columns[index % count] = Math.max(columns[index % count], width);
    if (sum(columns) <= room) return columns;
  }
  return [room];
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A plot's elements, without the style sheet that is meant for a web page. */
function renderPlot(options: Plot.PlotOptions): string {
  const svg = Plot.plot({ ...options, document: createDocument() });
  svg.querySelector("style").remove();
  return `<g fill="currentColor" font-size="${FONT_SIZE}" text-anchor="middle">${svg.innerHTML}</g>`;
}
