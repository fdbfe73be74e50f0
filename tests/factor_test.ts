// The recursion behind inverseCholesky. An upper triangular Z with a positive diagonal and Zᵀ·S·Z = I is unique.
import { assert, assertAlmostEquals, assertEquals, assertLess, assertThrows } from "@std/assert";
import { kernels, Matrix, multiply } from "../mod.ts";
import { unwrapMatrix, wrapTree } from "../src/matrix.ts";
import { runNow } from "../src/multiply/work.ts";
import { Failure } from "../src/solvers/failure.ts";
import { factorInverse } from "../src/solvers/methods/cholesky.ts";
import { distance, DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { ROUNDING } from "./support/solvers.ts";

function factor(s, settings = {}) {
  const all = { tolerance: 0, threads: 1, kernel: kernels()[0], ...settings };
  const { z, logDeterminant } = runNow(factorInverse(unwrapMatrix(s), all));
  return { z: wrapTree(z), logDeterminant };
}

/** Which elements above the diagonal are there. */
const PATTERNS = {
  diagonal: () => false,
  band: (i, j) => j - i < 20,
  ring: (i, j, n) => j - i < 3 || j - i > n - 3,
  arrow: (i, j, n) => i === 0 || j === n - 1,
  blocks: (i, j) => i >> 8 === j >> 8,
  stripe: (i, j) => j - i === 300,
  dense: () => true,
};

/** Its diagonal is 1, and dominates. */
function randomDefinite(random, n, pattern, dtype) {
  const counts = new Float64Array(n);
  const upper = matrixFrom(n, n, (i, j) => {
    if (i >= j || !pattern(i, j, n)) return 0;
    counts[i]++;
    counts[j]++;
    return 2 * random() - 1;
  }).toDense();
  const element = (i, j) => (upper[i * n + j] + upper[j * n + i]) / (1 + Math.max(counts[i], counts[j]));
  return matrixFrom(n, n, (i, j) => i === j ? 1 : element(i, j), dtype);
}

function measureResidual(s, z) {
  const wide = z.astype("f64");
  return distance(multiply(wide, multiply(s.astype("f64"), wide), { transposeA: true }), Matrix.identity(s.rows));
}

Deno.test("the factor is right for every pattern, size and kernel, and leaves S as it was", () => {
  const random = seeded(1);
  for (const [name, pattern] of Object.entries(PATTERNS)) {
    for (const n of [1, 17, 256, 257, random.integer(513, 800)]) {
      const dtype = random.pick(DTYPES);
      const s = randomDefinite(random, n, pattern, dtype);
      const before = s.scale(1);
      const { z, logDeterminant } = factor(s, { kernel: random.pick(kernels()) });
      const what = `${name}, ${n}, ${dtype}`;
      assertLess(measureResidual(s, z), 10 * ROUNDING[dtype] * Math.sqrt(n), what);
      assert(z.toDense().every((value, index) => value === 0 || index % n >= Math.floor(index / n)), what);
      const fromDiagonal = z.diagonal().reduce((sum, value) => sum - 2 * Math.log(value), 0);
      assertAlmostEquals(logDeterminant, fromDiagonal, 10 * n * ROUNDING[dtype], what);
      assertEquals(distance(s, before), 0, what);
    }
  }
});

Deno.test("threads do not change the bits of the factor", () => {
  const s = randomDefinite(seeded(2), 1030, PATTERNS.dense, "f32");
  const [one, three] = [1, 3].map((threads) => factor(s, { threads, tolerance: 1e-9 }));
  assertEquals(distance(one.z, three.z), 0);
  assertEquals(one.logDeterminant, three.logDeterminant);
});

Deno.test("the factor of a long band is a band", () => {
  const n = 20001;
  const i = Array.from({ length: n - 1 }, (_, row) => row);
  const above = Matrix.fromTriplets({ i, j: i.map((row) => row + 1), values: i.map(() => 0.4) }, { rows: n, cols: n });
  const s = above.add(above.transpose()).add(Matrix.identity(n)).astype("f64");
  const { z } = factor(s, { tolerance: 1e-12 });
  assertLess(measureResidual(s, z), 1e-9);
  assertLess(unwrapMatrix(z).count, 5 * n / 16);
});

Deno.test("a factor or an element that would overflow is reported as a breakdown", () => {
  // RᵀR for a bidiagonal R, whose inverse doubles from row to row. No pivot is small.
  const doubling = (i, j) => {
    if (i === j) return i < 299 ? 1 : i === 299 ? 0.25 : 1.25;
    return Math.abs(i - j) === 1 && Math.min(i, j) >= 299 ? -0.5 : 0;
  };
  const huge = (i, j) => i === j ? 1 : Math.min(i, j) === 7 && Math.max(i, j) === 592 ? 1e37 : 0;
  for (const dtype of DTYPES) {
    const { row } = assertThrows(() => factor(matrixFrom(600, 600, doubling, dtype)), Failure).evidence;
    assertAlmostEquals(row, 299 + (dtype === "f32" ? 12 : 26), 1);
    assertEquals(assertThrows(() => factor(matrixFrom(600, 600, huge, dtype)), Failure).evidence.row, 592);
  }
});

Deno.test("a pivot that is not positive is reported with its row", () => {
  for (const dtype of DTYPES) {
    for (const [first, row, coupling] of [[0, 1, 2], [3, 40, 1], [10, 256, -1.5], [255, 599, 1]]) {
      const element = (i, j) => i === j ? 1 : Math.min(i, j) === first && Math.max(i, j) === row ? coupling : 0;
      const error = assertThrows(() => factor(matrixFrom(600, 600, element, dtype)), Failure, "indefinite");
      assertEquals(error.evidence.row, row);
    }
    assertEquals(assertThrows(() => factor(matrixFrom(40, 40, () => 0, dtype)), Failure).evidence.row, 0);
  }
});
