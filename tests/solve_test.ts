import { assert, assertEquals, assertLess, assertLessOrEqual, assertMatch, assertRejects } from "@std/assert";
import { Matrix, readMatrix, solve } from "../mod.ts";
import { matrixFrom, seeded } from "./support/matrices.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";
import { collectWarnings } from "./support/warnings.ts";

/** Writes NAME.npy, and NAME-vectors.npy with b and x. Prints each name, with the error that its condition allows. */
const SCRIPT = `
import numpy as np, scipy.linalg as la, scipy.sparse.linalg as sla
rng = np.random.default_rng(1)
n = 90
u, v = (la.qr(rng.standard_normal((n, n)))[0] for _ in range(2))
signs = rng.choice([-1, 1], n)
mirror = lambda a: np.triu(a) + np.triu(a, 1).T
def write(name, a, rows=np.ones(n), cols=np.ones(n)):
    b = rng.standard_normal(n)
    np.save(name, rows[:, None] * a * cols)
    np.save(name + "-vectors", [rows * b, la.solve(a, b) / cols])
    print(name, 1e-14 * np.linalg.cond(a))
for digits in [1, 4, 8, 11]:
    values = np.logspace(0, -digits, n)
    kinds = dict(definite=mirror(u * values @ u.T), negative=-mirror(u * values @ u.T),
                 indefinite=mirror(u * values * signs @ u.T), general=u * values @ v.T)
    for kind, a in kinds.items():
        write(f"{kind}-{digits}", a)
        if digits > 4: continue
        # Powers of two change no digit of the problem.
        rows, cols = 2.0 ** rng.integers(-30, 30, (2, n))
        write(f"{kind}-{digits}-units", a, rows, cols if kind == "general" else rows)
        for power in [-450, 450]:
            write(f"{kind}-{digits}-scale{power}", a, np.full(n, 2.0 ** power), np.full(n, 2.0 ** power))
for departure in [0.1, 0.3, 0.6]:
    write(f"triangular-{departure}", u @ (np.eye(n) + departure * np.triu(rng.standard_normal((n, n)), 1)) @ u.T)
for wind in [0.1, 1, 20]:
    write(f"convection-{wind}", 2 * np.eye(n) - (1 + wind) * np.eye(n, k=-1) - (1 - wind) * np.eye(n, k=1))
write("jordan", np.eye(n) + 1.2 * np.eye(n, k=1))
write("cycle", np.roll(np.eye(n), 1, 0))
write("skew", np.triu(u, 1) - np.triu(u, 1).T)
write("saddle", mirror(np.block([[np.eye(60), u[:60, :30]], [np.zeros((30, 90))]])))
write("positive-diagonal", mirror(u) - np.diag(np.diag(u) - 1e-12))

a = mirror(u * np.linspace(1, 30, n) @ u.T) * np.outer(*[2.0 ** rng.integers(-2, 2, n)] * 2)
write("counted", a)
steps = []
sla.cg(a, np.load("counted-vectors.npy")[0], rtol=1e-8, M=np.diag(1 / np.diag(a)), callback=steps.append)
open("steps.txt", "w").write(str(len(steps)))
`;

const norm = (vector) => Math.hypot(...vector);
const distance = (x, y) => norm(x.map((element, i) => element - y[i]));
const measureResidual = (a, x, b) => distance(a.multiplyVector(x), b) / norm(b);

/** The Laplacian of a chain. With free ends it is singular. */
function buildChain(n, { wind = 0, freeEnds = false } = {}) {
  const points = Array.from({ length: n }, (_, i) => [i]);
  const diagonal = (i) => freeEnds && (i === 0 || i === n - 1) ? 1 : 2;
  return Matrix.fromPoints(points, (_, i, j) => i === j ? diagonal(i) : wind * (j - i) - 1, {
    cutoff: 1,
    dtype: "f64",
  });
}

function drawVector(n, seed = 1) {
  const random = seeded(seed);
  return Float64Array.from({ length: n }, () => random() - 0.5);
}

