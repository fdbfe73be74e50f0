/** `deno run -A bench/calibrate.ts [PART...]`: the measurements behind `src/solvers/calibration.ts`. */
import { hasMatrix } from "../data/load.ts";
import { loadSystem } from "../data/systems.ts";
import { dimerisedChain, gaussianChain, latticeWithDefects, type Model } from "../harness/hard_systems.ts";
import { race } from "../harness/measure.ts";
import {
  chebyshev,
  density,
  estimate,
  exp,
  inverseSqrt,
  type Matrix,
  type Solution,
  type SolverOptions,
  square,
} from "../mod.ts";
import { countDenseSteps } from "../src/solvers/cost.ts";
import { printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

const SYSTEMS = ["water100-sto-2g", "water030-6-31gss", "ice-xtb", "ribbon-xtb", "water300-sto-2g", "villin-xtb"];
// It sets the library's kernel before the dense method loads it.
const blas = requireOpenBlas();

function measureDifference(a: Matrix, b: Matrix, kind: "frobenius" | "max"): number {
  using difference = a.add(b, { beta: -1 });
  return difference.norm(kind);
}

/** `ERROR_PER_TOLERANCE`, `SHARE` and `DENSITY`: the error at a τ, and how much of a `maxError` is used. */
async function errors(): Promise<void> {
  const rows: Row[] = [];
  for (const system of SYSTEMS.slice(0, 4)) {
    const { fock, overlap, occupied } = await loadSystem(system);
    const solvers: Record<string, (options: SolverOptions) => Promise<Solution>> = {
      newton: (options) => inverseSqrt(overlap, options),
      series: (options) => chebyshev(overlap, Math.cos, options),
      exp: (options) => exp(overlap.scale(-1), options),
      density: (options) => density(fock, { overlap, occupied, ...options }),
    };
    for (const [solver, solve] of Object.entries(solvers)) {
      const exact = (await solve({ method: "dense", tolerance: 0 })).matrix;
      const findError = async (options: SolverOptions): Promise<number> => {
        return measureDifference((await solve({ method: "iterative", ...options })).matrix, exact, "frobenius");
      };
      rows.push({
        system,
        solver,
        "5·error / τ√n": 5 * await findError({ tolerance: 1e-9 }) / 1e-9 / Math.sqrt(fock.rows),
        "error / maxError": await findError({ maxError: 1e-6 }) / 1e-6,
      });
    }
  }
  printTable("The Frobenius norm of the error, in f64", rows);
}

/** `ELEMENTS` and `WEIGHTS`: the worst element by default. More steps than a plain run's show a second try. */
async function elements(): Promise<void> {
  const models: Record<string, () => Model | Promise<Model>> = {};
  for (const name of [...SYSTEMS, "silicon-xtb", "water100-6-31gss"]) {
    if (hasMatrix(name, "fock")) models[name] = () => loadSystem(name);
  }
  for (const gap of [0.1, 1e-2, 1e-4]) {
    for (const sides of [[600], [10, 10, 10]]) {
      models[`defects ${sides}, gap ${gap}`] = () => latticeWithDefects(sides, gap);
    }
  }
  for (const alternation of [0.1, 0.025, 0.01]) {
    models[`chain ${alternation}`] = () => dimerisedChain(2000, alternation);
  }
  for (const exponent of [0.4, 0.2]) models[`Gaussians ${exponent}`] = () => gaussianChain(200, exponent);

  const rows: Row[] = [];
  for (const [system, load] of Object.entries(models)) {
    const { fock, overlap, occupied } = await load();
    const exact = (await density(fock, { overlap, occupied, method: "dense" })).matrix;
    const options = { overlap, occupied, method: "iterative" };
    const first = await density(fock, options);
    const next = await density(fock.scale(1.01), { ...options, previous: first });
    const weights = overlap ?? fock.scale(1 / fock.norm("max"));
    const weighted = await density(fock, { ...options, weights });
    rows.push({
      system,
      first: measureDifference(first.matrix, exact, "max"),
      next: measureDifference(next.matrix, exact, "max"),
      weighted: measureDifference(weighted.matrix.hadamard(weights), exact.hadamard(weights), "max"),
      steps: [first, next, weighted].map(({ iterations }) => iterations).join(", "),
    });
  }
  printTable("The largest error of an element, with the default accuracy", rows);
}

/** `COST`: the time of a step and of diagonalising, over that of GEMM in f64. */
async function cost(): Promise<void> {
  blas.useThreads(navigator.hardwareConcurrency);
  const rows: Row[] = [];
  for (const system of ["water030-sto-2g", ...SYSTEMS, "silicon-xtb"]) {
    const { fock, overlap, occupied } = await loadSystem(system);
    const n = fock.rows;
    const p = (await density(fock, { overlap, occupied })).matrix;
    const [single, elements, product] = [p.astype("f32"), p.toDense(), new Float64Array(n * n)];
    const products = { f64: [p, 1e-15], mixed: [p, 1e-10], f32: [single, 1e-8] } as const;
    const times: Record<string, number> = await race({
      gemm: () => () => blas.gemm(n, n, n, elements, elements, product),
      dense: () => async () => (await density(fock, { overlap, occupied, method: "dense" })).matrix[Symbol.dispose](),
      ...Object.fromEntries(
        Object.entries(products).map(([name, [a, tolerance]]) => {
          return [name, () => () => square(a, { tolerance })[Symbol.dispose]()];
        }),
      ),
    }, 3);
    const row: Row = { system, n: String(n), "steps of GEMM": countDenseSteps({ n, copies: 1 }) };
    row.diagonalising = times.dense / times.gemm;
    for (const [name, [a, tolerance]] of Object.entries(products)) {
      const { volume } = estimate(a, a, { tolerance, symmetric: true });
      Object.assign(row, { [`${name} volume`]: volume, [name]: times[name] / times.gemm });
    }
    rows.push(row);
  }
  printTable("Times over that of DGEMM, on all cores", rows);
}

await runParts({ errors, elements, cost });
