import type { Command } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { runJob } from "../job.ts";
import { describeOutput } from "../text.ts";

/** `spamm convert` */
export const convert: Command = {
  summary: "Copy a matrix into another format",
  operands: ["IN", "OUT"],
  flags: selectFlags("dtype"),
  examples: ["spamm convert A.csv A.npy", "spamm convert A.mtx.gz A.npz --dtype f32"],

  run([input, output], flags) {
    return runJob([input], [output], flags, async ({ kind, matrices: [given], write }) => {
      using snapshot = kind.snapshot(given, input);
      const { matrix } = snapshot;
      await write(output, matrix);
      const { rows, cols, dtype } = matrix;
      return { data: { output, rows, cols, dtype }, text: describeOutput(output, matrix) };
    });
  },
};
