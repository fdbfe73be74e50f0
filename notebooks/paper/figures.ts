/** The charts of the measurements. */
import type { Basis } from "../../data/load.ts";
import { type Axis, type Figure, panels, plotLines, type Series } from "../../src/plot/mod.ts";
import { scientific } from "../../src/plot/text.ts";
import { fitPolynomial, from, ratio } from "../../harness/analysis.ts";
import { BASIS_NAMES } from "./clusters.ts";
import { sgemm, spamm16, spamm4, today, variants } from "./methods.ts";
import { type Peers, present } from "./peers.ts";
import { ONSET, TABLE_II } from "./published.ts";
import type { Curve, DenseRates, Timings } from "./sweeps.ts";

const SIZE: Axis = { label: "Matrix size n" };
const EFFECTIVE = "Effective performance (Gflop/s)";
const PANEL = 500;

const log = (label: string): Axis => ({ label, scale: "log" });
const scaled = (curve: Curve, unit: number): Curve => ({ ...curve, y: curve.y.map((value) => value / unit) });

/** Markers, and a polynomial through those from `least` on, if there are more of them than it has terms. */
function fitted(curve: Curve, degree: number, least = 0): Series[] {
  const points = from(least, curve);
  if (points.x.length <= degree + 1) return [curve];
  const first = points.x[0];
  const last = points.x.at(-1)!;
  const x = Array.from({ length: 41 }, (_, step) => first + (last - first) * step / 40);
  return [{ ...curve, draw: "markers" }, {
    style: curve.style,
    x,
    y: x.map(fitPolynomial(points, degree)),
    draw: "line",
  }];
}

export function plotDenseRates({ ramps, kernels, today, sizes }: DenseRates): Figure {
  const level = (label: string, style: number, rate: number): Series => {
    return { label, style, x: [sizes[0], sizes.at(-1)!], y: [rate, rate], draw: "line" };
  };
  const paper = Object.entries(kernels).map(([name, rate], at) =>
    level(`Paper's ${name.toUpperCase()} kernel`, at, rate)
  );
  const axes = { x: log(SIZE.label!), y: { label: "Performance (Gflop/s)" }, width: PANEL };
  return panels([
    plotLines([...paper, ramps.SSE].filter(Boolean), { title: "Figure 3. Dense products in SSE", ...axes }),
    plotLines([paper[0], level("Today's kernel", 2, today), ramps.best].filter(Boolean), {
      title: "With today's instructions",
      ...axes,
    }),
  ]);
}

export function plotSymbolic(passes: Curve[], wholeProducts: Curve[]): Figure {
  return panels([
    plotLines(passes.map((curve) => scaled(curve, 1e6)), {
      title: "Figure 5. The symbolic multiply, 6-31G**",
      width: PANEL,
      height: 400,
      x: SIZE,
      y: { label: "Cycles (10⁶)" },
    }),
    plotLines([...passes.map((curve) => ({ ...curve, label: "" })), ...wholeProducts], {
      title: "The same, beside whole products",
      width: PANEL,
      height: 380,
      x: SIZE,
      y: log("Cycles"),
    }),
  ]);
}

/** A method comes at several tolerances here, so each curve takes a style of its own. */
export function plotErrors(curves: Curve[], title: string): Figure {
  const styles = [5, 2, 0, 3, 1, 4];
  const series = curves.map((curve, at) => ({ ...curve, style: styles[at] ?? curve.style }));
  return plotLines(series, { title, x: SIZE, y: log("Error ‖ΔC‖, max norm"), width: 680, height: 420 });
}

export function plotEffective(timings: Timings, tolerances: number[], peers: Peers): Figure {
  const rates = (method: typeof spamm4, styles: number[]) =>
    tolerances.map((tolerance, at) => ({ ...timings(method(tolerance), "gigaflops"), style: styles[at] }));
  const paper = rates(spamm4, [0, 3]).flatMap((curve) => fitted(curve, 2));
  const dense = present(peers).map((peer) => timings(sgemm(peer), "gigaflops"));
  const newest = rates(today, [2, 4]).flatMap((curve) => fitted(curve, 2));
  const axes = { x: SIZE, y: { label: EFFECTIVE }, width: PANEL };
  return panels([
    plotLines([...paper, ...dense], { title: "Figure 8. The paper's kernel, 6-31G**", ...axes }),
    plotLines([...newest, ...dense], { title: "Today's kernel", ...axes }),
  ]);
}

/** The range of all the series, with a little room, for panels that share an axis. */
function spanOf(series: Series[], scale: "linear" | "log"): Axis {
  const values = series.flatMap(({ y }) => Array.from(y));
  const least = Math.min(...values);
  const most = Math.max(...values);
  return { scale, domain: scale === "log" ? [least / 1.3, most * 1.3] : [-0.03 * most, 1.05 * most] };
}

/** A column for each error: cycles above, and below them the effective performance that the paper has as an inset. */
export function plotPerformance(timings: Timings, basis: Basis, peers: Peers, figure: string): Figure {
  const errors = [...TABLE_II[basis].keys()];
  const columns = [...TABLE_II[basis].values()].map((row) => variants(row, peers));
  const cycles = columns.map((methods) =>
    methods.flatMap((method) => fitted(scaled(timings(method, "cycles"), 1e9), 1, ONSET[basis]))
  );
  const rates = columns.map((methods) => [
    ...methods.map((method) => ({ ...timings(method, "gigaflops"), label: "" })),
    ...present(peers).map((peer) => timings(sgemm(peer), "gigaflops")),
  ]);
  const above = { width: PANEL, x: SIZE, y: { label: "Cycles (10⁹)", ...spanOf(cycles.flat(), "linear") } };
  const below = { width: PANEL, x: SIZE, y: { label: EFFECTIVE, ...spanOf(rates.flat(), "log") } };
  const titleOf = (at: number) => `${at ? "" : `${figure}. `}${BASIS_NAMES[basis]}, error ${scientific(errors[at])}`;
  return panels([
    ...cycles.map((series, at) => plotLines(series, { title: titleOf(at), ...above })),
    ...rates.map((series) => plotLines(series, below)),
  ], { columns: 2 });
}

const RATIO_NAMES = {
  blockProducts: "Complexity, C₁₆/C₄",
  flops: "Flops, f₁₆/f₄",
  cycles: "Cycles, T₁₆/T₄",
};

export function granularityRatio(timings: Timings, basis: Basis, quantity: keyof typeof RATIO_NAMES) {
  const { "4x4": fine, "16x16": coarse } = TABLE_II[basis].get(1e-6)!;
  return ratio(timings(spamm16(coarse), quantity), timings(spamm4(fine), quantity));
}

export function plotRatios(timings: Timings, basis: Basis, figure: string): Figure {
  const series = Object.entries(RATIO_NAMES).map(([quantity, label]) => {
    return { label, ...granularityRatio(timings, basis, quantity as keyof typeof RATIO_NAMES) };
  });
  return plotLines(series, {
    title: `${figure}. SpAMM(16×16) over SpAMM(4×4), ${BASIS_NAMES[basis]}`,
    x: SIZE,
    y: { label: "Ratio" },
    references: [{ y: 1 }],
  });
}
