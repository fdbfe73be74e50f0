// `response` against SciPy's eigenvectors, and against differences of the density.
import { assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { loadSystem } from "../data/systems.ts";
import { gaussianChain, latticeWithDefects } from "../harness/hard_systems.ts";
import { density, Matrix, response } from "../mod.ts";
import * as complex from "../src/complex/mod.ts";
import { METHODS } from "./support/lapack.ts";
import { distance, DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { testWith } from "./support/peers.ts";
import { computeReferences, hasPreciseSciPy } from "./support/scipy.ts";
import { gapped, geometric, linspace, withSpectrum } from "./support/solvers.ts";

const REFERENCE = `
from scipy.optimize import brentq
from scipy.special import expit

def reference(fock, v, overlap, occupied, kT):
    e, c = la.eigh(fock.astype(float), overlap.astype(float))
    f = 1.0 * (np.arange(len(e)) < occupied)
    if kT > 0 and 0 < occupied < len(e):
        f = expit((brentq(lambda mu: expit((mu - e) / kT).sum() - occupied, e[0] - 50 * kT, e[-1] + 50 * kT, xtol=1e-15) - e) / kT)
    slope = -f * (1 - f) / (kT or 1)
    apart = e[:, None] - e
    quotient = np.where(abs(apart) > 1e-7, (f[:, None] - f) / apart, slope)
    b = c.T @ v.astype(float) @ c
    shift = slope @ np.diag(b) / slope.sum() if slope.sum() else 0
    return dict(derivative=c @ (quotient * (b - shift * np.eye(len(e)))) @ c.T)
`;

function drawBand(random, n, part = 1) {
  const upper = matrixFrom(n, n, (i, j) => j >= i && j - i < 3 ? 2 * random() - 1 : 0, "f64");
  return upper.add(upper.transpose(), { beta: part });
}

function drawProblem(seed) {
  const random = seeded(seed);
  const n = random.pick([1, 2, 7, 40, 90]);
  const kT = random.pick([0, 0, 0.003, 0.05]);
  const whole = random.pick([0, n, n >> 1, n >> 1, random.integer(0, n)]);
  const isMetal = kT > 0 && random() < 0.7;
  const levels = isMetal ? linspace(n, -1, 1) : gapped(n, whole, random.pick([0.5, 0.05]));
  const degenerate = random() < 0.3 && !isMetal;
  const fock = withSpectrum(degenerate ? levels.map(Math.sign) : levels, { seed, layers: 5 })();
  const overlap = isMetal ? withSpectrum(geometric(n, 5), { seed: seed + 99, layers: 3 })() : Matrix.identity(n, fock);
  const occupied = isMetal && whole < n ? whole + random.pick([0, 0.3]) : whole;
  return { fock, v: drawBand(random, n).scale(random.pick([1, 1e-12, 1e9])), overlap, occupied, kT };
}

testWith("SciPy", hasPreciseSciPy(), "the response is SciPy's, at any temperature and by each method", async () => {
  const models = [latticeWithDefects([120], 0.01), gaussianChain(20, 0.4)].map(({ fock, overlap, occupied }) => {
    return { fock, v: drawBand(seeded(1), fock.rows), overlap: overlap ?? Matrix.identity(120, fock), occupied, kT: 0 };
  });
  const problems = [...Array.from({ length: 30 }, (_, seed) => drawProblem(seed)), ...models];
  const references = await computeReferences(REFERENCE, problems);
  for (const [seed, { fock, v, overlap, occupied, kT }] of problems.entries()) {
    const exact = references[seed].derivative;
    const size = Math.max(exact.norm("max"), v.norm("max"));
    for (const method of METHODS) {
      for (const dtype of seed < 30 ? DTYPES : ["f64"]) {
        const options = { overlap: overlap.astype(dtype), occupied, temperature: kT, method };
        const { matrix, errorEstimate } = await response(fock.astype(dtype), v.astype(dtype), options);
        const error = matrix.astype("f64").add(exact, { beta: -1 });
        const label = `seed ${seed}, ${method}, ${dtype}, n ${fock.rows}, occupied ${occupied}, kT ${kT}`;
        assertLessOrEqual(error.norm("max"), (dtype === "f32" ? 2e-3 : 1e-6) * size, label);
        // The reference itself is good to about 1e-9, and rounding the input to f32 moves the result too.
        assertLessOrEqual(error.norm(), 4 * errorEstimate + (dtype === "f32" ? 1e-4 : 1e-9) * size, label);
      }
    }
  }
});

Deno.test("water's response is the slope of its density, and takes previous and weights", async () => {
  const { fock, overlap, occupied, positions, atoms } = await loadSystem("water030-sto-2g");
  const dipole = overlap.map((s, i, j) => s * (positions[atoms[i]][0] + positions[atoms[j]][0]) / 2);
  const options = { overlap, occupied, method: "iterative" };
  const solveAt = (field) => density(fock.add(dipole, { beta: field }), { ...options, tolerance: 1e-15 });
  const [up, down] = [await solveAt(1e-5), await solveAt(-1e-5)];
  const slope = up.matrix.add(down.matrix, { alpha: 5e4, beta: -5e4 });
  const first = await response(fock, dipole, options);
  for (const previous of [undefined, up, first]) {
    const { matrix } = await response(fock, dipole, { ...options, previous });
    assertLess(matrix.add(slope, { beta: -1 }).norm("max"), 1e-6 * slope.norm("max"));
  }
  const { matrix } = await response(fock, dipole, { ...options, weights: Matrix.identity(fock.rows) });
  assertLess(distance(matrix, Matrix.fromDiagonal(slope.diagonal(), fock)), 1e-6);
  assertLess(distance((await density(fock, { ...options, previous: first })).matrix, (await solveAt(0)).matrix), 1e-6);
  assertLessOrEqual(distance((await response(fock, dipole, { ...options, maxError: 1e-3 })).matrix, slope), 1e-3);
});

Deno.test("so is a complex response", async () => {
  const random = seeded(3);
  const draw = (size) =>
    new complex.ComplexMatrix(drawBand(random, 50).scale(size), drawBand(random, 50, -1).scale(size));
  const levels = Matrix.fromDiagonal(linspace(50, 0, 49).map((k) => k % 2 ? 1 : -1), { dtype: "f64" });
  const [fock, v, overlap] = [draw(0.1).add(levels), draw(1), draw(0.03).shift(1)];
  for (const [occupied, temperature] of [[25, 0], [20.5, 0.05]]) {
    for (const method of METHODS) {
      const options = { overlap, occupied, temperature, method };
      const solveAt = (step) => complex.density(fock.add(v, { beta: step }), { ...options, tolerance: 1e-15 });
      const slope = (await solveAt(1e-6)).matrix.add((await solveAt(-1e-6)).matrix, { alpha: 5e5, beta: -5e5 });
      const { matrix } = await complex.response(fock, v, options);
      assertLess(matrix.add(slope, { beta: -1 }).norm("max"), 1e-6 * slope.norm("max"), `${method}, kT ${temperature}`);
    }
  }
});

Deno.test("response takes a perturbation of zero, and refuses what density does", async () => {
  const fock = Matrix.fromDiagonal([-1, 0, 0, 1]);
  for (const method of METHODS) {
    assertEquals((await response(fock, fock.scale(0), { occupied: 1, method })).matrix.norm(), 0);
    assertEquals((await response(Matrix.zeros(0, 0), Matrix.zeros(0, 0), { occupied: 0, method })).matrix.rows, 0);
    await assertRejects(() => response(fock, fock, { occupied: 2, method }), RangeError, "no gap");
  }
  const lopsided = matrixFrom(4, 4, (i, j) => i + 2 * j, "f32");
  await assertRejects(() => response(fock, lopsided, { occupied: 1 }), RangeError, "perturbation must be symmetric");
  await assertRejects(() => response(fock, Matrix.identity(3), { occupied: 1 }), RangeError, "must be 4×4");
  await assertRejects(() => response(fock, { occupied: 1 }), TypeError);
});

Deno.test("a small thermal response is within its estimate, though the series is steepest at the levels", async () => {
  for (let seed = 1; seed <= 12; seed++) {
    const levels = linspace(30, 0, 1).map((_, k) => k < 2 ? -0.15 : 0.15);
    const evaluate = withSpectrum(levels, { seed });
    const options = { occupied: 2, temperature: 0.008 + 0.002 * seed, method: "iterative" };
    // Along F itself only the occupations change: dP/dλ = Σ (ε − mean ε)·f′(ε)·c·cᵀ, with f′ as the weight of the mean.
    const { chemicalPotential } = await density(evaluate(), { ...options, tolerance: 0 });
    const slope = (energy) =>
      -1 / options.temperature / 4 / Math.cosh((energy - chemicalPotential) / options.temperature / 2) ** 2;
    const total = (f) => levels.reduce((sum, level) => sum + f(level), 0);
    const mean = total((level) => level * slope(level)) / total(slope);
    const exact = evaluate((level) => (level - mean) * slope(level));
    const { matrix, errorEstimate } = await response(evaluate(), evaluate(), options);
    assertLessOrEqual(distance(matrix, exact), Math.min(1e-5 * exact.norm(), 3 * errorEstimate), `seed ${seed}`);
  }
});
