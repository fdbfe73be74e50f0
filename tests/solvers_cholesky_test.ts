import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertInstanceOf,
  assertLessOrEqual,
  assertMatch,
  assertRejects,
} from "@std/assert";
import { loadMatrix } from "../data/load.ts";
import { FAMILIES } from "./support/families.ts";
import { inverseCholesky, Matrix, multiply, readMatrix, writeMatrix } from "./support/iterative.ts";
import { distance, DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";
import { ROUNDING } from "./support/solvers.ts";
import { drawMagnitude, listSeeds } from "./support/trials.ts";

/**
 * Writes seeded matrices and SciPy's factors, and prints what LAPACK says of each. LAPACK's own error is as large as ours
 * in f64, so a Newton step in long double follows where the platform has that, and the size allows.
 */
const SCRIPT = `
import json, numpy as np, scipy.linalg as la
rng = np.random.default_rng(1)
for case in range(90):
    dtype, digits, powers = [("f32", 9, 8), ("f64", 17, 70)][case % 2]
    n = int(rng.choice([1, 2, 3, 15, 17, 63, 100, 130, 257, 300, 531]))
    reach = np.exp(-rng.choice([0, 0.3, 2]) * np.abs(np.subtract.outer(range(n), range(n))))
    q = la.qr(rng.standard_normal((n, n)) * reach)[0]
    values = 10 ** (-rng.uniform(0, digits) * rng.permutation(np.linspace(0, 1, n)) ** rng.choice([1, 30]))
    if case % 9 == 0: values[rng.integers(n)] = -0.3
    units = 10 ** (powers * (rng.uniform(-1, 1) + rng.choice([0, 0.1, 1]) * rng.uniform(-1, 1, n)))
    a = (q * values) @ q.T * np.outer(units, units)
    a = ((a + a.T) / 2).astype({"f32": np.float32, "f64": np.float64}[dtype])
    np.save(f"a{case}", a)
    scaling = 2 ** -np.round(np.log2(np.abs(np.diag(a)).astype(float) + 1e-300) / 2)
    s = a * scaling * scaling[:, None]
    r, info = la.lapack.dpotrf(s)
    facts = dict(name=case, dtype=dtype, least=la.eigvalsh(s)[0], row=info - 1)
    if info == 0:
        z = la.solve_triangular(r, np.eye(n))
        if dtype == "f64" and n <= 300 and np.finfo(np.longdouble).eps < 1e-18:
            long = z.astype(np.longdouble)
            residual = (long.T @ s @ long - np.eye(n)).astype(float)
            z -= z @ (np.triu(residual) - np.diag(np.diag(residual)) / 2)
        np.save(f"z{case}", z * scaling[:, None])
        facts["logDeterminant"] = 2 * np.log(np.diag(r) / scaling).sum()
    print(json.dumps(facts))
`;

testWith("SciPy", hasPython("scipy"), "inverseCholesky is within its estimate of SciPy's, or names the cause", () => {
  return inTemporaryFolder(async (cwd) => {
    const { code, stdout, stderr } = await run(PYTHON, ["-c", SCRIPT], { cwd, env: { OPENBLAS_NUM_THREADS: "1" } });
    assertEquals(code, 0, stderr);
    const outcomes = { solved: 0, indefinite: 0, nearlySingular: 0 };
    for (const line of stdout.trim().split(/\r?\n/)) {
      const { name, dtype, least, row, logDeterminant } = JSON.parse(line);
      const a = await readMatrix(`${cwd}/a${name}.npy`, { dtype });
      const outcome = await inverseCholesky(a).catch((error) => error);
      if (outcome instanceof Error) {
        const what = `${line}: ${outcome.message}`;
        assertInstanceOf(outcome, RangeError, what);
        if (/singular/.test(outcome.message)) {
          assert(least > -Math.sqrt(ROUNDING[dtype]) && least < 1e4 * ROUNDING[dtype], what);
          outcomes.nearlySingular++;
        } else {
          assertMatch(outcome.message, /not positive definite/, what);
          assertLessOrEqual(least, 0, what);
          if (least < -1e-3 && /breaks down/.test(outcome.message)) {
            assertMatch(outcome.message, RegExp(`row ${row}\\.`));
          }
          outcomes.indefinite++;
        }
        assertMatch(outcome.message, /row \d+/);
        continue;
      }
      assertEquals(outcome.matrix.dtype, dtype);
      const error = distance(outcome.matrix, await readMatrix(`${cwd}/z${name}.npy`));
      assertLessOrEqual(error, 3 * outcome.errorEstimate, line);
      const allowed = 10 * a.rows * ROUNDING[dtype] / least + 1e-14 * Math.abs(logDeterminant);
      assertAlmostEquals(outcome.logDeterminant, logDeterminant, allowed, line);
      outcomes.solved++;
    }
    assert(outcomes.solved > 55 && outcomes.indefinite > 5 && outcomes.nearlySingular > 0, JSON.stringify(outcomes));
  });
});

const LAPACK_SCRIPT = `
import glob, numpy as np, scipy.linalg as la
for name in glob.glob("*.npy"):
    a = np.load(name)
    np.save("z" + name, la.solve_triangular(la.cholesky(a), np.eye(len(a), dtype=a.dtype)))
`;

testWith("SciPy", hasPython("scipy"), "inverseCholesky has LAPACK's residual, however ill-conditioned A is", () => {
  return inTemporaryFolder(async (cwd) => {
    const matrices = listSeeds(18).map((seed) => {
      const random = seeded(seed);
      const dtype = random.pick(["f32", "f64", "f64"]);
      const draw = [FAMILIES.gaussian, FAMILIES.degenerate, FAMILIES.gaussian, FAMILIES.graded][seed % 4];
      const condition = drawMagnitude(random, 1e-7, 1e-4) / ROUNDING[dtype];
      return draw(random, random.pick([90, 300, 600]), Math.max(condition, 10)).astype(dtype);
    });
    for (const [seed, a] of matrices.entries()) await writeMatrix(`${cwd}/${seed}.npy`, a);
    const { code, stderr } = await run(PYTHON, ["-c", LAPACK_SCRIPT], { cwd, env: { OPENBLAS_NUM_THREADS: "1" } });
    assertEquals(code, 0, stderr);
    for (const [seed, a] of matrices.entries()) {
      const factors = [(await inverseCholesky(a)).matrix, await readMatrix(`${cwd}/z${seed}.npy`)];
      const [ours, lapacks] = factors.map((z) => z.astype("f64")).map((z) => {
        return multiply(z, multiply(a.astype("f64"), z), { transposeA: true }).shift(-1).norm();
      });
      assertLessOrEqual(ours, 4 * lapacks, `seed ${seed}, ${a.dtype}, n ${a.rows}: ${ours} against ${lapacks}`);
    }
  });
});

Deno.test("inverseCholesky meets maxError in one pass, and not by far", async () => {
  for (const name of ["water100-sto-2g", "water030-6-31gss", "ribbon-xtb"]) {
    const s = await loadMatrix(name, "overlap");
    const exact = (await inverseCholesky(s.astype("f64"), { tolerance: 0 })).matrix;
    for (const [a, maxError] of [[s, 3e-3], [s.astype("f64"), 1e-5], [s.astype("f64"), 1e-9]]) {
      for (const unit of [1, 2 ** 20]) {
        const { matrix, iterations, errorEstimate } = await inverseCholesky(a.scale(unit ** -2), {
          maxError: maxError * unit,
        });
        const error = distance(matrix.scale(1 / unit), exact);
        const what = `${name} within ${maxError}`;
        assertEquals(iterations, 1, what);
        assertLessOrEqual(error, maxError, what);
        assertGreater(error, 0.02 * maxError, what);
        assertAlmostEquals(Math.log2(errorEstimate / unit / error), 0.5, 1, what);
      }
    }
  }
});

Deno.test("inverseCholesky names what is wrong with its input, and the row", async () => {
  const withElements = (dtype, ...elements) => {
    const a = Matrix.identity(400, { dtype });
    for (const element of elements) a.set(...element);
    return a;
  };
  for (const dtype of DTYPES) {
    const huge = dtype === "f32" ? 1e35 : 1e300;
    const cases = [
      [[[300, 300, -2]], "not positive definite: its diagonal element in row 300 is -2"],
      [[[7, 7, 0]], "diagonal element in row 7 is 0"],
      [[[5, 333, 2], [333, 5, 2]], "not positive definite: its factorization breaks down in row 333"],
      [[[5, 333, 1], [333, 5, 1]], "too close to singular: its factorization breaks down in row 333"],
      [[[5, 333, huge], [333, 5, huge]], "not positive definite: in row 5, an element is larger"],
      [[[5, 333, huge], [333, 5, huge], [5, 5, 1 / huge]], "not positive definite: in row 5, an element is larger"],
      [[[20, 3, 0.1], [20, 390, 0.1], [1, 2, 0.01], [2, 1, 0.01]], "most in row 20"],
      // Its norm hides the asymmetry, but only for its units.
      [[[0, 0, 1e20], [20, 30, 0.5]], "a must be symmetric"],
    ];
    for (const [elements, message] of cases) {
      await assertRejects(() => inverseCholesky(withElements(dtype, ...elements)), RangeError, message);
    }
  }
  await assertRejects(() => inverseCholesky(Matrix.zeros(2, 3)), RangeError, "must be square");
  await assertRejects(() => inverseCholesky([[1]]), TypeError);
});

Deno.test("inverseCholesky does not blame the matrix for a loose tolerance", async () => {
  const s = await loadMatrix("water030-6-31gss", "overlap");
  for (const tolerance of [1e-2, 0.3]) {
    const error = await assertRejects(() => inverseCholesky(s, { tolerance }), RangeError, "is too loose");
    assert(!error.message.includes("not positive definite"));
  }
});

Deno.test("inverseCholesky reports its step, stops when told to, and takes an empty matrix", async () => {
  const a = matrixFrom(600, 600, (i, j) => 3 * 0.9 ** Math.abs(i - j));
  const steps = [];
  const { history, residual, logDeterminant } = await inverseCholesky(a, { onProgress: (step) => steps.push(step) });
  assertEquals(steps, [{ iteration: 1, residual }]);
  assertEquals(history, steps);
  assertAlmostEquals(logDeterminant, 600 * Math.log(3) + 599 * Math.log(1 - 0.81), 1e-10);

  const controller = new AbortController();
  const pending = inverseCholesky(a, { signal: controller.signal });
  controller.abort(new Error("Stopped"));
  await assertRejects(() => pending, Error, "Stopped");

  const empty = await inverseCholesky(Matrix.zeros(0, 0));
  assertEquals([empty.matrix.rows, empty.logDeterminant], [0, 0]);
});
