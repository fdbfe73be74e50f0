import { assert, assertAlmostEquals, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { Matrix, multiply } from "../mod.ts";
import { decayingMatrix, distance, DTYPES, integerMatrix, matrixFrom, seeded } from "./support/matrices.ts";

const SHAPES = [[0, 0], [0, 5], [5, 0], [1, 1], [3, 16], [16, 16], [17, 15], [64, 65], [130, 47], [1, 300]];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const transposed = (rows, cols) => Array.from({ length: cols }, (_, j) => rows.map((row) => row[j]));

for (const dtype of DTYPES) {
  const ArrayType = dtype === "f32" ? Float32Array : Float64Array;

  Deno.test(`${dtype}: every way in gives the same matrix out`, () => {
    const random = seeded(1);
    for (const [rows, cols] of SHAPES) {
      const data = ArrayType.from({ length: rows * cols }, () => random() < 0.3 ? random() - 0.5 : 0);
      const a = Matrix.fromDense(data, { rows, cols });
      assertEquals([a.rows, a.cols, a.dtype, a.toDense()], [rows, cols, dtype, data]);
      data.forEach((value, e) => assertEquals(a.get(Math.floor(e / cols), e % cols), value));

      const byColumn = ArrayType.from(transposed(a.toRows(), cols).flat());
      assertEquals(Matrix.fromDense(byColumn, { rows, cols, order: "column" }).toDense(), data);
      assertEquals(Matrix.fromTriplets(a.toTriplets(), { rows, cols, dtype }).toDense(), data);
      assertEquals(Matrix.fromRows(a.toRows(), { dtype }).toDense(), data);
      assertEquals(a.astype("f64").toDense(), Float64Array.from(data));
      assertEquals(Matrix.fromDense(data, { rows, cols, dtype: "f32" }).toDense(), Float32Array.from(data));
      assertEquals(a.transpose().toDense(), byColumn);
    }
  });

  Deno.test(`${dtype}: sums, norms and products with vectors agree with plain loops`, () => {
    const random = seeded(2);
    for (const [rows, cols] of SHAPES) {
      const a = integerMatrix(random, rows, cols, dtype);
      const b = integerMatrix(random, rows, cols, dtype);
      const x = a.toDense();
      const y = b.toDense();
      const lines = a.toRows();
      const largestSum = (all) => {
        return Math.max(0, ...all.map((line) => sum(line.map(Math.abs))));
      };
      assertEquals(a.add(b, { alpha: 2, beta: -3 }).toDense(), x.map((value, e) => 2 * value - 3 * y[e]));
      assertEquals(a.add(a, { beta: -1 }).tileCount, 0);
      assertEquals(a.scale(-0.5).toDense(), x.map((value) => -value / 2));
      assertEquals(a.dot(b), sum(x.map((value, e) => value * y[e])));
      assertAlmostEquals(a.norm(), Math.sqrt(a.dot(a)), 1e-12);
      assertEquals(a.norm("max"), Math.max(0, ...x.map(Math.abs)));
      assertEquals([a.norm("infinity"), a.norm("one")], [largestSum(lines), largestSum(transposed(lines, cols))]);
      assertEquals([...a.diagonal()], lines.slice(0, cols).map((line, i) => line[i]));
      assertEquals(a.trace(), sum(a.diagonal()));
      const vector = Array.from({ length: cols }, () => random.integer(-9, 9));
      assertEquals([...a.multiplyVector(vector)], lines.map((line) => sum(line.map((value, j) => value * vector[j]))));
    }
  });

  Deno.test(`${dtype}: after any run of sets, the tree is the one that its elements give`, () => {
    const random = seeded(3);
    const rows = 200;
    const cols = 330;
    const model = new ArrayType(rows * cols);
    const filled = [];
    const a = Matrix.zeros(rows, cols, { dtype });
    const identity = Matrix.identity(cols, { dtype });
    for (let step = 1; step <= 6000; step++) {
      const clearing = filled.length > 0 && random() < (step % 1500 < 600 ? 0.2 : 0.8);
      const e = clearing
        ? filled.splice(random.integer(0, filled.length - 1), 1)[0]
        : random.integer(0, rows * cols - 1);
      if (!clearing) filled.push(e);
      a.set(Math.floor(e / cols), e % cols, model[e] = clearing ? 0 : random.integer(1, 9));
      if (step % 97 !== 0) continue;
      const expected = Matrix.fromDense(model, { rows, cols });
      assertEquals(a.tileCount, expected.tileCount);
      assertAlmostEquals(a.norm(), expected.norm(), 1e-10);
      for (const at of filled) assertEquals(a.get(Math.floor(at / cols), at % cols), model[at]);
      if (step % 5 === 0) assertEquals(multiply(a, identity, { tolerance: 1 }).toDense(), model);
    }
  });

  Deno.test(`${dtype}: a matrix takes at most 1.15 times the bytes of its tiles`, () => {
    const dense = matrixFrom(500, 500, () => 1, dtype);
    const diagonal = Matrix.identity(50_000, { dtype });
    const grown = Matrix.zeros(700, 700, { dtype });
    for (let i = 0; i < 700; i += 16) for (let j = 0; j < 700; j += 16) grown.set(i, j, 1);
    for (const a of [dense, diagonal, grown, multiply(dense, dense), diagonal.scale(2)]) {
      a.set(0, 0, 3); // builds every hash table
      assertLessOrEqual(a.byteLength, 1.15 * a.tileCount * 256 * ArrayType.BYTES_PER_ELEMENT);
    }
    assertEquals(Matrix.zeros(2 ** 26, 2 ** 26, { dtype }).byteLength, 0);
  });

  Deno.test(`${dtype}: truncate drops exactly what is below the threshold`, () => {
    const a = decayingMatrix(seeded(4), 150, 0.3, dtype);
    const x = a.toDense();
    for (const threshold of [0, 1e-12, 1e-3, Math.abs(x[5]), Math.abs(x[5]) * (1 + 1e-12), 1e60]) {
      const expected = x.map((value) => Math.abs(value) < threshold ? 0 : value);
      const { tileCount } = Matrix.fromDense(expected, a);
      for (const b of [a.truncate({ threshold }), Matrix.fromDense(x, { ...a, threshold })]) {
        assertEquals([b.toDense(), b.tileCount], [expected, tileCount]);
      }
    }
  });

  Deno.test(`${dtype}: truncate keeps within maxError, uses much of it, and keeps symmetry`, () => {
    const random = seeded(5);
    for (const [n, rate] of [[12, 2], [150, 0.1], [400, 0.5]]) {
      for (const factor of [1, 2 ** -60, dtype === "f32" ? 2 ** 100 : 2 ** 900]) {
        const half = decayingMatrix(random, n, rate, dtype);
        const a = half.add(half.transpose()).scale(factor);
        for (const maxError of [1e-5 * factor, 1e-2 * factor, factor]) {
          const b = a.truncate({ maxError });
          const error = distance(a, b);
          assert(error <= maxError && error >= 0.2 * maxError, `${error} for ${maxError} at n = ${n}`);
          assert(b.isSymmetric());
        }
        assertEquals(distance(a, a.truncate({ maxError: 0 })), 0);
      }
    }
  });
}

Deno.test("norms are right at both ends of the range", () => {
  for (const [dtype, unit] of [["f32", 2 ** -149], ["f32", 2 ** 125], ["f64", 2 ** -1074], ["f64", 2 ** 1020]]) {
    for (const j of [1, 5, 99]) {
      const a = Matrix.fromTriplets({ i: [0, 0], j: [0, j], values: [3 * unit, 4 * unit] }, {
        rows: 1,
        cols: 100,
        dtype,
      });
      assertAlmostEquals(a.norm() / unit, 5, 1e-14);
    }
  }
});

Deno.test("repeated triplets add, and cancel", () => {
  const a = Matrix.fromTriplets({ i: [0, 20, 0, 20], j: [1, 20, 1, 20], values: [1, 5, 2, -5] }, {
    rows: 21,
    cols: 21,
  });
  assertEquals([a.get(0, 1), a.tileCount, a.dtype], [3, 1, "f32"]);
});

Deno.test("the far corner of the largest matrix can be set, read, transposed and summed", () => {
  const last = 2 ** 26 - 1;
  const a = Matrix.zeros(last + 1, last + 1);
  a.set(last, 2 ** 25 + 7, -3);
  a.set(last, last, 4);
  assertEquals([a.transpose().get(2 ** 25 + 7, last), a.norm(), a.norm("infinity"), a.trace()], [-3, 5, 7, 4]);
  assertThrows(() => a.toDense(), RangeError, "too large");
  assertThrows(() => a.toRows(), RangeError, "too large");
});

Deno.test("permute reads rows and columns in the given order", () => {
  const random = seeded(6);
  const a = integerMatrix(random, 70, 70, "f32");
  const order = Array.from({ length: 70 }, (_, i) => [random(), i]).sort(([x], [y]) => x - y).map(([, i]) => i);
  assertEquals(a.permute(order).toRows(), order.map((i) => order.map((j) => a.get(i, j))));
});

Deno.test("no result shares memory with its source", () => {
  const data = Float32Array.of(1, 2, 2, 4);
  const a = Matrix.fromDense(data, { rows: 2, cols: 2 });
  const copies = [a.astype("f32"), a.scale(1), a.transpose(), a.truncate({ maxError: 0 }), a.permute([0, 1])];
  data[0] = 8;
  for (const copy of copies) copy.set(0, 0, 9);
  assertEquals([a.get(0, 0), a.norm()], [1, 5]);
});

Deno.test("bad arguments to a matrix name their cause", () => {
  const a = Matrix.identity(3);
  const shape = { rows: 2, cols: 2 };
  const one = { i: [0], j: [0], values: [1] };
  const withNaN = new Float32Array(40 * 30).fill(NaN, 1001, 1002);
  for (
    const [action, Type, cause] of [
      [() => new Matrix(2, 2), TypeError, "Matrix.fromRows"],
      [() => Matrix.fromDense([1, 2, 3, 4], shape), TypeError, "Float32Array"],
      [() => Matrix.fromDense(new Float32Array(3), shape), RangeError, "2×2 = 4, but is 3"],
      [() => Matrix.fromDense(new Float32Array(4)), TypeError, "options"],
      [() => Matrix.fromDense(new Float32Array(4), { ...shape, order: "C" }), RangeError, "order"],
      [() => Matrix.fromDense(withNaN, { rows: 40, cols: 30, threshold: 1 }), RangeError, "(33, 11) must be finite"],
      [() => Matrix.fromDense(withNaN, { rows: 40, cols: 30, order: "column" }), RangeError, "(1, 25) must be finite"],
      [() => Matrix.fromDense(Float64Array.of(1, -Infinity, 1, 1), shape), RangeError, "-Infinity"],
      [() => Matrix.fromDense(Float64Array.of(1, 1e39, 1, 1), { ...shape, dtype: "f32" }), RangeError, "overflows f32"],
      [() => Matrix.fromRows([[1, 2], [3]]), RangeError, "equal length"],
      [() => Matrix.fromRows([[1, "2"]]), TypeError, "(0, 1) must be a number"],
      [() => Matrix.fromRows([[NaN]]), RangeError, "NaN"],
      [() => Matrix.fromRows([[1e39]]), RangeError, "overflows f32"],
      [() => Matrix.fromRows([1, 2]), TypeError, "rows[0] must be an array"],
      [() => Matrix.fromTriplets({ ...one, i: [2] }, shape), RangeError, "i[0] is out of range"],
      [() => Matrix.fromTriplets({ ...one, j: [0.5] }, shape), RangeError, "j[0]"],
      [() => Matrix.fromTriplets({ ...one, j: [0n] }, shape), TypeError, "j[0] must be a number"],
      [() => Matrix.fromTriplets({ ...one, j: [0, 1] }, shape), RangeError, "equal length"],
      [() => Matrix.fromTriplets({ ...one, values: [Infinity] }, shape), RangeError, "values[0] must be finite"],
      [() => Matrix.zeros(2 ** 26 + 1, 1), RangeError, "2^26"],
      [() => Matrix.zeros(1, -1), RangeError, "cols"],
      [() => Matrix.identity(2, { dtype: "f16" }), RangeError, "dtype"],
      [() => a.get(3, 0), RangeError, "row index"],
      [() => a.set(0, -1, 1), RangeError, "column index"],
      [() => a.set(0, 0, NaN), RangeError, "finite"],
      [() => a.set(0, 0, 1e39), RangeError, "overflows f32"],
      [() => a.scale(1e39), RangeError, "overflows f32"],
      [() => a.add(Matrix.identity(4)), RangeError, "3×3 and 4×4"],
      [() => a.add(a, { beta: NaN }), RangeError, "beta"],
      [() => a.dot(a.astype("f64")), TypeError, "f32 and f64"],
      [() => a.norm("two"), RangeError, "norm"],
      [() => a.truncate({}), TypeError, "either"],
      [() => a.truncate({ threshold: 1, maxError: 1 }), TypeError, "not both"],
      [() => a.truncate({ threshold: -1 }), RangeError, "negative"],
      [() => a.permute([0, 1]), RangeError, "length of order"],
      [() => a.permute([0, 1, 1]), RangeError, "twice"],
      [() => a.permute([0, 1, 3]), RangeError, "order[2]"],
      [() => a.multiplyVector([1, 2]), RangeError, "length of vector"],
    ]
  ) assertThrows(action, Type, cause);
  assertEquals(a.toRows(), [[1, 0, 0], [0, 1, 0], [0, 0, 1]]);
});
