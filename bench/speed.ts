/** `deno run -A bench/speed.ts [PART...]`: the product against OpenBLAS, at equal error. */
import { estimate, kernels, Matrix, multiply, square } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { HEADLINE_CLUSTERS, Problem, problems } from "./problem.ts";
import { figure, printTable, requireOpenBlas, type Row, runParts } from "./report.ts";
import { clusterName, MOLECULES } from "../data/load.ts";

const blas = requireOpenBlas();
const ONE = { threads: 1 };

/** A contestant that works on a tree that nothing has used. */
function onTree(problem: Problem, work: (a: Matrix) => unknown, data: Float32Array | Float64Array = problem.single) {
  return () => {
    const a = problem.tree(data);
    return () => work(a);
  };
}

function toleranceFor(problem: Problem, limit: number, a = problem.tree()) {
  return problem.thresholdFor(limit, (tolerance) => multiply(a, a, { tolerance }));
}

async function water(): Promise<void> {
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const { n, single } = problem;
    const p = problem.tree();
    const output = single.slice();
    const { threshold: tolerance, error } = await toleranceFor(problem, 1e-6);
    const options = { ...ONE, tolerance };
    const times = await race({
      "SGEMM": problem.gemm(),
      "SSYRK": () => () => blas.ssyrk(n, single, output),
      "multiply": onTree(problem, (a) => multiply(a, a, options)),
      "square": onTree(problem, (a) => square(a, options)),
      "dense in and out": () => () => multiply(problem.tree(), problem.tree(), options).toDense(),
      "multiply, two threads": onTree(problem, (a) => multiply(a, a, { tolerance, threads: 2 })),
    }, problem.rounds);
    const { volume } = estimate(p, p, options);
    printTable(
      `${problem.name}: n = ${n}, τ = ${tolerance}, volume ${figure(100 * volume)}%, error ${figure(error)} ` +
        `(square ${figure(problem.errorOf(square(p, options)))}, SGEMM ${figure(problem.errorOf(problem.gemm()()()))})`,
      Object.entries(times).map(([work, ms]) => ({ work, ms, "against SGEMM": times.SGEMM / ms })),
    );
    console.log(
      `\nSGEMM ${figure(problem.gigaflops(times.SGEMM))} Gflop/s, multiply ` +
        `${figure(volume * problem.gigaflops(times.multiply))} Gflop/s, two threads ` +
        `${figure(times.multiply / times["multiply, two threads"])}× one`,
    );
  }
}

async function double(): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const { threshold: tolerance, error } = await toleranceFor(problem, 1e-8, problem.tree(problem.double));
    const { dgemm, spamm } = await race({
      dgemm: problem.gemm(problem.double),
      spamm: onTree(problem, (a) => multiply(a, a, { ...ONE, tolerance }), problem.double),
    }, problem.rounds);
    const rate = problem.gigaflops(dgemm);
    rows.push({ matrix: problem.name, τ: tolerance, error, ms: spamm, "DGEMM Gflop/s": rate, ratio: dgemm / spamm });
  }
  printTable("f64, max error ≤ 1e-8", rows);
}

async function crossover(): Promise<void> {
  for (const basis of ["sto-2g", "6-31gss"] as const) {
    const rows: Row[] = [];
    for await (
      const problem of problems(MOLECULES[basis].slice(0, 4).map((count) => clusterName(count, basis)), blas)
    ) {
      const { threshold: tolerance } = await toleranceFor(problem, 1e-6);
      const { sgemm, spamm } = await race({
        sgemm: problem.gemm(),
        spamm: onTree(problem, (a) => multiply(a, a, { ...ONE, tolerance })),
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
      kernels().map((kernel) => [kernel, onTree(problem, (a) => multiply(a, a, { ...ONE, kernel }))]),
    ),
  }, 9);
  printTable(
    `No decay, n = ${n}, τ = 0; SGEMM ${figure(problem.gigaflops(sgemm))} Gflop/s`,
    Object.entries(ours).map(([kernel, ms]) => ({ kernel, ms, "Gflop/s": problem.gigaflops(ms), ratio: sgemm / ms })),
  );
}

async function bound(): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const p = problem.tree(problem.double);
    const exact = problem.tree(problem.exact);
    for (const maxError of [1e-2, 1e-4, 1e-6]) {
      const { tolerance } = estimate(p, p, { maxError });
      const { given, chosen } = await race({
        given: onTree(problem, (a) => multiply(a, a, { ...ONE, tolerance }), problem.double),
        chosen: onTree(problem, (a) => multiply(a, a, { ...ONE, maxError }), problem.double),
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
    const other = problem.tree();
    const times = await race({
      "copying the dense array": () => () => single.slice(),
      "fromDense": () => () => problem.tree(),
      "toDense": onTree(problem, (a) => a.toDense()),
      "astype": onTree(problem, (a) => a.astype("f64")),
      "add": onTree(problem, (a) => a.add(other)),
      "scale": onTree(problem, (a) => a.scale(2)),
      "transpose": onTree(problem, (a) => a.transpose()),
      "truncate, threshold": onTree(problem, (a) => a.truncate({ threshold: 1e-7 })),
      "truncate, maxError": onTree(problem, (a) => a.truncate({ maxError: 1e-5 })),
      "dot": onTree(problem, (a) => a.dot(other)),
    }, 21);
    const copy = times["copying the dense array"];
    printTable(
      `${problem.name}; a copy reads and writes ${figure(2e-6 * single.byteLength / copy)} GB/s`,
      Object.entries(times).map(([work, ms]) => ({ work, ms, "in copies": ms / copy })),
    );
  }
}

console.log(blas.description);
await runParts({ water, double, crossover, dense, bound, elementwise });