testWith("SciPy", hasPython("scipy"), "solve agrees with SciPy, over condition, scale, units and normality", () => {
  return inTemporaryFolder(async (cwd) => {
    const { code, stdout, stderr } = await run(PYTHON, ["-c", SCRIPT], { cwd, env: { OPENBLAS_NUM_THREADS: "1" } });
    assertEquals(code, 0, stderr);
    const cases = stdout.trim().split(/\r?\n/).map((line) => line.split(" "));
    assertEquals(cases.length, 52);

    for (const [name, allowed] of cases) {
      const a = await readMatrix(`${cwd}/${name}.npy`);
      const [b, exact] = (await readMatrix(`${cwd}/${name}-vectors.npy`)).toRows();
      const { vector, residual } = await solve(a, b).catch((error) => assert(false, `${name}: ${error}`));
      assertLessOrEqual(distance(vector, exact), allowed * norm(exact), name);
      assertLessOrEqual(Math.abs(measureResidual(a, vector, b) - residual), 1e-9 * residual, name);
      if (allowed > 1e-6) continue;
      const maxError = 1e-4 * norm(exact);
      assertLessOrEqual(distance((await solve(a, b, { maxError })).vector, exact), maxError, name);
      // However loose the tolerance, the result is not wrong.
      assertLessOrEqual(distance((await solve(a, b, { tolerance: 0.5 })).vector, exact), 0.1 * norm(exact), name);
      if (name !== "counted") continue;
      const { iterations } = await solve(a, b, { tolerance: 1e-8 });
      assertLessOrEqual(Math.abs(iterations - await Deno.readTextFile(`${cwd}/steps.txt`)), 3);
    }
  });
});

Deno.test("solve meets its tolerance, and reports each step and the residual of the result", async () => {
  const b = drawVector(3000);
  for (const a of [buildChain(3000).shift(0.1), buildChain(3000, { wind: 0.5 }).shift(0.1).astype("f32")]) {
    let fewer = 0;
    for (const tolerance of [1e-4, 1e-8, 1e-12]) {
      const reports = [];
      const solution = await solve(a, b, { tolerance, threads: 1, onProgress: (step) => reports.push(step) });
      const { vector, residual, iterations, history } = solution;
      assertLessOrEqual(residual, tolerance);
      assertLessOrEqual(Math.abs(residual - measureResidual(a, vector, b)), 1e-16 + 1e-6 * residual);
      assertEquals([reports, history.at(-1)], [history, { iteration: iterations, residual }]);
      assertLess(fewer, iterations);
      fewer = iterations;
      assertEquals((await solve(a, b, { tolerance, maxIterations: iterations })).vector, vector);
      await assertRejects(() => solve(a, b, { tolerance, maxIterations: iterations - 1 }), RangeError, "maxIterations");
    }
  }
});

Deno.test("solve copes with a large matrix that is ill-conditioned or indefinite", async () => {
  const exact = drawVector(2100);
  for (const a of [buildChain(2100), buildChain(2100).shift(-1)]) {
    const { vector } = await solve(a, a.multiplyVector(exact));
    assertLessOrEqual(distance(vector, exact), 1e-9 * norm(exact));
  }
});

Deno.test("solve finds inner values as accurately as those that a penalty fixes", async () => {
  const n = 144;
  const isNeighbour = (i, j) => Math.hypot(i % 12 - j % 12, Math.floor(i / 12) - Math.floor(j / 12)) === 1;
  const kinds = {
    definite: (i, j) => i === j ? 4 : -isNeighbour(i, j),
    indefinite: (i, j) => i === j ? 2.9 * (-1) ** (i >> 6) : -isNeighbour(i, j),
    convection: (i, j) => i === j ? 4 : -isNeighbour(i, j) * (i < j ? 0.5 : 1.5),
  };
  const penalties = { f32: [1e3, 1e6, 1e12, 1e30], f64: [1e3, 1e8, 1e16, 1e30, 1e70, 1e200] };
  const fixings = [(i) => +(i < 12 || i >= 132), (i) => +(i === 5), (i) => +(i % 30 > 0), (i) => i < 12 ? i / 11 : 0];
  for (const [dtype, limit] of [["f32", 1e-5], ["f64", 1e-12]]) {
    for (const [name, element] of Object.entries(kinds)) {
      for (const [penalty, power] of penalties[dtype].flatMap((penalty) => fixings.map((power) => [penalty, power]))) {
        const a = matrixFrom(n, n, (i, j) => i === j && power(i) ? 4 * penalty ** power(i) : element(i, j), dtype);
        const what = `${dtype}, ${name}, ${penalty} to the power ${power}`;
        const exact = drawVector(n).map((x) => x + 1);
        const b = a.multiplyVector(exact);
        assertLessOrEqual(distance((await solve(a, b)).vector, exact), limit * norm(exact), what);
        assertLessOrEqual(distance((await solve(a, b, { maxError: 1e-7 })).vector, exact), 1e-7, what);
        // Where the fixed values are 0, their small departures are the forces, and the residual shows them.
        const { residual } = await solve(a, exact.map((x, i) => power(i) ? 0 : x));
        assertLessOrEqual(residual, limit, what);
      }
    }
  }
});

