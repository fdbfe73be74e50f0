/** The peers that run as programs of their own, each on one thread. */
import { multiply } from "../mod.ts";
import { loosest } from "../harness/measure.ts";
import type { Problem } from "./problem.ts";

/** The max error that every contestant must meet. */
export const LIMIT = 1e-6;
export const sources = `${import.meta.dirname}/peers`;
export const scratch: string = await Deno.makeTempDir();
addEventListener("unload", () => Deno.removeSync(scratch, { recursive: true }));

/** A program that takes N, INPUT, OUTPUT and a threshold, and prints its time. */
export interface Peer {
  name: string;
  command: string[];
  /** Arguments that follow the threshold. */
  extraArguments?: string[];
  /** Finds its threshold without running it, where that is quicker. */
  threshold?: (problem: Problem) => Promise<number>;
}

/** Runs a program on one thread, and gives what it printed. */
export async function runProgram(program: string, ...args: string[]): Promise<string> {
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

export async function runPeer(peer: Peer, problem: Problem, threshold: number): Promise<{ ms: number; error: number }> {
  const [program, ...args] = peer.command;
  const input = `${scratch}/a`;
  const result = `${scratch}/c`;
  await Deno.writeFile(input, new Uint8Array(problem.single.buffer));
  const ms = Number(
    await runProgram(program, ...args, `${problem.n}`, input, result, `${threshold}`, ...peer.extraArguments ?? []),
  );
  return { ms, error: problem.measureError(new Float32Array((await Deno.readFile(result)).buffer)) };
}

export async function findPeerThreshold(peer: Peer, problem: Problem): Promise<number> {
  if (peer.threshold) return await peer.threshold(problem);
  return (await loosest(async (value) => (await runPeer(peer, problem, value)).error, LIMIT)).threshold;
}

export const SCIPY: Peer = {
  name: "SciPy CSR",
  command: [Deno.env.get("PYTHON") ?? "python3", `${sources}/scipy_csr.py`],
  // SciPy's error is that of dropping, which a product at τ = 0 finds in a hundredth of the time.
  async threshold(problem) {
    const p = problem.freshMatrix();
    const found = await problem.findThreshold(LIMIT, (threshold) => {
      const dropped = p.truncate({ threshold });
      return multiply(dropped, dropped);
    });
    return found.threshold;
  },
};

/** Compiles DBCSR's driver, and gives a peer for each size of block. */
export async function buildDbcsr(): Promise<Peer[]> {
  const libraries = ["dbcsr_c", "dbcsr", "openblas", "mpi_mpifh", "gfortran"].map((name) => `-l${name}`);
  await runProgram("mpicxx", "-O2", "-fopenmp", `${sources}/dbcsr.cpp`, ...libraries, "-o", `${scratch}/dbcsr`);
  return ["16", "32", "64"].map((side) => {
    return { name: `DBCSR, blocks of ${side}`, command: [`${scratch}/dbcsr`], extraArguments: [side] };
  });
}
