// Matrix functions by diagonalising, against SciPy and against the iteration.
import { assert, assertEquals, assertLessOrEqual, assertMatch, assertRejects } from "@std/assert";
import * as real from "../mod.ts";
import * as complex from "../src/complex/mod.ts";
import { findLapack } from "../src/solvers/methods/dense/lapack.ts";
import { complexDistance } from "./support/complex.ts";
import { drawContests, smoothStep } from "./support/contests.ts";
import { distance, DTYPES, matrixFrom } from "./support/matrices.ts";
import { testWith } from "./support/peers.ts";
import { hasPreciseSciPy } from "./support/scipy.ts";
import { linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";

const HAS_LAPACK = findLapack()?.isTuned === true;
const HAS_BOTH = HAS_LAPACK && hasPreciseSciPy();

/** U·A·Uᴴ, where U has the powers of i on its diagonal. It is exact, and commutes with every function. */
function turn(a) {
  const part = (phases) => matrixFrom(a.rows, a.rows, (i, j) => a.get(i, j) * phases[(i + 3 * j) % 4], a.dtype);
  return new complex.ComplexMatrix(part([1, 0, -1, 0]), part([0, 1, 0, -1]));
}

const KINDS = {
  real: { module: real, convert: (a) => a, measure: distance },
  complex: { module: complex, convert: turn, measure: complexDistance },
};

function evaluate({ module, convert }, name, a, method, f = smoothStep) {
  return name === "chebyshev" ? module.chebyshev(convert(a), f, { method }) : module[name](convert(a), { method });
}

for (const name of ["sqrt", "inverseSqrt", "sign", "chebyshev"]) {
  testWith("LAPACK and SciPy", HAS_BOTH, `${name}: "dense" agrees with SciPy, and "auto" loses no digits`, async () => {
    const faults = [];
    for (const { what, family, dtype, a, exact, peerError, least } of await drawContests(name, 18)) {
      const rounding = ROUNDING[dtype] * exact.norm();
      const isSingular = /sign|inverse/.test(name) && least < 2000 * ROUNDING[dtype];
      for (const [kindName, kind] of Object.entries(KINDS)) {
        const require = (holds, fault) => holds || faults.push(`${what}, ${kindName}, least ${least}: ${fault}`);
        const errors = {};
        for (const method of ["dense", "iterative", "auto"]) {
          const solution = await evaluate(kind, name, a, method).catch((error) => error);
          if (solution instanceof Error) {
            require(isSingular && /singular/.test(solution.message), `${method}: ${solution}`);
            errors[method] = Infinity;
            continue;
          }
          const error = errors[method] = kind.measure(solution.matrix, kind.convert(exact));
          require(error <= 4 * solution.errorEstimate, `${method}: error ${error}, estimate ${solution.errorEstimate}`);
          require(method === "auto" || (method === "dense") === (solution.method === "dense"), solution.method);
          if (method !== "dense" || family === "graded") continue;
          // It works in f64, whatever the dtype.
          const allowed = 30 * (peerError ?? Infinity) * ROUNDING.f64 / ROUNDING[dtype] + 100 * rounding;
          require(error <= allowed, `error ${error}, SciPy's ${peerError}`);
        }
        // At the very limit of the sign, the methods may judge a gap differently.
        if (family !== "graded" || (name === "sign" && least < 16 * ROUNDING[dtype])) continue;
        require(errors.auto <= 10 * errors.iterative + 300 * rounding, JSON.stringify(errors));
      }
    }
    assertEquals(faults.join("\n"), "");
  });
}

testWith(
  "LAPACK",
  HAS_LAPACK,
  "both methods refuse a matrix that has no such function, for the same cause",
  async () => {
    const rest = linspace(19, 0.1, 1);
    const cases = [
      ["sqrt", [-0.01, ...rest], /negative eigenvalue/],
      ["inverseSqrt", [-0.01, ...rest], /positive definite/],
      ["inverseSqrt", [0, ...rest], /singular/],
      ["sign", [0, -1, ...rest], /singular/],
      ["sign", [0, 0, 0, -1, ...rest], /singular/],
      ["chebyshev", [-0.01, ...rest], /f must be finite/, Math.log],
      ["chebyshev", [0, -1, ...rest], /f must be finite|too fast/, (x) => 1 / x],
      ["chebyshev", [0, -1, ...rest], /a jump|too fast/, Math.sign],
    ];
    for (const [seed, [name, values, cause, f]] of cases.entries()) {
      for (const [k, dtype] of DTYPES.entries()) {
        const a = withSpectrum(values, { dense: true, seed })().astype(dtype);
        for (const method of ["dense", "iterative", "auto"]) {
          const kind = (seed + k) % 2 ? KINDS.real : KINDS.complex;
          const what = `${name}, ${f}, ${values[0]}, ${dtype}, ${method}`;
          const error = await evaluate(kind, name, a, method, f).then(() => assert(false, what), (error) => error);
          assert(error instanceof RangeError, what);
          assertMatch(error.message, cause, what);
        }
      }
    }
    const upper = real.Matrix.fromRows([[2, 1], [0, 2]]);
    for (const name of ["sqrt", "inverseSqrt", "sign", "chebyshev"]) {
      await assertRejects(() => evaluate(KINDS.real, name, upper, "dense"), RangeError, "must be symmetric");
    }
  },
);

testWith("LAPACK", HAS_LAPACK, "diagonalising takes a semidefinite root, a jump in a gap, and any peak", async () => {
  const values = [0, 0, 0, ...linspace(37, 0.1, 1)];
  const apply = withSpectrum(values, { dense: true });
  const step = (x) => +(x < 0.05);
  const peak = (x) => x + Math.exp(-(((x - values[20]) / 1e-9) ** 2));
  for (const kind of Object.values(KINDS)) {
    for (const [name, f, limit] of [["sqrt", Math.sqrt, 1e-7], ["chebyshev", step, 1e-13], ["chebyshev", peak, 1e-9]]) {
      const { matrix, method } = await evaluate(kind, name, apply(), "auto", f);
      assertEquals(method, "dense");
      assertLessOrEqual(kind.measure(matrix, kind.convert(apply(f))), limit, `${f}`);
    }
  }
});

testWith("LAPACK", HAS_LAPACK, "an f that is 0 at every eigenvalue gives 0", async () => {
  for (const dtype of DTYPES) {
    const a = withSpectrum(linspace(40, 1, 2))().astype(dtype);
    assertEquals((await real.chebyshev(a, (x) => Math.exp(-((x / 0.01) ** 2)))).matrix.norm(), 0);
  }
});
