/** The names of the plots' options. */
import { ACCURACY_OPTIONS } from "../multiply/request.ts";
import { checkOptionNames, type OptionNames } from "../options.ts";
import type { Axis } from "./axis.ts";
import type { PlotOptions } from "./compose.ts";
import type { FieldOptions } from "./field.ts";
import type { ChartOptions } from "./lines.ts";
import type { BandOptions } from "./pattern.ts";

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
