// What `density` does for a loop: its default accuracy, the change from a previous solution, and weights.
import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { loadIce, loadSystem } from "../data/systems.ts";
import { dimerisedChain, gaussianChain, latticeWithDefects } from "../harness/hard_systems.ts";
import * as complex from "../src/complex/mod.ts";
import { density, iteratingComplex, Matrix, mullikenPopulations } from "./support/iterative.ts";
import { testWithLapack } from "./support/lapack.ts";
import { distance, largestDifference, matrixFrom, seeded } from "./support/matrices.ts";
import { linspace, withSpectrum } from "./support/solvers.ts";

const MODELS = {
  water: () => loadSystem("water100-sto-2g"),
  "water in 6-31G**": () => loadSystem("water030-6-31gss"),
  "defects in a chain": () => latticeWithDefects([400], 1e-4),
  "defects in a plane": () => latticeWithDefects([24, 24], 0.1),
  "defects in a cube": () => latticeWithDefects([8, 8, 8], 0.01),
  "a chain with a small gap": () => dimerisedChain(1500, 0.025),
  "a diffuse basis": () => gaussianChain(100, 0.2),
};

const difference = (a, b) => a.add(b, { beta: -1 });
const diagonalise = (fock, options) => density(fock, { ...options, previous: undefined, method: "dense" });

/** F with a random potential on each function, as charges would add one. */
function addPotential({ fock, overlap }, random, size) {
  const potential = Array.from({ length: fock.rows }, () => size * (2 * random() - 1));
  return fock.add(overlap.map((s, i, j) => s * (potential[i] + potential[j]) / 2));
}

for (const [name, load] of Object.entries(MODELS)) {
  testWithLapack(`${name}: every element is within 1e-8 by default, also under weights`, async () => {
    const { fock, overlap, occupied } = await load();
    const n = fock.rows;
    const exact = (await diagonalise(fock, { overlap, occupied })).matrix;
    assertLess(difference((await density(fock, { overlap, occupied })).matrix, exact).norm("max"), 1e-8);
    const far = Matrix.fromTriplets({ i: [3, 50, 100], j: [90, n - 1, 20], values: [5, -5, 5] }, { rows: n, cols: n });
    for (const weights of [overlap ?? fock, far.astype("f64")]) {
      const { matrix, errorEstimate, energy } = await density(fock, { overlap, occupied, weights });
      const error = difference(matrix, exact).hadamard(weights.scale(1 / weights.norm("max")));
      assertLess(error.norm("max"), 1e-8);
      assertLessOrEqual(error.norm(), 5 * errorEstimate + 1e-11);
      assertEquals(distance(matrix, matrix.hadamard(weights.map(() => 1))), 0);
      assertAlmostEquals(energy, exact.dot(fock), 1e-6);
    }
  });
}

Deno.test("a coupling far below τ still mixes two levels that lie closer than it is small", async () => {
  const n = 200;
  const element = (i, j) => {
    if (i === j) return (i % 2 ? 1 : -1) * (i === 0 || i === n - 1 ? 5e-6 : 1);
    if (Math.abs(i - j) === n - 1) return 1e-12;
    return Math.abs(i - j) === 1 && i * j > 0 && Math.max(i, j) < n - 1 ? 0.2 : 0;
  };
  const { matrix } = await density(matrixFrom(n, n, element, "f64"), { occupied: n / 2, reorder: false });
  assertAlmostEquals(matrix.get(0, n - 1), -1e-7, 1e-8);
});

testWithLapack("changes stay within 1e-8 for any number of cycles, also if each matrix is disposed of", async () => {
  const system = await loadSystem("water030-sto-2g");
  const { overlap, occupied } = system;
  for (const weights of [undefined, overlap]) {
    const random = seeded(1);
    const methods = [];
    let previous;
    for (let cycle = 0; cycle < 40; cycle++) {
      using fock = addPotential(system, random, random.pick([weights ? 3e-6 : 3e-5, 1e-6, 1e-9, 0]));
      previous = await density(fock, { overlap, occupied, previous, weights });
      using matrix = previous.matrix;
      const error = difference(matrix, (await diagonalise(fock, { overlap, occupied })).matrix);
      assertLess((weights ? error.hadamard(weights) : error).norm("max"), 1e-8);
      methods.push(previous.method);
    }
    assert(methods.filter((method) => method === "change").length > 25, methods.join());
  }
});

