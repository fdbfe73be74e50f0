/** `deno run -A bench/ice.ts [CELLS...]`: time and memory on periodic ice, by default of 2x2x2 and 3x3x3 cells. */
import { type IceRun, type IceSolver, runIce } from "../harness/ice_run.ts";
import { maxError } from "../harness/measure.ts";
import { printMachine, printTable, type Row } from "./report.ts";

/** The whole P of more cells takes more memory than most machines have. */
const MOST_WHOLE_CELLS = 12;

/** The faster of two runs. A virtual machine is slow to hand out memory that it has not used lately. */
async function runTwice(repeats: number[], solver: IceSolver): Promise<IceRun> {
  const [first, second] = [await runIce(repeats, solver), await runIce(repeats, solver)];
  return first.seconds < second.seconds ? first : second;
}

printMachine();
const rows: Row[] = [];
for (const cells of Deno.args.length > 0 ? Deno.args : ["2x2x2", "3x3x3"]) {
  const repeats = cells.split("x").map(Number);
  const weighted = await runTwice(repeats, "weights");
  const row: Row = { cells, n: String(weighted.n), "weights, s": weighted.seconds, "weights, GB": weighted.gigabytes };
  if (repeats.reduce((x, y) => x * y) <= MOST_WHOLE_CELLS) {
    const { seconds, gigabytes, populations } = await runTwice(repeats, "whole");
    const difference = maxError(weighted.populations!, populations!);
    Object.assign(row, { "whole P, s": seconds, "whole P, GB": gigabytes, "populations differ by": difference });
  }
  rows.push(row);
}
printTable("A first call in f64, with the default accuracy, on all cores", rows);
