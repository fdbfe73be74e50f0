// Products of which only a part is wanted: the public `pattern`, and the solvers' weights of tiles.
import { assert, assertEquals, assertGreater, assertLess, assertLessOrEqual, assertThrows } from "@std/assert";
import { estimate, kernels, Matrix, multiply, multiplyAsync, square } from "../mod.ts";
import * as complex from "../src/complex/mod.ts";
import { complexProduct } from "../src/complex/product.ts";
import { checkComplexRequest } from "../src/complex/request.ts";
import { unwrapMatrix, wrapTree } from "../src/matrix.ts";
import { product } from "../src/multiply/product.ts";
import { checkRequest } from "../src/multiply/request.ts";
import { runNow } from "../src/multiply/work.ts";
import { encodeKey } from "../src/tree/morton.ts";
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

const masked = (a, pattern) => a.map((value, i, j) => pattern.get(i, j) === 0 ? 0 : value);
const multiplyWith = (a, b, options, more) => wrapTree(runNow(product({ ...checkRequest(a, b, options), ...more })));

function assertSame(actual, expected, message) {
  assertEquals([distance(actual, expected), actual.tileCount], [0, expected.tileCount], message);
}

/** Lists the tiles to which `weigh(row, col)` gives a weight above 0. */
function weighTiles(n, weigh) {
  const across = Math.ceil(n / 16);
  const tiles = Array.from({ length: across * across }, (_, e) => [Math.floor(e / across), e % across])
    .map(([row, col]) => [encodeKey(row, col), weigh(row, col)])
    .filter(([, weight]) => weight > 0)
    .sort(([x], [y]) => x - y);
  return { keys: Float64Array.from(tiles, ([key]) => key), weights: Float64Array.from(tiles, ([, weight]) => weight) };
}

Deno.test("a product has the elements of its pattern and no others, for any shape and terms", () => {
  const random = seeded(1);
  const side = () => random.pick([0, 1, 17, 64, 130, 200]);
  for (let trial = 0; trial < 60; trial++) {
    const symmetric = random() < 0.4;
    const [rows, inner] = [side(), side()];
    const cols = symmetric ? rows : side();
    const dtype = random.pick(DTYPES);
    const [a, b, c] = [[rows, inner], [inner, cols], [rows, cols]].map((s) => integerMatrix(random, ...s, dtype));
    const pattern = integerMatrix(random, rows, cols, random.pick(DTYPES));
    const alpha = random.pick([0, 1, -2]);
    const transposeA = random() < 0.3;
    const options = { alpha, beta: 3, c, symmetric, transposeA, pattern, kernel: random.pick(kernels()) };
    const plain = plainProduct(a, b);
    const whole = matrixFrom(rows, cols, (i, j) => alpha * plain[i * cols + j] + 3 * c.get(i, j), dtype);
    const expected = masked(symmetric ? whole.symmetrize("upper") : whole, pattern);
    const actual = multiply(transposeA ? a.transpose() : a, b, options);
    assertSame(actual, expected, `trial ${trial}`);
    assertEquals(actual.isSymmetric(), expected.isSymmetric());
  }
});

Deno.test("a pattern saves the work outside it, changes no bit inside, and keeps maxError a bound", async () => {
  const random = seeded(2);
  const n = 500;
  const a = decayingMatrix(random, n, 0.03, "f32").symmetrize("upper");
  const pattern = matrixFrom(n, n, (i, j) => Number(i === j || (i > 400 && j < 9)));
  const options = { tolerance: 1e-5, pattern };
  assertSame(multiply(a, a, options), masked(multiply(a, a, { tolerance: 1e-5 }), pattern));
  assertSame(await multiplyAsync(a, a, { ...options, threads: 3 }), multiply(a, a, options));
  assertSame(square(a, options), masked(square(a, { tolerance: 1e-5 }), pattern));
  assertEquals(estimate(a, a, { pattern }).volume, pattern.tileCount / 32 ** 2);

  const x = a.astype("f64");
  const exact = masked(multiply(x, x), pattern);
  for (const maxError of [1e-1, 1e-3, 1e-6]) {
    const error = distance(multiply(x, x, { maxError, pattern }), exact);
    assertGreater(error, 0);
    assertLessOrEqual(error, estimate(x, x, { maxError, pattern }).errorBound);
    assertLessOrEqual(Math.max(error, distance(square(x, { maxError, pattern }), exact)), maxError);
  }
});

Deno.test("with a pattern, a product whose whole result could not be stored is cheap", () => {
  const n = 2 ** 21;
  const i = Uint32Array.from({ length: n / 64 }, (_, e) => 64 * e);
  const ones = new Float32Array(i.length).fill(1);
  const column = Matrix.fromTriplets({ i, j: new Uint32Array(i.length), values: ones }, { rows: n, cols: 1 });
  const pattern = Matrix.fromTriplets({ i, j: i.toReversed(), values: ones }, { rows: n, cols: n });
  assertSame(multiply(column, column, { transposeB: true, pattern }), pattern);
});