testWithLapack("a change is as accurate as a new purification, at any τ and in f32", async () => {
  const system = await loadSystem("water030-sto-2g");
  for (const [dtype, accuracy] of [["f64", { tolerance: 1e-15 }], ["f64", { maxError: 1e-6 }], ["f32", {}]]) {
    const options = { overlap: system.overlap.astype(dtype), occupied: system.occupied, ...accuracy };
    const previous = await density(system.fock.astype(dtype), options);
    const fock = addPotential(system, seeded(2), 2e-6).astype(dtype);
    const exact = (await diagonalise(fock.astype("f64"), { overlap: system.overlap, occupied: 150 })).matrix;
    const [fresh, changed] = [await density(fock, options), await density(fock, { ...options, previous })];
    assertEquals([fresh.method, changed.method], ["sp2", "change"]);
    assertLess(distance(changed.matrix, exact), 2 * distance(fresh.matrix, exact));
  }
});

Deno.test("a change notices when levels cross, or an earlier matrix has been edited", async () => {
  const build = (level) => Matrix.fromDiagonal([-1, -level, level, 1], { dtype: "f64" });
  const previous = await density(build(1e-6), { occupied: 2 });
  const crossed = await density(build(-1e-6), { occupied: 2, previous });
  assertLess(largestDifference(crossed.matrix.diagonal(), [1, 0, 1, 0]), 1e-8);

  const { fock, occupied } = latticeWithDefects([100], 0.5);
  const first = await density(fock, { occupied });
  fock.set(4, 4, fock.get(4, 4) + 1e-4);
  const edited = await density(fock, { occupied, previous: first });
  assertLess(distance(edited.matrix, (await density(fock, { occupied })).matrix), 1e-8);

  // Neither edit leaves a residual.
  for (const edit of ["fock", "density"]) {
    const fock = build(0.5);
    const previous = await density(fock, { occupied: 2 });
    const matrix = edit === "fock" ? fock : previous.matrix;
    const [, second, third] = matrix.diagonal();
    matrix.set(1, 1, third);
    matrix.set(2, 2, second);
    const next = await density(fock, { occupied: 2, previous });
    assertLess(largestDifference(next.matrix.diagonal(), edit === "fock" ? [1, 0, 1, 0] : [1, 1, 0, 0]), 1e-8);
  }
});

testWithLapack("the errors of many like changes do not add up between the two levels at the gap", async () => {
  for (const [gap, step] of [[0.02, 1e-3], [0.02, 1e-4], [0.002, 1e-5]]) {
    const { fock: start, occupied } = latticeWithDefects([60], gap);
    const [full, empty] = [-gap / 2, gap / 2].map((level) => start.diagonal().indexOf(level));
    let previous;
    for (let cycle = 0; cycle < 60; cycle++) {
      const coupling = (i, j) => i + j === full + empty && i * j === full * empty ? 0.4 * cycle * step * gap : 0;
      const fock = start.add(matrixFrom(60, 60, coupling, "f64"));
      previous = await density(fock, { occupied, previous });
      assertLess(difference(previous.matrix, (await diagonalise(fock, { occupied })).matrix).norm("max"), 1e-8);
    }
  }
});

Deno.test("a gap below the first τ of the default is resolved at a tighter one", async () => {
  const fock = withSpectrum([...linspace(30, -2, -1), -1e-10, 1e-10, ...linspace(30, 1, 2)], { layers: 4 })();
  const exact = await density(fock, { occupied: 31, tolerance: 0 });
  assertLess(distance((await density(fock, { occupied: 31 })).matrix, exact.matrix), 1e-4);
});

