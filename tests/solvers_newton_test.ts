import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { inverse, inverseSqrt, Matrix, multiply, sign, spectralBounds, sqrt } from "../mod.ts";
import { decayingMatrix, distance, DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { diagonalMatrix, gapped, geometric, linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";

const definite = (n) => geometric(n, 50);
const indefinite = (n) => gapped(n, Math.floor(n / 2), 0.1);

/** Each solver, with the scalar function that it applies and a spectrum that it accepts. */
const CASES = {
  inverseSqrt: [inverseSqrt, (x) => x ** -0.5, definite],
  sqrt: [sqrt, Math.sqrt, definite],
  "inverse, definite": [inverse, (x) => 1 / x, definite],
  "inverse, negative": [inverse, (x) => 1 / x, (n) => linspace(n, -3, -1)],
  "inverse, indefinite": [inverse, (x) => 1 / x, indefinite],
  sign: [sign, Math.sign, indefinite],
};

function assertClose(actual, exact, relative, message) {
  assertLessOrEqual(distance(actual, exact), relative * exact.norm(), message);
}

for (const [name, [solver, f, spectrum]] of Object.entries(CASES)) {
  Deno.test(`${name}: the defaults are accurate for the dtype, at any size`, async () => {
    for (const dtype of DTYPES) {
      for (const n of [0, 1, 2, 17, 70]) {
        const evaluate = withSpectrum(spectrum(n), { seed: n, dense: true });
        const { matrix } = await solver(evaluate().astype(dtype));
        assertEquals([matrix.rows, matrix.cols, matrix.dtype], [n, n, dtype]);
        assertClose(matrix, evaluate(f), 200 * ROUNDING[dtype], `${dtype}, n = ${n}`);
      }
    }
  });

  Deno.test(`${name}: a spectrum of one or two values, diagonal or not`, async () => {
    for (const values of [spectrum(1), spectrum(2)]) {
      for (const layers of [0, 5]) {
        const evaluate = withSpectrum(Array(20).fill(values).flat(), { layers });
        assertClose((await solver(evaluate())).matrix, evaluate(f), 1e-13);
      }
    }
  });

  Deno.test(`${name}: the error is within maxError, and a looser one stores less`, async () => {
    const evaluate = withSpectrum(spectrum(200), { layers: 4 });
    const tiles = [];
    const decaying = evaluate().add(withSpectrum(spectrum(200), { seed: 2, layers: 3 })(), { beta: 1e-3 });
    const exact = (await solver(decaying, { tolerance: 0 })).matrix;
    for (const maxError of [1, 1e-3, 1e-9]) {
      const { matrix } = await solver(decaying, { maxError });
      assertLessOrEqual(distance(matrix, exact), maxError);
      tiles.push(matrix.tileCount);
    }
    assertLess(tiles[0], tiles[2]);
  });

  Deno.test(`${name}: progress, abort and maxIterations`, async () => {
    const a = withSpectrum(spectrum(40))();
    const steps = [];
    const { history, iterations, residual } = await solver(a, { onProgress: (step) => steps.push(step) });
    assertEquals(steps, history);
    assertEquals(history.map(({ iteration }) => iteration), Array.from({ length: iterations }, (_, k) => k + 1));
    assertEquals(residual, history.at(-1).residual);
    assertLess(residual, 1e-12);

    assertEquals((await solver(a, { maxIterations: iterations })).history, history);
    await assertRejects(() => solver(a, { maxIterations: iterations - 1 }), RangeError, "maxIterations");
    const controller = new AbortController();
    const onProgress = () => controller.abort(new Error("enough"));
    await assertRejects(() => solver(a, { signal: controller.signal, onProgress }), Error, "enough");
    await assertRejects(() => solver(Matrix.zeros(0, 0), { signal: controller.signal }), Error, "enough");
  });

  Deno.test(`${name}: bad arguments, and a tolerance that is too loose, are errors`, async () => {
    const a = withSpectrum(spectrum(100), { dense: true })();
    await assertRejects(() => solver(a, { tolerance: 0.05 }), RangeError, "the tolerance 0.05 is too loose");
    await assertRejects(() => solver(a, { tolerance: 1e300 }), RangeError, "too loose");
    await assertRejects(() => solver(Matrix.zeros(2, 3)), RangeError, "must be square");
    await assertRejects(() => solver([[1]]), TypeError, "must be a Matrix");
    await assertRejects(() => solver(a, null), TypeError, "options");
    await assertRejects(() => solver(a, { tolerance: 1e-9, maxError: 1e-9 }), TypeError, "not both");
    await assertRejects(() => solver(a, { maxIterations: 0 }), RangeError, "maxIterations");
    await assertRejects(() => solver(a, { threads: 0 }), RangeError, "threads");
  });
}

Deno.test("the input's units do not matter", async () => {
  for (const [dtype, unit] of [["f32", 1e-25], ["f32", 1e25], ["f64", 1e-250], ["f64", 1e250]]) {
    for (const name of ["inverseSqrt", "sqrt", "inverse, definite", "inverse, indefinite", "sign"]) {
      const [solver, f, spectrum] = CASES[name];
      const evaluate = withSpectrum(spectrum(40).map((x) => x * unit));
      assertClose(
        (await solver(evaluate().astype(dtype))).matrix,
        evaluate(f),
        200 * ROUNDING[dtype],
        `${name}, ${unit}`,
      );
    }
  }
});

Deno.test("what is set during a run does not change its result", async () => {
  const evaluate = withSpectrum(definite(40));
  const a = evaluate();
  const running = sqrt(a);
  a.set(0, 0, -100);
  assertClose((await running).matrix, evaluate(Math.sqrt), 1e-13);
});

Deno.test("noise in the symmetry is removed, and more than noise is an error", async () => {
  const evaluate = withSpectrum(definite(60));
  const noise = decayingMatrix(seeded(3), 60, 0.2);
  const skew = noise.add(noise.transpose(), { beta: -1 });
  for (const [solver, f] of [CASES.inverseSqrt, CASES.sqrt, CASES.sign]) {
    const { matrix } = await solver(evaluate().add(skew, { beta: 1e-6 }));
    assertClose(matrix, evaluate(f), 1e-12);
    assert(matrix.isSymmetric());
    await assertRejects(() => solver(evaluate().add(skew, { beta: 1e-3 })), RangeError, "must be symmetric");
  }
  await assertRejects(() => spectralBounds(skew), RangeError, "must be symmetric");
});

Deno.test("a singular matrix is an error", async () => {
  for (const dtype of DTYPES) {
    const laplacian = matrixFrom(30, 30, (i, j) => i === j ? 29 : -1, dtype);
    const rotated = withSpectrum([0, ...linspace(39, 1, 2)], { dense: true })().astype(dtype);
    for (const a of [Matrix.zeros(3, 3, { dtype }), diagonalMatrix([1, 0, 2], dtype), laplacian, rotated]) {
      for (const solver of [inverse, inverseSqrt, sign]) await assertRejects(() => solver(a), RangeError, "singular");
    }
    await assertRejects(() => inverse(Matrix.fromRows([[1, 2], [3, 6]], { dtype })), RangeError, "singular");
  }
});

Deno.test("a negative eigenvalue is an error for the roots, however small it is", async () => {
  for (const negative of [-1, -1e-3, -1e-9]) {
    const a = withSpectrum([negative, ...geometric(99, 1e6)], { dense: true })();
    for (const solver of [sqrt, inverseSqrt]) await assertRejects(() => solver(a), RangeError, "positive definite");
  }
});

Deno.test("a condition number that is too high for f32 asks for f64, which then works", async () => {
  const evaluate = withSpectrum(geometric(50, 1e9), { dense: true });
  for (const [solver, f] of [CASES.inverseSqrt, CASES["inverse, definite"], CASES.sign]) {
    await assertRejects(() => solver(evaluate().astype("f32")), RangeError, "use f64");
    assertClose((await solver(evaluate())).matrix, evaluate(f), 1e-6);
  }
});

Deno.test("a tiny eigenvalue that the diagonal does not show costs no more digits than the condition number", async () => {
  const a = diagonalMatrix(linspace(40, 1, 10));
  const evaluate = withSpectrum([1e-8, 0.5, 1.5, 2], { dense: true });
  for (const [i, row] of evaluate().toRows().entries()) row.forEach((value, j) => a.set(10 * i, 10 * j, value));
  const { matrix: z } = await inverseSqrt(a);
  assertClose(multiply(z, multiply(a, z)), Matrix.identity(40), 1e-7);
});

Deno.test("inverse: rows and columns of very different sizes", async () => {
  const random = seeded(4);
  const n = 50;
  const randomScales = () => Array.from({ length: n }, () => 10 ** (12 * random() - 6));
  const core = decayingMatrix(random, n, 1).add(Matrix.identity(n, { dtype: "f64" }), { beta: 3 });
  const rows = randomScales();
  const cols = randomScales();
  const scaleRowsAndColumns = (left, a, right) => multiply(diagonalMatrix(left), multiply(a, diagonalMatrix(right)));
  const { matrix } = await inverse(scaleRowsAndColumns(rows, core, cols));
  assertClose(multiply(core, scaleRowsAndColumns(cols, matrix, rows)), Matrix.identity(n), 1e-9);
});

Deno.test("spectralBounds hold every eigenvalue, and little more", async () => {
  const random = seeded(5);
  for (let seed = 0; seed < 40; seed++) {
    const n = random.pick([1, 2, 3, 20, 150]);
    const power = random.pick([0.2, 1, 8]);
    const shift = random.pick([0, -0.5, 100]);
    const values = Array.from({ length: n }, () => shift + random() ** power);
    const least = Math.min(...values);
    const most = Math.max(...values);
    const slack = 0.01 * (most - least) + 1e-9;
    const { lower, upper } = await spectralBounds(withSpectrum(values, { seed, dense: seed % 2 === 0 })());
    assertAlmostEquals(lower, least - slack / 2, slack / 2 + 1e-13);
    assertAlmostEquals(upper, most + slack / 2, slack / 2 + 1e-13);
  }
});
