// What each of two ranks runs for mpi.ts. Its argument is a folder to write in, or --throw.
import { pathToFileURL } from "node:url";
import { Matrix, readMatrix as readLocal } from "@spamm/spamm";
import {
  chebyshev,
  density,
  DistributedMatrix,
  exp,
  inverse,
  inverseSqrt,
  multiply,
  readMatrix,
  sign,
  spectralBounds,
  sqrt,
  square,
  withMpi,
  writeMatrix,
} from "@spamm/spamm/mpi";
import { assert, assertAlmostEquals, assertEquals, assertInstanceOf, assertRejects } from "../support/assert.ts";
import {
  assertClose,
  assertFields,
  assertHistory,
  combine,
  decaying,
  definiteSpectrum,
  densityProblem,
  FUNCTIONS,
  product,
  ROUNDING,
  transpose,
  withSpectrum,
} from "./reference.ts";
import { FOLDER, MPI_SAMPLES, SAMPLES } from "./samples.ts";

/** Each rank gives every second row. */
function distribute(rows, rank) {
  const own = rows.map((row, i) => i % 2 === rank ? row : row.map(() => 0));
  return DistributedMatrix.fromParts(Matrix.fromRows(own, { dtype: "f64" }));
}

function assertGathersTo(matrix, exact, maxError) {
  assertInstanceOf(matrix, DistributedMatrix);
  const whole = matrix.gather();
  if (whole) assertClose(whole, exact, maxError);
}

function checkMethods(rank) {
  const triplets = { i: [0, 1], j: [rank, 1], values: [rank === 0 ? 1 : -2, 3] };
  assertEquals(DistributedMatrix.fromTriplets(triplets, { rows: 2, cols: 3 }).dtype, "f32");
  const a = DistributedMatrix.fromTriplets(triplets, { rows: 2, cols: 2, dtype: "f64" });
  assertFields(a, { rows: 2, cols: 2, dtype: "f64" });
  assertEquals(a.gather()?.toRows(), rank === 0 ? [[1, -2], [0, 6]] : undefined);
  assertEquals([a.get(0, 1), a.trace(), a.dot(a), a.isSymmetric()], [-2, 7, 41, false]);
  assertAlmostEquals(a.norm(), Math.sqrt(41), 1e-12);
  assertEquals([a.norm("frobenius"), a.norm("max"), a.norm("one"), a.norm("infinity")], [a.norm(), 6, 8, 6]);
  assertEquals(a.diagonal(), new Float64Array([1, 6]));
  assertEquals(a.multiplyVector([1, 2]), new Float64Array([-3, 12]));
  assertEquals([a.astype("f32").dtype, a.astype("f32").get(1, 1)], ["f32", 6]);

  assertFields(DistributedMatrix.identity(3), { rows: 3, cols: 3, dtype: "f32" });
  const one = DistributedMatrix.identity(2, { dtype: "f64" });
  assert(one.isSymmetric());
  assertGathersTo(a.transpose(), [[1, 0], [-2, 6]]);
  assertGathersTo(a.scale(2), [[2, -4], [0, 12]]);
  assertGathersTo(a.add(one), [[2, -2], [0, 7]]);
  assertGathersTo(a.add(one, { alpha: 2, beta: -1 }), [[1, -4], [0, 11]]);
  assertGathersTo(a.truncate({ threshold: 2 }), [[0, -2], [0, 6]]);

  const rows = decaying(130, 130);
  const large = distribute(rows, rank);
  assertGathersTo(large.truncate({ maxError: 1e-3 }), rows, 1e-3);
  assertInstanceOf(large.local, Matrix);
  assertGathersTo(DistributedMatrix.fromParts(large.local), rows);
}

async function checkProducts(rank) {
  const rows = decaying(130, 130);
  const exact = product(rows, rows);
  const a = distribute(rows, rank);
  assertGathersTo(await multiply(a, a), exact);
  assertGathersTo(await multiply(a, a, { alpha: -2, beta: 3, c: a }), combine(-2, exact, 3, rows));
  assertGathersTo(await multiply(a, a.transpose(), { transposeB: true }), exact);
  const gram = await multiply(a, a, { transposeA: true, symmetric: true });
  assertGathersTo(gram, product(transpose(rows), rows));
  assert(gram.isSymmetric());
  assertGathersTo(await square(a), exact);
  for (const multiplier of [(options) => multiply(a, a, options), (options) => square(a, options)]) {
    assertGathersTo(await multiplier({ maxError: 1e-3, threads: rank + 1, kernel: "portable" }), exact, 1e-3);
    // Each of the 33³ products of blocks that is skipped is below the tolerance.
    assertGathersTo(await multiplier({ tolerance: 1e-9 }), exact, 33 ** 3 * 1e-9);
  }
}

