/** The charts of the measurements. A method's tolerances go in separate panels, so that it keeps its style. */
import type { Basis } from "../../data/load.ts";
import { exact, fitPowerLaw, from, type Points, ratio } from "../../harness/analysis.ts";
import { plotLegend } from "../../src/plot/lines.ts";
import { type Axis, type ChartOptions, type Figure, panels, plotLines, type Series } from "../../src/plot/mod.ts";
import { scientific } from "../../src/plot/text.ts";
import { BASES, BASIS_NAMES, collect, type Curve } from "./clusters.ts";
import { type Results, SMALL_TOLERANCES } from "./measure.ts";
import { listModernMethods, listPaperMethods, listPaperRivals, spamm16, spamm4 } from "./methods.ts";
import { ONSET, PREFETCH_GAIN, SAFE_TOLERANCE, TABLE_II } from "./published.ts";
import { collectFine, computeSaving, divideByLog, getTolerances, type Saving, SAVINGS } from "./readings.ts";
import { STYLES } from "./styles.ts";
import { formatSize, formatSlope } from "./text.ts";

/** The labels of `series` go in the figure's legend, and those of `lines` in the panel's own. */
type Panel = ChartOptions & { series: Series[]; lines?: Series[] };

const SIZE = "Matrix size n";
const EFFECTIVE = "Effective Gflop/s";
const ERRORS = [1e-6, 1e-5];
const PANEL = { width: 470, height: 300, x: { label: SIZE } };

const logAxis = (label: string): Axis => ({ label, scale: "log" });
const divide = (curve: Curve, unit: number): Curve => ({
  ...curve,
  ...ratio(curve, exact(curve.x, curve.x.map(() => unit))),
});

/** Panels in two columns, under one title and one legend. */
function joinPanels(title: string, parts: Panel[]): Figure {
  const labelled = parts.flatMap(({ series }) => series).filter(({ label }) => label);
  const entries = labelled.filter(({ label }, at) => labelled.findIndex((other) => other.label === label) === at);
  const charts = parts.map(({ series, lines = [], ...options }) => {
    return plotLines([...lines, ...series.map((one) => ({ ...one, label: "" }))], { ...PANEL, ...options });
  });
  const grid = panels(charts, { columns: 2 });
  return panels([plotLegend(entries, title, grid.width), grid], { columns: 1 });
}

/** Gives panels one vertical axis, with room for all their series. */
function shareAxis(axis: Axis, parts: Panel[]): Panel[] {
  const values = parts.flatMap(({ series, lines = [], references = [] }) => [
    ...[...series, ...lines].flatMap(({ y, low = y, high = y }) => [...Array.from(low), ...Array.from(high)]),
    ...references.flatMap(({ y }) => y ?? []),
  ]);
  const most = Math.max(...values);
  const domain: Axis["domain"] = axis.scale === "log"
    ? [Math.min(...values) / 1.3, 1.3 * most]
    : [-0.03 * most, 1.05 * most];
  return parts.map((part) => ({ ...part, y: { ...axis, domain } }));
}

/** The power law through three points or more. On logarithmic axes it is a straight line, and the power its slope. */
function drawFit(points: Points, style: number): Series[] {
  if (points.x.length < 3) return [];
  const law = fitPowerLaw(points);
  const x = [points.x[0], points.x.at(-1)!];
  return [{ label: `Slope ${formatSlope(law)}`, style, x, y: x.map(law.at), draw: "line" }];
}

/** The power that the paper claims, from the first of some points to the last. */
function drawClaim({ x, y }: Points, power: number): Series {
  const line = x.map((n) => y[0] * (n / x[0]) ** power);
  return { label: `The paper: slope ${power}`, style: STYLES.claim, x, y: line, draw: "line" };
}

/** Markers, with a fit to each curve from `least` on, and the power that the paper claims for the first. */
function drawPowers(curves: Curve[], least: number, claimed: number): Panel {
  const fits = curves.flatMap((curve) => drawFit(from(least, curve), curve.style));
  if (fits.length === 0) return { series: curves, x: logAxis(SIZE) };
  return {
    series: curves.map((curve) => ({ ...curve, draw: "markers" })),
    lines: [...fits, drawClaim(from(least, curves[0]), claimed)],
    x: logAxis(SIZE),
  };
}