Deno.test("solve refuses a singular matrix, even where a wrong vector has a tiny residual", async () => {
  const hilbert = matrixFrom(14, 14, (i, j) => 1 / (1 + i + j));
  const singular = [
    hilbert,
    Matrix.zeros(3, 3),
    Matrix.fromDiagonal([1, 0, 2]),
    Matrix.fromRows([[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
    Matrix.fromRows([[0, 1], [0, 0]]),
    matrixFrom(80, 80, (i, j) => j === i ? 1 : j === i + 1 ? 2 : 0),
    buildChain(50, { freeEnds: true }),
    buildChain(2100, { freeEnds: true }),
  ];
  for (const a of singular) {
    const b = drawVector(a.rows);
    await assertRejects(() => solve(a, b), RangeError, "singular");
    if (a.norm() > 0) await assertRejects(() => solve(a, a.multiplyVector(b)), RangeError, "singular");
  }
});

Deno.test("solve warns of an accuracy that is out of reach, and only then", async () => {
  const a = buildChain(200);
  const b = drawVector(200);
  const solveWith = (choices) =>
    collectWarnings(async () => {
      for (const options of choices) await solve(a, b, options);
    });
  assertEquals(await solveWith([{}, { tolerance: 1e-11 }, { maxError: 1e-7 }]), []);
  const warnings = await solveWith([{ tolerance: 1e-20 }, { maxError: 1e-20 }]);
  assertMatch(warnings.join("\n"), /tolerance = 1e-20 is out of reach.*\n.*maxError = 1e-20 is out of reach/);
});

Deno.test("solve takes trivial systems, and its operands as they were at the call", async () => {
  assertEquals((await solve(Matrix.zeros(0, 0), [])).vector, new Float64Array(0));
  assertEquals(await solve(Matrix.identity(2), [0, 0]), {
    vector: new Float64Array(2),
    errorEstimate: 0,
    iterations: 0,
    residual: 0,
    history: [],
  });
  const graded = await solve(Matrix.fromDiagonal([1e-200, 1, 1e200], { dtype: "f64" }), [1, 1, 1]);
  assertLessOrEqual(distance(graded.vector.map((x, i) => x / [1e200, 1, 1e-200][i]), [1, 1, 1]), 1e-15);

  const a = Matrix.fromRows([[4, 1], [1, 3]]);
  const b = [6, 7];
  const pending = solve(a, b);
  a.set(0, 0, 100);
  a[Symbol.dispose]();
  b.fill(0);
  assertLessOrEqual(distance((await pending).vector, [1, 2]), 1e-7);
});

Deno.test("solve can be stopped, and names what is wrong with its input", async () => {
  const a = buildChain(100);
  const b = drawVector(100);
  const controller = new AbortController();
  const stop = { signal: controller.signal, onProgress: () => controller.abort(new SyntaxError("mine")) };
  await assertRejects(() => solve(a, b, stop), SyntaxError, "mine");
  await assertRejects(() => solve(a, [1, 2]), RangeError, "length of b must be 100");
  await assertRejects(() => solve(a, b.with(7, NaN)), RangeError, "b[7]");
  await assertRejects(() => solve(a, a), TypeError, "b must be an array");
  await assertRejects(() => solve(Matrix.zeros(2, 3), [1, 2]), RangeError, "square");
  await assertRejects(() => solve(a, b, { tolerance: 1e-3, maxError: 1 }), TypeError, "not both");
  await assertRejects(() => solve(a, b, { maxIterations: 0 }), RangeError, "maxIterations");
  await assertRejects(() => solve(a, b, { threads: 0 }), RangeError, "threads");
  await assertRejects(() => solve(a.scale(1e-300), b.map((x) => 1e300 * x)), RangeError, "range of f64");
  await assertRejects(() => solve(a.scale(1e300), b.map((x) => 1e-300 * x)), RangeError, "range of f64");
});
