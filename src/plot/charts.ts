/** The charts that every study of SpAMM needs, with their axes set. */
import * as check from "../validate.ts";
import type { Axis } from "./axis.ts";
import type { Figure } from "./figure.ts";
import { drawLines } from "./lines.ts";
import { type ChartOptions, checkChartOptionNames } from "./options.ts";

/** The records of one series, or those of several under their names in the legend. */
export type Records<Item> = readonly Item[] | Readonly<Record<string, readonly Item[]>>;

/**
 * Error against the tolerance τ, both on logarithmic axes, which leave out zeros.
 *
 * @param data The measurements of one series, or those of several under their names.
 * @param options As for {@linkcode plotLines}. The axes have labels and scales already.
 *
 * @example
 * ```ts
 * import { exponentialDecay, square } from "@spamm/spamm";
 * import { plotError } from "@spamm/spamm/plot";
 *
 * const a = exponentialDecay(500, { dtype: "f64" });
 * const exact = square(a);
 * const figure = plotError([1e-8, 1e-6, 1e-4].map((tolerance) => {
 *   return { tolerance, error: square(a, { tolerance }).add(exact, { beta: -1 }).norm("max") };
 * }));
 * ```
 */
export function plotError(data: Records<{ tolerance: number; error: number }>, options: ChartOptions = {}): Figure {
  checkChartOptionNames("plotError", options);
  return plotRecords(data, ["tolerance", "error"], options, [logAxis("Tolerance τ"), logAxis("Error")]);
}

/**
 * Time against the size n, both on logarithmic axes, where the slope is the order of the method.
 *
 * @param data The measurements of one series, or those of several under their names.
 * @param options As for {@linkcode plotLines}. The axes have labels and scales already.
 *
 * @example
 * ```ts
 * import { exponentialDecay, square } from "@spamm/spamm";
 * import { plotTime } from "@spamm/spamm/plot";
 *
 * const SpAMM = [250, 500, 1000].map((n) => {
 *   const a = exponentialDecay(n);
 *   const start = performance.now();
 *   square(a, { tolerance: 1e-7 });
 *   return { n, seconds: (performance.now() - start) / 1000 };
 * });
 * const figure = plotTime({ SpAMM }, { title: "Exponential model" });
 * ```
 */
export function plotTime(data: Records<{ n: number; seconds: number }>, options: ChartOptions = {}): Figure {
  checkChartOptionNames("plotTime", options);
  return plotRecords(data, ["n", "seconds"], options, [logAxis("Matrix size n"), logAxis("Time (s)")]);
}

/**
 * The residual at each step of a solver's `history`, on a logarithmic axis.
 *
 * @param history The steps of one solver, or those of several under their names.
 * @param options As for {@linkcode plotLines}. The axes have labels and scales already.
 *
 * @example
 * ```ts
 * import { plotConvergence } from "@spamm/spamm/plot";
 *
 * const history = [0.3, 0.1, 1e-2, 1e-4, 1e-8].map((residual, iteration) => ({ iteration, residual }));
 * const figure = plotConvergence(history, { references: [{ y: 1e-6, label: "Target" }] });
 * ```
 */
export function plotConvergence(
  history: Records<{ iteration: number; residual: number }>,
  options: ChartOptions = {},
): Figure {
  checkChartOptionNames("plotConvergence", options);
  return plotRecords(history, ["iteration", "residual"], options, [{ label: "Iteration" }, logAxis("Residual")]);
}

function logAxis(label: string): Axis {
  return { label, scale: "log" };
}

function plotRecords<Field extends string>(
  data: Records<Record<Field, number>>,
  [xField, yField]: [Field, Field],
  options: ChartOptions,
  [x, y]: [Axis, Axis],
): Figure {
  const named = Array.isArray(data) ? [["", data] as const] : Object.entries(check.object(data, "The data"));
  const series = named.map(([label, records]) => {
    const points = Array.from(check.arrayLike<Record<Field, number>>(records, `The series "${label}"`), (record) => {
      if (typeof record?.[xField] === "number" && typeof record[yField] === "number") {
        return [record[xField], record[yField]];
      }
      throw new TypeError(
        `Each record must have the numbers ${xField} and ${yField}, but one is ${Deno.inspect(record)}`,
      );
    });
    points.sort(([first], [second]) => first - second);
    return { label, x: points.map(([x]) => x), y: points.map(([, y]) => y) };
  });
  return drawLines(series, {
    ...check.object(options, "options"),
    x: { ...x, ...options.x },
    y: { ...y, ...options.y },
  });
}
