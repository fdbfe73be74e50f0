/**
 * `deno run -A bench/peers.ts [PEER...] [MATRIX...]`: what users would pick instead, each on one thread at its loosest
 * threshold for a max error of 1e-6. All of it takes about a quarter of an hour.
 *
 * It needs g++; Debian's libxsmm-dev, libdbcsr-dev and gfortran; and a `PYTHON` with scipy, mkl and mkl-include.
 */
import { estimate, multiply } from "../mod.ts";
import { median, race } from "../harness/measure.ts";
import { hasMatrix } from "../data/load.ts";
import { HEADLINE_CLUSTERS, type Problem, problems } from "./problem.ts";
import {
  buildDbcsr,
  buildMkl,
  buildXsmm,
  findPeerThreshold,
  LIMIT,
  noThreshold,
  type Peer,
  type Run,
  runPeer,
  runProgram,
  SCIPY,
  scratch,
  sources,
} from "./programs.ts";
import { printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

/** A peer runs again, up to this many times, while its runs have taken less than so long. */
const MOST_ROUNDS = 7;
const ENOUGH_MS = 3000;

const blas = requireOpenBlas();
const chosenMatrices = Deno.args.filter((word) => hasMatrix(word));
const matrices = chosenMatrices.length > 0 ? chosenMatrices : HEADLINE_CLUSTERS;

interface Spamm {
  tolerance: number;
  error: number;
  time(): Promise<number>;
}

/** Finds SpAMM's own threshold for an error limit, and gives a way to time its product. */
async function prepareSpamm(problem: Problem, limit: number = LIMIT): Promise<Spamm> {
  const { threshold: tolerance, error } = await problem.findTolerance(limit);
  const spamm = problem.onFreshMatrix((a) => multiply(a, a, { tolerance, threads: 1 }));
  // This lets V8 compile our planning, as the peers are compiled already.
  await race({ spamm }, problem.rounds);
  return { tolerance, error, time: async () => (await race({ spamm }, 1)).spamm };
}

/** A peer whose rounding alone breaks the limit gets the next multiple of it, and SpAMM then gets the same. */
async function chooseLimit(peer: Peer, problem: Problem): Promise<number> {
  if (peer.threshold) return LIMIT;
  const { error } = await runPeer(peer, problem, LIMIT / 100);
  return LIMIT * Math.max(Math.ceil(error / LIMIT), 1);
}

async function compare(...peers: Peer[]): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(matrices, blas)) {
    const spammByLimit = new Map<number, Spamm>();
    const entries: [Peer, number, Spamm][] = [];
    for (const peer of peers) {
      const limit = await chooseLimit(peer, problem);
      const threshold = await findPeerThreshold(peer, problem, limit);
      if (!spammByLimit.has(limit)) spammByLimit.set(limit, await prepareSpamm(problem, limit));
      entries.push([peer, threshold, spammByLimit.get(limit)!]);
    }
    console.error(`Timing on ${problem.name}`);
    for (const [peer, threshold, spamm] of entries) {
      const runs: Run[] = [];
      const ourTimes: number[] = [];
      while (runs.length < MOST_ROUNDS && runs.reduce((sum, run) => sum + run.ms, 0) < ENOUGH_MS) {
        runs.push(await runPeer(peer, problem, threshold));
        ourTimes.push(await spamm.time());
      }
      const ms = median(runs.map((run) => run.ms));
      const { error, flops } = runs[0];
      const ourMs = median(ourTimes);
      const rate = flops > 0 ? 1e-6 * flops / ms : "";
      const row = { matrix: problem.name, peer: peer.name, threshold, error, ms, "Gflop/s": rate };
      rows.push({ ...row, "our error": spamm.error, "our ms": ourMs, ratio: ms / ourMs });
    }
  }
  printTable("Against multiply", rows);
}

function onnx(): Promise<void> {
  const command = [Deno.execPath(), "run", "-A", "--quiet", `${sources}/onnx.ts`];
  return compare({ name: "onnxruntime-node", command, threshold: noThreshold });
}

async function peak(): Promise<void> {
  await runProgram("cc", "-O2", `${sources}/peak.c`, "-o", `${scratch}/peak`);
  const rows: Row[] = [];
  for await (const problem of problems(matrices, blas)) {
    const spamm = await prepareSpamm(problem);
    const p = problem.freshMatrix();
    const { volume } = estimate(p, p, { tolerance: spamm.tolerance });
    const peaks = [];
    const rates = [];
    for (let round = 0; round < 5; round++) {
      peaks.push(Number(await runProgram(`${scratch}/peak`)));
      rates.push(volume * problem.gigaflops(await spamm.time()));
    }
    const rate = median(rates);
    const limit = median(peaks);
    // A step is 2,048 flops on 512 bytes of operands.
    rows.push({
      matrix: problem.name,
      "Gflop/s": rate,
      peak: limit,
      "%": 100 * rate / limit,
      "operands, GB/s": rate / 4,
    });
  }
  printTable("The whole of multiply against the core's peak", rows);
}

await runParts({
  xsmm: async () => compare(...await buildXsmm()),
  mkl: async () => compare(...await buildMkl()),
  dbcsr: async () => compare(...await buildDbcsr()),
  scipy: () => compare(SCIPY),
  onnx,
  peak,
}, Deno.args.filter((word) => !hasMatrix(word)));
