/** The plots' options, and their names. */
import { ACCURACY_OPTIONS } from "../multiply/request.ts";
import { checkOptionNames, type OptionNames } from "../options.ts";
import type { Axis } from "./axis.ts";
import type { PlotOptions } from "./compose.ts";

/** A grey line across a chart, at one `x` or at one `y`. */
export interface Reference {
  /** Its name in the legend. */
  label?: string;
  /** The place of a vertical line. */
  x?: number;
  /** The place of a horizontal line. */
  y?: number;
}

/** The options of a picture in bands of magnitude. */
export interface BandOptions extends PlotOptions {
  /** Up to 8 ascending magnitudes at which the colour changes. Default: 10⁻⁸, 10⁻⁶, 10⁻⁴ and 10⁻² of the largest. */
  bands?: readonly number[];
}

/** The options of {@linkcode plotLines}, and of the charts that are built on it. */
export interface ChartOptions extends PlotOptions {
  /** The horizontal axis. */
  x?: Axis;
  /** The vertical axis. */
  y?: Axis;
  /** Lines to judge the data against. */
  references?: readonly Reference[];
  /** In pixels, without title and legend. Default: 360. */
  height?: number;
}

/** The options of {@linkcode plotField}. */
export interface FieldOptions extends PlotOptions {
  /** The horizontal axis. Both axes are linear, and have one scale. */
  x?: Pick<Axis, "label">;
  /** The vertical axis. */
  y?: Pick<Axis, "label">;
  /** The axis of colour. Values beyond its `domain` take the colours of its ends. */
  value?: Axis;
}

export const PLOT_OPTIONS: OptionNames<PlotOptions> = { title: true, width: true };
export const BAND_OPTIONS: OptionNames<BandOptions> = { ...PLOT_OPTIONS, bands: true };
const CHART_OPTIONS: OptionNames<ChartOptions> = { ...PLOT_OPTIONS, height: true, x: true, y: true, references: true };
export const FIELD_OPTIONS: OptionNames<FieldOptions> = { ...PLOT_OPTIONS, x: true, y: true, value: true };
export const AXIS_OPTIONS: OptionNames<Axis> = { label: true, scale: true, domain: true };
/** One object may serve all plots. */
export const RELATED_OPTIONS = {
  ...BAND_OPTIONS,
  ...CHART_OPTIONS,
  ...FIELD_OPTIONS,
  ...ACCURACY_OPTIONS,
  threshold: true,
} as const;

/** Refuses unknown options of a chart, and of its axes. */
export function checkChartOptionNames(call: string, options: ChartOptions): void {
  checkOptionNames(call, options, CHART_OPTIONS, RELATED_OPTIONS);
  for (const axis of [options?.x, options?.y]) checkOptionNames(`An axis of ${call}`, axis ?? {}, AXIS_OPTIONS);
}
