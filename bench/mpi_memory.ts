/**
 * The peak memory and the balance of four ranks against one process, each building a 3-D model and multiplying it by
 * itself: `deno run -A bench/mpi_memory.ts [N]`. It needs Linux, whose count of resident memory it reads.
 */
import { listRows } from "../harness/mpi_model.ts";
import { wrapTree } from "../src/matrix.ts";
import { shareRows } from "../src/mpi/planning/curve.ts";
import { currentJob, withMpi } from "../src/mpi/transport/job.ts";
import { launchedRanks } from "../src/mpi/transport/library.ts";
import { wrapPart } from "../src/mpi/matrix.ts";
import { checkedProduct } from "../src/mpi/multiply.ts";
import { distributeEntries } from "../src/mpi/part.ts";
import { distributedProduct } from "../src/mpi/product/product.ts";
import { multiply } from "../src/multiply/multiply.ts";
import { buildFromEntries } from "../src/tree/entries.ts";
import { captureOutput } from "../harness/mpirun.ts";

const RANKS = 4;
const OPTIONS = { tolerance: 1e-7, threads: 1 };
const n = Number(Deno.args[0] ?? 204_800);
const shape = { rows: n, cols: n, dtype: "f32" } as const;

/** What the ranks report, with an entry for each in the arrays. */
interface Figures {
  peaks: number[];
  steps: number[];
  norm: number;
}

function readPeakBytes(): number {
  const [, kilobytes] = /VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))!;
  return 1024 * Number(kilobytes);
}

function formatGigabytes(bytes: number): string {
  return `${(bytes / 1e9).toFixed(2)} GB`;
}

function formatPercent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

async function runRank(): Promise<void> {
  const { world } = currentJob();
  const { first, end } = shareRows(world, n);
  const a = wrapPart(distributeEntries(world, shape, (report) => listRows(n, first, end, report)));
  const { result, steps } = await distributedProduct(...checkedProduct(a, a, OPTIONS));
  const figures: Figures = {
    peaks: [...world.gather(readPeakBytes())],
    steps: [...world.gather(steps)],
    norm: result.norm,
  };
  if (world.rank === 0) console.log(JSON.stringify(figures));
}

async function compare(): Promise<void> {
  const ranks: Figures = JSON.parse(await captureOutput(RANKS, new URL(import.meta.url), Deno.args));
  const a = wrapTree(buildFromEntries(shape, (report) => listRows(n, 0, n, report)));
  const product = multiply(a, a, OPTIONS);
  const peak = readPeakBytes();

  const normDifference = Math.abs(ranks.norm / product.norm() - 1);
  const evenSteps = ranks.steps.reduce((sum, steps) => sum + steps) / RANKS;
  console.log(`3-D model, n = ${n}, f32, τ = ${OPTIONS.tolerance}`);
  console.log(`A is ${formatGigabytes(a.byteLength)}, and A·A ${formatGigabytes(product.byteLength)}`);
  console.log(`The norms of the two products differ by ${normDifference.toPrecision(2)} of their size`);
  console.log(`one process  peak ${formatGigabytes(peak)}`);
  for (const [rank, bytes] of ranks.peaks.entries()) {
    const memory = `${formatGigabytes(bytes)} = ${formatPercent(bytes / peak)}`;
    const work = formatPercent(ranks.steps[rank] / evenSteps);
    console.log(`rank ${rank}       peak ${memory}   steps ${work} of an even share`);
  }
}

if (launchedRanks()) await withMpi(runRank);
else await compare();
