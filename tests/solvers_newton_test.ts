import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { loadMatrix } from "../data/load.ts";
import {
  density,
  exponentialDecay,
  inverse,
  inverseSqrt,
  Matrix,
  multiply,
  sign,
  spectralBounds,
  sqrt,
  tightBinding,
} from "./support/iterative.ts";
import { iterateSign } from "../src/solvers/methods/newton/polar.ts";
import { REAL } from "../src/solvers/real.ts";
import { Run } from "../src/solvers/run.ts";
import { decayingMatrix, distance, DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { assertClose, testContract } from "./support/solver_contract.ts";
import { diagonalMatrix, gapped, geometric, linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";
import { drawGeneral } from "./support/trials.ts";
import { collectWarnings } from "./support/warnings.ts";

const definite = (n) => geometric(n, 50);
const indefinite = (n) => gapped(n, Math.floor(n / 2), 0.1);

/** Each solver, with the scalar function that it applies and a spectrum that it accepts. */
const CASES = {
  inverseSqrt: [inverseSqrt, (x) => x ** -0.5, definite],
  sqrt: [sqrt, Math.sqrt, definite],
  "inverse, definite": [inverse, (x) => 1 / x, definite],
  "inverse, negative": [inverse, (x) => 1 / x, (n) => linspace(n, -3, -1)],
  "inverse, indefinite": [inverse, (x) => 1 / x, indefinite],
  sign: [sign, Math.sign, indefinite],
};

for (const [name, [solver, f, spectrum]] of Object.entries(CASES)) testContract(name, solver, f, spectrum);

Deno.test("the input's units do not matter", async () => {
  for (const [dtype, unit] of [["f32", 1e-35], ["f32", 1e35], ["f64", 1e-303], ["f64", 1e303]]) {
    for (const name of ["inverseSqrt", "sqrt", "inverse, definite", "inverse, indefinite", "sign"]) {
      const [solver, f, spectrum] = CASES[name];
      const evaluate = withSpectrum(spectrum(40).map((x) => x * unit));
      assertClose(
        (await solver(evaluate().astype(dtype))).matrix,
        evaluate(f),
        200 * ROUNDING[dtype],
        `${name}, ${unit}`,
      );
    }
  }
});

Deno.test("what is set during a run does not change its result", async () => {
  const evaluate = withSpectrum(definite(40));
  const a = evaluate();
  const running = sqrt(a);
  a.set(0, 0, -100);
  assertClose((await running).matrix, evaluate(Math.sqrt), 1e-13);
});

Deno.test("noise in the symmetry is removed, and more than noise is an error", async () => {
  const evaluate = withSpectrum(definite(60));
  const noise = decayingMatrix(seeded(3), 60, 0.2);
  const skew = noise.add(noise.transpose(), { beta: -1 });
  for (const [solver, f] of [CASES.inverseSqrt, CASES.sqrt, CASES.sign]) {
    const { matrix } = await solver(evaluate().add(skew, { beta: 1e-6 }));
    assertClose(matrix, evaluate(f), 1e-12);
    assert(matrix.isSymmetric());
    await assertRejects(() => solver(evaluate().add(skew, { beta: 1e-3 })), RangeError, "must be symmetric");
  }
  await assertRejects(() => spectralBounds(skew), RangeError, "must be symmetric");
});

Deno.test("a singular matrix is an error", async () => {
  for (const dtype of DTYPES) {
    const laplacian = matrixFrom(30, 30, (i, j) => i === j ? 29 : -1, dtype);
    const rotated = withSpectrum([0, ...linspace(39, 1, 2)], { dense: true })().astype(dtype);
    for (const a of [Matrix.zeros(3, 3, { dtype }), diagonalMatrix([1, 0, 2], dtype), laplacian, rotated]) {
      for (const solver of [inverse, inverseSqrt, sign]) await assertRejects(() => solver(a), RangeError, "singular");
    }
    await assertRejects(() => inverse(Matrix.fromRows([[1, 2], [3, 6]], { dtype })), RangeError, "singular");
  }
});

Deno.test("a negative eigenvalue is an error for the roots, however small it is", async () => {
  for (const negative of [-1, -1e-3, -1e-9]) {
    const a = withSpectrum([negative, ...geometric(99, 1e6)], { dense: true })();
    for (const solver of [sqrt, inverseSqrt]) await assertRejects(() => solver(a), RangeError, "positive definite");
  }
});

Deno.test("a condition number that is too high for f32 asks for f64, which then works", async () => {
  const evaluate = withSpectrum(geometric(50, 1e9), { dense: true });
  for (const [solver, f] of [CASES.inverseSqrt, CASES["inverse, definite"], CASES.sign]) {
    await assertRejects(() => solver(evaluate().astype("f32")), RangeError, "use f64");
    assertClose((await solver(evaluate())).matrix, evaluate(f), 1e-6);
  }
});

Deno.test("a tiny eigenvalue that the diagonal does not show costs no more digits than the condition number", async () => {
  const a = diagonalMatrix(linspace(40, 1, 10));
  const evaluate = withSpectrum([1e-8, 0.5, 1.5, 2], { dense: true });
  for (const [i, row] of evaluate().toRows().entries()) row.forEach((value, j) => a.set(10 * i, 10 * j, value));
  const { matrix: z } = await inverseSqrt(a);
  assertClose(multiply(z, multiply(a, z)), Matrix.identity(40), 1e-7);
});

Deno.test("inverse: rows and columns of very different sizes", async () => {
  const random = seeded(4);
  const n = 50;
  const randomScales = () => Array.from({ length: n }, () => 10 ** (12 * random() - 6));
  const core = decayingMatrix(random, n, 1).add(Matrix.identity(n, { dtype: "f64" }), { beta: 3 });
  const rows = randomScales();
  const cols = randomScales();
  const scaleRowsAndColumns = (left, a, right) => multiply(diagonalMatrix(left), multiply(a, diagonalMatrix(right)));
  const { matrix } = await inverse(scaleRowsAndColumns(rows, core, cols));
  assertClose(multiply(core, scaleRowsAndColumns(cols, matrix, rows)), Matrix.identity(n), 1e-9);
});

Deno.test("spectralBounds hold every eigenvalue, and little more", async () => {
  const random = seeded(5);
  for (let seed = 0; seed < 40; seed++) {
    const n = random.pick([1, 2, 3, 20, 150]);
    const power = random.pick([0.2, 1, 8]);
    const shift = random.pick([0, -0.5, 100]);
    const values = Array.from({ length: n }, () => shift + random() ** power);
    const least = Math.min(...values);
    const most = Math.max(...values);
    const slack = 0.01 * (most - least) + 1e-9;
    const { lower, upper } = await spectralBounds(withSpectrum(values, { seed, dense: seed % 2 === 0 })());
    assertAlmostEquals(lower, least - slack / 2, slack / 2 + 1e-13);
    assertAlmostEquals(upper, most + slack / 2, slack / 2 + 1e-13);
  }
});

/** The steps that a solver takes before it rejects with this text. */
async function countStepsToFailure(solver, a, text) {
  let steps = 0;
  await assertRejects(() => solver(a, { onProgress: () => steps++ }), RangeError, text);
  return steps;
}

Deno.test("inverse: an ill-conditioned matrix gets both a left and a right inverse", async () => {
  const n = 60;
  for (const [dtype, condition] of [["f32", 1e4], ["f64", 1e10]]) {
    const values = geometric(n, condition);
    const matrices = [
      matrixFrom(n, n, (i, j) => Math.exp(-((i - j) ** 2) / 18) + (i === j ? 7 / condition : 0)),
      withSpectrum(values.map((x, k) => k % 3 ? x : -x), { dense: true })(),
      withSpectrum(values.map((x, k) => k === n - 1 ? -x : x), { dense: true })(),
      drawGeneral(seeded(1), values),
    ];
    for (const matrix of matrices) {
      const a = matrix.astype(dtype).astype("f64");
      const x = (await inverse(a.astype(dtype))).matrix.astype("f64");
      for (const product of [multiply(x, a), multiply(a, x)]) {
        assertLess(distance(product, Matrix.identity(n)), 30 * condition * ROUNDING[dtype]);
      }
    }
  }
});

Deno.test("scaled steps are about half as many as plain ones", async () => {
  // Plain steps multiply the least value by 2 for the inverse, and by 1.5 for the sign.
  const values = geometric(60, 1e8);
  assertLessOrEqual((await inverse(withSpectrum(values)())).iterations, 22);
  assertLessOrEqual((await sign(withSpectrum(values.map((x, k) => k % 2 ? x : -x))())).iterations, 28);
});

Deno.test("sign: a bound on the norm that is too low does not change the result", async () => {
  const evaluate = withSpectrum([1.3, ...gapped(39, 20, 0.01)], { dense: true });
  const { factor } = await iterateSign(new Run(REAL.algebra(evaluate(), {}), 0), evaluate());
  assertClose(factor, evaluate(Math.sign), 1e-12);
});

Deno.test("a singular matrix is reported early, and a row or column of zeros at once", async () => {
  const n = 120;
  const isNeighbour = (i, j) => [1, n - 1].includes(Math.abs(i - j));
  const ring = matrixFrom(n, n, (i, j) => isNeighbour(i, j) ? -1 : 0);
  for (const solver of [sign, inverse]) assertLessOrEqual(await countStepsToFailure(solver, ring, "singular"), 16);
  for (const solver of [sign, inverse, inverseSqrt]) {
    assertLessOrEqual(await countStepsToFailure(solver, ring.shift(2), "singular"), 20);
    assertEquals(await countStepsToFailure(solver, diagonalMatrix([1, 2, 0, 3]), "row 2 is all zeros"), 0);
  }
  assertEquals(await countStepsToFailure(inverse, Matrix.fromRows([[1, 0], [2, 0]]), "column 1 is all zeros"), 0);
});

Deno.test("sqrt: a semidefinite matrix has a root", async () => {
  for (const dtype of DTYPES) {
    for (const layers of [0, 12]) {
      for (const rank of [0, 1, 10, 39]) {
        const evaluate = withSpectrum([...geometric(rank, 100), ...Array(40 - rank).fill(0)], { layers });
        const { matrix, errorEstimate } = await sqrt(evaluate().astype(dtype));
        assertLess(errorEstimate, 50 * Math.sqrt(ROUNDING[dtype]));
        assertClose(matrix, evaluate(Math.sqrt), 8 * Math.sqrt(ROUNDING[dtype]));
        assertClose(multiply(matrix, matrix), evaluate(), Math.sqrt(ROUNDING[dtype]));
      }
    }
  }
});

Deno.test("subnormal input is solved, or its result is said to overflow", async () => {
  for (const [dtype, tiny] of [["f32", 2 ** -140], ["f64", 2 ** -1060]]) {
    const swap = Matrix.fromRows([[0, tiny], [tiny, 0]], { dtype });
    assertClose((await sign(swap)).matrix, Matrix.fromRows([[0, 1], [1, 0]]), 1e-6);
    await assertRejects(() => inverse(swap), RangeError, `The inverse overflows ${dtype}`);
    const a = Matrix.fromRows([[5 * tiny, 4 * tiny], [4 * tiny, 5 * tiny]], { dtype });
    const root = Matrix.fromRows([[2, 1], [1, 2]], { dtype: "f64" }).scale(Math.sqrt(tiny));
    assertClose((await sqrt(a)).matrix, root, 1e-6);
    assertClose(multiply((await inverseSqrt(a)).matrix.astype("f64"), root), Matrix.identity(2), 1e-6);
  }
});

Deno.test("one triangle is never taken for half of each coupling", async () => {
  const build = (large, isKept) => {
    const element = (i, j) => i === j ? (i === 20 ? large : 0.1 * Math.sin(i)) : Math.abs(i - j) === 1 ? -2 : 0;
    return matrixFrom(21, 21, (i, j) => isKept(i, j) ? element(i, j) : 0);
  };
  for (const [side, isKept] of [["upper", (i, j) => i <= j], ["lower", (i, j) => i >= j]]) {
    for (const solver of [sign, sqrt, inverseSqrt, spectralBounds, (a) => density(a, { occupied: 10 })]) {
      for (const large of [1, 1e6, 1e9]) {
        await assertRejects(() => solver(build(large, isKept)), RangeError, `symmetrize("${side}")`);
      }
    }
  }
  assertClose((await sqrt(Matrix.fromRows([[4, 1e-9], [0, 9]]))).matrix, diagonalMatrix([2, 3]), 1e-6);

  const lopsided = build(1e6, () => true);
  lopsided.set(0, 1, 1);
  await assertRejects(() => sign(lopsided), RangeError, "a typical row");
});

Deno.test("a maxError that is out of reach gives the best result, an honest estimate and one warning", async () => {
  const a = Matrix.fromRows([[1, 0.9995], [0.9995, 1]]);
  const b = a.get(0, 1);
  const exact = Matrix.fromRows([[1, -b], [-b, 1]], { dtype: "f64" }).scale(1 / (1 - b * b));
  const warnings = await collectWarnings(async () => {
    for (const maxError of [1e-6, 0]) {
      const { matrix, errorEstimate, iterations } = await inverse(a, { maxError });
      assertLessOrEqual(distance(matrix, exact), 3 * errorEstimate);
      assertLess(errorEstimate, 1e-3 * exact.norm());
      assertEquals(iterations, (await inverse(a)).iterations);
    }
  });
  assertEquals(warnings.map((warning) => warning.includes("out of reach") && warning.includes("f64")), [true]);
});

Deno.test("maxError is met in one pass, without much to spare", async () => {
  const overlap = await loadMatrix("water100-sto-2g", "overlap");
  const cases = [
    [inverse, overlap],
    [sqrt, overlap],
    [inverseSqrt, overlap],
    [sign, await loadMatrix("water100-sto-2g", "fock")],
    [sign, tightBinding(500).hamiltonian],
    [inverse, exponentialDecay(500, { rate: 0.5 }).shift(3)],
  ];
  const maxError = 1e-3;
  for (const [solver, a] of cases) {
    const exact = await solver(a.astype("f64"), { tolerance: 1e-11 });
    const { matrix, errorEstimate, iterations } = await solver(a, { maxError });
    const error = distance(matrix, exact.matrix);
    assert(error > 0.01 * maxError && error <= maxError, `${solver.name}: ${error}`);
    assert(errorEstimate > error / 3 && errorEstimate < 10 * error, `${solver.name}: ${errorEstimate} for ${error}`);
    assertLessOrEqual(iterations, exact.iterations + 1);
  }
});

Deno.test("the inverse of Brownian motion's covariance is far more accurate than its condition number suggests", async () => {
  const n = 40;
  const covariance = Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => Math.min(i, j) + 1));
  const exact = covariance.map((row, i) =>
    row.map((_, j) => i === j ? (i < n - 1 ? 2 : 1) : -Number(Math.abs(i - j) === 1))
  );
  for (const [dtype, limit] of [["f32", 3e-4], ["f64", 2e-12]]) {
    const { matrix } = await inverse(Matrix.fromRows(covariance, { dtype }));
    assertLess(distance(matrix, Matrix.fromRows(exact, { dtype })), limit);
  }
});
