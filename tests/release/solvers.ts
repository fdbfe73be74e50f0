// The solvers.
import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { chebyshev, density, exp, fermi, inverse, inverseSqrt, Matrix, sign, spectralBounds, sqrt } from "@spamm/spamm";
import {
  assertClose,
  assertHistory,
  definiteSpectrum,
  densityProblem,
  FUNCTIONS,
  ROUNDING,
  withSpectrum,
} from "./reference.ts";

const evaluate = withSpectrum(definiteSpectrum(40));
const problem = densityProblem(40, 15);
const { occupied, orthogonal } = problem;
const aborted = AbortSignal.abort(new Error("enough"));

/** Each solver, with an input and its exact result. */
const CASES = {
  sqrt: [sqrt, evaluate(), evaluate(FUNCTIONS.sqrt)],
  inverseSqrt: [inverseSqrt, evaluate(), evaluate(FUNCTIONS.inverseSqrt)],
  inverse: [inverse, evaluate(), evaluate(FUNCTIONS.inverse)],
  exp: [exp, evaluate(), evaluate(FUNCTIONS.exp)],
  sign: [sign, orthogonal.fock, orthogonal.sign],
  chebyshev: [(a, options) => chebyshev(a, Math.log, options), evaluate(), evaluate(Math.log)],
  density: [(a, options) => density(a, { occupied, ...options }), orthogonal.fock, orthogonal.density],
};

for (const [name, [solver, input, exact]] of Object.entries(CASES)) {
  Deno.test(`release: every option and result field of ${name}`, async () => {
    for (const dtype of ["f32", "f64"]) {
      const { matrix } = await solver(Matrix.fromRows(input, { dtype }));
      assertEquals(matrix.dtype, dtype);
      assertClose(matrix, exact);
    }
    const a = Matrix.fromRows(input, { dtype: "f64" });
    assertClose((await solver(a, { tolerance: 0 })).matrix, exact);
    assertClose((await solver(a, { tolerance: 1e-10 })).matrix, exact, 1e-5);

    const steps = [];
    const solution = await solver(a, {
      maxError: 1e-6,
      maxIterations: 1000,
      threads: 2,
      kernel: "portable",
      signal: new AbortController().signal,
      onProgress: (step) => steps.push(step),
    });
    assertClose(solution.matrix, exact, 1e-6);
    assertHistory(solution);
    assertEquals(steps, solution.history);
    await assertRejects(() => solver(a, { signal: aborted }), Error, "enough");
  });
}

Deno.test("release: every method of density, with an overlap", async () => {
  const fock = Matrix.fromRows(problem.fock, { dtype: "f64" });
  const overlap = Matrix.fromRows(problem.overlap, { dtype: "f64" });
  const cases = [
    { method: "sp2", occupied },
    { method: "trs4", occupied },
    { method: "mcweeny", chemicalPotential: 0 },
    { method: "mcweeny", chemicalPotential: 0, occupied },
    // The other methods ignore a chemical potential, even one outside the gap.
    { chemicalPotential: 100, occupied },
  ];
  for (const options of cases) {
    // The changelog's upgrade step for all digits.
    const { matrix, energy } = await density(fock, { overlap, tolerance: 1e-15, ...options });
    assertClose(matrix, problem.density);
    assertAlmostEquals(energy / problem.energy, 1, ROUNDING.f64);
  }
});

Deno.test("release: inverse and exp take a matrix that is not symmetric", async () => {
  assertClose((await inverse(Matrix.fromRows([[1, 2], [0, 4]]))).matrix, [[1, -0.5], [0, 0.25]]);
  assertClose((await exp(Matrix.fromRows([[0, 3], [0, 0]]))).matrix, [[1, 3], [0, 1]]);
});

Deno.test("release: a problem with no solution rejects with a RangeError", async () => {
  await assertRejects(() => inverse(Matrix.fromRows([[1, 2], [3, 6]])), RangeError);
  await assertRejects(() => sqrt(Matrix.fromRows([[1, 0], [0, -1]])), RangeError);
  await assertRejects(() => density(Matrix.identity(2), { occupied: 1 }), RangeError);
});

Deno.test("release: fermi and spectralBounds", async () => {
  const occupation = fermi({ chemicalPotential: 1.5, temperature: 0.1 });
  assertEquals(occupation(1.5), 0.5);
  assertAlmostEquals(occupation(1.6), 1 / (1 + Math.E), 1e-14);
  const a = Matrix.fromRows(evaluate(), { dtype: "f64" });
  assertClose((await chebyshev(a, occupation)).matrix, evaluate(occupation));

  const { lower, upper } = await spectralBounds(a);
  assert(lower <= 1 + 1e-12 && upper >= 2 - 1e-12 && upper - lower <= 1.01 + 1e-9, `${lower} to ${upper}`);
  await assertRejects(() => spectralBounds(a, { signal: aborted }), Error, "enough");
});
