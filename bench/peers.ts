/**
 * `deno run -A bench/peers.ts [PART...]`: what users would pick instead, each on one thread at its loosest threshold
 * for a max error of 1e-6. Needs SciPy, and Debian's libdbcsr-dev, gfortran and g++. All parts take about ten minutes.
 */
import { estimate, multiply } from "../mod.ts";
import { median, race } from "../harness/measure.ts";
import { HEADLINE_CLUSTERS, type Problem, problems } from "./problem.ts";
import {
  buildDbcsr,
  findPeerThreshold,
  LIMIT,
  type Peer,
  runPeer,
  runProgram,
  SCIPY,
  scratch,
  sources,
} from "./programs.ts";
import { printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

const blas = requireOpenBlas();

/** Finds SpAMM's own threshold for the error limit, and gives a way to time its product. */
async function prepareSpamm(problem: Problem): Promise<{ tolerance: number; time(): Promise<number> }> {
  const p = problem.freshMatrix();
  const { threshold: tolerance } = await problem.findThreshold(LIMIT, (tolerance) => multiply(p, p, { tolerance }));
  const spamm = () => {
    const a = problem.freshMatrix();
    return () => multiply(a, a, { tolerance, threads: 1 });
  };
  return { tolerance, time: async () => (await race({ spamm }, 3)).spamm };
}

async function compare(...peers: Peer[]): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const spamm = await prepareSpamm(problem);
    for (const peer of peers) {
      const threshold = await findPeerThreshold(peer, problem);
      const runs = [];
      const ourTimes = [];
      // A peer that takes most of a minute runs once.
      while (runs.length < 3 && !(runs[0]?.ms > 20_000)) {
        runs.push(await runPeer(peer, problem, threshold));
        ourTimes.push(await spamm.time());
      }
      const ms = median(runs.map((run) => run.ms));
      const { error } = runs[0];
      const ourMs = median(ourTimes);
      rows.push({ matrix: problem.name, peer: peer.name, threshold, error, ms, "our ms": ourMs, ratio: ms / ourMs });
    }
  }
  printTable("Against multiply", rows);
}

function onnx(): Promise<void> {
  const command = [Deno.execPath(), "run", "-A", "--quiet", `${sources}/onnx.ts`];
  return compare({ name: "onnxruntime-node", command, threshold: () => Promise.resolve(0) });
}

async function peak(): Promise<void> {
  await runProgram("cc", "-O2", `${sources}/peak.c`, "-o", `${scratch}/peak`);
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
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

await runParts({ scipy: () => compare(SCIPY), dbcsr: async () => compare(...await buildDbcsr()), onnx, peak });
