/**
 * `deno run -A bench/picture.ts`: measures and draws the README's picture, from the carried clusters. Each contestant
 * runs on one thread, at its loosest threshold for the error limit. It needs the peers that `peers.ts` needs.
 */
import { loadMatrix, series } from "../data/load.ts";
import { median, race } from "../harness/measure.ts";
import { multiply, withProgress } from "../mod.ts";
import { panels, plotDecay, plotLines } from "../src/plot/mod.ts";
import { Problem } from "./problem.ts";
import { buildDbcsr, buildXsmm, findPeerThreshold, type Peer, runPeer, SCIPY } from "./programs.ts";
import { printTable, requireOpenBlas, runParts } from "./report.ts";

/** The tightest error that the rounding of every peer allows. */
const LIMIT = 2e-6;
const ROUNDS = 3;
const NAMES = ["SpAMM", "LIBXSMM", "OpenBLAS", "DBCSR", "SciPy CSR"] as const;
type Times = Record<typeof NAMES[number], number>;

/** In milliseconds. LIBXSMM and DBCSR count with their best size of block. */
async function timeContestants(problem: Problem, xsmm: Peer[], dbcsr: Peer[]): Promise<Times> {
  const p = problem.freshMatrix();
  const { threshold: tolerance } = await problem.findThreshold(LIMIT, (tolerance) => multiply(p, p, { tolerance }));
  const spamm = problem.onFreshMatrix((a) => multiply(a, a, { tolerance, threads: 1 }));
  const thresholds = new Map<Peer, number>();
  for (const peer of [...xsmm, ...dbcsr, SCIPY]) thresholds.set(peer, await findPeerThreshold(peer, problem, LIMIT));
  const timeBest = async (peers: Peer[]): Promise<number> => {
    let fastest = Infinity;
    for (const peer of peers) fastest = Math.min(fastest, (await runPeer(peer, problem, thresholds.get(peer)!)).ms);
    return fastest;
  };

  // Small products need many calls before the JIT has warmed up.
  const repeats = problem.n < 1000 ? problem.rounds : 7;
  const rounds: Times[] = [];
  while (rounds.length < ROUNDS) {
    const inProcess = await race({ SpAMM: spamm, OpenBLAS: problem.gemm() }, repeats);
    rounds.push({
      ...inProcess,
      "LIBXSMM": await timeBest(xsmm),
      "DBCSR": await timeBest(dbcsr),
      "SciPy CSR": await timeBest([SCIPY]),
    });
  }
  return Object.fromEntries(NAMES.map((name) => [name, median(rounds.map((times) => times[name]))])) as Times;
}

async function picture(): Promise<void> {
  const blas = requireOpenBlas();
  const xsmm = await buildXsmm();
  const dbcsr = await buildDbcsr();
  const names = series("sto-2g");
  const rows: (Times & { n: number })[] = [];
  for (const name of withProgress(names, "Timing")) {
    const problem = new Problem(name, await loadMatrix(name), blas);
    rows.push({ n: problem.n, ...await timeContestants(problem, xsmm, dbcsr) });
  }
  printTable("Milliseconds to square a density matrix in STO-2G", rows);

  const lines = NAMES.map((label) => ({ label, x: rows.map(({ n }) => n), y: rows.map((row) => row[label]) }));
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
