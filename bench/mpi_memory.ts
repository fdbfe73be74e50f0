/**
 * The peak memory and the balance of four ranks against one process, each building a 3-D model and multiplying it by
 * itself: `deno run -A bench/mpi_memory.ts [N]`. It needs Linux, whose count of resident memory it reads.
 */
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
import { listRows } from "./mpi_model.ts";
import { outputOf } from "../harness/mpirun.ts";

const RANKS = 4;
const OPTIONS = { tolerance: 1e-7, threads: 1 };
const n = Number(Deno.args[0] ?? 204_800);
const shape = { rows: n, cols: n, dtype: "f32" } as const;

function peakBytes(): number {
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1]);
}

async function runRank(): Promise<void> {
  const { world } = currentJob();
  const { first, end } = shareRows(world, n);
  const a = wrapPart(distributeEntries(world, shape, (report) => listRows(n, first, end, report)));
  const { result, steps } = await distributedProduct(...checkedProduct(a, a, OPTIONS));
  const figures = { peaks: [...world.gather(peakBytes())], steps: [...world.gather(steps)], norm: result.norm };
  if (world.rank === 0) console.log(JSON.stringify(figures));
}

async function compare(): Promise<void> {
  const ranks: { peaks: number[]; steps: number[]; norm: number } = JSON.parse(
    await outputOf(RANKS, new URL(import.meta.url), Deno.args),
  );
  const a = wrapTree(buildFromEntries(shape, (report) => listRows(n, 0, n, report)));
  const product = multiply(a, a, OPTIONS);
  const peak = peakBytes();

  const gigabytes = (bytes: number) => `${(bytes / 1e9).toFixed(2)} GB`;
  const percent = (x: number) => `${(100 * x).toFixed(1)}%`;
  const evenSteps = ranks.steps.reduce((sum, steps) => sum + steps) / RANKS;
  console.log(`3-D model, n = ${n}, f32, τ = ${OPTIONS.tolerance}`);
  console.log(`A is ${gigabytes(a.byteLength)}, and A·A ${gigabytes(product.byteLength)}`);
  console.log(
    `The norms of the two products differ by ${Math.abs(ranks.norm / product.norm() - 1).toPrecision(2)} of their size`,
  );
  console.log(`one process  peak ${gigabytes(peak)}`);
  ranks.peaks.forEach((bytes, rank) => {
    const work = percent(ranks.steps[rank] / evenSteps);
    console.log(
      `rank ${rank}       peak ${gigabytes(bytes)} = ${percent(bytes / peak)}   steps ${work} of an even share`,
    );
  });
}

await (launchedRanks() ? withMpi(runRank) : compare());
