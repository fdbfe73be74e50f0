// The iterations on Gaussian, degenerate and graded matrices, against the error that SciPy makes in the same dtype.
// SPAMM_TRIALS=600 runs many more than the suite does.
import { assertAlmostEquals, assertEquals, assertLessOrEqual } from "@std/assert";
import { drawContests, smoothStep } from "./support/contests.ts";
import { chebyshev, exp, inverse, inverseSqrt, Matrix, multiply, sign, solve, sqrt } from "./support/iterative.ts";
import { distance, matrixFrom } from "./support/matrices.ts";
import { testWith } from "./support/peers.ts";
import { hasPreciseSciPy } from "./support/scipy.ts";
import { geometric, ROUNDING } from "./support/solvers.ts";

const SOLVERS = {
  inverse: ({ a }) => inverse(a),
  sqrt: ({ a }) => sqrt(a),
  inverseSqrt: ({ a }) => inverseSqrt(a),
  sign: ({ a }) => sign(a),
  exp: ({ a }) => exp(a),
  chebyshev: ({ a }) => chebyshev(a, smoothStep),
  async solve({ a, b }) {
    const { vector, errorEstimate } = await solve(a, b);
    // This estimate rests on one random vector.
    return { matrix: Matrix.fromRows([vector], { dtype: "f64" }), errorEstimate: 10 * errorEstimate };
  },
};

const HAS_SCIPY = hasPreciseSciPy();

for (const [name, solver] of Object.entries(SOLVERS)) {
  testWith("SciPy", HAS_SCIPY, `${name} is about as accurate as SciPy, and within its errorEstimate`, async () => {
    const faults = [];
    for (const contest of await drawContests(name, 24)) {
      const { what, family, dtype, exact, peerError, least } = contest;
      // Here LAPACK can be far better than the condition promises, and the iteration need not follow.
      const condition = Math.max(name === (family === "graded" ? "sign" : "inverse") ? 1 / least : 0, 100);
      const allowed = 30 * (peerError ?? Infinity) + condition * ROUNDING[dtype] * exact.norm();
      const solution = await solver(contest).catch((error) => error);
      if (solution instanceof Error) {
        if (allowed < 1e-3 * exact.norm() || !/singular/.test(solution.message)) faults.push(`${what}: ${solution}`);
        continue;
      }
      const error = distance(solution.matrix, exact);
      if (error <= Math.min(allowed, 4 * solution.errorEstimate)) continue;
      faults.push(`${what}: error ${error}, estimate ${solution.errorEstimate}, SciPy's error ${peerError}`);
    }
    assertEquals(faults.join("\n"), "");
  });
}

Deno.test("the roots keep the digits of rows far below the rounding of the largest", async () => {
  for (const range of [1e12, 1e18, 1e22]) {
    const units = geometric(40, Math.sqrt(range));
    const a = matrixFrom(40, 40, (i, j) => units[i] * units[j] * 0.5 ** Math.abs(i - j));
    const [x, y] = [(await inverseSqrt(a)).matrix, (await sqrt(a)).matrix];
    assertLessOrEqual(multiply(x, multiply(a, x)).shift(-1).norm(), 1e-12, `${range}`);
    for (const [i, element] of multiply(y, y).diagonal().entries()) assertAlmostEquals(element / a.get(i, i), 1, 1e-12);
  }
});