export function kernel({ dense: { kernels: { sse, "sse4.1": dotProducts }, ramps } }: Results): Figure {
  const curves = [
    { ...sse!, label: "SpAMM(4×4), SSE kernel", style: STYLES.fine },
    dotProducts && { ...dotProducts, label: "SSE4.1 kernel", style: STYLES.dotProducts },
    ramps.SSE,
  ];
  return plotLines(curves.filter((curve) => curve !== undefined), {
    title: "Figure 3. Dense products",
    x: logAxis(SIZE),
    y: { label: "Gflop/s" },
    references: [{ x: 16, label: "One tile" }],
  });
}

export function symbolic(results: Results): Figure {
  const passes = Object.values(results.symbolic.curves);
  return joinPanels("Figure 5. The symbolic multiply, 6-31G**", [
    {
      title: "The three passes",
      series: passes.map((curve) => divide(curve, 1e6)),
      y: { label: "Cycles (10⁶)" },
    },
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
  const parts = ERRORS.map((error): Panel => {
    const panel = drawPowers([collectFine(results, "6-31gss", "gigaflops", error)], ONSET["6-31gss"], 2);
    const title = `τ = ${scientific(getTolerances("6-31gss", error)["4x4"])}`;
    return { ...panel, title, series: [...panel.series, ...rivals] };
  });
  return joinPanels("Figure 8. Effective performance, 6-31G**", shareAxis(logAxis(EFFECTIVE), parts));
}

/** A column for each error: cycles above, and below them the effective performance that the paper has as an inset. */
export function scaling({ clusters, peers }: Results, basis: Basis): Figure {
  const listMethods = (error: number) => listPaperMethods(getTolerances(basis, error), peers);
  const cycles = ERRORS.map((error) => ({
    title: `Error ${scientific(error)}`,
    height: 380,
    ...drawPowers(listMethods(error).map((method) => collect(clusters[basis], method, "cycles")), ONSET[basis], 1),
  }));
  const rates = ERRORS.map((error) => ({
    x: logAxis(SIZE),
    series: [...listMethods(error), ...listPaperRivals(peers)].map((method) => {
      return collect(clusters[basis], method, "gigaflops");
    }),
  }));
  return joinPanels(`Figure ${basis === "sto-2g" ? 9 : 10}. Scaling, ${BASIS_NAMES[basis]}`, [
    ...shareAxis(logAxis("Cycles"), cycles),
    ...shareAxis(logAxis(EFFECTIVE), rates),
  ]);
}

/** The bound of O(n log n), on a model and on water. Divided by log n, such a cost has the slope 1. */
export function bound(results: Results): Figure {
  const water = collectFine(results, "sto-2g", "cycles");
  const drawPanel = (title: string, cycles: Points): Panel => {
    return { title, y: logAxis("Cycles / ln n"), ...drawPowers([{ ...water, ...divideByLog(cycles) }], 0, 1) };
  };
  return joinPanels("The bound of O(n log n)", [
    drawPanel("A sparsified model", results.model),
    drawPanel("Water, STO-2G", from(ONSET["sto-2g"], water)),
  ]);
}

export function prefetch(results: Results): Figure {
  const parts = BASES.map((basis) => {
    const { perfect, today } = results.prefetch[basis];
    const curves = [
      { ...perfect, label: "SpAMM(4×4), with perfect prefetching", style: STYLES.fine },
      ...today ? [{ ...today, label: "Today's multiply, with its own", style: STYLES.today }] : [],
    ];
    const references = [{ y: 1 }, { y: PREFETCH_GAIN, label: "The least that the paper expects" }];
    return { title: BASIS_NAMES[basis], series: curves, references };
  });
  return joinPanels("What prefetching gains", shareAxis({ label: "Speed-up" }, parts));
}

export function savings(results: Results): Figure {
  const parts = BASES.map((basis) => ({
    title: BASIS_NAMES[basis],
    series: (Object.keys(SAVINGS) as Saving[]).map((quantity) => {
      const saving = computeSaving(results, basis, quantity);
      return { label: SAVINGS[quantity], style: STYLES.ratios[quantity], ...saving };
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
