/** `deno run -A bench/solvers.ts [PART...]`: the density solver's accuracy, speed against LAPACK, and scaling. */
import { density, type DensityOptions, type DType, Matrix } from "../mod.ts";
import { diagonalisation } from "../harness/lapack.ts";
import { loosest, maxError, median, race } from "../harness/measure.ts";
import { formatNumber, printTable, requireOpenBlas, type Row, runParts } from "./report.ts";
import { loadMatrix, loadReference, series } from "../data/load.ts";

const ENERGY_ERROR = 5e-6;

interface DensityProblem {
  n: number;
  fock: Matrix;
  overlap: Matrix;
  occupied: number;
  /** The relative error of a band energy. */
  measureError(energy: number): number;
}

async function loadProblem(name: string, dtype: DType): Promise<DensityProblem> {
  const { n, occupied, band_energy } = loadReference(name);
  const fock = (await loadMatrix(name, "fock")).astype(dtype);
  const overlap = (await loadMatrix(name, "overlap")).astype(dtype);
  return { n, fock, overlap, occupied, measureError: (energy: number) => Math.abs(energy / band_energy - 1) };
}

async function energies(): Promise<void> {
  const rows: Row[] = [];
  for (const cluster of [...series("sto-2g", "fock"), ...series("6-31gss", "fock")]) {
    const row: Row = { cluster };
    for (const [dtype, tolerance] of [["f32", 1e-8], ["f64", 1e-12]] as const) {
      const { fock, overlap, occupied, measureError } = await loadProblem(cluster, dtype);
      const { energy, iterations } = await density(fock, { overlap, occupied, tolerance });
      Object.assign(row, { [`${dtype}, τ = ${tolerance}`]: measureError(energy), [`${dtype} steps`]: iterations });
    }
    rows.push(row);
  }
  printTable("Relative error of the band energy", rows);
}

async function lapack(): Promise<void> {
  const name = "water300-sto-2g";
  const blas = requireOpenBlas();
  const { n, fock, overlap, occupied, measureError } = await loadProblem(name, "f32");
  const diagonalise = (dtype: DType) => {
    return diagonalisation(blas, fock.astype(dtype).toDense(), overlap.astype(dtype).toDense(), occupied);
  };
  const purify = (options: DensityOptions) => {
    const f = fock.scale(1);
    const s = overlap.scale(1);
    return async () => (await density(f, { overlap: s, occupied, threads: 1, ...options })).matrix;
  };
  const { threshold } = await loosest((tolerance) => {
    return purify({ tolerance })().then((p) => measureError(p.dot(fock)), () => Infinity);
  }, ENERGY_ERROR);

  const contestants: Record<string, () => () => Promise<Matrix> | Float32Array | Float64Array> = {
    "ssygvd and ssyrk": () => diagonalise("f32"),
    [`SP2, τ = ${threshold}`]: () => purify({ tolerance: threshold }),
    [`TRS4, τ = ${threshold}`]: () => purify({ tolerance: threshold, method: "trs4" }),
    "SP2, τ = 1e-6": () => purify({ tolerance: 1e-6 }),
    "SP2, default τ": () => purify({}),
  };
  const times = await race(contestants, 5);
  const exact = diagonalise("f64")();
  const rows: Row[] = [];
  for (const [method, prepare] of Object.entries(contestants)) {
    const result = await prepare()();
    const p = result instanceof Matrix ? result : Matrix.fromDense(result, { rows: n, cols: n });
    rows.push({
      method,
      ms: times[method],
      speedup: times["ssygvd and ssyrk"] / times[method],
      "energy error": measureError(p.dot(fock)),
      "density error": maxError(p.toDense(), exact),
    });
  }
  const dense = fock.toDense();
  const product = dense.slice();
  const { sgemm } = await race({ sgemm: () => () => blas.gemm(n, n, n, dense.fill(1), dense, product) }, 3);
  printTable(
    `${name} on one thread. ${blas.description}, SGEMM at ${formatNumber(2e-6 * n ** 3 / sgemm)} Gflop/s`,
    rows,
  );
}

/** Solves in a new process, so that the peak resident size is that of the solver alone. */
async function solveModel(n: number): Promise<{ ms: number; peak: number; result: number; steps: number }> {
  const program = `import { density, tightBinding } from "${new URL("../mod.ts", import.meta.url)}";
    const solve = ({ hamiltonian, occupied }) => density(hamiltonian, { occupied, threads: 1 });
    await solve(tightBinding(512));
    const before = process.memoryUsage.rss();
    const model = tightBinding(${n});
    const start = performance.now();
    const { matrix, iterations } = await solve(model);
    const ms = performance.now() - start;
    const peak = 1024 * process.resourceUsage().maxRSS - before;
    console.log(JSON.stringify({ ms, peak, result: matrix.byteLength, steps: iterations }));`;
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", program], stderr: "inherit" }).output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

async function scaling(): Promise<void> {
  const sizes = [16_000, 160_000];
  const runs: Awaited<ReturnType<typeof solveModel>>[][] = [[], []];
  for (let round = 0; round < 3; round++) {
    for (const [index, n] of sizes.entries()) runs[index].push(await solveModel(n));
  }
  const [small, large] = runs.map((own, index) => ({
    n: String(sizes[index]),
    steps: own[0].steps,
    seconds: median(own.map(({ ms }) => ms)) / 1000,
    "peak, MB": median(own.map(({ peak }) => peak)) / 1e6,
    "result, MB": own[0].result / 1e6,
  }));
  printTable(
    `The tight-binding model: ten times the size takes ${formatNumber(large.seconds / small.seconds)}× the time ` +
      `and ${formatNumber(large["peak, MB"] / small["peak, MB"])}× the peak memory`,
    [small, large],
  );
}

await runParts({ energies, lapack, scaling });
