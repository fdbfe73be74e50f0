// The threaded passes over trees that the solvers build on, against plain loops.
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { Matrix } from "../mod.ts";
import { ComplexMatrix } from "../src/complex/mod.ts";
import { chooseThreads } from "../src/ffi/threads.ts";
import { unwrapMatrix, wrapTree } from "../src/matrix.ts";
import { pack, unpack } from "../src/tree/dense.ts";
import { cast, linearCombination, scaleRowsAndColumns, transpose } from "../src/tree/elementwise.ts";
import { absoluteRowSums, applyToEach, dot, isSymmetric } from "../src/tree/reduce.ts";
import { decayingMatrix, DTYPES, integerMatrix, largestDifference, matrixFrom, seeded } from "./support/matrices.ts";

function assertSame(tree, expected) {
  assertEquals([largestDifference(unpack(tree), expected.toDense()), tree.count], [0, expected.tileCount]);
  assertAlmostEquals(tree.norm, expected.norm(), 1e-12 * expected.norm());
}

Deno.test("a linear combination is the sum of its terms and its shift", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 30; trial++) {
    const n = random.pick([0, 1, 15, 16, 50, 131]);
    const dtype = random.pick(DTYPES);
    const shift = random.pick([0, -3]);
    const terms = Array.from({ length: random.pick([1, 2, 3, 40]) }, () => {
      return [random.integer(-3, 3), unwrapMatrix(integerMatrix(random, n, n, dtype))];
    });
    const element = (i, j) => terms.reduce((sum, [factor, x]) => sum + factor * x.get(i, j), i === j ? shift : 0);
    assertSame(linearCombination(terms, { shift }), matrixFrom(n, n, element, dtype));
  }
});

Deno.test("a linear combination is summed in f64, and leaves out the tiles whose bound is small", () => {
  const one = unwrapMatrix(Matrix.identity(3));
  assertEquals(linearCombination([[1e9, one], [1, one], [-1e9, one]]).get(2, 2), 1);

  const a = unwrapMatrix(decayingMatrix(seeded(2), 200, 0.2).symmetrize("upper"));
  for (const norm of a.leaves().norms) {
    const sum = linearCombination([[3, a], [-1, a]], { dropBelow: 4 * norm });
    assertEquals(sum.count, a.leaves().norms.filter((other) => other >= norm * (1 - 1e-13)).length);
    assert(sum.symmetric && Matrix.fromDense(unpack(sum), wrapTree(sum)).isSymmetric());
  }
});

Deno.test("rows and columns are scaled in one pass, whatever their factors", () => {
  const random = seeded(3);
  for (const dtype of DTYPES) {
    const a = integerMatrix(random, 70, 45, dtype);
    const [rows, cols] = [70, 45].map((length) => Float64Array.from({ length }, () => random.integer(-8, 8) / 4));
    const expected = matrixFrom(70, 45, (i, j) => rows[i] * a.get(i, j) * cols[j], dtype);
    assertSame(scaleRowsAndColumns(unwrapMatrix(a), rows, cols), expected);
  }
  for (const powers of [[900, -900, -900], [-900, 900, 900], [900, 900, -900], [-900, -900, 900], [1000, -1000, 30]]) {
    const [x, row, col] = powers.map((power) => Float64Array.of(2 ** power));
    const scaled = scaleRowsAndColumns(unwrapMatrix(Matrix.fromDense(x, { rows: 1, cols: 1 })), row, col);
    assertEquals(scaled.get(0, 0), 2 ** (powers[0] + powers[1] + powers[2]));
  }
  const factors = Float64Array.from({ length: 90 }, () => 3 * random());
  const scaled = scaleRowsAndColumns(
    unwrapMatrix(decayingMatrix(random, 90, 0.1).symmetrize("upper")),
    factors,
    factors,
  );
  assert(scaled.symmetric && Matrix.fromDense(unpack(scaled), wrapTree(scaled)).isSymmetric());
});

Deno.test("a matrix, or its transpose, times any number of vectors", () => {
  const random = seeded(4);
  for (let count = 0; count < 20; count++) {
    const a = integerMatrix(random, random.pick([0, 5, 70]), random.pick([1, 16, 99]), random.pick(DTYPES));
    for (const transposed of [false, true]) {
      const rows = (transposed ? a.transpose() : a).toRows();
      const length = transposed ? a.rows : a.cols;
      const vectors = Array.from({ length: count % 10 }, () => Array.from({ length }, () => random.integer(-9, 9)));
      const expected = vectors.map((v) => Float64Array.from(rows, (row) => row.reduce((s, x, j) => s + x * v[j], 0)));
      assertEquals(applyToEach(unwrapMatrix(a), vectors, 1, transposed), expected);
    }
  }
});

