import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { Matrix, multiply as multiplyReal, orderByDecay } from "../mod.ts";
import { ComplexMatrix, estimate, multiply, multiplyAsync, square } from "../src/complex/mod.ts";
import { plotDecay } from "../src/plot/mod.ts";
import { complexDistance, decayingComplex, plus, times } from "./support/complex.ts";
import { DTYPES, integerMatrix, largestDifference, matrixFrom, plainProduct, seeded } from "./support/matrices.ts";

const I = { re: 0, im: 1 };
const FACTORS = [1, -2, 0, I, { re: 2, im: 0 }, { re: 3, im: -2 }];

function toComplex(factor) {
  return typeof factor === "number" ? { re: factor, im: 0 } : factor;
}

function gaussianMatrix(random, rows, cols, dtype) {
  const part = () => random() < 0.15 ? Matrix.zeros(rows, cols, { dtype }) : integerMatrix(random, rows, cols, dtype);
  return new ComplexMatrix(part(), part());
}

function complexFrom(rows, cols, element, dtype) {
  const part = (name) => matrixFrom(rows, cols, (i, j) => element(i, j)[name], dtype);
  return new ComplexMatrix(part("re"), part("im"));
}

function assertSame(actual, expected, message) {
  assertEquals([actual.shape, actual.dtype], [expected.shape, expected.dtype], message);
  assertEquals(largestDifference(actual.toDense(), expected.toDense()), 0, message);
}

/** The matrix whose transpose or adjoint is x, or x. */
function undo(op, x) {
  if (op === "none") return x;
  const element = (i, j) => ({ re: x.re.get(j, i), im: (op === "adjoint" ? -1 : 1) * x.im.get(j, i) });
  return complexFrom(x.cols, x.rows, element, x.dtype);
}

Deno.test("products of Gaussian integers are exact, with every option", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 250; trial++) {
    const dtype = random.pick(DTYPES);
    const mirror = random.pick([undefined, undefined, "hermitian", "symmetric"]);
    const side = () => random.pick([0, 1, 3, 16, 17, 33, 70]);
    const rows = side();
    const inner = side();
    const cols = mirror ? rows : side();
    const op = () => random.pick(mirror === "symmetric" ? ["none", "transpose"] : ["none", "transpose", "adjoint"]);
    const [opA, opB] = [op(), op()];
    const a = gaussianMatrix(random, rows, inner, dtype);
    const b = gaussianMatrix(random, inner, cols, dtype);
    const c = random() < 0.6 ? gaussianMatrix(random, rows, cols, dtype) : undefined;
    const options = {
      alpha: random.pick(FACTORS),
      beta: random.pick(FACTORS),
      c,
      ...(opA !== "none" && { [`${opA}A`]: true }),
      ...(opB !== "none" && { [`${opB}B`]: true }),
      ...(mirror && { [mirror]: true }),
      ...random.pick([{}, { tolerance: 0.5 }, { maxError: 0.5 }]),
      threads: random.pick([1, 2]),
    };

    const [rr, ii, ri, ir] = [[a.re, b.re], [a.im, b.im], [a.re, b.im], [a.im, b.re]].map((x) => plainProduct(...x));
    const element = (i, j) => {
      const e = i * cols + j;
      const scaled = times(toComplex(options.alpha), { re: rr[e] - ii[e], im: ri[e] + ir[e] });
      return c ? plus(scaled, times(toComplex(options.beta), c.get(i, j))) : scaled;
    };
    // The upper triangle is mirrored, whatever the lower one would be.
    const expected = complexFrom(rows, cols, (i, j) => {
      const { re, im } = mirror && i > j ? element(j, i) : element(i, j);
      return { re, im: mirror === "hermitian" ? Math.sign(j - i) * im : im };
    }, dtype);
    assertSame(multiply(undo(opA, a), undo(opB, b), options), expected, `trial ${trial}`);
  }
});

Deno.test("maxError and errorBound hold for the whole complex product", () => {
  const random = seeded(2);
  for (let trial = 0; trial < 24; trial++) {
    const n = random.pick([50, 130, 200]);
    // Elements of one phase make the skipped terms add up, as the bound assumes.
    const part = (size) => matrixFrom(n, n, (i, j) => size * Math.exp(-0.3 * Math.abs(i - j)));
    const a = trial % 2 ? decayingComplex(random, n, 0.3) : new ComplexMatrix(part(1), part(random.pick([1, -1e-3])));
    const hermitian = trial % 4 < 2;
    const b = hermitian ? a.adjoint() : random.pick([a, a.conjugate(), a.re]);
    const options = { hermitian, alpha: hermitian ? -30 : random.pick([1, { re: 30, im: -40 }]) };
    const maxError = 10 ** -random.integer(1, 8);
    const { tolerance, errorBound, volume } = estimate(a, b, { ...options, maxError });
    const product = multiply(a, b, { ...options, maxError });
    const error = complexDistance(product, multiply(a, b, options));
    assert(error <= errorBound + 1e-11 && errorBound <= maxError, `${trial}: ${error}, ${errorBound}, ${maxError}`);
    assert(n < 100 || (errorBound > maxError / 20 && volume < estimate(a, b, options).volume), `${trial} is timid`);
    assertSame(multiply(a, b, { ...options, tolerance }), product);
    assert(error <= estimate(a, b, { ...options, tolerance }).errorBound + 1e-11);
  }
});

