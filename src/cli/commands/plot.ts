import { basename } from "node:path";
import { requireFolderOf } from "../../io/atomic.ts";
import { type Command, UsageError } from "../command.ts";
import { interruptibly, readOperands } from "../files.ts";
import { flagsNamed } from "../flags.ts";
import { reordered } from "../reorder.ts";

export const plot: Command = {
  summary: "Draw the magnitudes of a matrix's elements",
  operands: ["A"],
  flags: flagsNamed("output", "reorder"),
  examples: ["spamm plot A.npy --output A.png", "spamm plot A.mtx --output A.svg --reorder"],

  async run([path], flags) {
    const { output = "", reorder } = flags;
    if (!/\.(png|svg)$/i.test(output)) {
      throw new UsageError(`Cannot write ${output}: its extension must be .png or .svg`);
    }
    requireFolderOf(output);
    const { matrices: [matrix] } = reordered(await readOperands([path], flags), reorder);
    const { plotDecay } = await import("../../plot/mod.ts");
    const figure = plotDecay(matrix, { title: basename(path) + (reorder ? ", reordered" : "") });
    await interruptibly(() => figure.save(output));
    return { data: { output, ...matrix }, text: `Wrote ${output}` };
  },
};
