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
import { outputOf } from "../harness/mpirun.ts";
import { hasMatrix, loadMatrix, series } from "../data/load.ts";

const ROUNDS = 21;
const PREFERRED = "water200-6-31gss";
const [name = hasMatrix(PREFERRED) ? PREFERRED : series("6-31gss").at(-1)!, tau = "2e-8"] = Deno.args;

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

  for (
    const [label, copies, symmetric] of [["A·A", 1, false], ["A·B", 2, false], ["symmetric A·A", 1, true]] as const
  ) {
    const terms = { ...options, symmetric };
    const localOn = (ranks: number): Contestant => () => {
      const [a, b = a] = Array.from({ length: rank < ranks ? copies : 0 }, () => whole.scale(1));
      world.barrier().wait();
      return () => {
        if (a) local.multiply(a, b, terms);
        world.barrier().wait();
      };
    };
    const two: Contestant = () => {
      // Making these is collective, so both ranks start together. The product ends with a collective step too.
      const [a, b = a] = Array.from({ length: copies }, () => spread.scale(1));
      return () => multiply(a, b, terms);
    };
    const times = await race({ one: localOn(1), two, twice: localOn(world.size) }, ROUNDS);
    const [ratio, ceiling] = [times.one / times.two, world.size * times.one / times.twice].map((x) =>
      `${x.toFixed(2)}×`
    );
    if (rank > 0) continue;
    const [one, all] = [times.one, times.two].map((ms) => `${ms.toFixed(0)} ms`);
    console.log(`${label.padEnd(14)} local: ${one}   on ${world.size} ranks: ${all}   ${ratio} of ${ceiling}`);
  }
}

if (launchedRanks()) await withMpi(compare);
else console.log((await outputOf(2, new URL(import.meta.url), Deno.args, { bindTo: "core" })).trimEnd());
