/** Tables and text, as Markdown that a notebook shows. */
import { cpus } from "node:os";
import { type Basis, MOLECULES } from "../../data/load.ts";
import { kernels } from "../../mod.ts";
import { cycleCounter, maxNormError, paperKernels } from "../../src/paper/mod.ts";
import { scientific } from "../../src/plot/text.ts";
import { BASIS_NAMES, type Cluster } from "./clusters.ts";
import { type Method, spamm16, spamm4, type Tolerances } from "./methods.ts";
import type { Peers } from "./peers.ts";
import { TABLE_II } from "./published.ts";
import { errorOf, gigaflops } from "./sweeps.ts";

export function markdown(...paragraphs: string[]): object {
  const text = paragraphs.filter(Boolean).join("\n\n");
  return { [Symbol.for("Jupyter.display")]: () => ({ "text/markdown": text, "text/plain": text }) };
}

/** The stars of 6-31G** are not emphasis. */
export function escaped(text: string): string {
  return text.replaceAll("G**", "G\\*\\*");
}

export function table(header: string[], rows: string[][]): string {
  return escaped([header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n"));
}

export function rounded(value: number, digits = 2): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

export function roundedError(error: number): string {
  return scientific(Number(error.toPrecision(2)));
}

export function describeSetup(series: Cluster[][], { best, sse }: Peers): object {
  const sizes = series.map((clusters) => {
    const { basis } = clusters[0];
    const here = clusters.map(({ molecules }) => molecules);
    const missing = MOLECULES[basis].filter((molecules) => !here.includes(molecules));
    const gap = missing.length > 0 ? `. **Missing:** ${missing.join(", ")} molecules, which \`SPAMM_DATA\` adds` : "";
    return [BASIS_NAMES[basis], `${here.join(", ")} molecules, up to n = ${rounded(clusters.at(-1)!.n, 9)}${gap}`];
  });
  const counted = {
    core: "The core's own, as in the paper",
    "time-stamp":
      "Ticks of the time-stamp counter, at the nominal frequency. This machine does not count the core's own",
  };
  return markdown(table(["", "This run"], [
    ["Processor", cpus()[0].model],
    ["Cycles", counted[cycleCounter()]],
    ["The paper's kernels", paperKernels().join(", ")],
    ["Today's kernel", kernels()[0]],
    ["SGEMM, best", best?.blas.description ?? "**Missing:** install OpenBLAS"],
    ["SGEMM, SSE", sse?.blas.description ?? "**Missing:** it needs Linux, and an OpenBLAS with all its kernels"],
    ...sizes,
  ]));
}

/** Each method once, on one cluster. */
export function compareOn({ density, reference, n }: Cluster, tests: [test: string, method: Method][]): object {
  return markdown(table(
    ["Test", "Method", "4×4×4 products", "Time (ms)", "Effective Gflop/s", "Error"],
    tests.map(([test, method]) => {
      const { matrix, blockProducts, total: { seconds } } = method.square(density);
      const error = roundedError(maxNormError(matrix, reference));
      const products = blockProducts?.toLocaleString("en-US");
      return [test, method.label, products ?? "", rounded(1000 * seconds), rounded(gigaflops(n, seconds)), error];
    }),
  ));
}

export function toleranceTable(clusters: Cluster[], found: Record<Basis, Map<number, Tolerances>>): object {
  const rows = clusters.flatMap((cluster) =>
    [...found[cluster.basis]].flatMap(([target, tolerances]) =>
      ([["4x4", spamm4], ["16x16", spamm16]] as const).map(([granularity, method]) => {
        const pair = (tolerance: number) => [scientific(tolerance), roundedError(errorOf(cluster, method(tolerance)))];
        return [
          `${BASIS_NAMES[cluster.basis]}, n = ${rounded(cluster.n, 9)}`,
          scientific(target),
          granularity.replace("x", "×"),
          ...pair(tolerances[granularity]),
          ...pair(TABLE_II[cluster.basis].get(target)![granularity]),
        ];
      })
    )
  );
  const header = ["Basis set", "Error", "Granularity", "τ found", "Its error", "The paper's τ", "Its error here"];
  return markdown(table(header, rows));
}
