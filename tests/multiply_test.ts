import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertThrows } from "@std/assert";
import { estimate, kernels, Matrix, multiply, square } from "../mod.ts";
import {
  decayingMatrix,
  distance,
  DTYPES,
  integerMatrix,
  largestDifference,
  matrixFrom,
  plainProduct,
  seeded,
} from "./support/matrices.ts";

const SIDES = [0, 1, 3, 4, 5, 15, 16, 17, 31, 48, 63, 64, 65, 100, 129, 200];

/** A result must be the tree that its own elements give. */
function assertWellFormed(matrix) {
  const rebuilt = Matrix.fromDense(matrix.toDense(), matrix);
  assertEquals(matrix.tileCount, rebuilt.tileCount);
  assertAlmostEquals(matrix.norm(), rebuilt.norm(), 1e-13 * rebuilt.norm());
  const options = { tolerance: 333.3, transposeB: true };
  assertEquals(estimate(matrix, matrix, options).volume, estimate(rebuilt, rebuilt, options).volume);
}

for (const kernel of kernels()) {
  for (const dtype of DTYPES) {
    Deno.test(`${kernel} ${dtype}: the whole of GEMM is exact on small integers`, () => {
      const random = seeded(1);
      for (let trial = 0; trial < 120; trial++) {
        const [m, k, n] = [0, 0, 0].map(() => random.pick(SIDES));
        const a = integerMatrix(random, m, k, dtype);
        const b = integerMatrix(random, k, n, dtype);
        const c = random() < 0.5 ? integerMatrix(random, m, n, dtype) : undefined;
        const alpha = random.pick([1, 1, -2, 0.5, 0]);
        const beta = c && random.pick([1, -3, 0, undefined]);
        const transposeA = random() < 0.3;
        const transposeB = random() < 0.3;

        const options = { alpha, beta, c, transposeA, transposeB, kernel };
        const product = multiply(transposeA ? a.transpose() : a, transposeB ? b.transpose() : b, options);
        const addend = c?.toDense();
        const expected = plainProduct(a, b).map((x, e) => alpha * x + (c ? (beta ?? 1) * addend[e] : 0));
        assertEquals([product.rows, product.cols, product.dtype], [m, n, dtype]);
        assertEquals(largestDifference(product.toDense(), expected), 0, `trial ${trial}: ${m}×${k}×${n}`);
        assertWellFormed(product);
      }
    });

    Deno.test(`${kernel} ${dtype}: sums longer than one list of steps are exact`, () => {
      const random = seeded(2);
      const element = () => random.integer(-3, 3);
      const a = matrixFrom(70, 3000, element, dtype);
      const b = matrixFrom(3000, 66, element, dtype);
      assertEquals(largestDifference(multiply(a, b, { kernel }).toDense(), plainProduct(a, b)), 0);
    });

    Deno.test(`${kernel} ${dtype}: many short tasks, and a task of many short pairs, are exact`, () => {
      const random = seeded(8);
      const n = 64 * 150;
      const i = Array.from({ length: 600 }, () => random.integer(0, 39));
      const j = i.map((_, e) => 16 * e + random.integer(0, 15));
      const values = i.map(() => random.integer(1, 9));
      const wide = Matrix.fromTriplets({ i, j, values }, { rows: 40, cols: n, dtype });
      const gram = new Float64Array(40);
      i.forEach((row, e) => gram[row] += values[e] ** 2);
      const options = { kernel, threads: 1 };
      assertEquals(multiply(wide, wide, { ...options, transposeB: true }).toRows(), Matrix.fromDiagonal(gram).toRows());
      assertEquals(distance(multiply(wide, Matrix.identity(n, { dtype }), options), wide), 0);
    });

    Deno.test(`${kernel} ${dtype}: the bits do not depend on the number of threads`, () => {
      const a = decayingMatrix(seeded(3), 900, 0.02, dtype);
      const [one, ...others] = [1, 2, 3, 16].map((threads) => multiply(a, a, { tolerance: 1e-4, threads, kernel }));
      for (const other of others) assertEquals(largestDifference(other.toDense(), one.toDense()), 0);
    });
  }
}

