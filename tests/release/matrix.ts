// The Matrix class.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertFalse,
  assertGreaterOrEqual,
  assertInstanceOf,
  assertThrows,
} from "@std/assert";
import { Matrix } from "@spamm/spamm";
import { assertClose, assertFields, decaying } from "./reference.ts";

const ROWS = [[1, -2, 0], [4, 5, -6]];

Deno.test("release: the constructors of Matrix", () => {
  const shape = { rows: 2, cols: 3 };
  const data = new Float64Array(ROWS.flat());
  assertFields(Matrix.fromDense(data, shape), { ...shape, dtype: "f64" });
  assertEquals(Matrix.fromDense(data, shape).toRows(), ROWS);
  assertEquals(Matrix.fromDense(new Float32Array(data), shape).dtype, "f32");
  assertEquals(Matrix.fromDense(data, { ...shape, order: "row", dtype: "f32" }).toDense(), new Float32Array(data));
  assertEquals(Matrix.fromDense(data, { ...shape, order: "column" }).toRows(), [[1, 0, 5], [-2, 4, -6]]);
  assertEquals(Matrix.fromDense(data, { ...shape, threshold: 4 }).toRows(), [[0, 0, 0], [4, 5, -6]]);

  const triplets = { i: [0, 1, 1], j: new Uint32Array([2, 0, 0]), values: [7, 1, 2] };
  for (const options of [{}, { dtype: "f32" }, { dtype: "f64" }]) {
    const cases = [
      [Matrix.fromRows(ROWS, options), ROWS],
      [Matrix.fromTriplets(triplets, { ...shape, ...options }), [[0, 0, 7], [3, 0, 0]]],
      [Matrix.zeros(1, 2, options), [[0, 0]]],
      [Matrix.identity(2, options), [[1, 0], [0, 1]]],
    ];
    for (const [matrix, rows] of cases) {
      assertInstanceOf(matrix, Matrix);
      assertEquals([matrix.dtype, matrix.toRows()], [options.dtype ?? "f32", rows]);
    }
  }
  assertFields(Matrix.zeros(2 ** 26, 2 ** 26), { rows: 2 ** 26, cols: 2 ** 26, tileCount: 0 });
});

for (const dtype of ["f32", "f64"]) {
  Deno.test(`release: the elements and the measures of a Matrix in ${dtype}`, () => {
    const a = Matrix.fromRows(ROWS, { dtype });
    assertEquals(a.get(1, 2), -6);
    assertEquals(a.toDense(), (dtype === "f32" ? Float32Array : Float64Array).from(ROWS.flat()));
    const { i, j, values } = a.toTriplets();
    assertEquals([i.constructor, j.constructor, values.constructor], [Uint32Array, Uint32Array, Float64Array]);
    const entries = Array.from(values, (value, e) => `${i[e]} ${j[e]} ${value}`);
    assertEquals(entries.sort(), ["0 0 1", "0 1 -2", "1 0 4", "1 1 5", "1 2 -6"]);

    assertAlmostEquals(a.norm(), Math.sqrt(82), 1e-5);
    assertEquals(a.norm("frobenius"), a.norm());
    assertEquals([a.norm("max"), a.norm("one"), a.norm("infinity")], [6, 7, 15]);
    assertEquals(a.dot(a), 82);
    assertEquals(a.multiplyVector([1, 2, 3]), new Float64Array([-3, -4]));
    assertFalse(a.isSymmetric());

    const b = Matrix.identity(40, { dtype });
    assert(b.isSymmetric());
    assertEquals(b.tileCount, 3);
    b.set(39, 0, 2);
    b.set(0, 0, 5);
    assertEquals([b.get(39, 0), b.tileCount, b.trace(), b.isSymmetric()], [2, 4, 44, false]);
    assertEquals(b.diagonal(), new Float64Array(40).fill(1).with(0, 5));
    assertGreaterOrEqual(b.byteLength, 41 * 4);
  });

  Deno.test(`release: the methods that make a new Matrix in ${dtype}`, () => {
    const a = Matrix.fromRows(ROWS, { dtype });
    const ones = Matrix.fromRows([[1, 1, 1], [1, 1, 1]], { dtype });
    for (const other of ["f32", "f64"]) assertEquals([a.astype(other).dtype, a.astype(other).toRows()], [other, ROWS]);
    assertEquals(a.transpose().toRows(), [[1, 4], [-2, 5], [0, -6]]);
    assertEquals(a.scale(2).toRows(), [[2, -4, 0], [8, 10, -12]]);
    assertEquals(a.add(ones).toRows(), [[2, -1, 1], [5, 6, -5]]);
    assertEquals(a.add(ones, { alpha: 2, beta: -1 }).toRows(), [[1, -5, -1], [7, 9, -13]]);
    assertEquals(a.truncate({ threshold: 5 }).toRows(), [[0, 0, 0], [0, 5, -6]]);
    a.astype(dtype).set(0, 0, 9);
    assertEquals(a.toRows(), ROWS);

    const square = Matrix.fromRows([[1, 2, 3], [4, 5, 6], [7, 8, 9]], { dtype });
    assertEquals(square.permute([2, 0, 1]).toRows(), [[9, 7, 8], [3, 1, 2], [6, 4, 5]]);
    const rows = decaying(70, 70);
    const truncated = Matrix.fromRows(rows, { dtype }).truncate({ maxError: 1e-2 });
    assertClose(truncated, rows, 1e-2);
    assertEquals(truncated.get(0, 69), 0);
  });
}

Deno.test("release: a Matrix shows itself in a terminal and in a notebook", async () => {
  const a = Matrix.identity(37);
  assert(Deno.inspect(a).includes("37"));
  assert((await a[Symbol.for("Jupyter.display")]())["text/plain"].includes("37"));
});

Deno.test("release: the types of error that a program may catch", () => {
  const a = Matrix.fromRows(ROWS);
  assertThrows(() => a.get(2, 0), RangeError);
  assertThrows(() => a.set(0, 0, NaN), RangeError);
  assertThrows(() => a.add(a.transpose()), RangeError);
  assertThrows(() => a.add("a"), TypeError);
});
