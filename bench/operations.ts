/** `deno run -A bench/operations.ts [PART...]`: what a product's options cost, and the other operations on a matrix. */
import { estimate, Matrix, multiply, type MultiplyOptions } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { HEADLINE_CLUSTERS, problems } from "./problem.ts";
import { formatNumber, printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

const blas = requireOpenBlas();

async function options(): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const { threshold: tolerance } = await problem.findTolerance(1e-6);
    // A symmetric operand is never transposed, so one element is changed.
    const lopsided = problem.single.slice();
    lopsided[1] /= 2;
    const multiplyWith = (options: MultiplyOptions) =>
      problem.onFreshMatrix((a) => multiply(a, a, { tolerance, threads: 1, ...options }), lopsided);
    const { plain, ...others } = await race({
      plain: multiplyWith({}),
      "transposeA": multiplyWith({ transposeA: true }),
      "transposeB": multiplyWith({ transposeB: true }),
      "symmetric": multiplyWith({ symmetric: true }),
      "two threads": multiplyWith({ threads: 2 }),
    }, problem.rounds);
    const shares = Object.entries(others).map(([name, ms]) => [name, ms / plain]);
    rows.push({ matrix: problem.name, "plain, ms": plain, ...Object.fromEntries(shares) });
  }
  printTable("The time of a product with each option, against that of the plain one", rows);
}

async function call(): Promise<void> {
  const CALLS = 1000;
  const a = Matrix.identity(16);
  const { ms } = await race({
    ms: () => () => {
      for (let i = 0; i < CALLS; i++) multiply(a, a, { tolerance: 1e-7 })[Symbol.dispose]();
    },
  }, 21);
  console.log(`\nA product of one tile takes ${formatNumber(1000 * ms / CALLS)} µs`);
}

async function bound(): Promise<void> {
  const rows: Row[] = [];
  for await (const problem of problems(HEADLINE_CLUSTERS, blas)) {
    const p = problem.freshMatrix(problem.double);
    const exact = problem.freshMatrix(problem.exact);
    for (const maxError of [1e-2, 1e-4, 1e-6]) {
      const { tolerance } = estimate(p, p, { maxError });
      const { given, chosen } = await race({
        given: problem.onFreshMatrix((a) => multiply(a, a, { threads: 1, tolerance }), problem.double),
        chosen: problem.onFreshMatrix((a) => multiply(a, a, { threads: 1, maxError }), problem.double),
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
      "fromDense": () => () => problem.freshMatrix()[Symbol.dispose](),
      "toDense": problem.onFreshMatrix((a) => a.toDense()),
      "astype": problem.onFreshMatrix((a) => a.astype("f64")),
      "add": problem.onFreshMatrix((a) => a.add(other)),
      "scale": problem.onFreshMatrix((a) => a.scale(2)),
      "transpose": problem.onFreshMatrix((a) => a.transpose()),
      "truncate, threshold": problem.onFreshMatrix((a) => a.truncate({ threshold: 1e-7 })),
      "truncate, maxError": problem.onFreshMatrix((a) => a.truncate({ maxError: 1e-5 })),
      "dot": problem.onFreshMatrix((a) => a.dot(other)),
    }, 21);
    const copy = times["copying the dense array"];
    printTable(
      `${problem.name}; a copy reads and writes ${formatNumber(2e-6 * single.byteLength / copy)} GB/s`,
      Object.entries(times).map(([work, ms]) => ({ work, ms, "in copies": ms / copy })),
    );
  }
}

await runParts({ options, call, bound, elementwise });