testWithLapack("errorEstimate holds under the diagonal, and under one row", async () => {
  const levels = [...linspace(50, -300, -30), ...linspace(50, -1, -0.1), ...linspace(100, 0.1, 1)];
  const fock = withSpectrum(levels.map((_, k) => levels[77 * k % 200]), { layers: 8 })();
  const exact = (await diagonalise(fock, { occupied: 100 })).matrix;
  for (const weights of [Matrix.identity(200, fock), matrixFrom(200, 200, (i) => Number(i === 90), "f64")]) {
    for (const tolerance of [1e-7, 1e-9]) {
      const { matrix, errorEstimate } = await density(fock, { occupied: 100, weights, tolerance });
      assertLessOrEqual(distance(matrix, exact.hadamard(weights)), 4 * errorEstimate);
    }
  }
});

Deno.test("the orbitals' residuals are within 1% of the gap at a loose τ, beside very high levels", async () => {
  const levels = [...linspace(100, -1, -0.02), ...linspace(80, 0.02, 1), ...linspace(20, 10, 1000)];
  const fock = withSpectrum(levels.map((_, k) => levels[77 * k % 200]), { layers: 8 })();
  const { homo, lumo, homoOrbital, lumoOrbital } = await density(fock, {
    occupied: 100,
    tolerance: 4e-7,
    bandEdges: true,
  });
  assertLess(largestDifference([homo, lumo], [-0.02, 0.02]), 4e-4);
  for (const [energy, orbital] of [[homo, homoOrbital], [lumo, lumoOrbital]]) {
    assertLess(Math.hypot(...fock.shift(-energy).multiplyVector(orbital)), 4e-4);
  }
});

Deno.test("weights and changes serve complex matrices, a temperature and the energy-weighted matrix", async () => {
  const { fock: re, overlap, occupied } = await loadSystem("water030-sto-2g");
  const fock = new complex.ComplexMatrix(re, overlap.map((s, i, j) => 0.02 * s * Math.sign(i - j)));
  const weights = overlap.truncate({ threshold: 1e-3 }).astype("f32");
  const mask = (a) => complex.multiply(a, Matrix.identity(re.rows, re), { pattern: weights });
  for (const temperature of [0, 1e-3, 0.1]) {
    const options = { overlap, occupied, temperature, energyWeighted: true };
    const exact = await iteratingComplex.density(fock, { ...options, tolerance: 1e-15 });
    const found = await iteratingComplex.density(fock, { ...options, weights });
    assertLess(difference(found.matrix, mask(exact.matrix)).norm("max"), 1e-7);
    assertLess(difference(found.energyWeighted, mask(exact.energyWeighted)).norm("max"), 1e-6);
  }
  const previous = await iteratingComplex.density(fock, { overlap, occupied });
  const moved = fock.add(fock, { beta: 1e-7 }).add(re.map((_, i, j) => i === j ? 1e-6 * Math.sin(i) : 0));
  const { matrix, method } = await iteratingComplex.density(moved, { overlap, occupied, previous });
  const exact = await iteratingComplex.density(moved, { overlap, occupied, tolerance: 1e-15 });
  assertEquals(method, "change");
  assertLess(difference(matrix, exact.matrix).norm("max"), 1e-8);
});

Deno.test("weights of zero give zero, and those of another size are an error", async () => {
  const { fock, occupied } = dimerisedChain(40, 0.3);
  assertEquals((await density(fock, { occupied, weights: Matrix.zeros(40, 40) })).matrix.norm(), 0);
  await assertRejects(
    () => density(fock, { occupied, weights: Matrix.identity(4) }),
    RangeError,
    "weights must be 40×40",
  );
  await assertRejects(() => density(fock, { occupied, weights: [1] }), TypeError, "weights must be a Matrix");
});

Deno.test("ice of two cells has the populations of one, and 300 K takes no further step", async () => {
  const [one, two] = [await loadIce([1, 1, 1]), await loadIce([1, 2, 1])];
  const solve = ({ fock, overlap, occupied }, temperature) =>
    density(fock, { overlap, occupied, temperature, weights: overlap });
  const [cold, warm, double] = [await solve(one, 0), await solve(one, 9.5e-4), await solve(two, 0)];
  assertEquals(warm.history, cold.history);
  const populations = mullikenPopulations(cold.matrix, { overlap: one.overlap });
  // One cell's P reaches its own images a little.
  assertLess(
    largestDifference(mullikenPopulations(double.matrix, { overlap: two.overlap }), [...populations, ...populations]),
    1e-6,
  );
});
