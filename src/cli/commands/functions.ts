/** The commands that apply a function to one matrix. */
import type { Solution, SolverOptions } from "../../solvers/run.ts";
import type { Backend, FunctionName } from "../backends/backend.ts";
import { runOnBackend } from "../backends/run.ts";
import type { Command } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { readOperands } from "../operands.ts";
import { describeConvergence, describeOutput, formatNumber, formatTable } from "../text.ts";

/** The number of steps is not known ahead, so the bar is half full after this many, and never full. */
const HALFWAY_STEPS = 8;

/** `spamm inverse` */
export const inverse: Command = defineCommand("inverse", "Invert a matrix", [
  "spamm inverse A.npy --output X.npy --max-error 1e-6",
  "mpirun -n 4 spamm inverse A.mtx --output X.mtx --tolerance 1e-10 --mpi",
]);

/** `spamm sqrt` */
export const sqrt: Command = defineCommand("sqrt", "Find the square root of a symmetric matrix", [
  "spamm sqrt S.npy --output R.npy",
  "spamm sqrt S.mtx --output R.mtx --max-error 1e-6 --reorder",
]);

/** `spamm inverse-sqrt` */
export const inverseSqrt: Command = defineCommand("inverseSqrt", "Find the inverse square root of a symmetric matrix", [
  "spamm inverse-sqrt S.npy --output Z.npy",
  "spamm inverse-sqrt S.npy --output Z.npy --dtype f64 --json",
]);

/** `spamm exp` */
export const exp: Command = defineCommand("exp", "Find the exponential of a matrix", [
  "spamm exp A.mtx --output E.mtx",
  "spamm exp A.npy --output E.npy --tolerance 1e-10 --threads 4",
]);

function defineCommand(name: FunctionName, summary: string, examples: string[]): Command {
  return {
    summary,
    operands: ["A"],
    flags: selectFlags("output", "tolerance", "max-error", "threads", "dtype", "reorder", "mpi"),
    examples,

    run(paths, flags) {
      const { output = "", tolerance, "max-error": maxError, threads } = flags;
      return runOnBackend([output], flags, async (backend) => {
        const { matrices: [a], restore } = await readOperands(backend, paths, flags);

        const start = performance.now();
        const solution = await solveWithBar(backend, name, a, { tolerance, maxError, threads });
        const seconds = (performance.now() - start) / 1000;
        const { matrix, iterations, residual, errorEstimate } = solution;
        await backend.writeMatrix(output, restore(matrix));

        const { rows, cols, dtype } = matrix;
        const table = formatTable(describeConvergence(solution, seconds));
        return {
          data: { output, rows, cols, dtype, ranks: backend.ranks, iterations, residual, errorEstimate, seconds },
          text: `${describeOutput(output, matrix)}\n${table}`,
        };
      });
    },
  };
}

async function solveWithBar<M>(
  backend: Backend<M>,
  name: FunctionName,
  a: M,
  options: SolverOptions,
): Promise<Solution<M>> {
  using bar = backend.progressBar("Iterating");
  return await backend.functions[name](a, {
    ...options,
    onProgress({ iteration, residual }) {
      bar.update(iteration / (iteration + HALFWAY_STEPS), `step ${iteration}, residual ${formatNumber(residual)}`);
    },
  });
}
