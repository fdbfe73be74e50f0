import { assert, assertAlmostEquals, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { Matrix } from "../mod.ts";
import { complexDistance, decayingComplex } from "./support/complex.ts";
import { iteratingComplex as complex } from "./support/iterative.ts";
import { DTYPES, seeded } from "./support/matrices.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

const { ComplexMatrix, density, multiply } = complex;
const MAX_ERROR = { f32: 1e-3, f64: 1e-8 };
const N = 90;
const OCCUPIED = N / 3;

/** Its elements are those of f32, so that one reference serves both dtypes. */
function makeProblem(seed, n = N) {
  const random = seeded(seed);
  const noise = (size) => decayingComplex(random, n, 0.5).scale(size);
  const levels = Matrix.fromDiagonal(Array.from({ length: n }, (_, i) => i % 3 === 0 ? -1.5 : 1), { dtype: "f64" });
  const round = (a) => a.astype("f32").astype("f64");
  return {
    h: round(noise(0.4).hermitize("average").add(levels)),
    s: round(noise(0.15).hermitize("upper").shift(1)),
    g: round(noise(0.5).shift({ re: 0.3, im: 1.2 })),
  };
}

const REFERENCES = `
import numpy as np, scipy.linalg as la
h, s, g = (np.load(name + ".npy") for name in "hsg")
def function(f, a, s=None):
    values, vectors = la.eigh(a, s)
    return vectors * f(values) @ vectors.conj().T
occupation = lambda values: np.arange(len(values)) < ${OCCUPIED}
np.savez("references",
    density=function(occupation, h), overlap=function(occupation, h, s), realOverlap=function(occupation, h, s.real),
    sign=function(np.sign, h), sqrt=la.sqrtm(s), inverseSqrt=la.inv(la.sqrtm(s)), inverseCholesky=la.inv(la.cholesky(s)),
    chebyshev=la.cosm(h), fermi=function(lambda x: 1 / (1 + np.exp((x - 1) / 0.05)), h, s),
    inverse=la.inv(g), definite=la.inv(s), indefinite=la.inv(h), exp=la.expm(g),
    green=la.inv((1 + 0.2j) * np.eye(len(h)) - h), propagator=la.expm(-4j * h), levels=la.eigvalsh(h)[None],
    logDeterminant=[[np.linalg.slogdet(s)[1]]])
`;

/** Gives a function that reads each array that the script has saved. */
function computeReferences(problem, script = REFERENCES) {
  return inTemporaryFolder(async (cwd) => {
    for (const [name, matrix] of Object.entries(problem)) await complex.writeMatrix(`${cwd}/${name}.npy`, matrix);
    const { code, stderr } = await run(PYTHON, ["-c", script], { cwd });
    assertEquals(code, 0, stderr);
    const archive = await Deno.readFile(`${cwd}/references.npz`);
    return (name) => complex.readMatrix(archive, { name });
  });
}

testWith("SciPy", hasPython("scipy"), "each solver agrees with SciPy to the accuracy asked", async (test) => {
  const problem = makeProblem(1);
  const reference = await computeReferences(problem);
  for (const dtype of DTYPES) {
    const [h, s, g] = [problem.h, problem.s, problem.g].map((a) => a.astype(dtype));
    const options = { maxError: MAX_ERROR[dtype] };
    const filled = { ...options, occupied: OCCUPIED };
    const cases = [
      ["density", () => density(h, filled)],
      ["density", () => density(h, { ...filled, method: "trs4" })],
      ["density", () => density(h, { ...filled, method: "mcweeny", chemicalPotential: -0.3 })],
      ["overlap", () => density(h, { ...filled, overlap: s })],
      ["overlap", () => density(h, { ...filled, overlap: s, reorder: true })],
      ["realOverlap", () => density(h, { ...filled, overlap: s.re })],
      ["sign", () => complex.sign(h, options)],
      ["sqrt", () => complex.sqrt(s, options)],
      ["inverseSqrt", () => complex.inverseSqrt(s, options)],
      ["inverseCholesky", () => complex.inverseCholesky(s, options)],
      ["chebyshev", () => complex.chebyshev(h, Math.cos, options)],
      [
        "fermi",
        () =>
          complex.chebyshev(h, complex.fermi({ chemicalPotential: 1, temperature: 0.05 }), { ...options, overlap: s }),
      ],
      ["inverse", () => complex.inverse(g, options)],
      ["definite", () => complex.inverse(s, options)],
      ["indefinite", () => complex.inverse(h, options)],
      ["green", () => complex.inverse(h.scale(-1).shift({ re: 1, im: 0.2 }), options)],
      ["exp", () => complex.exp(g, options)],
      ["propagator", () => complex.exp(h.scale({ re: 0, im: -4 }), options)],
    ];
    for (const [name, solve] of cases) {
      await test.step(`${name}, ${dtype}`, async () => {
        const { matrix, errorEstimate, energy } = await solve();
        const expected = await reference(name);
        const error = complexDistance(matrix, expected);
        assert(error <= options.maxError && errorEstimate <= options.maxError, `${error}, about ${errorEstimate}`);
        assert(error <= 3 * errorEstimate + 1e-12, `${error}, but estimated as ${errorEstimate}`);
        if (energy === undefined) return;
        assert(matrix.isHermitian());
        assertAlmostEquals(energy, expected.dot(problem.h).re, 20 * options.maxError);
      });
    }

    const levels = (await reference("levels")).re.row(0);
    const { lower, upper } = await complex.spectralBounds(h);
    assert(lower <= levels[0] && upper >= levels.at(-1) && upper - lower < 1.011 * (levels.at(-1) - levels[0]));
    const { logDeterminant } = await complex.inverseCholesky(s);
    assertAlmostEquals(logDeterminant, (await reference("logDeterminant")).re.get(0, 0), options.maxError);
    for (const [a, name] of [[g, "inverse"], [s, "definite"], [h, "indefinite"]]) {
      const { vector } = await complex.solve(a, g.row(5), options);
      const { re, im } = (await reference(name)).multiplyVector(g.row(5));
      const error = Math.hypot(...re.map((x, i) => x - vector.re[i]), ...im.map((x, i) => x - vector.im[i]));
      assert(error <= options.maxError, `solve, ${name}: ${error}`);
    }
  }
});

/** An insulator, one whose carriers count, and a band that is filled to a fraction. */
const ENSEMBLES = [[OCCUPIED, 0], [OCCUPIED, 0.04], [OCCUPIED, 0.3], [47.25, 0.05]];

const THERMAL_REFERENCES = `
import numpy as np, scipy.linalg as la
from scipy.optimize import brentq
from scipy.special import entr, expit
levels, c = la.eigh(np.load("h.npy"), np.load("s.npy"))
arrays = {}
for index, (count, kT) in enumerate(${JSON.stringify(ENSEMBLES)}):
    top = int(np.ceil(count))
    below = np.arange(len(levels)) < top
    mu, f = 0, 1.0 * below
    if kT:
        excess = lambda mu: expit((mu - levels[top:]) / kT).sum() - expit((levels[:top] - mu) / kT).sum() + (top - count)
        mu = brentq(excess, -5, 5, xtol=1e-14)
        f = expit((mu - levels) / kT)
    arrays[f"p{index}"] = c * f @ c.conj().T
    arrays[f"w{index}"] = c * (f * levels) @ c.conj().T
    arrays[f"numbers{index}"] = [[f @ levels, mu, (entr(f) + entr(1 - f)).sum(), levels[top - 1], levels[top]]]
np.savez("references", **arrays)
`;

testWith("SciPy", hasPython("scipy"), "temperature, band edges and the weighted matrix agree with SciPy", async () => {
  const { h, s } = makeProblem(5);
  const reference = await computeReferences({ h, s }, THERMAL_REFERENCES);
  for (const dtype of DTYPES) {
    const maxError = MAX_ERROR[dtype];
    let previous;
    for (const [index, [occupied, temperature]] of ENSEMBLES.entries()) {
      const options = { occupied, temperature, maxError, previous, bandEdges: true, energyWeighted: true };
      const solution = await density(h.astype(dtype), { ...options, overlap: s.astype(dtype) });
      const [energy, mu, entropy, homo, lumo] = (await reference(`numbers${index}`)).re.row(0);
      const label = `${dtype}, ensemble ${index}`;
      assert(complexDistance(solution.matrix, await reference(`p${index}`)) <= maxError, label);
      assert(complexDistance(solution.energyWeighted, await reference(`w${index}`)) <= 5 * maxError, label);
      assertAlmostEquals(solution.energy, energy, 10 * maxError, label);
      assertAlmostEquals(solution.entropy, entropy, 10 * maxError + 1e-3 * entropy, label);
      assertAlmostEquals(solution.homo, homo, 1e-4, label);
      assertAlmostEquals(solution.lumo, lumo, 1e-4, label);
      if (entropy > 1e-5) assertAlmostEquals(solution.chemicalPotential, mu, 1e-3, label);
      else assert(homo < solution.chemicalPotential && solution.chemicalPotential < lumo, label);
      previous = solution;
    }
  }
});

Deno.test("exp(−iHt) is unitary to the accuracy asked", async () => {
  const { h } = makeProblem(2, 150);
  for (const [dtype, time, maxError] of [["f32", 1, 1e-4], ["f64", 0.01, 1e-3], ["f64", 3, 1e-4], ["f64", 50, 1e-9]]) {
    const { matrix: u } = await complex.exp(h.astype(dtype).scale({ re: 0, im: -time }), { maxError });
    using wide = u.astype("f64");
    const defect = multiply(wide, wide, { adjointA: true }).shift(-1).norm();
    assert(defect <= maxError, `${defect} at t = ${time}`);
  }
});

Deno.test("scaled rows, a bad order and a previous solution change nothing", async () => {
  const n = 300;
  const { h, s, g } = makeProblem(3, n);
  const options = { occupied: n / 3, maxError: 1e-7 };
  const first = await density(h, { ...options, overlap: s });

  const order = Array.from({ length: n }, (_, i) => 127 * i % n);
  const shuffled = await density(h.permute(order), { ...options, overlap: s.permute(order) });
  assert(complexDistance(shuffled.matrix, first.matrix.permute(order)) < 2e-7);

  const d = Matrix.fromDiagonal(Array.from({ length: n }, (_, i) => 30 ** (i % 4)), { dtype: "f64" });
  const scale = (a) => multiply(d, multiply(a, d));
  const scaled = await density(scale(h), { occupied: n / 3, overlap: scale(s) });
  assert(complexDistance(scale(scaled.matrix), first.matrix) < 2e-7);
  const { matrix: inverse } = await complex.inverse(scale(g), { tolerance: 1e-12 });
  assert(multiply(scale(inverse), g).shift(-1).norm() < 1e-7);

  const nearby = h.add(s, { beta: 0.01 });
  const next = await density(nearby, { ...options, overlap: s, previous: first });
  assert(complexDistance(next.matrix, first.matrix) < 2e-7 && next.iterations <= first.iterations);
  assertAlmostEquals(next.energy - first.energy, 0.01 * options.occupied, 1e-6);
});

Deno.test("errors and warnings give the user's own rows, counts and words", async () => {
  const { h, s, g } = makeProblem(4);
  for (const name of ["sqrt", "inverseSqrt", "inverseCholesky", "sign", "spectralBounds"]) {
    await assertRejects(
      () => complex[name](g.shift(2)),
      RangeError,
      "a must be Hermitian, but differs from its adjoint",
    );
  }
  const dependent = s.astype("f64");
  dependent.set(20, 21, { re: 0, im: 3 });
  dependent.set(21, 20, { re: 0, im: -3 });
  const withZeros = ComplexMatrix.fromDiagonal({ re: [0, 1, 0, 0], im: [1, 1, 0, 0] });
  const triangle = ComplexMatrix.fromRows([[2, { re: 0, im: 1 }], [0, 2]]);
  const occupied = OCCUPIED;
  const refusals = [
    [() => complex.chebyshev(g, Math.cos), "a must be Hermitian"],
    [() => density(h.add(h.transpose(), { beta: { re: 0, im: 1 } }), { occupied }), "fock must be Hermitian"],
    [() => density(h, { occupied, overlap: g }), "overlap must be Hermitian"],
    [() => complex.sign(ComplexMatrix.fromRows([[0, 1], [1, 0]]).scale({ re: 1, im: 1 })), "differs from its adjoint"],
    [() => complex.sqrt(triangle), 'a.hermitize("upper")'],
    [() => density(h, { occupied: N + 1 }), `from 0 to ${N}, but is ${N + 1}`],
    [() => density(h, { occupied: 0.5 }), "integer"],
    [() => density(h, { occupied: N + 0.5, temperature: 1 }), `from 0 to ${N}, but is ${N + 0.5}`],
    [
      () => density(h, { occupied: 7, method: "mcweeny", chemicalPotential: -0.3 }),
      "30 states lie below chemicalPotential, but occupied is 7",
    ],
    [() => density(h, { occupied, overlap: dependent }), "row 21 shows"],
    [() => density(h, { occupied, overlap: dependent.re.add(dependent.abs()).shift(-1) }), "row 21 shows"],
    [() => density(h, { occupied, overlap: s.slice({ rows: [0, 4], cols: [0, 4] }) }), `must be ${N}×${N}`],
    [() => density(ComplexMatrix.identity(4), { occupied: 1 }), "no gap"],
    [() => complex.inverseCholesky(dependent), "breaks down in row 21"],
    [() => complex.inverse(withZeros), "row 2 is all zeros, as are 1 more"],
    [() => complex.exp(ComplexMatrix.zeros(2, 3)), "must be square, but is 2×3"],
    [() => complex.solve(g, [1, 2]), `must be ${N}, but is 2`],
  ];
  for (const [call, text] of refusals) await assertRejects(call, RangeError, text);

  const { warn } = console;
  const warnings = [];
  console.warn = (message) => warnings.push(message);
  const { errorEstimate } = await complex.inverse(s, { maxError: 1e-20 }).finally(() => console.warn = warn);
  assertStringIncludes(warnings[0], "maxError = 1e-20");
  assertStringIncludes(warnings[0], errorEstimate.toPrecision(2));
});
