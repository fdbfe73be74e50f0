import { assert, assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { estimate, kernels, multiply } from "../mod.ts";
import { distance, matrixFrom, seeded } from "./support/matrices.ts";

const N = 330;

for (const kernel of kernels()) {
  Deno.test(`${kernel}: the rounding of steps in f32 is within the bound, at any scale`, () => {
    const random = seeded(11);
    // Just below a rounding boundary of f32, and all of one sign, so that the errors add up.
    const worst = matrixFrom(N, N, () => 1 + 2 ** -24 * (1 - 2 ** -10 * random()));
    const varied = matrixFrom(N, N, (i) => (1 + random()) * 2 ** (i >> 5));
    for (const [leftScale, rightScale] of [[0, 0], [500, 400], [-500, -400], [900, -900], [-880, 0], [1000, -30]]) {
      for (const unscaled of [worst, varied]) {
        const a = unscaled.scale(2 ** leftScale);
        const b = worst.scale(2 ** rightScale);
        const exact = multiply(a, b, { kernel });
        // No step is this small, so all the error is from rounding.
        const options = { kernel, tolerance: 2 ** (leftScale + rightScale - 7) };
        const { errorBound, volume } = estimate(a, b, options);
        const error = distance(multiply(a, b, options), exact);
        assertEquals(volume, estimate(a, b).volume);
        assertGreater(error, 1e-12 * exact.norm(), "no step was taken in f32");
        assertLessOrEqual(error, errorBound);
        assertLessOrEqual(distance(multiply(a, b, { kernel, maxError: error / 2 }), exact), error / 2);
      }
    }
  });

  Deno.test(`${kernel}: neither threads nor transposes change the bits of a mixed product`, () => {
    const random = seeded(12);
    const decaying = (i, j) => (random() - 0.5) * Math.exp(-0.03 * Math.abs(i - j));
    const a = matrixFrom(700, 610, decaying);
    const b = matrixFrom(610, 650, decaying);
    const options = { kernel, tolerance: 1e-8 };
    const expected = multiply(a, b, { ...options, threads: 1 });
    assertEquals(distance(multiply(a, b, { ...options, threads: 3 }), expected), 0);
    const transposes = { transposeA: true, transposeB: true };
    assertEquals(distance(multiply(a.transpose(), b.transpose(), { ...options, ...transposes }), expected), 0);
  });
}

Deno.test("a product at τ = 0 is pure f64, however small some of its steps are", () => {
  const random = seeded(13);
  const a = matrixFrom(N, N, (i) => (1 + random()) * (i < 32 ? 1 : 2 ** -70));
  const b = matrixFrom(N, N, () => 1 + random());
  const product = multiply(a, b);
  for (const i of [0, 40, N - 1]) {
    let expected = 0;
    for (let k = 0; k < N; k++) expected += a.get(i, k) * b.get(k, 7);
    assert(Math.abs(product.get(i, 7) / expected - 1) < 1e-14);
  }
});
