/**
 * `deno run -A bench/speed.ts [WORD...]`: the product against OpenBLAS, at equal error and on one thread.
 *
 * With no words, it prints the whole table. A word is a matrix, a kind of work or a kernel: `water300-sto-2g square`
 * gives one row, and `f64 avx2` gives the rows in f64 on that kernel. Any density matrix of the data will do, and so
 * will `random`, which has no decay, and `band`.
 */
import { estimate, kernels, Matrix, multiply, type MultiplyOptions, square } from "../mod.ts";
import { type Contestant, race } from "../harness/measure.ts";
import { hasMatrix } from "../data/load.ts";
import { compareBands } from "./band.ts";
import { Problem, problems } from "./problem.ts";
import { printMachine, printTable, requireOpenBlas, type Row } from "./report.ts";

// fromDense and toDense have no option for it.
Deno.env.set("SPAMM_NUM_THREADS", "1");

const WORKS = ["multiply", "square", "arrays", "f64"] as const;
type Work = typeof WORKS[number];

const TABLE: Record<string, Work[]> = {
  "water300-sto-2g": ["multiply", "square", "arrays", "f64"],
  "water200-6-31gss": ["multiply", "square", "arrays"],
  "water100-6-31gss": ["f64"],
  "villin-xtb": ["multiply"],
  "water030-sto-2g": ["multiply"],
  "random": ["multiply"],
  "band": ["multiply"],
};

/** The largest error of an element. On the protein, f32's rounding alone comes close to 1e-6. */
function chooseLimit(name: string, work: Work): number {
  if (work === "f64") return 1e-8;
  return name === "villin-xtb" ? 2e-6 : 1e-6;
}

const isWork = (word: string): word is Work => WORKS.includes(word as Work);
const isMatrix = (word: string): boolean => Object.hasOwn(TABLE, word) || hasMatrix(word);
const unknown = Deno.args.find((word) => !isWork(word) && !isMatrix(word) && !kernels().includes(word));
if (unknown !== undefined) {
  console.error(`"${unknown}" is not one of: ${[...Object.keys(TABLE), ...WORKS, ...kernels()].join(", ")}`);
  Deno.exit(2);
}
const chosenWorks = Deno.args.filter(isWork);
const chosenMatrices = Deno.args.filter(isMatrix);
const kernel = Deno.args.find((word) => kernels().includes(word)) ?? kernels()[0];
const blas = requireOpenBlas(kernel);

function listWorks(name: string): Work[] {
  if (chosenWorks.length === 0) return TABLE[name] ?? ["multiply"];
  return chosenMatrices.length > 0 ? chosenWorks : TABLE[name].filter((work) => chosenWorks.includes(work));
}

async function loadProblem(name: string): Promise<Problem | void> {
  if (name !== "random") return (await problems([name], blas).next()).value;
  const n = 2048;
  const data = Float32Array.from({ length: n * n }, () => (Math.random() - 0.5) / 8);
  return new Problem(name, Matrix.fromDense(data, { rows: n, cols: n }), blas);
}

function perform(work: Work, a: Matrix, options: MultiplyOptions): Matrix {
  return work === "square" ? square(a, options) : multiply(a, a, options);
}

function enter(problem: Problem, work: Work, options: MultiplyOptions, disposes: boolean): Contestant {
  if (work === "arrays") return problem.onFreshArrays((a, b) => multiply(a, b, options), disposes);
  const data = work === "f64" ? problem.double : problem.single;
  return problem.onFreshMatrix((a) => perform(work, a, options), data, disposes);
}

/** Times works of one dtype against GEMM, first with disposal and then without. */
async function compare(problem: Problem, works: Work[]): Promise<Row[]> {
  if (works.length === 0) return [];
  const { name, n, rounds } = problem;
  const data = works[0] === "f64" ? problem.double : problem.single;
  const tolerance = name === "random" ? 0 : (await problem.findTolerance(chooseLimit(name, works[0]), data)).threshold;
  const options = { tolerance, kernel, threads: 1 };
  const time = (disposes: boolean): Promise<Record<string, number>> => {
    const ours = works.map((work) => [work, enter(problem, work, options, disposes)]);
    return race({ gemm: problem.gemm(data), ...Object.fromEntries(ours) }, rounds);
  };
  const disposed = await time(true);
  const kept = await time(false);
  const a = problem.freshMatrix(data);
  return works.map((work) => {
    const { volume } = estimate(a, a, { tolerance, symmetric: work === "square" && a.isSymmetric() });
    return {
      matrix: name,
      n: String(n),
      work,
      τ: tolerance,
      error: problem.measureError(perform(work, a, options)),
      "volume, %": 100 * volume,
      ms: disposed[work],
      "Gflop/s": volume * problem.gigaflops(disposed[work]),
      "GEMM's": problem.gigaflops(disposed.gemm),
      "× GEMM": disposed.gemm / disposed[work],
      "without disposal": kept.gemm / kept[work],
    };
  });
}

printMachine(kernel);
console.log(blas.description);
const names = (chosenMatrices.length > 0 ? chosenMatrices : Object.keys(TABLE)).filter((name) =>
  listWorks(name).length
);
const rows: Row[] = [];
for (const name of names.filter((name) => name !== "band")) {
  const problem = await loadProblem(name);
  if (!problem) continue;
  const works = listWorks(name);
  rows.push(...await compare(problem, works.filter((work) => work !== "f64")));
  rows.push(...await compare(problem, works.filter((work) => work === "f64")));
}
printTable("Against SGEMM, or in f64 against DGEMM. The work `arrays` takes two dense arrays and gives one.", rows);
if (names.includes("band")) await compareBands(kernel);
