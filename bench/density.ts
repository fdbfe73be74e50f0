/** `deno run -A bench/density.ts [PART...] [SYSTEM...]`: the density solver against LAPACK, and how it scales. */
import { density, type DensityOptions, type DType, Matrix, orderByDecay } from "../mod.ts";
import { hasMatrix, loadMatrix, loadReference } from "../data/load.ts";
import { diagonalisation } from "../harness/lapack.ts";
import { type Contestant, loosest, maxError, median, race } from "../harness/measure.ts";
import type { Dense, OpenBlas } from "../harness/openblas.ts";
import { seeded } from "../harness/random.ts";
import { measureEntropy, occupy } from "../src/solvers/methods/fermi/occupation.ts";
import { describePeer, formatNumber, printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

/** Each system, and the error allowed in an element of its density. */
const CASES: [name: string, dtype: DType, limit: number][] = [
  ["water300-sto-2g", "f32", 1e-5],
  ["villin-xtb", "f32", 1e-5],
  ["alkane-xtb", "f32", 1e-5],
  ["ribbon-xtb", "f32", 1e-5],
  ["water030-6-31gss", "f32", 5e-5],
  ["water100-6-31gss", "f32", 5e-5],
  ["silicon-xtb", "f32", 1e-5],
  ["water300-sto-2g", "f64", 1e-8],
  ["villin-xtb", "f64", 1e-8],
];
const isSystem = (word: string): boolean => hasMatrix(word, "fock");
const chosenSystems = Deno.args.filter(isSystem);
const PRESENT_CASES = CASES.filter(([name]) =>
  chosenSystems.length > 0 ? chosenSystems.includes(name) : isSystem(name)
);
/** How far the diagonal of the previous Fock matrix is from this one's. */
const SCF_CHANGE = 2e-4;
/** In hartree. */
const ROOM_TEMPERATURE = 9.5e-4;
const ROUNDS = 3;

interface Problem {
  fock: Matrix;
  overlap: Matrix;
  occupied: number;
}

async function loadProblem(name: string, dtype: DType): Promise<Problem> {
  const fock = (await loadMatrix(name, "fock")).astype(dtype);
  const overlap = (await loadMatrix(name, "overlap")).astype(dtype);
  return { fock, overlap, occupied: loadReference(name).occupied };
}

function diagonalise(
  blas: OpenBlas,
  { fock, overlap, occupied }: Problem,
  dtype: DType,
  fill?: (energies: Dense) => number[],
): () => Dense {
  return diagonalisation(blas, fock.astype(dtype).toDense(), overlap.astype(dtype).toDense(), fill ?? occupied);
}

/** The operands are packed anew, so that nothing is known about them. The result is disposed of, as in a loop. */
function purify({ fock, overlap, occupied }: Problem, options: DensityOptions): Contestant {
  return () => {
    const [f, s] = [fock, overlap].map((matrix) => Matrix.fromDense(matrix.toDense(), matrix));
    return async () => (await density(f, { overlap: s, occupied, threads: 1, ...options })).matrix[Symbol.dispose]();
  };
}

async function measureError({ fock, ...rest }: Problem, options: DensityOptions, exact: Dense): Promise<number> {
  using matrix = (await density(fock, { ...rest, ...options })).matrix;
  return maxError(matrix.toDense(), exact);
}

/** A first call and a next call, each at the loosest τ that keeps every element within the limit. */
async function tune(problem: Problem, exact: Dense, limit: number): Promise<Record<"first" | "next", Tuned>> {
  const { fock, ...rest } = problem;
  const random = seeded(1);
  const changes = Array.from({ length: fock.rows }, () => SCF_CHANGE * (2 * random() - 1));
  const nearby = fock.add(Matrix.fromDiagonal(changes, { dtype: fock.dtype }));
  const findLoosest = async (makeOptions: (tolerance: number) => Promise<DensityOptions>): Promise<Tuned> => {
    const errorAt = async (tolerance: number): Promise<number> => {
      return await measureError(problem, await makeOptions(tolerance), exact);
    };
    const { threshold, error } = await loosest((tolerance) => errorAt(tolerance).catch(() => Infinity), limit);
    return { options: await makeOptions(threshold), error };
  };
  return {
    first: await findLoosest((tolerance) => Promise.resolve({ tolerance })),
    next: await findLoosest(async (tolerance) => ({
      tolerance,
      previous: await density(nearby, { ...rest, tolerance }),
    })),
  };
}

interface Tuned {
  options: DensityOptions;
  error: number;
}

async function lapack(): Promise<void> {
  const blas = requireOpenBlas();
  const rows: Row[] = [];
  const threadRows: Row[] = [];
  for (const [system, dtype, limit] of PRESENT_CASES) {
    const problem = await loadProblem(system, dtype);
    const exact = diagonalise(blas, problem, "f64")();
    const { first, next } = await tune(problem, exact, limit);
    const raceOn = async (threads: number): Promise<Record<"peer" | "first" | "next" | "defaults", number>> => {
      blas.useThreads(threads);
      const times = await race({
        peer: () => diagonalise(blas, problem, dtype),
        first: purify(problem, { ...first.options, threads }),
        next: purify(problem, { ...next.options, threads }),
        defaults: purify(problem, { threads }),
      }, ROUNDS);
      blas.useThreads(1);
      return times;
    };
    const one = await raceOn(1);
    rows.push({
      system,
      dtype,
      n: String(problem.fock.rows),
      "LAPACK, ms": one.peer,
      "τ": `${first.options.tolerance}, ${next.options.tolerance}`,
      "error": `${formatNumber(first.error)}, ${formatNumber(next.error)}`,
      "first call": one.peer / one.first,
      "next call": one.peer / one.next,
      "default τ": one.peer / one.defaults,
      "its error": await measureError(problem, {}, exact),
    });
    if (dtype === "f64") continue;
    const two = await raceOn(2);
    threadRows.push({
      system,
      "LAPACK, ms": two.peer,
      "first call": two.peer / two.first,
      "next call": two.peer / two.next,
      "LAPACK's gain": one.peer / two.peer,
      "our gain": one.first / two.first,
    });
  }
  printTable(`Times as fast as sygvd and syrk, on one thread. ${await describePeer(blas)}`, rows);
  printTable("The same on two threads, and what the second thread gains", threadRows);
}

/**
 * Cuts smaller systems from each, as leading blocks in the order of a space-filling curve or along the chain. A cut
 * bond puts states into the gap, so each piece is filled up to the widest gap near the Fermi level of the whole.
 */
async function crossover(): Promise<void> {
  const blas = requireOpenBlas();
  const rows: Row[] = [];
  for (const [system, dtype, limit] of PRESENT_CASES.filter(([, dtype]) => dtype === "f32")) {
    const whole = await loadProblem(system, dtype);
    const order = system.startsWith("water") ? undefined : orderByDecay(whole.overlap);
    const row: Row = { system };
    for (const n of [175, 350, 700, 1400].filter((n) => n < whole.fock.rows)) {
      const [fock, overlap] = [whole.fock, whole.overlap].map((matrix) => {
        return (order ? matrix.permute(order) : matrix).slice({ rows: [0, n], cols: [0, n] });
      });
      const problem = { fock, overlap, occupied: Math.round(whole.occupied * n / whole.fock.rows) };
      const exact = diagonalise(blas, problem, "f64", (energies) => {
        problem.occupied = findWidestGap(energies, problem.occupied);
        return Array(problem.occupied).fill(1);
      })();
      const errorAt = (tolerance: number): Promise<number> => measureError(problem, { tolerance }, exact);
      const { threshold } = await loosest((tolerance) => errorAt(tolerance).catch(() => Infinity), limit);
      const contestants = {
        peer: () => diagonalise(blas, problem, dtype),
        own: purify(problem, { tolerance: threshold }),
      };
      const { peer, own } = await race(contestants, 5);
      row[`n = ${n}`] = peer / own;
    }
    rows.push(row);
  }
  printTable("A first call on pieces of each system: times as fast as ssygvd and ssyrk", rows);
}

/** The count, within a tenth of the given one, above which the gap is widest. */
function findWidestGap(energies: Dense, near: number): number {
  const measureGap = (count: number): number => energies[count] - energies[count - 1];
  let best = near;
  for (let count = Math.ceil(0.9 * near); count <= 1.1 * near; count++) {
    if (measureGap(count) > measureGap(best)) best = count;
  }
  return best;
}

/** Electrons and holes are summed apart, so that the few of each across a wide gap still count. */
function findChemicalPotential(energies: Dense, occupied: number, kT: number): number {
  let low = energies[0];
  let high = energies[energies.length - 1];
  for (let halving = 0; halving < 60; halving++) {
    const mu = (low + high) / 2;
    const toCarriers = (energy: number, state: number): number => {
      return state < occupied ? -occupy((mu - energy) / kT) : occupy((energy - mu) / kT);
    };
    if (Array.from(energies, toCarriers).reduce((sum, carriers) => sum + carriers) > 0) high = mu;
    else low = mu;
  }
  return low;
}

async function thermal(): Promise<void> {
  const blas = requireOpenBlas();
  const rows: Row[] = [];
  for (const system of ["ribbon-xtb", "silicon-xtb"]) {
    const problem = await loadProblem(system, "f64");
    for (const temperature of [ROOM_TEMPERATURE, 0.004, 0.02]) {
      let mu = 0;
      let entropy = 0;
      const fill = (energies: Dense): number[] => {
        mu = findChemicalPotential(energies, problem.occupied, temperature);
        const distances = Array.from(energies, (energy) => (energy - mu) / temperature);
        entropy = distances.reduce((sum, x) => sum + measureEntropy(x), 0);
        return distances.map(occupy).filter((occupation) => occupation > 1e-16);
      };
      const { fock, ...options } = { ...problem, temperature, tolerance: 1e-10, threads: 1 };
      const diagonaliseNow = diagonalise(blas, problem, "f64", fill);
      // One run of each, since they take seconds.
      const start = performance.now();
      const exact = diagonaliseNow();
      const middle = performance.now();
      const solution = await density(fock, options);
      const end = performance.now();
      rows.push({
        system,
        kT: String(temperature),
        steps: solution.iterations,
        "LAPACK, ms": middle - start,
        speed: (middle - start) / (end - middle),
        error: maxError(solution.matrix.toDense(), exact),
        "error of μ/kT": Math.abs(solution.chemicalPotential - mu) / temperature,
        "relative error of the entropy": Math.abs(solution.entropy / entropy - 1),
      });
      solution.matrix[Symbol.dispose]();
    }
  }
  printTable("At a finite temperature, in f64 with τ = 1e-10, against dsygvd and dsyrk on one thread", rows);
}

async function edges(): Promise<void> {
  const rows: Row[] = [];
  for (const [system, dtype] of PRESENT_CASES.filter(([, dtype]) => dtype === "f32")) {
    const problem = await loadProblem(system, dtype);
    const { homo, lumo } = loadReference(system);
    const { fock, ...options } = problem;
    const found = await density(fock, { ...options, bandEdges: true });
    const times = await race({ without: purify(problem, {}), with: purify(problem, { bandEdges: true }) }, 7);
    rows.push({
      system,
      "error, % of the gap": 100 * Math.max(Math.abs(found.homo! - homo), Math.abs(found.lumo! - lumo)) / (lumo - homo),
      "more time, %": Math.round(100 * (times.with / times.without - 1)),
    });
  }
  printTable("The HOMO and the LUMO, with the default τ", rows);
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

await runParts({ lapack, crossover, thermal, edges, scaling }, Deno.args.filter((word) => !isSystem(word)));