async function checkSolvers(rank) {
  const evaluate = withSpectrum(definiteSpectrum(70));
  const definite = distribute(evaluate(), rank);
  const problem = densityProblem(70, 30);
  const { occupied, orthogonal } = problem;
  const fock = distribute(problem.fock, rank);
  const overlap = distribute(problem.overlap, rank);
  const cases = [
    [sqrt, definite, evaluate(FUNCTIONS.sqrt)],
    [inverseSqrt, definite, evaluate(FUNCTIONS.inverseSqrt)],
    [inverse, definite, evaluate(FUNCTIONS.inverse)],
    [exp, definite, evaluate(FUNCTIONS.exp)],
    [sign, distribute(orthogonal.fock, rank), orthogonal.sign],
    [(a, options) => chebyshev(a, Math.log, options), definite, evaluate(Math.log)],
    [(a, options) => density(a, { occupied, overlap, ...options }), fock, problem.density],
  ];
  // A signal on one rank stops all.
  const signal = rank === 1 ? AbortSignal.abort() : new AbortController().signal;
  for (const [solver, a, exact] of cases) {
    const steps = [];
    const onProgress = (step) => steps.push(step);
    const solution = await solver(a, {
      maxError: 1e-6,
      maxIterations: 1000,
      threads: 1,
      kernel: "portable",
      onProgress,
    });
    assertGathersTo(solution.matrix, exact, 1e-6);
    assertHistory(solution);
    assertEquals(steps, solution.history);
    await assertRejects(() => solver(a, { signal }), Error);
  }
  assertGathersTo((await sqrt(definite)).matrix, evaluate(Math.sqrt));
  for (const options of [{ method: "trs4", occupied, tolerance: 0 }, { method: "mcweeny", chemicalPotential: 0 }]) {
    const { matrix, energy } = await density(fock, { overlap, tolerance: 1e-15, ...options });
    assertGathersTo(matrix, problem.density);
    assertAlmostEquals(energy / problem.energy, 1, ROUNDING.f64);
  }

  const { lower, upper } = await spectralBounds(definite);
  assert(lower <= 1 + 1e-12 && upper >= 2 - 1e-12 && upper - lower <= 1.01 + 1e-9, `${lower} to ${upper}`);
  await assertRejects(() => spectralBounds(definite, { signal }), Error);
}

async function checkFiles(rank, folder) {
  for (const { name, rows, readsAs } of [...SAMPLES, ...MPI_SAMPLES]) {
    const whole = (await readMatrix(new URL(name, FOLDER))).gather();
    if (rank === 0) assertEquals([whole.dtype, whole.toRows()], [readsAs, rows], name);
  }
  for (const { name, dtype, rows } of MPI_SAMPLES) {
    const path = `${folder}/${name}`;
    await writeMatrix(dtype === "f32" ? pathToFileURL(path) : path, distribute(rows, rank).astype(dtype));
    assertEquals((await readLocal(path)).toRows(), rows, name);
  }
  const table = await readMatrix(new TextEncoder().encode("1,250\t2,500\n"), { decimal: ",", dtype: "f32" });
  assertEquals([table.dtype, table.get(0, 0)], ["f32", 1.25]);
  assertFields(await readMatrix(new URL("f32-array.npz", FOLDER), { name: "arr_0" }), { rows: 19, cols: 18 });
}

const [argument] = Deno.args;
const result = await withMpi(async ({ rank, size, threads }) => {
  if (argument === "--throw" && rank === 1) throw new Error("Planned failure");
  assertEquals(size, 2);
  assert(Number.isInteger(threads) && threads >= 1);
  checkMethods(rank);
  await checkProducts(rank);
  await checkSolvers(rank);
  await checkFiles(rank, argument);
  return `Rank ${rank} passed`;
});
console.log(result);
