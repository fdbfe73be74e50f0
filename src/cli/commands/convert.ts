import { writeMatrix } from "../../io/mod.ts";
import type { Command } from "../command.ts";
import { checkOutput, interruptibly, readOperands } from "../files.ts";
import { flagsNamed } from "../flags.ts";
import { wrote } from "../text.ts";

export const convert: Command = {
  summary: "Copy a matrix into another format",
  operands: ["IN", "OUT"],
  flags: flagsNamed("dtype"),
  examples: ["spamm convert A.csv A.npy", "spamm convert A.mtx.gz A.npz --dtype f32"],

  async run([input, output], flags) {
    checkOutput(output);
    const [matrix] = await readOperands([input], flags);
    await interruptibly(() => writeMatrix(output, matrix));
    return { data: { output, ...matrix }, text: wrote(output, matrix) };
  },
};
