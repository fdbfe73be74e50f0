import { progressBar } from "../../display/mod.ts";
import { writeMatrix } from "../../io/mod.ts";
import type { Matrix } from "../../matrix.ts";
import { density as solve, type DensityOptions, type DensitySolution } from "../../solvers/mod.ts";
import type { Shape } from "../../tree/tiles.ts";
import type { Command, Report } from "../command.ts";
import { checkOutput, interruptibly, readOperands } from "../files.ts";
import { flagsNamed } from "../flags.ts";
import { reordered } from "../reorder.ts";
import { figure, table, wrote } from "../text.ts";

/** The bar's length at first. Each step past it leaves the bar one step short of full. */
const TYPICAL_STEPS = 40;

export const density: Command = {
  summary: "Find the density matrix of a Fock matrix",
  operands: ["FOCK"],
  flags: flagsNamed(
    "occupied",
    "output",
    "overlap",
    "method",
    "tolerance",
    "max-error",
    "threads",
    "dtype",
    "reorder",
    "mpi",
  ),
  examples: [
    "spamm density F.npy --overlap S.npy --occupied 150 --output P.npy",
    "spamm density H.mtx --occupied 500 --output P.mtx --tolerance 1e-10 --json",
  ],

  async run([path], flags) {
    const { output = "", overlap: overlapPath, occupied = 0, method, tolerance, threads, dtype, name, decimal } = flags;
    const options = { occupied, method, tolerance, maxError: flags["max-error"], threads };
    if (flags.mpi) {
      const { densityFiles } = await import("../../mpi/commands.ts");
      const job = await densityFiles({ ...options, fock: path, overlap: overlapPath, output, dtype, name, decimal });
      return job && reportOf(output, job);
    }

    checkOutput(output);
    const operands = await readOperands(overlapPath ? [path, overlapPath] : [path], flags);
    const { matrices: [fock, overlap], restore } = reordered(operands, flags.reorder);
    const start = performance.now();
    const { matrix, energy, iterations, residual } = await withBar(fock, { ...options, overlap });
    const seconds = (performance.now() - start) / 1000;
    const result = restore(matrix);
    await interruptibly(() => writeMatrix(output, result));
    return reportOf(output, { ...result, energy, iterations, residual, seconds });
  },
};

async function withBar(fock: Matrix, options: DensityOptions): Promise<DensitySolution> {
  using bar = progressBar("Purifying");
  return await solve(fock, {
    ...options,
    onProgress: ({ iteration, residual }) =>
      bar.update(iteration / Math.max(TYPICAL_STEPS, iteration + 1), `step ${iteration}, residual ${figure(residual)}`),
  });
}

function reportOf(
  output: string,
  job: Shape & Record<"energy" | "iterations" | "residual" | "seconds", number>,
): Report {
  return {
    data: { output, ...job },
    text: `${wrote(output, job)}\n` + table([
      ["energy", `${job.energy.toPrecision(job.dtype === "f32" ? 8 : 14)} (the trace of P·F, with no factor for spin)`],
      ["iterations", `${job.iterations}, in ${figure(job.seconds)} s`],
      ["residual", figure(job.residual)],
    ]),
  };
}