for (const dtype of DTYPES) {
  Deno.test(`${dtype}: only products of 4×4 blocks below τ are skipped`, () => {
    const random = seeded(4);
    const n = 150;
    const blocks = Math.ceil(n / 4);
    const a = matrixFrom(n, n, (i, j) => random() * Math.exp(-0.15 * Math.abs(i - j)), dtype);
    const x = a.toDense();
    const squares = new Float64Array(blocks * blocks);
    const findBlock = (i, j) => (i >> 2) * blocks + (j >> 2);
    x.forEach((value, e) => squares[findBlock(Math.floor(e / n), e % n)] += value * value);

    // Every term is positive, so a missing one shows.
    for (const tolerance of [1e-6, 1e-3, 0.5]) {
      const product = multiply(a, a, { tolerance }).toDense();
      for (let i = 0; i < n; i++) {
        for (let j = 0; j < n; j++) {
          let required = 0;
          for (let k = 0; k < n; k++) {
            const passes = Math.sqrt(squares[findBlock(i, k)] * squares[findBlock(k, j)]) >= tolerance;
            if (passes) required += x[i * n + k] * x[k * n + j];
          }
          assert(product[i * n + j] >= required * (1 - 1e-5), `(${i}, ${j}) at τ = ${tolerance}`);
        }
      }
      assertLess(estimate(a, a, { tolerance }).volume, 0.8);
    }
  });

  Deno.test(`${dtype}: a product that equals τ is kept, and one clearly below is skipped`, () => {
    const a = Matrix.fromRows([[3]], { dtype });
    const b = Matrix.fromRows([[3, ...Array(15).fill(0), 3]], { dtype });
    const countTiles = (tolerance) => multiply(a, b, { tolerance }).tileCount;
    assertEquals(multiply(a, b, { tolerance: 9 }).get(0, 16), 9);
    // The tile on the diagonal has a lower threshold.
    assertEquals([9.001, 9 * 32, 9.001 * 32].map(countTiles), [1, 1, 0]);
  });

  Deno.test(`${dtype}: norms neither overflow nor underflow`, () => {
    for (const power of dtype === "f32" ? [90, 127] : [90, 600, 1023]) {
      const mixed = Matrix.fromTriplets({ i: [0, 40], j: [0, 40], values: [2 ** -power, 2 ** power] }, {
        rows: 41,
        cols: 41,
        dtype,
      });
      const swapped = mixed.permute(Array.from({ length: 41 }, (_, i) => 40 - i));
      for (const tolerance of [0, 1e-300, 1e-8, 0.999, 1]) {
        assertEquals(multiply(mixed, swapped, { tolerance }).trace(), 2, `2^${power} at τ = ${tolerance}`);
      }
    }
    const [largest, smallest] = dtype === "f32" ? [2 ** 127, 2 ** -149] : [2 ** 1023, 2 ** -1074];
    const huge = matrixFrom(16, 16, () => largest, dtype);
    const tiny = matrixFrom(16, 16, () => smallest, dtype);
    assertEquals(multiply(huge, tiny, { tolerance: largest * smallest }).get(3, 9), largest * smallest * 16);
    assertEquals(multiply(tiny, Matrix.identity(16, { dtype })).get(3, 9), smallest);
  });

  Deno.test(`${dtype}: square is exact, whether or not the matrix is symmetric`, () => {
    const random = seeded(5);
    for (const n of [...SIDES, 300]) {
      const a = integerMatrix(random, n, n, dtype);
      const symmetric = a.add(a.transpose());
      for (const matrix of [a, symmetric]) {
        assertEquals(largestDifference(square(matrix).toDense(), plainProduct(matrix, matrix)), 0, `n = ${n}`);
        assertWellFormed(square(matrix));
      }
      const options = { transposeA: true, c: symmetric, alpha: 2, beta: -1 };
      assertEquals(multiply(a, a, { ...options, symmetric: true }).toDense(), multiply(a, a, options).toDense());
    }
  });

  Deno.test(`${dtype}: the square of a symmetric matrix is exactly symmetric, until an element is set`, () => {
    const half = decayingMatrix(seeded(6), 333, 0.1, dtype);
    const a = half.add(half.transpose());
    const squared = square(a, { tolerance: 1e-4 });
    assertEquals(largestDifference(squared.toDense(), squared.transpose().toDense()), 0);
    assertLess(largestDifference(squared.toDense(), multiply(a, a, { tolerance: 1e-4 }).toDense()), 1e-5);
    a.set(0, 300, 7);
    assertLess(largestDifference(square(a).toDense(), plainProduct(a, a)), 1e-5);
  });

  Deno.test(`${dtype}: a product that overflows says so`, () => {
    const big = Matrix.fromRows([[1, 0], [0, dtype === "f32" ? 1e30 : 1e200]], { dtype });
    assertThrows(() => multiply(big, big), RangeError, `overflows ${dtype} at element (1, 1)`);
    assertThrows(() => square(big), RangeError, "overflows");
    assertThrows(() => multiply(big, Matrix.identity(2, { dtype }), { alpha: 1e200 }), RangeError, "overflows");
  });
}

