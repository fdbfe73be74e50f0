/** The charts of the measurements. A method's tolerances go in separate panels, so that it keeps its style. */
import type { Basis } from "../../data/load.ts";
import { fitPolynomial, from } from "../../harness/analysis.ts";
import { plotLegend } from "../../src/plot/lines.ts";
import { type Axis, type ChartOptions, type Figure, panels, plotLines, type Series } from "../../src/plot/mod.ts";
import { scientific } from "../../src/plot/text.ts";
import { BASES, BASIS_NAMES, collect, type Curve } from "./clusters.ts";
import { DENSE_SIZES, type Results, SMALL_TOLERANCES } from "./measure.ts";
import { listModernMethods, listPaperMethods, listPaperRivals, spamm16, spamm4 } from "./methods.ts";
import { ONSET, SAFE_TOLERANCE, TABLE_II } from "./published.ts";
import { collectFine, computeSaving, getTolerances, type Saving, SAVINGS } from "./readings.ts";
import { STYLES } from "./styles.ts";
import { formatSize } from "./text.ts";

type Panel = ChartOptions & { series: Series[] };

const SIZE = "Matrix size n";
const EFFECTIVE = "Effective Gflop/s";
const ERRORS = [1e-6, 1e-5];
const PANEL = { width: 470, height: 300, x: { label: SIZE } };

const logAxis = (label: string): Axis => ({ label, scale: "log" });
const divide = (curve: Curve, unit: number): Curve => ({ ...curve, y: curve.y.map((value) => value / unit) });

/** Panels in two columns, under one title and one legend. */
function joinPanels(title: string, parts: Panel[]): Figure {
  const labelled = parts.flatMap(({ series }) => series).filter(({ label }) => label);
  const entries = labelled.filter(({ label }, at) => labelled.findIndex((other) => other.label === label) === at);
  const charts = parts.map(({ series, ...options }) => {
    return plotLines(series.map((one) => ({ ...one, label: "" })), { ...PANEL, ...options });
  });
  const grid = panels(charts, { columns: 2 });
  return panels([plotLegend(entries, title, grid.width), grid], { columns: 1 });
}

/** Gives panels one vertical axis, with room for all their series. */
function shareAxis(axis: Axis, parts: Panel[]): Panel[] {
  const values = parts.flatMap(({ series }) => series.flatMap(({ y }) => Array.from(y)));
  const most = Math.max(...values);
  const domain: Axis["domain"] = axis.scale === "log"
    ? [Math.min(...values) / 1.3, 1.3 * most]
    : [-0.03 * most, 1.05 * most];
  return parts.map((part) => ({ ...part, y: { ...axis, domain } }));
}

/** Markers, and a polynomial through those from `least` on, if there are more of them than it has terms. */
function addFit(curve: Curve, degree: number, least = 0): Series[] {
  const points = from(least, curve);
  if (points.x.length <= degree + 1) return [curve];
  const first = points.x[0];
  const x = Array.from({ length: 41 }, (_, step) => first + (points.x.at(-1)! - first) * step / 40);
  const fit: Series = { style: curve.style, x, y: x.map(fitPolynomial(points, degree)), draw: "line" };
  return [{ ...curve, draw: "markers" }, fit];
}

export function kernel({ dense: { kernels, ramps } }: Results): Figure {
  const drawLevel = (label: string, style: number, kernel?: { rate: number }): Series[] =>
    kernel ? [{ label, style, x: [DENSE_SIZES[0], DENSE_SIZES.at(-1)!], y: [kernel.rate, kernel.rate] }] : [];
  return plotLines([
    ...drawLevel("SpAMM(4×4), SSE kernel", STYLES.fine, kernels.sse),
    ...drawLevel("SSE4.1 kernel", STYLES.dotProducts, kernels["sse4.1"]),
    ...ramps.SSE ? [ramps.SSE] : [],
  ], { title: "Figure 3. Dense products", x: logAxis(SIZE), y: { label: "Gflop/s" } });
}

export function symbolic(results: Results): Figure {
  const passes = Object.values(results.symbolic.curves);
  return joinPanels("Figure 5. The symbolic multiply, 6-31G**", [
    { title: "The three passes", series: passes.map((curve) => divide(curve, 1e6)), y: { label: "Cycles (10⁶)" } },
    {
      title: "Beside the whole product",
      series: [...passes, collectFine(results, "6-31gss", "cycles")],
      y: logAxis("Cycles"),
    },
  ]);
}

