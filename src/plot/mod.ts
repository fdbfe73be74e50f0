/**
 * Figures, on Observable Plot. Each shows in a notebook, and saves as SVG or PNG from a script. A PNG needs
 * `--allow-read`, for the rasteriser and the font in Deno's cache.
 *
 * @example
 * ```ts
 * import { plotLines } from "@spamm/spamm/plot";
 *
 * const png = await plotLines([{ x: [1, 2, 3], y: [1, 4, 9] }]).png();
 * ```
 *
 * @module
 */
export type { Axis } from "./axis.ts";
export { plotConvergence, plotError, plotTime, type Records } from "./charts.ts";
export { plotField } from "./field.ts";
export { Figure, panels } from "./figure.ts";
export { plotLines, type Series } from "./lines.ts";
export type { PlotOptions } from "./compose.ts";
export type { BandOptions, ChartOptions, FieldOptions, Reference } from "./options.ts";
export { plotDecay, plotQuadtree } from "./pattern.ts";
export { plotProductSpace } from "./product_space.ts";
