// exp and chebyshev on random problems, against SciPy. SPAMM_TRIALS=2000 runs many more than the suite does.
import { assertEquals, assertLess } from "@std/assert";
import { chebyshev, exp, fermi, multiply } from "./support/iterative.ts";
import { matrixFrom } from "./support/matrices.ts";
import { testWith } from "./support/peers.ts";
import { computeReferences, hasPreciseSciPy } from "./support/scipy.ts";
import { linspace, ROUNDING } from "./support/solvers.ts";
import {
  applyUnits,
  drawAccuracy,
  drawGeneral,
  drawMagnitude,
  drawMagnitudes,
  drawSymmetric,
  drawTriangular,
  drawUnits,
  findFault,
  listSeeds,
  startTrial,
} from "./support/trials.ts";

const HAS_SCIPY = hasPreciseSciPy();

/**
 * SciPy's expm is no more accurate than a result in f64, so it only vouches for a series in long double. `condition` is
 * the relative change of the result over that of the elements, or the spectral radius if that is larger.
 */
const EXP_SCRIPT = `
def expm(a, radius):
    squarings = max(int(np.log2(radius + 1)) + 1, 0)
    b = a / np.longdouble(2) ** squarings
    one = np.eye(len(a))
    rest, term = b, b
    for k in range(2, 40):
        term = term @ b / k
        rest = rest + term
    while squarings > 0 and np.abs(np.diag(rest) + 1).max() > 0.5:
        rest, squarings = rest @ rest + 2 * rest, squarings - 1
    return np.linalg.matrix_power(one + rest, 2 ** squarings)

def reference(a):
    norm = lambda x: np.sqrt((x * x).sum())
    radius = norm(np.linalg.matrix_power(a, 8)) ** 0.125
    exact = expm(a, radius)
    nearby = expm(a * (1 + 2.0 ** -53 * np.random.default_rng(0).standard_normal(a.shape).astype(a.dtype)), radius)
    condition = max(2.0 ** 53 * norm(nearby - exact) / (norm(exact) or 1), radius)
    return dict(exact=exact, condition=condition, scipyError=norm(la.expm(a.astype(float)) - exact) / (norm(exact) or 1))
`;

/** The rates of a Markov process, or of a decay chain, from about 1 up to `fastest`. */
function drawRates(random, n, fastest) {
  const reach = random.pick([[1], [1, -1], [1, 3, -2]]);
  const draw = () => drawMagnitude(random, 0.1, random.pick([10, fastest]));
  const rates = matrixFrom(n, n, (i, j) => reach.includes(i - j) ? draw() : 0);
  const totals = rates.transpose().rowSums();
  return matrixFrom(n, n, (i, j) => i === j ? -totals[j] : rates.get(i, j));
}

function drawExponent({ random, n, condition }) {
  const size = drawMagnitude(random, 1e-3, 100);
  const values = linspace(n, -size, size * random.pick([-0.5, 0, 0.5]));
  const triangular = () => drawTriangular(random, values, drawMagnitude(random, 0.1, 1000));
  const a = random.pick([
    () => drawSymmetric(random, values),
    () => drawSymmetric(random, drawMagnitudes(random, n, condition).map((x) => -x * condition)),
    () => drawGeneral(random, values),
    () => drawRates(random, n, condition),
    triangular,
    () => {
      const reflection = drawSymmetric(random, values.map(() => random.pick([-1, 1])));
      return multiply(multiply(reflection, triangular()), reflection);
    },
    () => {
      const general = drawGeneral(random, values.map((x) => 10 * x));
      return general.add(general.transpose(), { beta: -1 });
    },
  ])().shift(random.pick([0, 0, 0, 50, -50, 700, -700]));
  const units = drawUnits(random, n, random.pick([1, 1, 100, 1e8]));
  return units[0] === 1 ? a : applyUnits(a, units, units.map((unit) => 1 / unit));
}

testWith("SciPy", HAS_SCIPY, "exp is within its errorEstimate, or names a true cause", async () => {
  const trials = listSeeds(40).map(startTrial).map((trial) => ({
    ...trial,
    a: drawExponent(trial).astype(trial.dtype),
  }));
  const references = await computeReferences(EXP_SCRIPT, trials.map(({ a }) => ({ a })));
  const scipyErrors = references.map(({ scipyError }) => scipyError ?? Infinity).sort((x, y) => x - y);
  assertLess(scipyErrors[Math.floor(trials.length / 2)], 1e-11);

  const faults = [];
  for (const [seed, { random, dtype, a }] of trials.entries()) {
    const { exact, condition } = references[seed];
    const options = drawAccuracy(random, dtype, exact?.norm() || 1);
    const causes = [];
    if (!exact || (dtype === "f32" && exact.norm("max") > 3e38)) causes.push(/overflows/);
    if (!(condition && condition * ROUNDING[dtype] < 1e-5)) causes.push(/too large|far from normal/);
    if (condition * options.tolerance > 1e-6) causes.push(/too loose/);
    const fault = await findFault(() => exp(a, options), exact, causes);
    if (fault) faults.push(`seed ${seed}, ${dtype}, n ${a.rows}, ${condition}, ${JSON.stringify(options)}: ${fault}`);
  }
  assertEquals(faults.join("\n"), "");
});

