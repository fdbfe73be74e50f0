import { COMPLEX } from "../../complex/kind.ts";
import { basename, extname } from "node:path";
import { requireWritable } from "../../io/atomic.ts";
import { type Command, UsageError } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { readOperands } from "../operands.ts";
import type { LocalMatrix } from "../reorder.ts";
import { writeInterruptibly } from "../signals.ts";

/** What this command uses of `src/plot`. Importing even a type from there would make `deno install` fetch packages. */
interface PlotModule {
  plotDecay(matrix: LocalMatrix, options: { title: string }): { save(path: string): Promise<void> };
}

/** `spamm plot` */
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
    requireWritable(output);
    const [matrix] = await readOperands(COMPLEX, [path], flags);
    const { plotDecay } = await importPlot();
    const figure = plotDecay(matrix, { title: basename(path) + (reorder ? ", reordered" : "") });
    await writeInterruptibly(() => figure.save(output));
    const { rows, cols, dtype } = matrix;
    return { data: { output, rows, cols, dtype }, text: `Wrote ${output}` };
  },
};

/**
 * Deno follows a literal `import("…")` at start-up, and would fetch the npm packages of figures for every command. So
 * the address is computed. Its extension is this file's, since JSR's npm form turns `.ts` into `.js`.
 */
function importPlot(): Promise<PlotModule> {
  const address = new URL(`../../plot/mod${extname(new URL(import.meta.url).pathname)}`, import.meta.url);
  return import(address.href);
}
