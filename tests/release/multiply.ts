// Products.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLess,
  assertLessOrEqual,
  assertRejects,
  assertThrows,
} from "@std/assert";
import { dropTolerance, estimate, kernels, Matrix, multiply, multiplyAsync, square } from "@spamm/spamm";
import { assertClose, assertFields, assertMeasures, combine, decaying, norm, product, transpose } from "./reference.ts";

const A = decaying(70, 90);
const B = decaying(90, 50);
const C = decaying(70, 50);
const AB = product(A, B);

for (const dtype of ["f32", "f64"]) {
  const a = Matrix.fromRows(A, { dtype });
  const b = Matrix.fromRows(B, { dtype });
  const c = Matrix.fromRows(C, { dtype });

  for (const multiplier of [multiply, multiplyAsync]) {
    Deno.test(`release: every option of ${multiplier.name} in ${dtype}`, async () => {
      assertEquals((await multiplier(a, b)).dtype, dtype);
      assertClose(await multiplier(a, b), AB);
      assertClose(await multiplier(a, b, { c }), combine(1, AB, 1, C));
      assertClose(await multiplier(a, b, { alpha: -2, beta: 3, c }), combine(-2, AB, 3, C));
      assertEquals(c.toRows(), C);
      assertClose(await multiplier(a.transpose(), b, { transposeA: true }), AB);
      assertClose(await multiplier(a, b.transpose(), { transposeB: true }), AB);
      const gram = await multiplier(a, a, { transposeA: true, symmetric: true });
      assertClose(gram, product(transpose(A), A));
      assert(gram.isSymmetric());

      assertClose(await multiplier(a, b, { maxError: 1e-2 }), AB, 1e-2);
      assertClose(await multiplier(a, b, { tolerance: 1e-4 }), AB, estimate(a, b, { tolerance: 1e-4 }).errorBound);
      assertEquals((await multiplier(a, b, { threads: 3 })).toDense(), multiply(a, b, { threads: 1 }).toDense());
      assert(kernels().includes("portable"));
      for (const kernel of kernels()) assertClose(await multiplier(a, b, { kernel }), AB);
    });
  }

  Deno.test(`release: square, estimate and dropTolerance in ${dtype}`, () => {
    const general = decaying(70, 70);
    const symmetric = combine(1, general, 1, transpose(general));
    for (const rows of [general, symmetric]) {
      const matrix = Matrix.fromRows(rows, { dtype });
      const exact = product(rows, rows);
      assertClose(square(matrix), exact);
      assertClose(square(matrix, { maxError: 1e-2, threads: 2, kernel: "portable" }), exact, 1e-2);
      assertClose(square(matrix, { tolerance: 1e-4 }), exact, estimate(matrix, matrix, { tolerance: 1e-4 }).errorBound);
      assertEquals(square(matrix).isSymmetric(), rows === symmetric);
    }

    assertFields(estimate(a, b), { tolerance: 0, errorBound: 0 });
    assertEquals(estimate(a, b, { tolerance: 1e-4 }).tolerance, 1e-4);
    const bounded = estimate(a, b.transpose(), { maxError: 1e-2, transposeB: true });
    assertMeasures(bounded, "tolerance", "volume", "errorBound");
    assertLessOrEqual(bounded.errorBound, 1e-2);
    assertLess(bounded.volume, 1);
    assertAlmostEquals(dropTolerance(a, b, 1e-3), 1e-3 / Math.max(norm(A), norm(B)), 1e-9);
  });
}

Deno.test("release: multiplyAsync reports its progress, and stops at a signal", async () => {
  const a = Matrix.fromRows(A);
  const b = Matrix.fromRows(B);
  const shares = [];
  const running = multiplyAsync(a, b, {
    signal: new AbortController().signal,
    onProgress: (share) => shares.push(share),
  });
  a.set(0, 0, 100);
  assertClose(await running, AB);
  assert(shares.every((share) => share >= 0 && share <= 1));
  assertEquals(shares.at(-1), 1);
  await assertRejects(() => multiplyAsync(a, b, { signal: AbortSignal.abort(new Error("enough")) }), Error, "enough");
  assertThrows(() => multiply(a, a), RangeError);
});
