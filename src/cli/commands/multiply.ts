import { progressBar } from "../../display/mod.ts";
import { writeMatrix } from "../../io/mod.ts";
import type { Matrix } from "../../matrix.ts";
import { estimate, multiplyAsync } from "../../multiply/multiply.ts";
import type { MultiplyOptions } from "../../multiply/request.ts";
import type { Command } from "../command.ts";
import { checkOutput, interruptibly, readOperands } from "../files.ts";
import { flagsNamed } from "../flags.ts";
import { reordered } from "../reorder.ts";
import { figure, percent, table, wrote } from "../text.ts";

export const multiply: Command = {
  summary: "Multiply two matrices",
  operands: ["A", "B"],
  flags: flagsNamed("output", "tolerance", "max-error", "threads", "dtype", "reorder", "mpi"),
  examples: [
    "spamm multiply P.npy P.npy --output P2.npy --max-error 1e-5",
    "spamm multiply A.mtx B.mtx --output C.mtx --tolerance 1e-7 --dtype f32 --reorder",
    "mpirun -n 4 spamm multiply A.npy B.npy --output C.npy --tolerance 1e-8 --mpi",
  ],

  async run(paths, flags) {
    const { output = "", tolerance, "max-error": maxError, threads, dtype, name, decimal, reorder, mpi } = flags;
    if (mpi) {
      const { multiplyFiles } = await import("../../mpi/commands.ts");
      const job = await multiplyFiles({
        a: paths[0],
        b: paths[1],
        output,
        dtype,
        name,
        decimal,
        tolerance,
        maxError,
        threads,
      });
      return job &&
        { data: { output, ...job }, text: `${wrote(output, job)}, in ${figure(job.seconds)} s on ${job.ranks} ranks` };
    }

    checkOutput(output);
    const { matrices: [a, b], restore } = reordered(await readOperands(paths, flags), reorder);
    const options = { threads, symmetric: a === b && a.isSymmetric() };
    const plan = estimate(a, b, { ...options, tolerance, maxError });
    const start = performance.now();
    const product = await withBar(a, b, { ...options, tolerance: plan.tolerance });
    const seconds = (performance.now() - start) / 1000;
    const result = restore(product);
    const { rows, cols } = result;
    await interruptibly(() => writeMatrix(output, result));
    return {
      data: { output, rows, cols, dtype: result.dtype, ...plan, seconds },
      text: `${wrote(output, result)}\n` + table([
        ["tolerance", figure(plan.tolerance)],
        ["work", `${percent(plan.volume)} of the dense product, in ${figure(seconds)} s`],
        ["skipped", `at most ${figure(plan.errorBound)} in the Frobenius norm`],
      ]),
    };
  },
};

async function withBar(a: Matrix, b: Matrix, options: MultiplyOptions): Promise<Matrix> {
  using bar = progressBar("Multiplying");
  return await multiplyAsync(a, b, { ...options, onProgress: bar.update });
}
