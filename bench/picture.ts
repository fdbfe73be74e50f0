/**
 * `deno run -A bench/picture.ts`: measures and draws the README's picture, from the carried clusters. Each contestant
 * runs on one thread, at its loosest threshold for the error limit. It needs the peers that `peers.ts` needs.
 */
import { loadMatrix, series } from "../data/load.ts";
import { type Contestant, race } from "../harness/measure.ts";
import { readTrials, repeatUntilSteady, Trial } from "../harness/steady.ts";
import { multiply, progressBar } from "../mod.ts";
import { panels, plotDecay, plotLines } from "../src/plot/mod.ts";
import { Problem } from "./problem.ts";
import { buildDbcsr, buildXsmm, findPeerThreshold, type Peer, runPeer, SCIPY } from "./programs.ts";
import { printTable, requireOpenBlas, runParts } from "./report.ts";

/** The tightest error that the rounding of every peer allows. */
const LIMIT = 2e-6;
const NAMES = ["SpAMM", "LIBXSMM", "OpenBLAS", "DBCSR", "SciPy CSR"] as const;
/** LIBXSMM and DBCSR have a trial for each size of block. */
type Trials = Record<typeof NAMES[number], Trial[]>;

async function prepareTrials(problem: Problem, xsmm: Peer[], dbcsr: Peer[]): Promise<Trials> {
  // Small products need many calls before the JIT has warmed up.
  const repeats = 5 + Math.round(2e8 / problem.n ** 3);
  const inProcess = (contestant: Contestant): Trial[] => {
    return [new Trial(async () => ({ seconds: (await race({ contestant }, repeats)).contestant / 1000 }))];
  };
  const asPrograms = async (peers: Peer[]): Promise<Trial[]> => {
    const trials = [];
    for (const peer of peers) {
      const threshold = await findPeerThreshold(peer, problem, LIMIT);
      trials.push(new Trial(async () => ({ seconds: (await runPeer(peer, problem, threshold)).ms / 1000 })));
    }
    return trials;
  };
  const { threshold: tolerance } = await problem.findTolerance(LIMIT);
  return {
    "SpAMM": inProcess(problem.onFreshMatrix((a) => multiply(a, a, { tolerance, threads: 1 }))),
    "LIBXSMM": await asPrograms(xsmm),
    "OpenBLAS": inProcess(problem.gemm()),
    "DBCSR": await asPrograms(dbcsr),
    "SciPy CSR": await asPrograms([SCIPY]),
  };
}

function chooseFastest(trials: Trial[]): Trial {
  return trials.reduce((x, y) => x.median.seconds <= y.median.seconds ? x : y);
}

async function picture(): Promise<void> {
  const blas = requireOpenBlas();
  const xsmm = await buildXsmm();
  const dbcsr = await buildDbcsr();
  const names = series("sto-2g");
  const sizes: number[] = [];
  const rows: Trials[] = [];
  for (const name of names) {
    const problem = new Problem(name, await loadMatrix(name), blas);
    sizes.push(problem.n);
    rows.push(await prepareTrials(problem, xsmm, dbcsr));
  }
  const bar = progressBar("Timing");
  await repeatUntilSteady(rows.flatMap((row) => Object.values(row).flat()), (note) => bar.update(undefined, note));
  bar.close();

  const lines = NAMES.map((label) => {
    return {
      label,
      ...readTrials(sizes, rows.map((row) => chooseFastest(row[label])), ({ seconds }) => 1000 * seconds),
    };
  });
  printTable(
    "Milliseconds to square a density matrix in STO-2G",
    sizes.map((n, at) => ({ n, ...Object.fromEntries(lines.map(({ label, y }) => [label, y[at]])) })),
  );
  await panels([
    plotDecay(await loadMatrix(names.at(-1)!), { title: "The density matrix of a water cluster" }),
    plotLines(lines, {
      title: "The time to square it, at an error of 2·10⁻⁶",
      x: { label: "Matrix size n", scale: "log" },
      y: { label: "Time on one thread (ms)", scale: "log" },
      width: 580,
      height: 494,
    }),
  ]).save(new URL("../docs/decay.svg", import.meta.url));
}

await runParts({ picture });
