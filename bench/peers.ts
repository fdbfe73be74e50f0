/**
 * `deno run -A bench/peers.ts [PART...]`: what users would pick instead, each on one thread at its loosest threshold
 * for a max error of 1e-6. Needs SciPy, and Debian's libdbcsr-dev, gfortran and g++. All parts take about ten minutes.
 */
import { estimate, multiply } from "../mod.ts";
import { loosest, median, race } from "../harness/measure.ts";
import { HEADLINE_CLUSTERS, type Problem, problems } from "./problem.ts";
import { printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

const LIMIT = 1e-6;
const blas = requireOpenBlas();
const sources = `${import.meta.dirname}/peers`;
const scratch = await Deno.makeTempDir();

/** A program that takes N, INPUT, OUTPUT and a threshold, and prints its time. */
interface Peer {
  name: string;
  command: string[];
  /** Arguments that follow the threshold. */
  extraArguments?: string[];
  /** Finds its threshold without running it, where that is quicker. */
  threshold?: (problem: Problem) => Promise<number>;
}

/** Runs a program on one thread, and gives what it printed. */
async function runProgram(program: string, ...args: string[]): Promise<string> {
  const env = {
    OMP_NUM_THREADS: "1",
    OPENBLAS_NUM_THREADS: "1",
    OMPI_MCA_btl: "self",
    OMPI_MCA_ess_singleton_isolated: "1",
  };
  const { success, stdout } = await new Deno.Command(program, { args, env, stderr: "inherit" }).output();
  if (!success) throw new Error(`${program} failed`);
  return new TextDecoder().decode(stdout);
}

async function runPeer(peer: Peer, problem: Problem, threshold: number): Promise<{ ms: number; error: number }> {
  const [program, ...args] = peer.command;
  const input = `${scratch}/a`;
  const result = `${scratch}/c`;
  await Deno.writeFile(input, new Uint8Array(problem.single.buffer));
  const ms = Number(
    await runProgram(program, ...args, `${problem.n}`, input, result, `${threshold}`, ...peer.extraArguments ?? []),
  );
  return { ms, error: problem.measureError(new Float32Array((await Deno.readFile(result)).buffer)) };
}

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
      const threshold = await peer.threshold?.(problem) ??
        (await loosest(async (value) => (await runPeer(peer, problem, value)).error, LIMIT)).threshold;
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

function scipy(): Promise<void> {
  // SciPy's error is that of dropping, which a product at τ = 0 finds in a hundredth of the time.
  const threshold = async (problem: Problem) => {
    const p = problem.freshMatrix();
    const found = await problem.findThreshold(LIMIT, (threshold) => {
      const dropped = p.truncate({ threshold });
      return multiply(dropped, dropped);
    });
    return found.threshold;
  };
  const python = Deno.env.get("PYTHON") ?? "python3";
  return compare({ name: "SciPy CSR", command: [python, `${sources}/scipy_csr.py`], threshold });
}

async function dbcsr(): Promise<void> {
  const libraries = ["dbcsr_c", "dbcsr", "openblas", "mpi_mpifh", "gfortran"].map((name) => `-l${name}`);
  await runProgram("mpicxx", "-O2", "-fopenmp", `${sources}/dbcsr.cpp`, ...libraries, "-o", `${scratch}/dbcsr`);
  const withBlocks = (side: string) => ({
    name: `DBCSR, blocks of ${side}`,
    command: [`${scratch}/dbcsr`],
    extraArguments: [side],
  });
  await compare(...["16", "32", "64"].map(withBlocks));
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

try {
  await runParts({ scipy, dbcsr, onnx, peak });
} finally {
  await Deno.remove(scratch, { recursive: true });
}
