/**
 * Two ranks of one thread against the local product on one thread: `deno run -A bench/mpi_speed.ts [CLUSTER [τ]]`.
 * The two alternate within one job, and rank 1 rests while rank 0 runs the local product. Each rank is bound
 * to a core, as mpirun binds two ranks by default. The ceiling, after the ratio, is what the machine gains when both
 * ranks run a local product at once, with no messages. Under `mpirun -n 1` it shows what the planning costs.
 */
import * as local from "../mod.ts";
import { DistributedMatrix, multiply, withMpi } from "../src/mpi/mod.ts";
import { currentJob } from "../src/mpi/transport/job.ts";
import { launchedRanks } from "../src/mpi/transport/library.ts";
import { type Contestant, race } from "../harness/measure.ts";
import { captureOutput } from "../harness/mpirun.ts";
import { hasMatrix, loadMatrix, series } from "../data/load.ts";

const ROUNDS = 21;
const PREFERRED = "water200-6-31gss";
const PRODUCTS = [
  { label: "A·A", operandCount: 1, symmetric: false },
  { label: "A·B", operandCount: 2, symmetric: false },
  { label: "symmetric A·A", operandCount: 1, symmetric: true },
];

const name = Deno.args[0] ?? (hasMatrix(PREFERRED) ? PREFERRED : series("6-31gss").at(-1)!);
const tau = Deno.args[1] ?? "2e-8";

async function compare(): Promise<void> {
  const { world } = currentJob();
  const { rank } = world;
  const whole = await loadMatrix(name);
  const { rows, cols } = whole;
  const options = { tolerance: Number(tau), threads: 1 };
  const spread = DistributedMatrix.fromParts(rank === 0 ? whole : local.Matrix.zeros(rows, cols));
  const product = (await multiply(spread, spread, options)).gather();
  if (product) {
    const difference = product.add(local.multiply(whole, whole, options), { beta: -1 }).norm("max");
    console.log(`${name}, n = ${rows}, f32, τ = ${tau}; the results differ by ${difference.toPrecision(2)} at most`);
  }

  for (const { label, operandCount, symmetric } of PRODUCTS) {
    const terms = { ...options, symmetric };
    /** The local product, run at the same time by each of the first `ranks` ranks. */
    const makeLocalContestant = (ranks: number): Contestant => () => {
      const isActive = rank < ranks;
      const [a, b = a] = Array.from({ length: isActive ? operandCount : 0 }, () => whole.scale(1));
      world.barrier().wait();
      return () => {
        if (isActive) local.multiply(a, b, terms);
        world.barrier().wait();
      };
    };
    const distributed: Contestant = () => {
      // Making these is collective, so both ranks start together. The product ends with a collective step too.
      const [a, b = a] = Array.from({ length: operandCount }, () => spread.scale(1));
      return () => multiply(a, b, terms);
    };
    const contestants = { local: makeLocalContestant(1), distributed, localOnAll: makeLocalContestant(world.size) };
    const times = await race(contestants, ROUNDS);
    if (rank > 0) continue;

    const speedUp = times.local / times.distributed;
    const ceiling = world.size * times.local / times.localOnAll;
    console.log([
      `${label.padEnd(14)} local: ${times.local.toFixed(0)} ms`,
      `on ${world.size} ranks: ${times.distributed.toFixed(0)} ms`,
      `${speedUp.toFixed(2)}× of ${ceiling.toFixed(2)}×`,
    ].join("   "));
  }
}

if (launchedRanks()) await withMpi(compare);
else console.log((await captureOutput(2, new URL(import.meta.url), Deno.args, { bindTo: "core" })).trimEnd());
