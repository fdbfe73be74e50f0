import type { Estimate } from "../../multiply/product.ts";
import type { Command } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { runJob } from "../job.ts";
import { describeOutput, formatNumber, formatPercent, formatTable } from "../text.ts";

/** `spamm multiply` */
export const multiply: Command = {
  summary: "Multiply two matrices",
  operands: ["A", "B"],
  flags: selectFlags("output", "tolerance", "max-error", "threads", "dtype", "reorder", "mpi"),
  examples: [
    "spamm multiply P.npy P.npy --output P2.npy --max-error 1e-5",
    "spamm multiply A.mtx B.mtx --output C.mtx --tolerance 1e-7 --dtype f32 --reorder",
    "mpirun -n 4 spamm multiply A.npy B.npy --output C.npy --tolerance 1e-8 --mpi",
  ],

  run(paths, flags) {
    const { output = "", tolerance, "max-error": maxError, threads } = flags;
    return runJob(paths, [output], flags, async ({ kind, matrices: [a, b], ranks, progressBar, write }) => {
      const options = { threads, symmetric: a === b && a.isSymmetric() };
      const estimate = kind.estimate(a, b, { ...options, tolerance, maxError });

      const start = performance.now();
      // The estimate has already searched for the τ that meets maxError.
      const bar = progressBar("Multiplying");
      const product = await kind.multiply(a, b, { ...options, tolerance: estimate.tolerance, onProgress: bar.update })
        .finally(bar.close);
      const seconds = (performance.now() - start) / 1000;
      await write(output, product);

      const { rows, cols, dtype } = product;
      const heading = describeOutput(output, product) +
        (flags.mpi ? `, in ${formatNumber(seconds)} s on ${ranks} ranks` : "");
      return {
        data: { output, rows, cols, dtype, ranks, ...estimate, seconds },
        text: `${heading}\n${describeWork(estimate, seconds)}`,
      };
    });
  },
};

function describeWork({ tolerance, volume, errorBound }: Estimate, seconds: number): string {
  return formatTable([
    ["tolerance", formatNumber(tolerance)],
    ["work", `${formatPercent(volume)} of the dense product, in ${formatNumber(seconds)} s`],
    [
      "skipped",
      errorBound < Infinity ? `at most ${formatNumber(errorBound)} in the Frobenius norm` : "no bound is known",
    ],
  ]);
}
