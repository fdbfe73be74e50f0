/**
 * What ranks receive in a simulated distributed product, beside SUMMA: `deno run -A bench/mpi_simulation.ts [RANKS...]`.
 * Numbers of ranks are squares, for SUMMA's grid.
 */
import {
  type Costs,
  Model,
  simulateProduct,
  simulateSumma,
  SITES_PER_RANK,
  TILE_BYTES,
  TOLERANCE,
} from "../harness/mpi_simulation.ts";
import { sum } from "../src/mpi/planning/planner.ts";

function average(values: Float64Array): number {
  return sum(values) / values.length;
}

function formatMegabytes(bytes: number): string {
  return (bytes / 1e6).toFixed(1);
}

function formatReceived({ bytes }: Costs): string {
  return `${formatMegabytes(average(bytes))} / ${formatMegabytes(Math.max(...bytes))}`;
}

function formatImbalance({ work }: Costs): string {
  return `${(100 * (Math.max(...work) / average(work) - 1)).toFixed(1)}%`;
}

function printRow(...cells: string[]): void {
  console.log(cells.map((cell) => cell.padStart(17)).join(""));
}

const rankCounts = Deno.args.length > 0 ? Deno.args.map(Number) : [16, 64, 256, 1024, 4096];
console.log(`Simulation: ${SITES_PER_RANK} sites a rank, f32, τ = ${TOLERANCE}. MB are for one rank, as mean / most.`);
printRow("ranks", "MB of A", "MB received", "of it norms", "top tree", "imbalance", "SUMMA's MB", "its imbalance");
for (const ranks of rankCounts) {
  if (!Number.isInteger(Math.sqrt(ranks))) {
    throw new RangeError(`The number of ranks must be a square, but is ${ranks}`);
  }
  const model = new Model(ranks);
  const spamm = simulateProduct(model);
  const summa = simulateSumma(model, spamm.load);
  printRow(
    String(ranks),
    formatMegabytes(TILE_BYTES * sum(model.tileCounts) / ranks),
    formatReceived(spamm),
    formatMegabytes(average(spamm.normBytes)),
    formatMegabytes(model.topTreeBytes),
    formatImbalance(spamm),
    formatReceived(summa),
    formatImbalance(summa),
  );
}
