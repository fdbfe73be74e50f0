/** `deno task demo [CLUSTER] [τ]`: squares a water cluster's density matrix, and checks it against f64. */
import { estimate, kernels, multiply } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { loadMatrix } from "../data/load.ts";

async function demo(name: string, tolerance: number): Promise<void> {
  const p = await loadMatrix(name);
  const double = p.astype("f64");
  const options = { tolerance, threads: 1 };
  const difference = multiply(p, p, options).astype("f64").add(multiply(double, double), { beta: -1 });
  const { spamm, everything } = await race({
    spamm: () => () => multiply(p, p, options),
    everything: () => () => multiply(p, p, { threads: 1 }),
  }, 5);

  console.log(`The square of the density matrix of ${name}, in f32 on one thread
  n                  ${p.rows}
  τ                  ${tolerance}
  kernel             ${kernels()[0]}
  products computed  ${(100 * estimate(p, p, options).volume).toFixed(1)}%
  time               ${spamm.toFixed(1)} ms (${everything.toFixed(1)} ms with nothing skipped)
  max-norm error     ${difference.norm("max").toExponential(1)} against float64`);
}

try {
  await demo(Deno.args[0] ?? "water300-sto-2g", Number(Deno.args[1] ?? 1e-7));
} catch (error) {
  console.error((error as Error).message);
  Deno.exit(1);
}
