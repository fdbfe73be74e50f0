/** One solve of repeated ice, in a process of its own, so that the peak resident size is that solve's alone. */
import { loadIce } from "../data/systems.ts";
import { density, mullikenPopulations } from "../mod.ts";
import { diagonalisation } from "./lapack.ts";
import { loadOpenBlas } from "./openblas.ts";

/** `"whole"` is the iteration with no weights. */
export type IceSolver = "whole" | "weights" | "LAPACK";

/** What a solve took, in f64 with the default accuracy on all cores. */
export interface IceRun {
  n: number;
  seconds: number;
  /** The peak of the whole process, with its input. */
  gigabytes: number;
  /** Of the first cell's functions. LAPACK's run has none. */
  populations?: number[];
}

/** @param repeats The cells along each axis. */
export async function runIce(repeats: number[], solver: IceSolver): Promise<IceRun> {
  const args = ["run", "-A", import.meta.filename!, solver, ...repeats.map(String)];
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  if (!success) throw new Error(`The solve of ${repeats.join("×")} cells of ice has failed`);
  return JSON.parse(new TextDecoder().decode(stdout));
}

/** On Linux, `maxRSS` starts at the size of the parent process. */
function measurePeakBytes(): number {
  if (Deno.build.os !== "linux") return 1024 * process.resourceUsage().maxRSS;
  return 1024 * Number(Deno.readTextFileSync("/proc/self/status").match(/VmHWM:\s*(\d+)/)![1]);
}

async function solve(repeats: number[], solver: IceSolver): Promise<IceRun> {
  const { fock, overlap, occupied } = await loadIce(repeats);
  const measure = (start: number): IceRun => {
    return {
      n: fock.rows,
      seconds: (performance.now() - start) / 1000,
      gigabytes: measurePeakBytes() / 1e9,
    };
  };
  if (solver === "LAPACK") {
    const blas = loadOpenBlas()!;
    blas.useThreads(navigator.hardwareConcurrency);
    const diagonalise = diagonalisation(blas, fock.toDense(), overlap.toDense(), occupied);
    const start = performance.now();
    diagonalise();
    return measure(start);
  }
  const start = performance.now();
  const { matrix } = await density(fock, { overlap, occupied, weights: solver === "weights" ? overlap : undefined });
  return { ...measure(start), populations: [...mullikenPopulations(matrix, { overlap }).subarray(0, 1296)] };
}

if (import.meta.main) {
  console.log(JSON.stringify(await solve(Deno.args.slice(1).map(Number), Deno.args[0] as IceSolver)));
}
