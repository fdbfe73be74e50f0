/** `deno task demo [CLUSTER] [τ]`: squares a cluster's density matrix, finds one from a Fock matrix, and checks both. */
import { density, estimate, kernels, multiply } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { hasMatrix, loadMatrix, loadReference } from "../data/load.ts";

async function showProduct(name: string, tolerance: number): Promise<void> {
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

async function showDensity(name: string, tolerance: number): Promise<void> {
  const fock = await loadMatrix(name, "fock");
  const overlap = await loadMatrix(name, "overlap");
  const { occupied, band_energy: energy, homo, lumo } = loadReference(name);
  const options = { overlap, occupied, tolerance, method: "iterative", threads: 1 };
  const solution = await density(fock, { ...options, bandEdges: true });
  const { matrix: exact } = await density(fock.astype("f64"), {
    overlap: overlap.astype("f64"),
    occupied,
    tolerance: 1e-11,
  });
  const previous = await density(fock.map((value, i, j) => i === j ? value + 2e-3 * Math.sin(i) : value), options);
  const { first, next } = await race({
    first: () => () => density(fock, options),
    next: () => () => density(fock, { ...options, previous }),
  }, 3);

  console.log(`
Its density matrix from the Fock and overlap matrices, without diagonalising
  steps              ${solution.iterations}
  time               ${first.toFixed(0)} ms (${next.toFixed(0)} ms after a nearby problem)
  max-norm error     ${
    solution.matrix.astype("f64").add(exact, { beta: -1 }).norm("max").toExponential(1)
  } against float64
  band energy        ${solution.energy.toFixed(4)} hartree (LAPACK: ${energy.toFixed(4)})
  gap                ${(solution.lumo! - solution.homo!).toFixed(4)} hartree (LAPACK: ${(lumo - homo).toFixed(4)})`);
}

try {
  const [name = "water300-sto-2g", tolerance = "1e-7"] = Deno.args;
  await showProduct(name, Number(tolerance));
  if (hasMatrix(name, "fock")) await showDensity(name, Number(tolerance));
} catch (error) {
  console.error((error as Error).message);
  Deno.exit(1);
}
