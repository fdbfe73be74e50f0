/** A value at each position, as a map in colour. It is painted as an image, so its size does not follow the data's. */
import { blendColours, type Colour, RAMP, WHITE } from "../display/bands.ts";
import { encodePixels } from "../display/raster.ts";
import { checkOptionNames } from "../options.ts";
import type { Points } from "../tree/kd_tree.ts";
import { checkedPoints } from "../tree/points.ts";
import * as check from "../validate.ts";
import { type Axis, canShow, drawAxis, fitAxis, type FittedAxis, measureMargin } from "./axis.ts";
import { checkSize, compose } from "./compose.ts";
import { type Figure, panels } from "./figure.ts";
import { Plot } from "./npm.ts";
import { AXIS_OPTIONS, FIELD_OPTIONS, type FieldOptions, RELATED_OPTIONS } from "./options.ts";
import { paintSpots, type Spot } from "./spots.ts";

/** From the most negative to the most positive, and pale at zero. */
const DIVERGING: Colour[] = [[30, 60, 150], [110, 170, 210], [245, 240, 215], [240, 150, 90], [165, 20, 40]];
/** A pixel holds the number of its colour, or 0 for white. */
const COLOURS = 255;
const PIXELS_PER_POINT = 1.5;
const MARGIN = { top: 10, right: 18, bottom: 52 };
const BAR_WIDTH = 14;
/** The share of the longer side that is added at each end. No disc has a larger radius. */
const PADDING = 0.03;

/**
 * A map of a value at each position. Each colours the ground that is nearest to it, as far as the points' spacing.
 *
 * @param positions Each has two coordinates, or three: those are seen from above.
 * @param values One for each position. If they have both signs, blue is negative and red positive. NaN leaves a gap.
 * @param options The labels, the range of the colours, the title and the width.
 *
 * @example
 * ```ts
 * import { plotField } from "@spamm/spamm/plot";
 *
 * const figure = plotField([[0, 0], [0.76, 0.59], [-0.76, 0.59]], [-0.8, 0.4, 0.4], { value: { label: "Charge" } });
 * ```
 */
export function plotField(
  positions: ArrayLike<number>[],
  values: ArrayLike<number>,
  options: FieldOptions = {},
): Figure {
  checkOptionNames("plotField", options, FIELD_OPTIONS, RELATED_OPTIONS);
  const { title, width = 640, x = {}, y = {}, value = {} } = check.object(options, "options");
  checkOptionNames("The value axis of plotField", value, AXIS_OPTIONS);
  for (const axis of [x, y]) checkOptionNames("An axis of plotField", axis, { label: true });
  check.object(value, "value");
  const points = checkField(positions, values);
  const shown = [...Array(points.count).keys()].filter((index) => canShow(value, values[index]));

  const [across, up] = chooseDomains(points);
  const aspect = (up[1] - up[0]) / (across[1] - across[0]);
  // The ticks decide the margins, and the margins the map's size. So the ticks are chosen for a rough size.
  const roughWidth = (checkSize(width, "width") - 160) / Math.max(aspect, 1);
  const fitSide = (name: string, { label }: Axis, domain: [number, number], length: number): FittedAxis =>
    fitAxis({ label, domain }, name, [], Math.max(length / 80, 2));
  const horizontal = fitSide("x", check.object(x, "x"), across, roughWidth);
  const vertical = fitSide("y", check.object(y, "y"), up, roughWidth * aspect);
  const colours = fitAxis(value, "value", shown.map((index) => values[index]), Math.max(roughWidth * aspect / 60, 3));
  const room = width - measureMargin(vertical) - measureMargin(colours) - BAR_WIDTH - 2 * MARGIN.right;
  const mapWidth = Math.round(Math.max(room, 20) / Math.max(aspect, 1));
  const height = Math.round(mapWidth * aspect);

  const cols = Math.ceil(PIXELS_PER_POINT * mapWidth);
  const rows = Math.ceil(PIXELS_PER_POINT * height);
  const { dimensions, coordinates } = points;
  const findShade = makeShading(colours);
  const spots = shown.map((index): Spot => ({
    col: cols * (coordinates[index * dimensions] - across[0]) / (across[1] - across[0]),
    row: rows * (up[1] - coordinates[index * dimensions + 1]) / (up[1] - up[0]),
    height: dimensions === 3 ? coordinates[index * dimensions + 2] : 0,
    shade: findShade(values[index]),
  }));
  const palette = choosePalette(colours);
  const map = encodePixels(cols, paintSpots(spots, cols, rows, PADDING * Math.max(cols, rows)), palette);
  const bar = encodePixels(1, Uint8Array.from({ length: COLOURS }, (_, row) => COLOURS - row), palette);
  return panels([
    frameImage({ src: map, width: mapWidth, height }, vertical, horizontal, title),
    frameImage({ src: bar, width: BAR_WIDTH, height }, colours),
  ]);
}

