// What every solver of a symmetric matrix must do.
import { assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { Matrix } from "../../mod.ts";
import { HAS_LAPACK } from "./lapack.ts";
import { distance, DTYPES } from "./matrices.ts";
import { ROUNDING, withSpectrum } from "./solvers.ts";

export function assertClose(actual, exact, relative, message) {
  assertLessOrEqual(distance(actual, exact), relative * exact.norm(), message);
}

/** Declares the tests of a solver that applies f. `spectrum(n)` gives eigenvalues that it accepts. */
export function testContract(name, solver, f, spectrum) {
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
    // `inverse` and `exp` have no dense method, and are held against SciPy elsewhere.
    const method = HAS_LAPACK ? "dense" : "iterative";
    const exact = (await solver(decaying, { tolerance: 0, method })).matrix;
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
