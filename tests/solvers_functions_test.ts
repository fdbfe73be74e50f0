import { assert, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { chebyshev, exp, fermi, Matrix } from "../mod.ts";
import { decayingMatrix, distance, DTYPES, seeded } from "./support/matrices.ts";
import { gapped, geometric, linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";

const smeared = fermi({ chemicalPotential: 0.1, temperature: 0.1 });
const definite = (n) => geometric(n, 50);
const indefinite = (n) => gapped(n, Math.floor(n / 2), 0.1);

/** Each solver, with the scalar function that it applies and a spectrum that it accepts. */
const CASES = {
  exp: [exp, Math.exp, (n) => linspace(n, -20, 4)],
  "chebyshev, Fermi": [(a, options) => chebyshev(a, smeared, options), smeared, indefinite],
  "chebyshev, log": [(a, options) => chebyshev(a, Math.log, options), Math.log, (n) => linspace(n, 2, 40)],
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
    for (const name of ["chebyshev, log"]) {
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

Deno.test("noise in the symmetry is removed, and more than noise is an error", async () => {
  const evaluate = withSpectrum(definite(60));
  const noise = decayingMatrix(seeded(3), 60, 0.2);
  const skew = noise.add(noise.transpose(), { beta: -1 });
  for (const [solver, f] of [CASES["chebyshev, Fermi"]]) {
    const { matrix } = await solver(evaluate().add(skew, { beta: 1e-6 }));
    assertClose(matrix, evaluate(f), 1e-12);
    assert(matrix.isSymmetric());
    await assertRejects(() => solver(evaluate().add(skew, { beta: 1e-3 })), RangeError, "must be symmetric");
  }
});

Deno.test("exp: rotations, nilpotent and stiff matrices, underflow and overflow", async () => {
  const rows = (...rows) => Matrix.fromRows(rows, { dtype: "f64" });
  const cos = Math.cos(100);
  const sin = Math.sin(100);
  const cases = [
    [rows([0, -100], [100, 0]), rows([cos, -sin], [sin, cos])],
    [rows([0, 6, 0], [0, 0, 1e6], [0, 0, 0]), rows([1, 6, 3e6], [0, 1, 1e6], [0, 0, 1])],
    [rows([1, 1e8], [0, -1]), rows([Math.E, 1e8 * Math.sinh(1)], [0, 1 / Math.E])],
    [rows([-500, 500], [500, -500]), rows([0.5, 0.5], [0.5, 0.5])],
    [rows([0, 0], [0, 0]), rows([1, 0], [0, 1])],
    [rows([-1000, 1], [1, -1000]), rows([0, 0], [0, 0])],
  ];
  for (const [a, exact] of cases) assertClose((await exp(a)).matrix, exact, 1e-12, Deno.inspect(a.toRows()));
  await assertRejects(() => exp(rows([800])), RangeError, "overflows f64");
  await assertRejects(() => exp(Matrix.fromRows([[100]])), RangeError, "Use f64");
  await assertRejects(() => exp(rows([0, -1e200], [1e200, 0])), RangeError, "too large");
});

Deno.test("chebyshev: a polynomial takes its own degree, and a rough function is an error", async () => {
  const evaluate = withSpectrum(linspace(30, -1, 2));
  const cubic = (x) => x ** 3 - x;
  const { matrix, iterations } = await chebyshev(evaluate(), cubic);
  assertClose(matrix, evaluate(cubic), 1e-14);
  assertEquals(iterations, 3);
  assertLessOrEqual(
    distance((await chebyshev(evaluate(), Math.abs, { maxError: 0.1 })).matrix, evaluate(Math.abs)),
    0.1,
  );
  for (const f of [Math.sign, Math.log, (x) => 1 / x]) {
    await assertRejects(() => chebyshev(evaluate(), f), RangeError, "smooth");
  }
  await assertRejects(() => chebyshev(evaluate(), "exp"), TypeError, "f must be a function");
});
