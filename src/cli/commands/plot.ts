import { basename } from "node:path";
import { requireParentFolder } from "../../io/atomic.ts";
import { localBackend } from "../backends/local.ts";
import { type Command, UsageError } from "../command.ts";
import { readOperands, writeInterruptibly } from "../files.ts";
import { selectFlags } from "../flags.ts";

export const plot: Command = {
  summary: "Draw the magnitudes of a matrix's elements",
  operands: ["A"],
  flags: selectFlags("output", "reorder"),
  examples: ["spamm plot A.npy --output A.png", "spamm plot A.mtx --output A.svg --reorder"],

  async run([path], flags) {
    const { output = "", reorder } = flags;
    if (!/\.(png|svg)$/i.test(output)) {
      throw new UsageError(`Cannot write ${output}: its extension must be .png or .svg`);
    }
    requireParentFolder(output);
    const { matrices: [matrix] } = await readOperands(localBackend, [path], flags);
    const { plotDecay } = await import("../../plot/mod.ts");
    const figure = plotDecay(matrix, { title: basename(path) + (reorder ? ", reordered" : "") });
    await writeInterruptibly(() => figure.save(output));
    const { rows, cols, dtype } = matrix;
    return { data: { output, rows, cols, dtype }, text: `Wrote ${output}` };
  },
};