export function errors(results: Results, basis: Basis): Figure {
  const clusters = results.clusters[basis];
  const rivals = listPaperRivals(results.peers);
  const againstSize = (title: string, ...methods: typeof rivals): Panel => {
    return { title, series: [...methods, ...rivals].map((method) => collect(clusters, method, "error")) };
  };
  const largest = clusters.at(-1)!;
  const x = [...SMALL_TOLERANCES, SAFE_TOLERANCE];
  const againstTolerance: Panel = {
    title: `Up to τ = ${scientific(SAFE_TOLERANCE)}, at ${formatSize(largest.n)}`,
    series: [
      { style: STYLES.fine, x, y: x.map((tolerance) => largest.measureError(spamm4(tolerance))) },
      ...rivals.map((rival) => ({ style: rival.style, x, y: x.map(() => largest.measureError(rival)) })),
    ],
    x: { label: "Tolerance τ" },
    references: [{ x: SAFE_TOLERANCE }],
  };
  const atTargets = [...TABLE_II[basis]].map(([error, { "4x4": fine, "16x16": coarse }]) => {
    return againstSize(`The paper's τ for ${scientific(error)}`, spamm4(fine), spamm16(coarse));
  });
  return joinPanels(`Figure ${basis === "sto-2g" ? 6 : 7}. Errors, ${BASIS_NAMES[basis]}`, [
    ...shareAxis(logAxis("Max-norm error"), [againstSize("τ = 0", spamm4(0)), againstTolerance]),
    ...shareAxis(logAxis("Max-norm error"), atTargets),
  ]);
}

export function effective(results: Results): Figure {
  const rivals = listPaperRivals(results.peers).map((rival) =>
    collect(results.clusters["6-31gss"], rival, "gigaflops")
  );
  const parts = ERRORS.map((error) => ({
    title: `τ = ${scientific(getTolerances("6-31gss", error)["4x4"])}`,
    series: [...addFit(collectFine(results, "6-31gss", "gigaflops", error), 2), ...rivals],
  }));
  return joinPanels("Figure 8. Effective performance, 6-31G**", shareAxis({ label: EFFECTIVE }, parts));
}

/** A column for each error: cycles above, and below them the effective performance that the paper has as an inset. */
export function scaling({ clusters, peers }: Results, basis: Basis): Figure {
  const listMethods = (error: number) => listPaperMethods(getTolerances(basis, error), peers);
  const cycles = ERRORS.map((error) => ({
    title: `Error ${scientific(error)}`,
    series: listMethods(error).flatMap((method) => {
      return addFit(divide(collect(clusters[basis], method, "cycles"), 1e9), 1, ONSET[basis]);
    }),
  }));
  const rates = ERRORS.map((error) => ({
    series: [...listMethods(error), ...listPaperRivals(peers)].map((method) => {
      return collect(clusters[basis], method, "gigaflops");
    }),
  }));
  return joinPanels(`Figure ${basis === "sto-2g" ? 9 : 10}. Scaling, ${BASIS_NAMES[basis]}`, [
    ...shareAxis({ label: "Cycles (10⁹)" }, cycles),
    ...shareAxis(logAxis(EFFECTIVE), rates),
  ]);
}

export function savings(results: Results): Figure {
  const parts = BASES.map((basis) => ({
    title: BASIS_NAMES[basis],
    series: (Object.keys(SAVINGS) as Saving[]).map((quantity) => {
      return { label: SAVINGS[quantity], style: STYLES.ratios[quantity], ...computeSaving(results, basis, quantity) };
    }),
    references: [{ y: 1 }],
  }));
  return joinPanels("Figures 11 and 12. SpAMM(16×16) over SpAMM(4×4)", shareAxis({ label: "Ratio" }, parts));
}

export function modern({ clusters, peers }: Results): Figure {
  const sizes = Object.values(clusters).flat().map(({ n }) => n);
  const x: Axis = { ...logAxis(SIZE), domain: [Math.min(...sizes) / 1.2, 1.2 * Math.max(...sizes)] };
  const parts = BASES.map((basis) => {
    const tolerances = getTolerances(basis);
    const methods = [...listModernMethods(tolerances, peers), spamm4(tolerances["4x4"])];
    const series = methods.map((method) => collect(clusters[basis], method, "seconds"));
    return { title: BASIS_NAMES[basis], series, x, height: 360 };
  });
  return joinPanels("Today, at the paper's tolerances for an error of 10⁻⁶", shareAxis(logAxis("Time (s)"), parts));
}