Deno.test("a symmetric matrix times a vector, from one triangle, is that of the whole on any threads", () => {
  const random = seeded(6);
  for (const dtype of DTYPES) {
    const n = random.integer(700, 760);
    const element = (i, j) => ((i >> 4) * (j >> 4)) % 7 === 3 ? 0 : random.integer(-3, 3);
    const a = matrixFrom(n, n, element, dtype).symmetrize("upper");
    const integers = Float64Array.from({ length: n }, () => random.integer(-9, 9));
    assertEquals(applyToEach(unwrapMatrix(a), [integers]), [a.multiplyVector(integers)]);
    const reals = [Float64Array.from({ length: n }, random)];
    assertEquals(applyToEach(unwrapMatrix(a), reals, 3), applyToEach(unwrapMatrix(a), reals, 1));
  }
});

Deno.test("multiplyVector transposes a real or a complex matrix", () => {
  const a = Matrix.fromRows([[1, 2, 3], [4, 5, 6]]);
  assertEquals([...a.multiplyVector([1, 10], { transpose: true })], [41, 52, 63]);
  assertThrows(() => a.multiplyVector([1, 2, 3], { transpose: true }), RangeError, "must be 2");
  assertThrows(() => a.multiplyVector([1, 2], { transpose: "yes" }), TypeError, "transpose");
  const { re, im } = ComplexMatrix.fromRows([[1, { re: 0, im: 2 }]])
    .multiplyVector({ re: [1], im: [3] }, { transpose: true });
  assertEquals([[...re], [...im]], [[1, -6], [3, 2]]);
});

Deno.test("threads change no bit of any pass", () => {
  const random = seeded(5);
  const n = 700;
  const vectors = Array.from({ length: 5 }, () => Float64Array.from({ length: n }, random));
  const [a, b] = [0, 0.01].map((rate) => unwrapMatrix(decayingMatrix(random, n, rate)));
  const nearlySymmetric = wrapTree(a).symmetrize("upper");
  nearlySymmetric.set(n - 1, n - 30, 7);
  const run = (threads) => [
    ...[
      linearCombination([[0.3, a], [-2, b]], { shift: 0.1, threads }),
      scaleRowsAndColumns(a, vectors[0], vectors[1], threads),
      transpose(a, threads),
      cast(a, "f32", threads),
      pack(unpack(a), a, 0.5, String, threads),
    ].map((tree) => unpack(tree, undefined, threads)),
    ...applyToEach(a, vectors, threads),
    ...applyToEach(a, vectors, threads, true),
    absoluteRowSums(a, threads),
    [dot(a, b, threads), Number(isSymmetric(unwrapMatrix(nearlySymmetric).clone(), threads))],
  ];
  const [alone, together] = [run(1), run(3)];
  assertEquals(alone.at(-1)[1], 0);
  alone.forEach((values, index) => assertEquals(largestDifference(values, together[index]), 0, `result ${index}`));
});

Deno.test("the default number of threads follows the variables, and then the job's cores", () => {
  const choose = (variables, processes = 1) => chooseThreads((name) => variables[name] ?? "", 16, processes);
  assertEquals(choose({}), 16);
  assertEquals(choose({ SPAMM_NUM_THREADS: "3", OMP_NUM_THREADS: "5", SLURM_CPUS_PER_TASK: "7" }), 3);
  assertEquals(choose({ OMP_NUM_THREADS: "5,2", SLURM_CPUS_PER_TASK: "7" }, 4), 5);
  assertEquals(choose({ OMP_NUM_THREADS: "many", SLURM_CPUS_PER_TASK: "7", SLURM_CPUS_ON_NODE: "14" }), 7);
  assertEquals(choose({ SLURM_CPUS_ON_NODE: "8" }, 4), 2);
  assertEquals(choose({ SLURM_CPUS_ON_NODE: "64" }, 32), 1);
  for (const text of ["0", "1.5", "all", "5000"]) {
    assertThrows(() => choose({ SPAMM_NUM_THREADS: text }), RangeError, "SPAMM_NUM_THREADS");
  }
});
