// chebyshev on steep and narrow functions and with an overlap, and its parts on their own.
import { assert, assertAlmostEquals, assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import { loadMatrix, loadReference } from "../data/load.ts";
import { chebyshev, density, fermi, inverse, Matrix } from "./support/iterative.ts";
import { countProducts, Polynomials, sumSeries } from "../src/solvers/methods/series/polynomials.ts";
import { REAL } from "../src/solvers/real.ts";
import { Run } from "../src/solvers/run.ts";
import { distance, DTYPES } from "./support/matrices.ts";
import { geometric, linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";

const ROOM_TEMPERATURE = 9.5e-4;

/** Checks the error against a limit and against the estimate, and returns the number of steps. */
async function assertSolves(evaluate, f, limit, dtype = "f64") {
  const { matrix, errorEstimate, iterations } = await chebyshev(evaluate().astype(dtype), f);
  const error = distance(matrix, evaluate(f));
  assertLessOrEqual(error, limit, `${dtype}, ${f}`);
  assertLessOrEqual(errorEstimate, 10 * limit, `${dtype}, ${f}`);
  return iterations;
}

Deno.test("chebyshev: degree d takes about 2√d products", async () => {
  const evaluate = withSpectrum(linspace(30, -1, 1));
  for (const frequency of [100, 400, 1600]) {
    // The series of a wave ends a little past its frequency.
    const steps = await assertSolves(evaluate, (x) => Math.cos(frequency * x), 1e-13 * frequency);
    assertLessOrEqual(steps, 2.2 * Math.sqrt(1.05 * frequency + 50));
  }
});

Deno.test("chebyshev: the Fermi function at 300 K, beside core levels", async () => {
  const occupation = fermi({ chemicalPotential: 0.01, temperature: ROOM_TEMPERATURE });
  for (const core of [-20, -260, -4000]) {
    const evaluate = withSpectrum([core, core / 8, ...linspace(20, -0.5, 0.5), ...linspace(8, 0.005, 0.015)]);
    const sharpness = -core / ROOM_TEMPERATURE;
    assertLessOrEqual(await assertSolves(evaluate, occupation, 30 * sharpness * ROUNDING.f64), 90);
    if (core === -20) await assertSolves(evaluate, occupation, sharpness * ROUNDING.f32, "f32");
  }
});

Deno.test("chebyshev: a function that grows steeply just outside the spectrum", async () => {
  for (const n of [30, 300]) {
    const evaluate = withSpectrum(linspace(n, 0, 2).map((x) => x * x));
    for (const time of [300, 1e5]) await assertSolves(evaluate, (x) => Math.exp(-time * x), 1e-14 * time);
  }
});

Deno.test("chebyshev: a narrow peak is resolved or refused, unless no eigenvalue lies under it", async () => {
  const values = linspace(30, -1, 2);
  const evaluate = withSpectrum(values);
  const level = values[12];
  for (const width of [1e-3, 1e-7]) {
    await assertSolves(evaluate, (x) => Math.exp(-(((x - level) / width) ** 2)), 1e-13 / width);
  }
  for (const width of [1e-4, 1e-10]) {
    const spike = (centre) => (x) => x + (Math.abs(x - centre) < width ? 1 : 0);
    await assertRejects(() => chebyshev(evaluate(), spike(level)), RangeError, "too narrow");
    await assertSolves(evaluate, spike(level + 0.04), 1e-13);
  }
});

Deno.test("chebyshev: with an overlap, a cold Fermi function gives the density, and 1 the inverse", async () => {
  const name = "water030-sto-2g";
  const { occupied, homo, lumo } = loadReference(name);
  const fock = (await loadMatrix(name, "fock")).astype("f64");
  const overlap = (await loadMatrix(name, "overlap")).astype("f64");
  const exact = (await density(fock, { overlap, occupied, tolerance: 1e-15 })).matrix;
  const occupation = fermi({ chemicalPotential: (homo + lumo) / 2, temperature: ROOM_TEMPERATURE });
  for (const dtype of DTYPES) {
    const options = { overlap: overlap.astype(dtype) };
    const { matrix, errorEstimate } = await chebyshev(fock.astype(dtype), occupation, options);
    assert(matrix.isSymmetric());
    assertLessOrEqual(distance(matrix, exact), 3 * errorEstimate);
    assertLessOrEqual(errorEstimate, dtype === "f32" ? 1e-4 : 1e-10);
  }
  const { matrix } = await chebyshev(fock, () => 1, { overlap });
  assertLessOrEqual(distance(matrix, (await inverse(overlap)).matrix), 1e-11);
});

Deno.test("chebyshev: an overlap that does not fit is an error", async () => {
  const a = Matrix.fromRows([[1, 2], [2, 1]]);
  const refuses = (overlap, type, text) => assertRejects(() => chebyshev(a, Math.cos, { overlap }), type, text);
  await refuses(a, RangeError, "overlap must be positive definite");
  await refuses(Matrix.identity(3), RangeError, "overlap must be 2×2 like a");
  await refuses(Matrix.identity(2).astype("f64"), TypeError, "a and overlap");
  await refuses([[1, 0], [0, 1]], TypeError, "overlap must be a Matrix");
});

Deno.test("Polynomials: traces and sums, for any block size", async () => {
  const values = linspace(20, -1, 0.9);
  const evaluate = withSpectrum(values);
  const coefficients = new Float64Array(38).map((_, k) => Math.sin(k * k));
  const polynomial = (k, x) => Math.cos(k * Math.acos(x));
  const exact = evaluate((x) => coefficients.reduce((sum, c, k) => sum + c * polynomial(k, x), 0));
  for (const blockSize of [2, 5, 6, 37]) {
    const check = async (algebra, y) => {
      let products = 0;
      const count = () => products++;
      using scope = algebra.scope();
      const polynomials = new Polynomials(new Run(algebra, 0), scope, y, blockSize, undefined, count);
      assertLessOrEqual(distance(await sumSeries(polynomials, coefficients, count), exact), 1e-11);
      assertEquals(products, countProducts(37, blockSize));
      for (const [k, trace] of (await polynomials.traces(37)).entries()) {
        assertAlmostEquals(trace, values.reduce((sum, x) => sum + polynomial(k, x), 0), 1e-11);
      }
    };
    await check(REAL.algebra(evaluate(), {}), evaluate());
  }
});

Deno.test("chebyshev: a peak on a slope is not missed, in a cluster of levels or between the points of the grid", async () => {
  const cases = [
    [geometric(100, 1e5), 83, 1e-9, {}],
    [geometric(300, 1e5), 190, 1e-11, { maxError: 1e-3 }],
    // No eigenvalue is known at this size, and the grid has only the foot of the peak.
    [linspace(1100, -1, 1), 407, 5e-8, { maxError: 1e-3 }],
  ];
  for (const [levels, k, width, options] of cases) {
    const f = (x) => x + Math.exp(-(((x - levels[k]) / width) ** 2));
    await assertRejects(() => chebyshev(withSpectrum(levels, { layers: 3 })(), f, options), RangeError, "too narrow");
  }
});

Deno.test("a peak at an eigenvalue of 0 is never missed, however narrow", async () => {
  const levels = linspace(600, -1, 1.1).map((level, k) => k === 285 ? 0 : level);
  const f = (x) => x + Math.exp(-((x / 1e-10) ** 2));
  await assertRejects(() => chebyshev(withSpectrum(levels)(), f), RangeError);
});
