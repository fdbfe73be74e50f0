// Random problems against SciPy. SPAMM_TRIALS=2000 runs many more than the suite does.
import { assert, assertEquals } from "@std/assert";
import { inverse, inverseSqrt, sign, spectralBounds, sqrt } from "./support/iterative.ts";
import { testWith } from "./support/peers.ts";
import { computeReferences, hasPreciseSciPy } from "./support/scipy.ts";
import { ROUNDING } from "./support/solvers.ts";
import {
  applyUnits,
  drawAccuracy,
  drawGeneral,
  drawMagnitude,
  drawMagnitudes,
  drawScale,
  drawSymmetric,
  drawTriangular,
  drawUnits,
  findFault,
  listSeeds,
  startTrial,
} from "./support/trials.ts";

/** `least` is relative to the norm. For the inverse it is a singular value, of the equilibrated matrix. */
const SCRIPT = `
def reference(name, a):
    if name == "inverse":
        rows, cols = equilibrate(a)
        try:
            # Equilibrating a triangular matrix never ends, and makes it diagonal whatever its condition.
            is_triangular = not np.tril(a, -1).any() and np.triu(a, 1).any()
            values = la.svdvals((a / np.abs(a).max() if is_triangular else rows * a * cols).astype(float))
            return dict(exact=inv(a), least=values[-1] / values[0])
        except (ValueError, la.LinAlgError):
            return dict(exact=np.nan, least=0)
    values, vectors = eigh(a)
    if name == "spectralBounds":
        return dict(lower=values.min(), upper=values.max())
    f = dict(sqrt=lambda x: np.sqrt(np.maximum(x, 0)), inverseSqrt=lambda x: x ** -0.5, sign=np.sign)[name]
    least = (np.abs(values) if name == "sign" else values).min() / (np.abs(values).max() or 1)
    return dict(exact=vectors * f(values) @ vectors.T, least=least)
`;

const HAS_SCIPY = hasPreciseSciPy();

function drawSigns(random, magnitudes) {
  const share = random.pick([0, 0.1, 0.5, 0.5, 1]);
  return magnitudes.map((x) => random() < share ? -x : x);
}

/** A symmetric matrix, at times with a unit of its own for each row. */
function drawInUnits(random, eigenvalues) {
  const a = drawSymmetric(random, eigenvalues);
  return random() < 0.7 ? a : applyUnits(a, drawUnits(random, a.rows, random.pick([3, 30, 1000])));
}

function drawIndefinite({ random, n, condition }) {
  return drawInUnits(random, drawSigns(random, drawMagnitudes(random, n, condition)));
}

/** Mostly definite, but at times singular, or with one negative eigenvalue. */
function drawDefinite({ random, n, condition }) {
  const values = drawMagnitudes(random, n, condition);
  if (random() < 0.15) values.fill(0, random.integer(1, n));
  if (random() < 0.1) values[n - 1] *= -1;
  return drawInUnits(random, values);
}

function drawSquare(trial) {
  const { random, n, condition } = trial;
  const values = drawSigns(random, drawMagnitudes(random, n, condition));
  const a = random.pick([
    () => drawIndefinite(trial),
    () => drawDefinite(trial),
    () => drawGeneral(random, values),
    () => drawTriangular(random, drawSigns(random, drawMagnitudes(random, n, 3)), drawMagnitude(random, 0.1, 10)),
  ])();
  const spread = random.pick([1, 1, 100, 1e8]);
  return spread === 1 ? a : applyUnits(a, drawUnits(random, n, spread), drawUnits(random, n, spread));
}

async function drawTrials(name, draw) {
  const trials = listSeeds(60).map((seed) => {
    const trial = startTrial(seed);
    return { ...trial, seed, a: drawScale(trial.random, draw(trial), trial.dtype) };
  });
  const references = await computeReferences(SCRIPT, trials.map(({ a }) => ({ name, a })));
  return trials.map((trial, k) => ({ ...trial, ...references[k] }));
}

/** The reasons that a solver may have to refuse a trial. */
function listCauses(name, { dtype, exact, least }, { tolerance = 0 }) {
  const causes = [];
  if (name === "sqrt") {
    if (least < -4 * ROUNDING[dtype]) causes.push(/negative eigenvalue/);
  } else if (least < 2000 * ROUNDING[dtype]) {
    causes.push(/singular/);
  }
  if (least < 2000 * tolerance) causes.push(/too loose/);
  if (!exact || (dtype === "f32" && exact.norm("max") > 3e38)) causes.push(/overflows/);
  return causes;
}

const SOLVERS = {
  inverse: [inverse, drawSquare],
  sqrt: [sqrt, drawDefinite],
  inverseSqrt: [inverseSqrt, drawDefinite],
  sign: [sign, drawIndefinite],
};

for (const [name, [solver, draw]] of Object.entries(SOLVERS)) {
  testWith("SciPy", HAS_SCIPY, `${name} is within its errorEstimate, or names a true cause`, async () => {
    const faults = [];
    for (const trial of await drawTrials(name, draw)) {
      const { random, seed, dtype, a, exact, least } = trial;
      const options = drawAccuracy(random, dtype, exact?.norm() ?? 1);
      const fault = await findFault(() => solver(a, options), exact, listCauses(name, trial, options));
      if (fault) {
        faults.push(`seed ${seed}, ${dtype}, n ${a.rows}, least ${least}, ${JSON.stringify(options)}: ${fault}`);
      }
    }
    assertEquals(faults.join("\n"), "");
  });
}

testWith("SciPy", HAS_SCIPY, "spectralBounds hold the spectrum, and are at most 1% wider", async () => {
  for (const { seed, a, lower, upper } of await drawTrials("spectralBounds", drawIndefinite)) {
    const bounds = await spectralBounds(a);
    const rounding = 1e-11 * Math.max(-lower, upper) + 1000 * Number.MIN_VALUE;
    const message = `seed ${seed}: ${bounds.lower} to ${bounds.upper}, for ${lower} to ${upper}`;
    assert(bounds.lower <= lower + rounding && bounds.upper >= upper - rounding, message);
    assert(bounds.upper - bounds.lower <= 1.01 * (upper - lower) + rounding, message);
  }
});
