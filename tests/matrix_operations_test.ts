import { assert, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { Matrix, readMatrix, writeMatrix } from "../mod.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { DTYPES, integerMatrix, largestDifference, matrixFrom, seeded } from "./support/matrices.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

const NUMPY_SCRIPT = `
import numpy as np
from scipy.spatial.distance import cdist
a, b, points = (np.load(name + ".npy") for name in ["a", "b", "points"])
i, j = np.indices(a.shape)
distances = cdist(points, points)
for name, value in dict(
    slice=a[7:90, 21:59], row=a[[33]], column=a[:, [70]].T, rowSums=a.sum(1)[None], hadamard=a * b,
    map=np.where(a != 0, a * a + i - 2 * j, 0), shift=a - 2.5 * np.eye(len(a)), diagonal=np.diag(a[33]),
    upper=np.triu(a) + np.triu(a, 1).T, lower=np.tril(a) + np.tril(a, -1).T, average=(a + a.T) / 2,
    points=np.where(distances <= 0.5, np.exp(-distances), 0),
).items():
    np.save("expected-" + name, value)
`;

const isKnownSymmetric = (a) => unwrapMatrix(a).symmetric === true;

/** A result must also have the norms and the tiles that its elements call for. */
function assertSame(actual, expected) {
  assertEquals([actual.shape, actual.dtype, actual.tileCount], [expected.shape, expected.dtype, expected.tileCount]);
  assertEquals(largestDifference(actual.toDense(), expected.toDense()), 0);
  assertLessOrEqual(Math.abs(actual.norm() - expected.norm()), 1e-12 * expected.norm());
}

testWith("SciPy", hasPython("scipy"), "the everyday operations agree with NumPy and SciPy", () => {
  return inTemporaryFolder(async (cwd) => {
    const random = seeded(1);
    const a = matrixFrom(100, 100, (i, j) => Math.abs(i - j - 9) < 40 && random() < 0.7 ? random() - 0.5 : 0);
    const b = matrixFrom(100, 100, (i) => i > 20 ? random() : 0);
    const points = matrixFrom(300, 4, () => random());
    for (const [name, matrix] of Object.entries({ a, b, points })) await writeMatrix(`${cwd}/${name}.npy`, matrix);
    const { code, stderr } = await run(PYTHON, ["-c", NUMPY_SCRIPT], { cwd });
    assertEquals(code, 0, stderr);

    const asRow = (vector) => Matrix.fromDense(vector, { rows: 1, cols: vector.length });
    const results = {
      slice: a.slice({ rows: [7, 90], cols: [21, 59] }),
      row: asRow(a.row(33)),
      column: asRow(a.column(70)),
      rowSums: asRow(a.rowSums()),
      hadamard: a.hadamard(b),
      map: a.map((value, i, j) => value * value + i - 2 * j),
      shift: a.shift(-2.5),
      diagonal: Matrix.fromDiagonal(a.row(33), { dtype: "f64" }),
      upper: a.symmetrize("upper"),
      lower: a.symmetrize("lower"),
      average: a.symmetrize("average"),
      points: Matrix.fromPoints(points.toRows(), (distance) => Math.exp(-distance), { cutoff: 0.5, dtype: "f64" }),
    };
    for (const [name, result] of Object.entries(results)) {
      const expected = await readMatrix(`${cwd}/expected-${name}.npy`);
      assertEquals(result.shape, expected.shape, name);
      assertLessOrEqual(largestDifference(result.toDense(), expected.toDense()), 1e-13, name);
    }
  });
});

Deno.test("the everyday operations agree with plain loops, for any shape and pattern", () => {
  const random = seeded(2);
  const pickRange = (length) => [random.integer(0, length), random.integer(0, length)].sort((x, y) => x - y);
  for (let trial = 0; trial < 60; trial++) {
    const dtype = random.pick(DTYPES);
    const rows = random.pick([0, 1, 16, 17, 50, 130]);
    const cols = trial % 2 ? rows : random.pick([0, 1, 33, 64, 150]);
    const a = integerMatrix(random, rows, cols, dtype);
    const b = integerMatrix(random, rows, cols, dtype);
    if (rows * cols > 0) a.set(rows - 1, 0, 7);
    const build = (element) => matrixFrom(rows, cols, element, dtype);

    const [top, bottom] = pickRange(rows);
    const [left, right] = pickRange(cols);
    const part = matrixFrom(bottom - top, right - left, (i, j) => a.get(top + i, left + j), dtype);
    assertSame(a.slice({ rows: [top, bottom], cols: [left, right] }), part);
    assertSame(a.slice({}), a);
    assertSame(a.hadamard(b), build((i, j) => a.get(i, j) * b.get(i, j)));
    assertSame(a.map((x, i, j) => i < 20 ? 0 : x + j), build((i, j) => i < 20 || !a.get(i, j) ? 0 : a.get(i, j) + j));
    const lines = a.toRows();
    assertEquals([...a.rowSums()], lines.map((line) => line.reduce((sum, x) => sum + x, 0)));
    if (top < rows) assertEquals([...a.row(top)], lines[top]);
    if (left < cols) assertEquals([...a.column(left)], lines.map((line) => line[left]));
    if (rows !== cols) continue;

    assertSame(a.shift(3), build((i, j) => a.get(i, j) + (i === j ? 3 : 0)));
    assertSame(a.symmetrize("upper"), build((i, j) => a.get(Math.min(i, j), Math.max(i, j))));
    assertSame(a.symmetrize("lower"), build((i, j) => a.get(Math.max(i, j), Math.min(i, j))));
    assertSame(a.symmetrize("average"), build((i, j) => (a.get(i, j) + a.get(j, i)) / 2));
    assertSame(Matrix.fromDiagonal(a.diagonal(), { dtype }), build((i, j) => i === j ? a.get(i, i) : 0));
  }
});

Deno.test("a matrix that is 2²⁶ wide and nearly empty takes no time", () => {
  const n = 2 ** 26;
  const a = Matrix.fromTriplets({ i: [3, n - 1], j: [n - 2, 40], values: [2, 5] }, { rows: n, cols: n });
  assertEquals(a.shape, [n, n]);
  assertEquals(a.slice({ rows: [1, n], cols: [7, n] }).get(n - 2, 33), 5);
  assertEquals([a.row(3)[n - 2], a.column(40)[n - 1], a.rowSums()[n - 1]], [2, 5, 5]);
  assertEquals([a.map((_, i) => i).get(3, n - 2), a.hadamard(a).get(n - 1, 40), a.shift(0).tileCount], [3, 25, 2]);
  assertEquals([a.symmetrize("lower").get(40, n - 1), a.symmetrize("average").tileCount], [5, 4]);
});

Deno.test("symmetry is kept where it is known, and never claimed wrongly", () => {
  const a = integerMatrix(seeded(3), 40, 40, "f64").shift(1);
  a.set(3, 20, 9);
  const s = a.symmetrize("upper");
  const principal = s.slice({ rows: [3, 30], cols: [3, 30] });
  for (const known of [s, principal, s.shift(2), s.hadamard(s), Matrix.fromDiagonal([1, 2])]) {
    assert(isKnownSymmetric(known));
  }
  for (const other of [s.slice({ rows: [3, 30], cols: [4, 31] }), s.map((x, i) => x + i), s.hadamard(a), a.shift(1)]) {
    assert(!other.isSymmetric());
  }
  const extremes = Matrix.fromRows([[1e308, 1.5e308, 5e-324], [1.7e308, 0, 0], [1e-323, 0, 0]], { dtype: "f64" });
  const average = extremes.symmetrize("average").toRows();
  assertEquals([average[0][1], average[0][2]], [1.6e308, average[2][0]]);
});

Deno.test("map survives a callback that sets, disposes or throws", () => {
  const original = matrixFrom(70, 70, (i, j) => 1 + i + j);
  const a = original.scale(1);
  const copy = a.map((value, i, j) => {
    a.set(69 - i, 69 - j, 0);
    return value;
  });
  assertSame(copy, original);
  assertEquals(a.tileCount, 0);

  const b = original.scale(1);
  const survivor = b.map((value, i, j) => {
    b[Symbol.dispose]();
    // This result would take b's storage, if that were free.
    if (i === j) original.scale(-1)[Symbol.dispose]();
    return value;
  });
  assertSame(survivor, original);

  const fail = () => {
    throw new SyntaxError("mine");
  };
  assertThrows(() => original.map(fail), SyntaxError, "mine");
  assertThrows(() => Matrix.fromPoints([[0]], fail, { cutoff: 1 }), SyntaxError, "mine");
  assert(!unwrapMatrix(original).isBeingRead);
});

Deno.test("fromPoints calls the kernel once for each ordered pair within the cutoff, and for no other", () => {
  const random = seeded(4);
  for (let trial = 0; trial < 60; trial++) {
    const n = random.pick([0, 1, 13, 16, 49, 200]);
    const dimensions = random.pick([1, 2, 3, 7]);
    // Powers of two keep the distances exact. On a lattice, points coincide and lie right at the cutoff.
    const unit = random.pick([1, 1, 2 ** -600, 2 ** 600]);
    const cutoff = random.pick([0, 1, 2, 5, Infinity]);
    const lattice = Array.from({ length: n }, () => Array.from({ length: dimensions }, () => random.integer(0, 6)));
    if (n > 1) lattice[1][0] = 2 ** 200;
    const measure = (i, j) => Math.sqrt(lattice[i].reduce((sum, x, axis) => sum + (x - lattice[j][axis]) ** 2, 0));
    // Without squares, a distance may be off in its last digit, so the cutoff avoids ties there.
    const margin = unit === 1 ? 1 : 1 + 1e-9;

    const calls = new Float64Array(n * n);
    const points = lattice.map((point) => Float64Array.from(point, (x) => x * unit));
    const a = Matrix.fromPoints(points, (distance, i, j) => {
      calls[i * n + j]++;
      assertLessOrEqual(Math.abs(distance / unit - measure(i, j)), 1e-15 * measure(i, j));
      points[i].fill(NaN);
      return 1 + i + 2 * j;
    }, { cutoff: cutoff * unit * margin });
    assertEquals(calls, matrixFrom(n, n, (i, j) => measure(i, j) <= cutoff ? 1 : 0).toDense());
    assertSame(a, matrixFrom(n, n, (i, j) => calls[i * n + j] * (1 + i + 2 * j), "f32"));
  }
});

Deno.test("fromPoints refuses scattered tiles that cannot fit, before it calls the kernel", () => {
  const random = seeded(5);
  const points = Array.from({ length: 300_000 }, () => [random()]);
  const kernel = () => assert(false, "The kernel was called");
  assertThrows(() => Matrix.fromPoints(points, kernel, { cutoff: 0.002, dtype: "f64" }), RangeError, "orderByCurve");
  assertThrows(() => Matrix.fromPoints(points, kernel, { cutoff: Infinity }), RangeError, "too large");
});

Deno.test("the everyday operations name what is wrong with their input", () => {
  const a = Matrix.fromRows([[1, 2, 3], [4, 5, 1e30]]);
  const wide = Matrix.fromRows([[1e308, 1e308]], { dtype: "f64" });
  const one = () => 1;
  const cases = [
    [() => a.slice({ rows: [1, 3] }), RangeError, "The end of rows"],
    [() => a.slice({ cols: [2, 1] }), RangeError, "The end of cols"],
    [() => a.slice({ cols: [-1, 1] }), RangeError, "The start of cols"],
    [() => a.slice({ rows: [1] }), RangeError, "[start, end]"],
    [() => a.slice([0, 1]), TypeError, "rows: [start, end]"],
    [() => a.slice(0, 1), TypeError, "ranges"],
    [() => a.row(2), RangeError, "row index"],
    [() => a.column(0.5), RangeError, "column index"],
    [() => wide.rowSums(), RangeError, "row 0 overflows"],
    [() => a.map(2), TypeError, "f must be a function"],
    [() => a.map((x) => 1 / (x - 2)), RangeError, "f(2, 0, 1) must be finite"],
    [() => a.map((x) => x > 2), TypeError, "must be a number"],
    [() => a.map((x) => x * x), RangeError, "overflows f32 at element (1, 2)"],
    [() => a.hadamard(a), RangeError, "overflows f32 at element (1, 2)"],
    [() => a.hadamard(a.transpose()), RangeError, "2×3 and 3×2"],
    [() => a.hadamard(a.astype("f64")), TypeError, "astype"],
    [() => a.shift(1), RangeError, "square"],
    [() => Matrix.identity(2).shift(NaN), RangeError, "sigma"],
    [() => Matrix.identity(2).shift(1e39), RangeError, "overflows f32"],
    [() => a.symmetrize("upper"), RangeError, "square"],
    [() => Matrix.identity(2).symmetrize(), TypeError, '"average"'],
    [() => Matrix.fromDiagonal([1, NaN]), RangeError, "values[1]"],
    [() => Matrix.fromDiagonal([1e39]), RangeError, "overflows f32"],
    [() => Matrix.fromPoints([1, 2], one, { cutoff: 1 }), TypeError, "points[0] must be an array"],
    [() => Matrix.fromPoints([[1], [2, 3]], one, { cutoff: 1 }), RangeError, "length of points[1]"],
    [() => Matrix.fromPoints([[1], [NaN]], one, { cutoff: 1 }), RangeError, "points[1][0]"],
    [() => Matrix.fromPoints([[]], one, { cutoff: 1 }), RangeError, "at least one coordinate"],
    [() => Matrix.fromPoints([[1]], one, {}), TypeError, "cutoff"],
    [() => Matrix.fromPoints([[1]], one, { cutoff: -1 }), RangeError, "cutoff"],
    [() => Matrix.fromPoints([[1]], (r) => 1 / r, { cutoff: 1 }), RangeError, "kernel(0, 0, 0) must be finite"],
  ];
  for (const [action, Type, part] of cases) assertThrows(action, Type, part);
});
