/** The notebook's tables. */
import { cpus } from "node:os";
import { MOLECULES } from "../../data/load.ts";
import type { Trial } from "../../harness/steady.ts";
import { kernels } from "../../mod.ts";
import { cycleCounter } from "../../src/paper/mod.ts";
import { scientific } from "../../src/plot/text.ts";
import { judgeAll } from "./claims.ts";
import { BASES, BASIS_NAMES } from "./clusters.ts";
import type { Results } from "./measure.ts";
import {
  listModernMethods,
  listPaperMethods,
  listPaperRivals,
  type Method,
  sgemm,
  spamm16,
  spamm4,
} from "./methods.ts";
import { findCrossover, getTolerances } from "./readings.ts";
import { capitalize, formatError, formatSize, formatTable, formatTimes, markdown, round } from "./text.ts";

const COUNTERS = {
  "core": "The core's own, as in the paper",
  "time-stamp": "Ticks of the time-stamp counter, at the nominal frequency. This machine does not count the core's own",
};

function formatTolerance({ tolerance }: Method): string {
  return tolerance === undefined ? "" : scientific(tolerance);
}

/** In milliseconds, with the spread. */
function formatTime({ reports }: Trial): string {
  const [low, median, high] = reports.map(({ seconds }) => round(1000 * seconds, 3));
  return `${median} (${low} to ${high})`;
}

export function setup({ clusters, peers: { best, sse } }: Results): object {
  const sizes = BASES.map((basis) => {
    const here = clusters[basis].map(({ molecules }) => molecules);
    const missing = MOLECULES[basis].filter((molecules) => !here.includes(molecules));
    const gap = missing.length > 0 ? `. **Missing:** ${missing.join(", ")}, which \`SPAMM_DATA\` adds` : "";
    return [BASIS_NAMES[basis], `${here.join(", ")} molecules, up to ${formatSize(clusters[basis].at(-1)!.n)}${gap}`];
  });
  return markdown(formatTable(["", "This run"], [
    ["Processor", cpus()[0].model],
    ["Cycles", COUNTERS[cycleCounter()]],
    ["SGEMM", sse?.blas.description ?? "**Missing:** it needs Linux, and an OpenBLAS with all its kernels"],
    ["Today's SGEMM", best?.blas.description ?? "**Missing:** install OpenBLAS"],
    ["Today's multiply", `The ${kernels()[0]} kernel`],
    ...sizes,
  ]));
}

/** Table I, on the largest cluster in STO-2G. */
export function tests({ clusters, peers }: Results): object {
  const cluster = clusters["sto-2g"].at(-1)!;
  const rivals = listPaperRivals(peers);
  const rows = [...rivals, ...listPaperMethods(getTolerances("sto-2g"), peers)].map((method, at) => {
    const trial = cluster.getTrial(method);
    const { blockProducts, gigaflops } = trial.median;
    return [
      `${at + 3 - rivals.length}`,
      method.label,
      formatTolerance(method),
      Math.round(blockProducts || (cluster.n / 4) ** 3).toLocaleString("en-US"),
      formatTime(trial),
      round(gigaflops),
      formatError(cluster.measureError(method)),
    ];
  });
  return markdown(
    formatTable(["Test", "Method", "τ", "4×4×4 products", "Time (ms)", "Effective Gflop/s", "Error"], rows),
  );
}

/** Table II. */
export function tolerances({ clusters, found }: Results): object {
  const rows = BASES.flatMap((basis) => {
    const cluster = clusters[basis].at(-1)!;
    return [...found[basis]].flatMap(([target, here]) =>
      ([["4x4", spamm4], ["16x16", spamm16]] as const).map(([granularity, method]) => [
        `${BASIS_NAMES[basis]}, ${formatSize(cluster.n)}`,
        scientific(target),
        granularity.replace("x", "×"),
        ...[here, getTolerances(basis, target)].flatMap(({ [granularity]: tolerance }) => {
          return [scientific(tolerance), formatError(cluster.measureError(method(tolerance)))];
        }),
      ])
    );
  });
  const header = ["Basis set", "Error", "Granularity", "τ found", "Its error", "The paper's τ", "Its error here"];
  return markdown(formatTable(header, rows));
}

export function claims(results: Results): object {
  const rows = Object.entries(judgeAll(results)).flatMap(([title, claims]) => [
    [`**${title}**`, "", "", ""],
    ...claims.map(([what, paper, here, verdict]) => {
      return [what, paper, here, verdict === "does not hold" ? `**${verdict}**` : verdict];
    }),
  ]);
  return markdown(formatTable(["Claim", "The paper", "Here", "Verdict"], rows));
}

/** Today's contest, on the largest clusters. It has no verdicts, since the paper made no claim about it. */
export function modern({ clusters, peers }: Results): object {
  const { best } = peers;
  const rows = BASES.flatMap((basis) => {
    const cluster = clusters[basis].at(-1)!;
    const tolerances = getTolerances(basis);
    const methods = [...listModernMethods(tolerances, peers), spamm4(tolerances["4x4"])];
    return [
      [`**${BASIS_NAMES[basis]}, ${formatSize(cluster.n)}**`, "", "", "", "", ""],
      ...methods.map((method) => {
        const race = best && method.label !== sgemm(best).label
          ? findCrossover(clusters[basis], method, best)
          : undefined;
        return [
          method.label,
          formatTolerance(method),
          formatError(cluster.measureError(method)),
          formatTime(cluster.getTrial(method)),
          ...race ? [formatTimes(race.speedUp), capitalize(race.where)] : ["", ""],
        ];
      }),
    ];
  });
  return markdown(formatTable(["Method", "τ", "Error", "Time (ms)", "Against today's SGEMM", "Ahead of it"], rows));
}