Deno.test("a Hermitian result is exactly so, at half the work", () => {
  const random = seeded(3);
  for (const dtype of DTYPES) {
    const a = decayingComplex(random, 301, 0.05, dtype);
    const h = a.hermitize("average");
    const options = { tolerance: 1e-6 };
    assertEquals([a.isHermitian(), h.isHermitian(), h.isSymmetric()], [false, true, false]);
    assert(square(h, options).isHermitian());
    assert(complexDistance(square(h, options), multiply(h, h)) < 1e-3);
    assert(complexDistance(square(a, options), multiply(a, a)) < 1e-3);
    assert(square(a.add(a.transpose()), options).isSymmetric());
    assert(multiply(a, a, { ...options, adjointA: true }).isHermitian());
    const share = estimate(h, h, { ...options, hermitian: true }).volume / estimate(h, h, options).volume;
    assertAlmostEquals(share, 0.5, 0.05);
  }
});

Deno.test("a part that is zero or tiny costs accordingly", () => {
  const a = decayingComplex(seeded(4), 300, 0.2);
  const options = { tolerance: 1e-8 };
  const volume = (size) => estimate(...Array(2).fill(new ComplexMatrix(a.re, a.im.scale(size))), options).volume;
  assertAlmostEquals(volume(0) / volume(1), 1 / 4, 0.01);
  assertEquals(volume(1e-12), volume(0));
  assert(volume(1e-5) < volume(1) / 2);
  assertSame(multiply(a.re, a.re, options), new ComplexMatrix(multiplyReal(a.re, a.re, options)));
});

Deno.test("multiplyAsync gives the same bits, whatever is set meanwhile, and can be stopped", async () => {
  const a = decayingComplex(seeded(6), 200, 0.1);
  const options = { maxError: 1e-6, alpha: I };
  const expected = multiply(a, a, options);
  const shares = [];
  const running = multiplyAsync(a, a, { ...options, onProgress: (share) => shares.push(share) });
  a.set(0, 0, { re: 100, im: 100 });
  assertSame(await running, expected);
  assertEquals(shares.at(-1), 1);
  await assertRejects(() => multiplyAsync(a, a, { signal: AbortSignal.abort() }), DOMException);
});

Deno.test("the methods agree with plain loops", () => {
  const random = seeded(5);
  for (let trial = 0; trial < 20; trial++) {
    const dtype = random.pick(DTYPES);
    const [rows, cols] = [random.integer(1, 40), random.integer(1, 40)];
    const [a, b] = [0, 1].map(() => gaussianMatrix(random, rows, cols, dtype));
    const [alpha, beta] = [0, 1].map(() => toComplex(random.pick(FACTORS)));
    const build = (element) => complexFrom(rows, cols, element, dtype);
    const conjugate = ({ re, im }) => ({ re, im: -im });
    const size = ({ re, im }) => Math.sqrt(re * re + im * im);
    const sum = (values) => values.reduce(plus, { re: 0, im: 0 });

    const expected = build((i, j) => plus(times(alpha, a.get(i, j)), times(beta, b.get(i, j))));
    assertSame(a.add(b, { alpha, beta }), expected);
    assertSame(a.scale(alpha), build((i, j) => times(alpha, a.get(i, j))));
    assertSame(a.hadamard(b), build((i, j) => times(a.get(i, j), b.get(i, j))));
    assertSame(a.conjugate(), build((i, j) => conjugate(a.get(i, j))));
    assertSame(a.adjoint(), undo("adjoint", a));
    assertSame(a.transpose(), undo("transpose", a));
    assertSame(a.abs(), matrixFrom(rows, cols, (i, j) => size(a.get(i, j)), dtype));
    assertSame(a.truncate({ threshold: 3.5 }), build((i, j) => size(a.get(i, j)) < 3.5 ? toComplex(0) : a.get(i, j)));
    assert(complexDistance(a.truncate({ maxError: 5 }), a) <= 5);
    assertSame(ComplexMatrix.fromDense(a.toDense(), { rows, cols }), a);
    assertSame(ComplexMatrix.fromDense(a.toDense(), { rows: cols, cols: rows, order: "column" }), a.transpose());
    assertSame(ComplexMatrix.fromRows(a.toRows(), { dtype }), a);
    assertSame(ComplexMatrix.fromTriplets(a.toTriplets(), { rows, cols, dtype }), a);
    assertSame(a.map((value, i, j) => times(value, b.get(i, j))), a.hadamard(b));
    assertEquals(a.toDense({ into: b.toDense() }), a.toDense());

    const elements = a.toRows().flat();
    assertEquals(a.dot(b), sum(b.toRows().flat().map((value, e) => times(conjugate(elements[e]), value))));
    assertEquals(a.norm("max"), Math.max(...elements.map(size)));
    assertAlmostEquals(a.norm(), Math.hypot(...elements.map(size)), 1e-10);
    assertAlmostEquals(a.norm("infinity"), Math.max(...a.toRows().map((row) => sum(row.map(size).map(toComplex)).re)));
    const image = a.multiplyVector(b.row(0));
    const last = sum(a.toRows().at(-1).map((value, j) => times(value, b.get(0, j))));
    assertEquals(plus({ re: image.re.at(-1), im: image.im.at(-1) }, toComplex(0)), last);
  }

  const a = ComplexMatrix.fromTriplets({ i: [0, 1], j: [1, 1], re: [1, 2], im: [3, 4] }, { rows: 2, cols: 2 });
  assertEquals(a.shift(I).trace(), { re: 2, im: 6 });
  assertEquals(a.permute([1, 0]).get(1, 0), { re: 1, im: 3 });
  assertSame(ComplexMatrix.fromDiagonal(a.diagonal()), ComplexMatrix.fromRows([[0, 0], [0, { re: 2, im: 4 }]]));
});