/** Functions of t = (x − centre) / width. The script has each of them too. */
const SHAPES = {
  fermi: fermi({ chemicalPotential: 0, temperature: 1 }),
  gaussian: (t) => Math.exp(-t * t),
  lorentzian: (t) => 1 / (1 + t * t),
  peakOnSlope: (t, x) => x + Math.exp(-t * t),
  decay: (t) => Math.exp(-t),
  log: (t) => 1 + Math.log1p(t),
  wave: (t) => Math.cos(t),
};

/** Löwdin's basis takes the overlap away. */
const CHEBYSHEV_SCRIPT = `
SHAPES = dict(
    fermi=lambda t, x: 1 / (1 + np.exp(t)), gaussian=lambda t, x: np.exp(-t * t), lorentzian=lambda t, x: 1 / (1 + t * t),
    peakOnSlope=lambda t, x: x + np.exp(-t * t), decay=lambda t, x: np.exp(-t), log=lambda t, x: 1 + np.log1p(t),
    wave=lambda t, x: np.cos(t))

def reference(a, shape, unit, place, sharpness, overlap=None):
    w = np.eye(len(a))
    if overlap is not None:
        d = np.diag(overlap)[:, None] ** -0.5
        w = d * apply_function(lambda x: x ** -0.5, d * overlap * d.T)
    values, vectors = eigh(w.T @ a @ w)
    reach = float(np.abs(values).max())
    width = reach / sharpness
    centre = float(values.min() if shape in ("decay", "log") else np.quantile(values, place, method="nearest") + width / 3)
    f = SHAPES[shape]((values - centre) / width, values / unit)
    return dict(exact=w @ (vectors * f @ vectors.T) @ w.T, centre=centre, width=width)
`;

function drawFunctionProblem({ random, dtype, n, condition }) {
  const shape = random.pick(Object.keys(SHAPES));
  const sharpness = drawMagnitude(random, 1, shape === "wave" ? 300 : random.pick([100, 1e4, 1e6]));
  const unit = random.pick([1, 1, drawMagnitude(random, 1e-20, 1e20)]);
  const offset = random.pick([0, 0, -0.5, 10]);
  const values = drawMagnitudes(random, n, condition).map((x) => unit * (x * random.pick([1, 1, -1]) + offset));
  const problem = { shape, sharpness, unit, place: random(), a: drawSymmetric(random, values).astype(dtype) };
  if (random() < 0.6) return { problem, overlapCondition: 1 };
  const overlapCondition = drawMagnitude(random, 1, dtype === "f32" ? 1e3 : 1e8);
  const units = drawUnits(random, n, random.pick([1, 1, 1000]));
  const overlap = applyUnits(drawSymmetric(random, drawMagnitudes(random, n, overlapCondition)), units).astype(dtype);
  const a = applyUnits(problem.a.astype("f64"), units).astype(dtype);
  return { problem: { ...problem, a, overlap }, overlapCondition };
}

testWith("SciPy", HAS_SCIPY, "chebyshev is within its errorEstimate, or names a true cause", async () => {
  const trials = listSeeds(28).map(startTrial).map((trial) => ({ ...trial, ...drawFunctionProblem(trial) }));
  const references = await computeReferences(CHEBYSHEV_SCRIPT, trials.map(({ problem }) => problem));
  const faults = [];
  for (const [seed, { random, dtype, problem, overlapCondition }] of trials.entries()) {
    const { a, overlap, shape, sharpness, unit } = problem;
    const { exact, centre, width } = references[seed];
    const f = (x) => SHAPES[shape]((x - centre) / width, x / unit);
    const options = drawAccuracy(random, dtype, exact.norm());
    const causes = [];
    if (sharpness > 500 && !["fermi", "gaussian", "decay"].includes(shape)) causes.push(/too steep or too narrow/);
    if (sharpness * overlapCondition * ROUNDING[dtype] > 1e-4) causes.push(/too fast|too steeply|must be finite/);
    if (sharpness * options.tolerance > 1e-4) causes.push(/too loose/);
    const fault = await findFault(() => chebyshev(a, f, { ...options, overlap }), exact, causes);
    const name = `seed ${seed}, ${dtype}, n ${a.rows}, ${shape} ${sharpness}, overlap ${overlapCondition}`;
    if (fault) faults.push(`${name}, ${JSON.stringify(options)}: ${fault}`);
  }
  assertEquals(faults.join("\n"), "");
});
