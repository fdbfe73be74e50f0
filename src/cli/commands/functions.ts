/** The commands that apply a function to one matrix. */
import { defineSolvers } from "../../solvers/api.ts";
import type { SolverOptions } from "../../solvers/options.ts";
import type { Command } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { runJob } from "../job.ts";
import { reportSolution, timeSolver } from "../solving.ts";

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

function defineCommand(name: "inverse" | "sqrt" | "inverseSqrt" | "exp", summary: string, examples: string[]): Command {
  const choice = name === "sqrt" || name === "inverseSqrt" ? ["method"] as const : [];
  return {
    summary,
    operands: ["A"],
    flags: selectFlags("output", ...choice, "tolerance", "max-error", "threads", "dtype", "reorder", "mpi"),
    examples,

    run(paths, flags) {
      const { output = "", tolerance, "max-error": maxError, threads } = flags;
      const options = { tolerance, maxError, threads, method: flags.method as SolverOptions["method"] };
      return runJob(paths, [output], flags, async ({ kind, matrices: [a], ranks, progressBar, write }) => {
        const solution = await timeSolver(progressBar("Solving"), (onProgress) => {
          return defineSolvers(kind)[name](a, { ...options, onProgress });
        });
        await write(output, solution.matrix);
        return reportSolution(solution, output, ranks);
      });
    },
  };
}
