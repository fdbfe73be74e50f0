import { assert, assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import { chebyshev, exp, fermi, Matrix } from "./support/iterative.ts";
import { decayingMatrix, distance, seeded } from "./support/matrices.ts";
import { assertClose, testContract } from "./support/solver_contract.ts";
import { gapped, geometric, linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";

const smeared = fermi({ chemicalPotential: 0.1, temperature: 0.1 });
const definite = (n) => geometric(n, 50);
const indefinite = (n) => gapped(n, Math.floor(n / 2), 0.1);

/** Each solver, with the scalar function that it applies and a spectrum that it accepts. */
const CASES = {
  exp: [exp, Math.exp, (n) => linspace(n, -20, 4)],
  "chebyshev, Fermi": [(a, options) => chebyshev(a, smeared, options), smeared, indefinite],
  "chebyshev, log": [(a, options) => chebyshev(a, Math.log, options), Math.log, (n) => linspace(n, 2, 40)],
};

for (const [name, [solver, f, spectrum]] of Object.entries(CASES)) testContract(name, solver, f, spectrum);

Deno.test("the input's units do not matter", async () => {
  for (const [dtype, unit] of [["f32", 1e-25], ["f32", 1e25], ["f64", 1e-250], ["f64", 1e250]]) {
    for (const name of ["chebyshev, log"]) {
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

Deno.test("noise in the symmetry is removed, and more than noise is an error", async () => {
  const evaluate = withSpectrum(definite(60));
  const noise = decayingMatrix(seeded(3), 60, 0.2);
  const skew = noise.add(noise.transpose(), { beta: -1 });
  for (const [solver, f] of [CASES["chebyshev, Fermi"]]) {
    const { matrix } = await solver(evaluate().add(skew, { beta: 1e-6 }));
    assertClose(matrix, evaluate(f), 1e-12);
    assert(matrix.isSymmetric());
    await assertRejects(() => solver(evaluate().add(skew, { beta: 1e-3 })), RangeError, "must be symmetric");
  }
});

Deno.test("exp: rotations, nilpotent and stiff matrices, underflow and overflow", async () => {
  const rows = (...rows) => Matrix.fromRows(rows, { dtype: "f64" });
  const cos = Math.cos(100);
  const sin = Math.sin(100);
  const cases = [
    [rows([0, -100], [100, 0]), rows([cos, -sin], [sin, cos])],
    [rows([0, 6, 0], [0, 0, 1e6], [0, 0, 0]), rows([1, 6, 3e6], [0, 1, 1e6], [0, 0, 1])],
    [rows([1, 1e8], [0, -1]), rows([Math.E, 1e8 * Math.sinh(1)], [0, 1 / Math.E])],
    [rows([-500, 500], [500, -500]), rows([0.5, 0.5], [0.5, 0.5])],
    [rows([0, 0], [0, 0]), rows([1, 0], [0, 1])],
    [rows([-1000, 1], [1, -1000]), rows([0, 0], [0, 0])],
  ];
  for (const [a, exact] of cases) assertClose((await exp(a)).matrix, exact, 1e-12, Deno.inspect(a.toRows()));
  await assertRejects(() => exp(rows([800])), RangeError, "overflows f64");
  await assertRejects(() => exp(Matrix.fromRows([[100]])), RangeError, "Use f64");
  await assertRejects(() => exp(rows([0, -1e200], [1e200, 0])), RangeError, "too large");
});

Deno.test("chebyshev: a polynomial takes its own degree, and a rough function is an error", async () => {
  const evaluate = withSpectrum(linspace(30, -1, 2));
  const cubic = (x) => x ** 3 - x;
  const { matrix, iterations } = await chebyshev(evaluate(), cubic);
  assertClose(matrix, evaluate(cubic), 1e-14);
  assertEquals(iterations, 3);
  assertLessOrEqual(
    distance((await chebyshev(evaluate(), Math.abs, { maxError: 0.1 })).matrix, evaluate(Math.abs)),
    0.1,
  );
  for (const f of [Math.sign, Math.log, (x) => 1 / x]) {
    await assertRejects(() => chebyshev(evaluate(), f), RangeError, "smooth");
  }
  await assertRejects(() => chebyshev(evaluate(), "exp"), TypeError, "f must be a function");
});
