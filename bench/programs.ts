/** The peers that run as programs of their own, each on one thread. */
import { Matrix, multiply } from "../mod.ts";
import { loosest } from "../harness/measure.ts";
import type { Problem } from "./problem.ts";

/** The max error that every contestant must meet. */
export const LIMIT = 1e-6;
const python = Deno.env.get("PYTHON") ?? "python3";
export const sources = `${import.meta.dirname}/peers`;
export const scratch: string = await Deno.makeTempDir();
addEventListener("unload", () => Deno.removeSync(scratch, { recursive: true }));

/** A program that takes N, INPUT, OUTPUT and a threshold, and prints its time, and perhaps its flops. */
export interface Peer {
  name: string;
  command: string[];
  /** Arguments that follow the threshold. */
  extraArguments?: string[];
  /** Finds its threshold without running it, where that is quicker. */
  threshold?: (problem: Problem, limit: number) => Promise<number>;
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

export interface Run {
  ms: number;
  flops: number;
  error: number;
}

export async function runPeer(peer: Peer, problem: Problem, threshold: number): Promise<Run> {
  const [program, ...args] = peer.command;
  const input = `${scratch}/a`;
  const result = `${scratch}/c`;
  await Deno.writeFile(input, new Uint8Array(problem.single.buffer));
  args.push(`${problem.n}`, input, result, `${threshold}`, ...peer.extraArguments ?? []);
  const [ms, flops = 0] = (await runProgram(program, ...args)).trim().split(" ").map(Number);
  return { ms, flops, error: problem.measureError(new Float32Array((await Deno.readFile(result)).buffer)) };
}

export async function findPeerThreshold(peer: Peer, problem: Problem, limit: number = LIMIT): Promise<number> {
  if (peer.threshold) return await peer.threshold(problem, limit);
  return (await loosest(async (value) => (await runPeer(peer, problem, value)).error, limit)).threshold;
}

/** The matrix without its blocks of side×side whose Frobenius norm is below the threshold. */
function dropBlocks({ n, single }: Problem, side: number, threshold: number): Matrix {
  const kept = single.slice();
  for (let top = 0; top < n; top += side) {
    const bottom = Math.min(top + side, n);
    for (let left = 0; left < n; left += side) {
      const right = Math.min(left + side, n);
      let squares = 0;
      for (let i = top; i < bottom; i++) for (let j = left; j < right; j++) squares += kept[i * n + j] ** 2;
      if (squares >= threshold ** 2) continue;
      for (let i = top; i < bottom; i++) for (let j = left; j < right; j++) kept[i * n + j] = 0;
    }
  }
  return Matrix.fromDense(kept, { rows: n, cols: n });
}

/** For a peer that drops blocks and then skips nothing. Only the error of dropping counts, and not its rounding. */
function byDropping(side: number, factors: "both" | "left"): Peer["threshold"] {
  return async (problem, limit) => {
    const { threshold } = await problem.findThreshold(limit, (threshold) => {
      using dropped = dropBlocks(problem, side, threshold);
      return multiply(dropped, factors === "both" ? dropped : problem.freshMatrix(), { tolerance: limit / 1000 });
    });
    return threshold;
  };
}

export const noThreshold = (): Promise<number> => Promise.resolve(0);

export const SCIPY: Peer = {
  name: "SciPy CSR",
  command: [python, `${sources}/scipy_csr.py`],
  threshold: byDropping(1, "both"),
};

function withBlocks(name: string, program: string, sides: number[]): Peer[] {
  return sides.map((side) => ({ name: `${name}, blocks of ${side}`, command: [program], extraArguments: [`${side}`] }));
}

/** Each of these compiles a driver, and gives a peer for each of its settings. */
export async function buildXsmm(): Promise<Peer[]> {
  const libraries = ["-lxsmm", "-lxsmmnoblas", "-lpthread", "-ldl"];
  await runProgram("g++", "-O2", "-march=native", `${sources}/xsmm.cpp`, ...libraries, "-o", `${scratch}/xsmm`);
  return withBlocks("LIBXSMM", `${scratch}/xsmm`, [12, 16, 32]);
}

export async function buildMkl(): Promise<Peer[]> {
  const prefix = (await runProgram(python, "-c", "import sys; print(sys.prefix)")).trim();
  // PyPI's libraries have only their versioned names.
  const files = [...Deno.readDirSync(`${prefix}/lib`)].map(({ name }) => `${prefix}/lib/${name}`);
  const libraries = files.filter((file) => /libmkl_(intel_lp64|sequential|core)\.so/.test(file));
  if (libraries.length === 0) throw new Error(`MKL is not in ${prefix}: ${python} -m pip install mkl mkl-include`);
  const flags = ["-O2", "-rdynamic", `-I${prefix}/include`, `-Wl,-rpath,${prefix}/lib,--no-as-needed`];
  await runProgram("g++", ...flags, `${sources}/mkl.cpp`, ...libraries, "-o", `${scratch}/plain`);
  await runProgram("g++", ...flags, "-DANY_VENDOR", `${sources}/mkl.cpp`, ...libraries, "-o", `${scratch}/mkl`);
  const enter = (name: string, method: string, side: number, threshold: Peer["threshold"], program = "mkl"): Peer => {
    return { name: `MKL ${name}`, command: [`${scratch}/${program}`], extraArguments: [method, `${side}`], threshold };
  };
  // MKL has fast sparse kernels for few sizes of block. These were the best of those tried.
  return [
    enter("SGEMM, with its test of the vendor", "gemm", 1, noThreshold, "plain"),
    enter("SGEMM", "gemm", 1, noThreshold),
    enter("BSR × dense, blocks of 4", "mm", 4, byDropping(4, "left")),
    enter("BSR × BSR, blocks of 3", "spmm", 3, byDropping(3, "both")),
  ];
}

export async function buildDbcsr(): Promise<Peer[]> {
  const libraries = ["dbcsr_c", "dbcsr", "openblas", "mpi_mpifh", "gfortran"].map((name) => `-l${name}`);
  await runProgram("mpicxx", "-O2", "-fopenmp", `${sources}/dbcsr.cpp`, ...libraries, "-o", `${scratch}/dbcsr`);
  return withBlocks("DBCSR", `${scratch}/dbcsr`, [16, 32, 64]);
}
