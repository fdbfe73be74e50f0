import type { DensityOptions, DensitySolution } from "../../solvers/density.ts";
import type { Backend } from "../backends/backend.ts";
import { runOnBackend } from "../backends/run.ts";
import type { Command } from "../command.ts";
import { readOperands } from "../files.ts";
import { selectFlags } from "../flags.ts";
import { describeOutput, formatNumber, formatTable } from "../text.ts";

/** The number of steps is not known ahead, so the bar assumes this many. After that it stays one step short of full. */
const TYPICAL_STEPS = 40;

export const density: Command = {
  summary: "Find the density matrix of a Fock matrix",
  operands: ["FOCK"],
  flags: selectFlags(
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

  run([path], flags) {
    const { output = "", occupied = 0, method, tolerance, "max-error": maxError, threads } = flags;
    const paths = flags.overlap ? [path, flags.overlap] : [path];
    return runOnBackend(output, flags, async (backend) => {
      const { matrices: [fock, overlap], restore } = await readOperands(backend, paths, flags);
      const options = { overlap, occupied, method, tolerance, maxError, threads };

      const start = performance.now();
      const { matrix, energy, iterations, residual } = await purifyWithBar(backend, fock, options);
      const seconds = (performance.now() - start) / 1000;
      await backend.writeMatrix(output, restore(matrix));

      const { rows, cols, dtype } = matrix;
      const table = formatTable([
        ["energy", `${energy.toPrecision(dtype === "f32" ? 8 : 14)} (the trace of P·F, with no factor for spin)`],
        ["iterations", `${iterations}, in ${formatNumber(seconds)} s`],
        ["residual", formatNumber(residual)],
      ]);
      return {
        data: { output, rows, cols, dtype, ranks: backend.ranks, energy, iterations, residual, seconds },
        text: `${describeOutput(output, matrix)}\n${table}`,
      };
    });
  },
};

async function purifyWithBar<M>(backend: Backend<M>, fock: M, options: DensityOptions<M>): Promise<DensitySolution<M>> {
  using bar = backend.progressBar("Purifying");
  return await backend.density(fock, {
    ...options,
    onProgress({ iteration, residual }) {
      const share = iteration / Math.max(TYPICAL_STEPS, iteration + 1);
      bar.update(share, `step ${iteration}, residual ${formatNumber(residual)}`);
    },
  });
}