Deno.test("set changes both parts or neither, and copies are independent", () => {
  const part = Matrix.identity(2);
  const a = new ComplexMatrix(part, part);
  const conjugate = a.conjugate();
  a.set(0, 1, { re: 2, im: 3 });
  assertThrows(() => a.set(0, 1, { re: 5, im: 1e300 }), RangeError, "overflows f32");
  assertEquals([a.get(0, 1), conjugate.get(0, 1)], [{ re: 2, im: 3 }, { re: 0, im: 0 }]);
  a[Symbol.dispose]();
  assertThrows(() => square(a), TypeError, "disposed");
  assertEquals([Deno.inspect(a), conjugate.trace()], ["ComplexMatrix (disposed)", { re: 2, im: -2 }]);
});

Deno.test("bad arguments are named", () => {
  const a = ComplexMatrix.identity(3);
  const wide = ComplexMatrix.zeros(3, 4);
  const cases = [
    [() => new ComplexMatrix(a.re, wide.re), RangeError, "re is 3×3 and im 3×4"],
    [() => new ComplexMatrix(a.re, a.re.astype("f64")), TypeError, "re has f32 and im f64"],
    [() => new ComplexMatrix(a.re, [[1]]), TypeError, "im must be a Matrix"],
    [() => a.scale({ re: 1 }), TypeError, "factor.im must be a number"],
    [() => a.scale([1, 2]), TypeError, "factor must be a number or { re, im }"],
    [() => a.add(wide), RangeError, "shapes 3×3 and 3×4"],
    [() => a.multiplyVector({ re: [1, 2, 3], im: [1] }), RangeError, "equal length"],
    [() => multiply(a, a, { alpha: { re: 0, im: NaN } }), RangeError, "alpha.im must be finite"],
    [() => multiply(a, wide, { adjointB: true }), RangeError, "3×3 and 4×3"],
    [() => multiply(a, a.astype("f64")), TypeError, "dtypes f32 and f64"],
    [() => multiply(a, a, { c: wide }), RangeError, "The shape of c"],
    [() => multiply(a, a, { transposeA: true, adjointA: true }), TypeError, "either transposeA or adjointA"],
    [() => multiply(a, a, { adjointA: true, symmetric: true }), TypeError, "hermitian: true"],
    [() => multiply(a, wide, { hermitian: true }), RangeError, "cannot be Hermitian"],
    [() => multiply(a, [[1]]), TypeError, "b must be a ComplexMatrix or a Matrix"],
    [() => multiplyReal(a, a), TypeError, "@spamm/spamm/complex"],
  ];
  for (const [call, type, text] of cases) assertThrows(call, type, text);
});

Deno.test("displays, pictures and orders go by the magnitudes", async () => {
  const small = ComplexMatrix.fromRows([[{ re: 3, im: -4 }, I]]);
  assertStringIncludes(Deno.inspect(small), "ComplexMatrix 1×2 f32, norm 5.09902, 1 and 1 of 1 tiles");
  assertStringIncludes(Deno.inspect(small), "3-4i  0+1i");

  // Each part alone would hide half of the couplings.
  const part = (parity) => matrixFrom(200, 200, (i, j) => (i + j) % 2 === parity ? Math.exp(-Math.abs(i - j)) : 0);
  const a = new ComplexMatrix(part(0), part(1)).permute(Array.from({ length: 200 }, (_, i) => 87 * i % 200));
  const thumbnail = async (matrix) =>
    (await matrix[Symbol.for("Jupyter.display")]())["text/html"].match(/src=".*?"/)[0];
  assertEquals(await thumbnail(a), await thumbnail(a.abs()));
  assertEquals(orderByDecay(a), orderByDecay(a.abs()));
  assertEquals(plotDecay(a).svg.match(/data:image[^"]*/g), plotDecay(a.abs()).svg.match(/data:image[^"]*/g));
});