Deno.test("tiles that cancel take no memory", () => {
  const a = integerMatrix(seeded(7), 200, 200, "f32");
  const full = multiply(a, a);
  assertEquals(multiply(a, a, { c: full, beta: -1 }).tileCount, 0);
  const identity = Matrix.identity(3200);
  const corner = Matrix.zeros(3200, 3200);
  for (let i = 160; i < 176; i++) corner.set(i, i, -1);
  const gapped = multiply(identity, identity, { c: corner });
  assertEquals([gapped.tileCount, gapped.trace(), gapped.get(176, 176), gapped.get(3199, 3199)], [199, 3184, 1, 1]);
  gapped.set(0, 3199, 2);
  assertEquals(gapped.dot(gapped), 3188);
});

Deno.test("a matrix of side 2^26 multiplies in the memory of its tiles", () => {
  const last = 2 ** 26 - 1;
  const shape = { rows: last + 1, cols: last + 1 };
  const a = Matrix.fromTriplets({ i: [0, last, 12345678], j: [last, 12345678, 0], values: [2, 3, 5] }, shape);
  const product = multiply(a, a);
  assertEquals([product.get(0, 12345678), product.get(last, 0), product.get(12345678, last)], [6, 15, 10]);
  assertLessOrEqual(product.byteLength, 8000);
});

Deno.test("a result that could never be stored is refused", () => {
  const column = Matrix.fromDense(new Float32Array(2 ** 22).fill(1), { rows: 2 ** 22, cols: 1 });
  assertThrows(() => multiply(column, column, { transposeB: true }), RangeError, "too large");
});

Deno.test("estimate gives the share of the dense product", () => {
  const full = matrixFrom(50, 70, () => 1);
  assertEquals(estimate(full, full.transpose()), { tolerance: 0, volume: 1, errorBound: 0 });
  assertEquals(estimate(full, full.transpose(), { tolerance: 1e9 }).volume, 0);
  assertEquals(estimate(Matrix.zeros(0, 0), Matrix.zeros(0, 0)), { tolerance: 0, volume: 0, errorBound: 0 });
});

Deno.test("bad arguments to a product name their cause", () => {
  const a = Matrix.identity(3);
  const wide = Matrix.zeros(3, 4);
  const double = a.astype("f64");
  for (
    const [action, Type, cause] of [
      [() => multiply(wide, a), RangeError, "3×4 and 3×3"],
      [() => multiply(a, wide, { transposeB: true }), RangeError, "3×3 and 4×3"],
      [() => multiply(a, a, { c: wide }), RangeError, "shape of c"],
      [() => multiply(a, wide, { symmetric: true }), RangeError, "symmetric"],
      [() => square(wide), RangeError, "3×4"],
      [() => multiply(a, double), TypeError, "f32 and f64"],
      [() => multiply(a, a, { c: double }), TypeError, "f32 and f64"],
      [() => multiply(a, [[1]]), TypeError, "b must be a Matrix"],
      [() => multiply(a, a, 1e-7), TypeError, "options must be an object"],
      [() => multiply(a, a, { tolerance: -1 }), RangeError, "tolerance must not be negative"],
      [() => multiply(a, a, { tolerance: NaN }), RangeError, "tolerance must be finite"],
      [() => multiply(a, a, { tolerance: "1e-7" }), TypeError, "tolerance must be a number"],
      [() => estimate(a, a, { maxError: Infinity }), RangeError, "maxError must be finite"],
      [() => square(a, { tolerance: 0, maxError: 1 }), TypeError, "not both"],
      [() => multiply(a, a, { alpha: Infinity }), RangeError, "alpha"],
      [() => multiply(a, a, { c: a, beta: NaN }), RangeError, "beta"],
      [() => multiply(a, a, { transposeA: "no" }), TypeError, "transposeA"],
      [() => multiply(a, a, { threads: 0 }), RangeError, "threads"],
      [() => multiply(a, a, { threads: 1.5 }), RangeError, "threads"],
      [() => multiply(a, a, { kernel: "mmx" }), RangeError, 'Unknown kernel "mmx"'],
    ]
  ) assertThrows(action, Type, cause);
});