Deno.test("a pattern must be a matrix of the result's shape", () => {
  const a = Matrix.identity(3);
  assertThrows(() => multiply(a, a, { pattern: Matrix.identity(4) }), RangeError, "pattern must be the product's, 3×3");
  assertThrows(() => square(a, { pattern: [[1]] }), TypeError, "pattern must be a Matrix");
});

Deno.test("a complex product takes a real or a complex pattern", () => {
  const random = seeded(3);
  const draw = () => new complex.ComplexMatrix(...[0, 1].map(() => integerMatrix(random, 90, 90, "f64")));
  for (let trial = 0; trial < 12; trial++) {
    const [a, b, c, places] = [draw(), draw(), draw(), draw()];
    const pattern = trial % 2 ? places : places.re;
    const kept = trial % 2 ? places.re.hadamard(places.re).add(places.im.hadamard(places.im)) : places.re;
    const terms = { c, alpha: random.pick([2, { re: 1, im: 2 }]), hermitian: trial % 3 === 0 };
    const actual = complex.multiply(a, b, { ...terms, pattern });
    const whole = complex.multiply(a, b, terms);
    for (const part of ["re", "im"]) assertSame(actual[part], masked(whole[part], kept), `trial ${trial}`);
    assertSame(complex.square(a, { pattern }).im, masked(complex.square(a).im, kept));
  }
});

Deno.test("a tile with a weight is what the plain product gives at τ / weight", () => {
  const random = seeded(4);
  const n = 400;
  const choices = [0, 2 ** -12, 2 ** -5, 1];
  const weigh = (row, col) => choices[(3 * Math.min(row, col) + Math.max(row, col) ** 2 + (row + col >> 2)) % 4];
  const tileWeights = weighTiles(n, weigh);
  for (const dtype of DTYPES) {
    for (const symmetric of [false, true]) {
      const [a, c] = [0.02, 0.1].map((rate) => decayingMatrix(random, n, rate, dtype));
      const tolerance = 2 ** -17;
      const terms = { c, beta: -2, symmetric, transposeB: true };
      const plain = choices.map((weight) => {
        return weight && multiplyWith(a, a, { ...terms, tolerance: tolerance / weight }, { shift: 3 });
      });
      const element = (i, j) => weigh(i >> 4, j >> 4) && plain[choices.indexOf(weigh(i >> 4, j >> 4))].get(i, j);
      const actual = multiplyWith(a, a, { ...terms, tolerance }, { shift: 3, tileWeights });
      assertGreater(distance(plain[1], plain[3]), 1e-3);
      assertSame(actual, matrixFrom(n, n, element, dtype), `${dtype} ${symmetric}`);
    }
  }
});

Deno.test("a tile is dropped below dropBelow / weight", () => {
  const n = 600;
  const a = matrixFrom(n, n, (i, j) => Math.exp(-0.1 * Math.abs(i - j)));
  const tileWeights = weighTiles(n, (row) => row % 2 ? 1 : 1e-4);
  for (const options of [{}, { c: a, alpha: 1e-9, tolerance: 1e-3 }]) {
    const whole = multiplyWith(a, a, options, { tileWeights });
    const { keys, norms } = unwrapMatrix(whole).leaves();
    const expected = keys.filter((key, slot) => norms[slot] >= (key & 2 ? 1e-7 : 1e-3));
    const dropped = multiplyWith(a, a, { ...options, threads: 3 }, { tileWeights, dropBelow: 1e-7 });
    assertLess(expected.length, 0.6 * keys.length);
    assertEquals(unwrapMatrix(dropped).leaves().keys, expected);
    assertSame(dropped, masked(whole, dropped));
  }
});

Deno.test("a complex product has only the listed tiles, even if c has more", () => {
  const random = seeded(5);
  const a = new complex.ComplexMatrix(...[0, 1].map(() => decayingMatrix(random, 100, 0.01)));
  const isListed = (row, col) => Number(Math.abs(row - col) === 2);
  const pattern = matrixFrom(100, 100, (i, j) => isListed(i >> 4, j >> 4));
  for (const terms of [{ c: a }, { c: a, hermitian: true }, { c: a, alpha: { re: 0, im: 1 } }]) {
    const request = checkComplexRequest(a, a, terms);
    request.common.tileWeights = weighTiles(100, isListed);
    const parts = runNow(complexProduct(request));
    for (const part of ["re", "im"]) {
      assertSame(wrapTree(parts[part]), masked(complex.multiply(a, a, terms)[part], pattern));
    }
  }
});

Deno.test("tiles on the diagonal skip less, since their errors add up", () => {
  const a = decayingMatrix(seeded(6), 600, 0.03, "f32").symmetrize("upper");
  const exact = square(a.astype("f64")).diagonal();
  const error = largestDifference(square(a, { tolerance: 0.01 }).diagonal(), exact);
  // Moving the result off the diagonal gives the same elements the plain threshold.
  const moved = matrixFrom(600, 664, (i, j) => j < 64 ? 0 : a.get(i, j - 64), "f32");
  const plain = multiply(a, moved, { tolerance: 0.01 }).slice({ cols: [64, 664] }).diagonal();
  assert(error > 0 && error < largestDifference(plain, exact) / 8);
});
