import { runOnBackend } from "../backends/run.ts";
import type { Command } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { readOperands } from "../operands.ts";
import { describeOutput } from "../text.ts";

/** `spamm convert` */
export const convert: Command = {
  summary: "Copy a matrix into another format",
  operands: ["IN", "OUT"],
  flags: selectFlags("dtype"),
  examples: ["spamm convert A.csv A.npy", "spamm convert A.mtx.gz A.npz --dtype f32"],

  run([input, output], flags) {
    return runOnBackend([output], flags, async (backend) => {
      const { matrices: [matrix] } = await readOperands(backend, [input], flags);
      await backend.writeMatrix(output, matrix);
      const { rows, cols, dtype } = matrix;
      return { data: { output, rows, cols, dtype }, text: describeOutput(output, matrix) };
    });
  },
};
