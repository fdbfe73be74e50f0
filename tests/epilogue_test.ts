// What a product does for the solvers on the way, and what a matrix knows without a scan.
import { assert, assertAlmostEquals, assertEquals, assertLessOrEqual } from "@std/assert";
import { exponentialDecay, kernels, Matrix, multiply, readMatrix } from "../mod.ts";
import { unwrapMatrix, wrapTree } from "../src/matrix.ts";
import { product } from "../src/multiply/product.ts";
import { checkRequest } from "../src/multiply/request.ts";
import { runNow } from "../src/multiply/work.ts";
import { distance, matrixFrom, seeded } from "./support/matrices.ts";

const multiplyWith = (a, b, options, epilogue) => runNow(product({ ...checkRequest(a, b, options), ...epilogue }));
const knownSymmetry = (matrix) => unwrapMatrix(matrix).symmetric;

Deno.test("the shift and the row sums are those of separate passes", () => {
  const random = seeded(21);
  for (let trial = 0; trial < 40; trial++) {
    const n = random.pick([1, 15, 16, 64, 65, 150, 200]);
    // Some rows are empty, so that the shift has to make tiles of its own.
    const a = matrixFrom(n, n, (i, j) => (i % 100 > 40 || Math.abs(i - j) > 30 ? 0 : random.integer(-3, 3)));
    const symmetric = trial % 2 === 0;
    const c = random.pick([undefined, a.add(a.transpose())]);
    const options = { symmetric, c, transposeB: true, alpha: random.pick([0, 1, -2]), kernel: random.pick(kernels()) };
    const tree = multiplyWith(a, a, options, { shift: 5, rowSums: true });
    const expected = multiply(a, a, options).add(Matrix.identity(n, { dtype: "f64" }), { beta: 5 });
    assertEquals(wrapTree(tree).toRows(), expected.toRows());
    assertEquals(tree.norm, expected.norm());
    const sums = expected.toRows().map((row) => row.reduce((sum, value) => sum + Math.abs(value), 0));
    assertEquals([...tree.absoluteRowSums], sums);
  }
});

Deno.test("a product drops only tiles below dropBelow, and most of them", () => {
  const a = matrixFrom(600, 600, (i, j) => Math.exp(-0.2 * Math.abs(i - j)));
  for (const options of [{}, { c: a, beta: 2, tolerance: 1e-6, symmetric: true }]) {
    const whole = multiply(a, a, options);
    const dropped = wrapTree(multiplyWith(a, a, options, { dropBelow: 1e-6 }));
    assertLessOrEqual(dropped.tileCount, whole.tileCount / 2);
    assertLessOrEqual(dropped.add(whole, { beta: -1 }).norm("max"), 1e-6);
    assertAlmostEquals(distance(dropped, dropped.transpose()), 0, 1e-13);
  }
});

Deno.test("alpha = 0 with symmetric mirrors the upper triangle of c", () => {
  const c = matrixFrom(70, 70, (i, j) => 100 * i + j);
  const result = multiply(c, c, { alpha: 0, beta: 2, c, symmetric: true });
  assertEquals(result.toRows(), matrixFrom(70, 70, (i, j) => 2 * (100 * Math.min(i, j) + Math.max(i, j))).toRows());
});

Deno.test("packing finds out whether a matrix is symmetric, wherever the one odd element is", () => {
  const random = seeded(22);
  for (let trial = 0; trial < 200; trial++) {
    // The largest is stored past the cache.
    const n = trial < 4 ? 530 : random.pick([2, 16, 17, 50, 90]);
    const width = random.pick([3, 100]);
    const data = Float32Array.from({ length: n * n }, (_, e) => {
      const distance = Math.abs(e % n - Math.floor(e / n));
      return distance < width ? 1 / (1 + distance) : 0;
    });
    assertEquals(knownSymmetry(Matrix.fromDense(data, { rows: n, cols: n })), true);
    const i = random.integer(0, n - 1);
    const j = random.integer(0, n - 1);
    data[i * n + j] += 1;
    assertEquals(knownSymmetry(Matrix.fromDense(data, { rows: n, cols: n })), i === j);
  }
});

Deno.test("a matrix remembers that it is symmetric, until an element is set", async () => {
  const a = await readMatrix(new TextEncoder().encode("2 1 1e-9\n1 3 0\n1e-9 0 4\n"));
  assert(a.isSymmetric());
  const results = [a.scale(2), a.add(a), a.astype("f32"), a.astype("f64"), a.permute([2, 0, 1]), a.transpose()];
  for (const result of [a, ...results, a.truncate({ threshold: 1e-3 }), a.truncate({ maxError: 1e-3 })]) {
    assert(knownSymmetry(result));
  }
  assert(!knownSymmetry(a.add(matrixFrom(3, 3, (i) => i))));
  a.set(0, 1, 7);
  assert(!a.isSymmetric() && !a.scale(2).isSymmetric());
  const large = exponentialDecay(500, { symmetric: true });
  assert(large.isSymmetric() && knownSymmetry(large.truncate({ maxError: 1e-2 })));
});
