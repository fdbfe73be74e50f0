/** `deno run -A bench/speed.ts [PART...]`: the product against OpenBLAS, at equal error. */
import { estimate, kernels, Matrix, multiply, square } from "../mod.ts";
import { type Contestant, race } from "../harness/measure.ts";
import { HEADLINE_CLUSTERS, Problem, problems } from "./problem.ts";
import { formatNumber, printTable, requireOpenBlas, type Row, runParts } from "./report.ts";
import { clusterName, MOLECULES } from "../data/load.ts";

const blas = requireOpenBlas();
const ONE_THREAD = { threads: 1 };

/** Work for `race` to time, on a new copy of the matrix in each round. */
function onFreshMatrix(
  problem: Problem,
  work: (a: Matrix) => unknown,
  data: Float32Array | Float64Array = problem.single,
): Contestant {
  return () => {
    const a = problem.freshMatrix(data);
    return () => work(a);
  };
}

function findTolerance(
  problem: Problem,
  limit: number,
  a = problem.freshMatrix(),
): ReturnType<Problem["findThreshold"]> {
  return problem.findThreshold(limit, (tolerance) => multiply(a, a, { tolerance }));
}

async function water(): Promise<void> {
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const { n, single } = problem;
    const p = problem.freshMatrix();
    const output = single.slice();
    const { threshold: tolerance, error } = await findTolerance(problem, 1e-6);
    const options = { ...ONE_THREAD, tolerance };
    const times = await race({
      "SGEMM": problem.gemm(),
      "SSYRK": () => () => blas.ssyrk(n, single, output),
      "multiply": onFreshMatrix(problem, (a) => multiply(a, a, options)),
      "square": onFreshMatrix(problem, (a) => square(a, options)),
      "dense in and out": () => () => multiply(problem.freshMatrix(), problem.freshMatrix(), options).toDense(),
      "multiply, two threads": onFreshMatrix(problem, (a) => multiply(a, a, { tolerance, threads: 2 })),
    }, problem.rounds);
    const { volume } = estimate(p, p, options);
    const runSgemm = problem.gemm()();
    printTable(
      `${problem.name}: n = ${n}, τ = ${tolerance}, volume ${formatNumber(100 * volume)}%, error ${
        formatNumber(error)
      } ` +
        `(square ${formatNumber(problem.measureError(square(p, options)))}, SGEMM ${
          formatNumber(problem.measureError(runSgemm()))
        })`,
      Object.entries(times).map(([work, ms]) => ({ work, ms, "against SGEMM": times.SGEMM / ms })),
    );
    console.log(
      `\nSGEMM ${formatNumber(problem.gigaflops(times.SGEMM))} Gflop/s, multiply ` +
        `${formatNumber(volume * problem.gigaflops(times.multiply))} Gflop/s, two threads ` +
        `${formatNumber(times.multiply / times["multiply, two threads"])}× one`,
    );
  }
}

async function double(): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const { threshold: tolerance, error } = await findTolerance(problem, 1e-8, problem.freshMatrix(problem.double));
    const { dgemm, spamm } = await race({
      dgemm: problem.gemm(problem.double),
      spamm: onFreshMatrix(problem, (a) => multiply(a, a, { ...ONE_THREAD, tolerance }), problem.double),
    }, problem.rounds);
    const rate = problem.gigaflops(dgemm);
    rows.push({ matrix: problem.name, τ: tolerance, error, ms: spamm, "DGEMM Gflop/s": rate, ratio: dgemm / spamm });
  }
  printTable("f64, max error ≤ 1e-8", rows);
}

async function crossover(): Promise<void> {
  for (const basis of ["sto-2g", "6-31gss"] as const) {
    const rows: Row[] = [];
    const names = MOLECULES[basis].slice(0, 4).map((count) => clusterName(count, basis));
    for await (const problem of problems(names, blas)) {
      const { threshold: tolerance } = await findTolerance(problem, 1e-6);
      const { sgemm, spamm } = await race({
        sgemm: problem.gemm(),
        spamm: onFreshMatrix(problem, (a) => multiply(a, a, { ...ONE_THREAD, tolerance })),
      }, problem.rounds);
      const rate = problem.gigaflops(sgemm);
      rows.push({ n: String(problem.n), τ: tolerance, ms: spamm, "SGEMM Gflop/s": rate, ratio: sgemm / spamm });
    }
    printTable(`Small ${basis} clusters, max error ≤ 1e-6`, rows);
  }
}

async function dense(): Promise<void> {
  const n = 2048;
  const data = Float32Array.from({ length: n * n }, () => Math.random() - 0.5);
  const problem = new Problem("random", Matrix.fromDense(data, { rows: n, cols: n }), blas);
  const { sgemm, ...ours } = await race<string>({
    sgemm: problem.gemm(),
    ...Object.fromEntries(
      kernels().map((kernel) => [kernel, onFreshMatrix(problem, (a) => multiply(a, a, { ...ONE_THREAD, kernel }))]),
    ),
  }, 9);
  printTable(
    `No decay, n = ${n}, τ = 0; SGEMM ${formatNumber(problem.gigaflops(sgemm))} Gflop/s`,
    Object.entries(ours).map(([kernel, ms]) => ({ kernel, ms, "Gflop/s": problem.gigaflops(ms), ratio: sgemm / ms })),
  );
}

async function bound(): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const p = problem.freshMatrix(problem.double);
    const exact = problem.freshMatrix(problem.exact);
    for (const maxError of [1e-2, 1e-4, 1e-6]) {
      const { tolerance } = estimate(p, p, { maxError });
      const { given, chosen } = await race({
        given: onFreshMatrix(problem, (a) => multiply(a, a, { ...ONE_THREAD, tolerance }), problem.double),
        chosen: onFreshMatrix(problem, (a) => multiply(a, a, { ...ONE_THREAD, maxError }), problem.double),
      }, problem.rounds);
      const share = multiply(p, p, { maxError }).add(exact, { beta: -1 }).norm() / maxError;
      const added = 100 * (chosen / given - 1);
      rows.push({ matrix: problem.name, maxError, τ: tolerance, "true error, %": 100 * share, "added time, %": added });
    }
  }
  printTable("Choosing τ for maxError, in f64", rows);
}

async function elementwise(): Promise<void> {
  for await (const problem of problems(HEADLINE_CLUSTERS.slice(0, 1), blas)) {
    const { single } = problem;
    const other = problem.freshMatrix();
    const times = await race({
      "copying the dense array": () => () => single.slice(),
      "fromDense": () => () => problem.freshMatrix(),
      "toDense": onFreshMatrix(problem, (a) => a.toDense()),
      "astype": onFreshMatrix(problem, (a) => a.astype("f64")),
      "add": onFreshMatrix(problem, (a) => a.add(other)),
      "scale": onFreshMatrix(problem, (a) => a.scale(2)),
      "transpose": onFreshMatrix(problem, (a) => a.transpose()),
      "truncate, threshold": onFreshMatrix(problem, (a) => a.truncate({ threshold: 1e-7 })),
      "truncate, maxError": onFreshMatrix(problem, (a) => a.truncate({ maxError: 1e-5 })),
      "dot": onFreshMatrix(problem, (a) => a.dot(other)),
    }, 21);
    const copy = times["copying the dense array"];
    printTable(
      `${problem.name}; a copy reads and writes ${formatNumber(2e-6 * single.byteLength / copy)} GB/s`,
      Object.entries(times).map(([work, ms]) => ({ work, ms, "in copies": ms / copy })),
    );
  }
}

console.log(blas.description);
await runParts({ water, double, crossover, dense, bound, elementwise });