/** An image within its axes. */
function frameImage(
  image: { src: string; width: number; height: number },
  vertical: FittedAxis,
  horizontal?: FittedAxis,
  title?: string,
): Figure {
  const marginLeft = measureMargin(vertical);
  return compose({
    title,
    legend: [],
    sampleWidth: 0,
    chart: {
      width: marginLeft + image.width + MARGIN.right,
      height: MARGIN.top + image.height + MARGIN.bottom,
      marginLeft,
      marginRight: MARGIN.right,
      marginTop: MARGIN.top,
      marginBottom: MARGIN.bottom,
      x: horizontal && { domain: horizontal.domain },
      y: { type: vertical.type, domain: vertical.domain },
      marks: [
        Plot.image([0], { ...image, frameAnchor: "middle", preserveAspectRatio: "none" }),
        horizontal && drawAxis(Plot.axisX, horizontal, MARGIN.bottom),
        drawAxis(Plot.axisY, vertical, marginLeft),
        Plot.frame({ stroke: "#555" }),
      ],
    },
  });
}

function checkField(positions: ArrayLike<number>[], values: ArrayLike<number>): Points {
  const { length } = check.arrayLike(positions, "positions");
  if (check.arrayLike(values, "values").length !== length) {
    throw new RangeError(`positions and values must be of equal length, but have ${length} and ${values.length}`);
  }
  if (length === 0) throw new RangeError("plotField needs at least one position");
  for (let index = 0; index < length; index++) {
    if (typeof values[index] !== "number") check.finite(values[index], `values[${index}]`);
  }
  const points = checkedPoints(positions, "positions");
  if (points.dimensions === 2 || points.dimensions === 3) return points;
  throw new RangeError(
    `A position must have two or three coordinates, but has ${points.dimensions}. For one, use plotLines`,
  );
}

/** The ranges of x and y, of which neither is shorter than a quarter of the other. */
function chooseDomains({ dimensions, coordinates }: Points): [number, number][] {
  const ranges = [0, 1].map((axis) => {
    const places = coordinates.filter((_, at) => at % dimensions === axis);
    const low = places.reduce((x, y) => Math.min(x, y));
    const high = places.reduce((x, y) => Math.max(x, y));
    return { middle: low / 2 + high / 2, length: high - low };
  });
  const longer = Math.max(...ranges.map(({ length }) => length)) || Math.hypot(...ranges.map(({ middle }) => middle)) ||
    1;
  return ranges.map(({ middle, length }) => {
    const half = Math.max(length, longer / 4) / 2 + PADDING * longer;
    return [middle - half, middle + half];
  });
}

/** White, and then the colours from one end of the axis to the other. */
function choosePalette({ domain: [low, high] }: FittedAxis): Colour[] {
  const colours = Array.from({ length: COLOURS }, (_, shade) => {
    const share = shade / (COLOURS - 1);
    if (low >= 0 || high <= 0) return blendColours(RAMP, share);
    return blendColours(DIVERGING, (1 + (low + share * (high - low)) / Math.max(-low, high)) / 2);
  });
  return [WHITE, ...colours];
}

/** Gives a value its place in the palette. */
function makeShading({ type, domain }: FittedAxis): (value: number) => number {
  const transform = type === "log" ? Math.log : Number;
  const [low, high] = domain.map(transform);
  return (value) => 1 + Math.round((COLOURS - 1) * Math.min(Math.max((transform(value) - low) / (high - low), 0), 1));
}
