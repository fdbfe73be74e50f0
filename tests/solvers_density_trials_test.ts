// `density` against SciPy, over gap, scale, units and the overlap's condition, and with hints that mislead.
import { assertEquals, assertLessOrEqual } from "@std/assert";
import { density, multiply } from "./support/iterative.ts";
import { TOLERANCE } from "../src/solvers/calibration.ts";
import { testWith } from "./support/peers.ts";
import { computeReferences, hasPreciseSciPy } from "./support/scipy.ts";
import { drawLevels, FAMILIES } from "./support/families.ts";
import { METHODS } from "./support/lapack.ts";
import { distance, matrixFrom } from "./support/matrices.ts";
import { linspace, ROUNDING } from "./support/solvers.ts";
import {
  applyUnits,
  drawAccuracy,
  drawMagnitude,
  drawMagnitudes,
  drawScale,
  drawSymmetric,
  drawUnits,
  findFault,
  listSeeds,
  startTrial,
} from "./support/trials.ts";

const REFERENCE = `
def fill(energies, count, kT):
    """Bisects for the chemical potential. Electrons and holes are summed apart, so that few of either still count."""
    k = int(round(count))
    low, high = energies[0] - 200 * kT, energies[-1] + 200 * kT
    for _ in range(200):
        mu = (low + high) / 2
        x = (energies - mu) / kT
        electrons = np.logaddexp.reduce(np.append(-np.logaddexp(0, x[k:]), np.log(max(k - count, 0))))
        holes = np.logaddexp.reduce(np.append(-np.logaddexp(0, -x[:k]), np.log(max(count - k, 0))))
        low, high = (low, mu) if electrons > holes else (mu, high)
    entropy = np.sum(np.logaddexp(0, -abs(x)) + abs(x) * np.exp(-np.logaddexp(0, abs(x))))
    return np.exp(-np.logaddexp(0, x)), mu, entropy

def reference(fock, overlap, occupied, warmth=0):
    d = 1 / np.sqrt(np.diag(overlap))
    values, vectors = eigh(d[:, None] * overlap * d)
    z = d[:, None] * vectors / np.sqrt(values)
    if not np.isfinite(z).all():
        return dict(density=np.nan, gap=0, condition=np.nan)
    h = z.T @ fock @ z
    energies, states = eigh((h + h.T) / 2)
    order = np.argsort(energies)
    energies, c = energies[order], z @ states[:, order]
    reach = np.abs(energies).max()
    k = int(np.ceil(occupied))
    homo, lumo = np.concatenate([[-np.inf], energies, [np.inf]])[k:k + 2]
    f, mu, entropy = fill(energies, occupied, warmth * float(reach)) if warmth and 0 < occupied < len(d) else (np.arange(len(d)) < k, 0, 0)
    return dict(
        density=c * f @ c.T, weighted=c * (f * energies) @ c.T, mu=mu, entropy=entropy, homo=homo, lumo=lumo,
        reach=reach, gap=min((lumo - homo) / reach, 1), condition=values.max() / values.min())
`;

function drawProblem(seed) {
  const { random, dtype, n: small, condition } = startTrial(seed);
  // Folding needs enough states for a count from one vector to mean something.
  const n = seed % 8 === 0 ? 130 : small;
  const occupied = random.pick([1, n - 1, n >> 1, random.integer(0, n)]);
  const gap = 1 / condition;
  const below = drawMagnitudes(random, Math.max(occupied, 1), condition).slice(0, occupied);
  const above = random.pick([drawMagnitudes(random, Math.max(n - occupied, 1), condition), linspace(n, gap, 1)]);
  const core = random.pick([1, 1, 30]);
  const offset = random.pick([0, 0, 3]);
  const energies = [...below.map((x, k) => k === 0 ? -core * x : -x), ...above.slice(0, n - occupied)];
  let fock = drawSymmetric(random, energies.map((x) => x + offset));

  const hasOverlap = random() < 0.6;
  const overlapCondition = hasOverlap ? drawMagnitude(random, 1, random.pick([10, 1e3, 1 / ROUNDING[dtype]])) : 1;
  const root = drawSymmetric(random, drawMagnitudes(random, n, overlapCondition).map(Math.sqrt));
  let overlap = multiply(root, root, { symmetric: true });
  if (hasOverlap) {
    const units = drawUnits(random, n, random.pick([1, 1, 1e3]));
    fock = applyUnits(multiply(root, multiply(fock, root), { symmetric: true }), units);
    overlap = applyUnits(overlap, units);
  }
  fock = hasOverlap ? fock.scale(drawMagnitude(random, 1e-9, 1e9)).astype(dtype) : drawScale(random, fock, dtype);
  return { random, dtype, fock, overlap: hasOverlap ? overlap.astype(dtype) : undefined, occupied };
}

/** An overlap of each family, and a few degenerate levels on either side of a wide gap. */
function drawFromFamilies(seed) {
  const { random, dtype } = startTrial(seed + 2001);
  const n = random.pick([20, 70, 130]);
  const occupied = random.integer(2, n - 2);
  const condition = drawMagnitude(random, 10, dtype === "f32" ? 1e9 : 1e10);
  const overlap = Object.values(FAMILIES)[seed % 3](random, n, condition);
  const levels = [...drawLevels(random, occupied, 20).map((x) => -x), ...drawLevels(random, n - occupied, 20)];
  const factor = factorByCholesky(overlap);
  const fock = multiply(multiply(factor, drawSymmetric(random, levels)), factor, { transposeB: true, symmetric: true });
  return { random, dtype, fock: fock.astype(dtype), overlap: overlap.astype(dtype), occupied };
}

/** The lower triangular L with L·Lᵀ = A. */
function factorByCholesky(a) {
  const l = Array.from({ length: a.rows }, (_, i) => a.row(i));
  for (const [i, row] of l.entries()) {
    for (let j = 0; j <= i; j++) {
      for (let k = 0; k < j; k++) row[j] -= row[k] * l[j][k];
      row[j] = j < i ? row[j] / l[j][j] : Math.sqrt(row[j]);
    }
  }
  return matrixFrom(a.rows, a.rows, (i, j) => j <= i ? l[i][j] : 0, "f64");
}

function solveExactly(problems) {
  const inputs = problems.map(({ fock, overlap = fock.scale(0).shift(1), occupied, warmth = 0 }) => {
    return { fock, overlap, occupied, warmth };
  });
  return computeReferences(REFERENCE, inputs);
}

/** The names of the numbers beside the density that are further off than the noise explains. */
function listWrongProperties(solution, reference, noise, temperature) {
  const { homo, lumo, gap, reach, weighted, mu, entropy } = reference;
  const energyNoise = 300 * noise * reach + 1e-320;
  const isEdge = (found, exact) => {
    const width = homo === null || lumo === null ? 2 * reach : lumo - homo;
    return exact === null ? found === undefined : Math.abs(found - exact) <= 0.01 * width + energyNoise;
  };
  const isInGap = (energy) => energy > (homo ?? -Infinity) - energyNoise && energy < (lumo ?? Infinity) + energyNoise;
  // Where the carriers are lost in the rounding of the count, any μ that leaves them so is right.
  const rounding = 100 * ROUNDING[solution.matrix.dtype] * Math.max(reference.occupied, 1);
  const distanceToEdge = Math.min(solution.chemicalPotential - homo, lumo - solution.chemicalPotential);
  const isCold = entropy < rounding && Math.exp(-distanceToEdge / temperature) < rounding && solution.entropy === 0;
  const isThermal = temperature > 0 && homo !== null && entropy > 0 && !isCold &&
    (lumo !== null || !Number.isInteger(reference.occupied));
  // A small fraction of an electron fixes the chemical potential only loosely.
  const carriers = Number.isInteger(reference.occupied) ? 1 : Math.min(entropy, 1);
  const relativeNoise = 1e-3 + energyNoise / temperature / carriers + 30 * Math.sqrt(noise);
  const underflow = solution.matrix.dtype === "f32" ? 1e-42 : 0;
  const weightedError = weighted ? distance(solution.energyWeighted, weighted) : 0;
  const checks = {
    edges: (temperature > 0 && gap < 1e4 * noise) || (isEdge(solution.homo, homo) && isEdge(solution.lumo, lumo)),
    weighted: weightedError <= 8 * reach * solution.errorEstimate + energyNoise * reference.density.norm() + underflow,
    mu: isThermal
      ? Math.abs(solution.chemicalPotential - mu) <= relativeNoise * temperature
      : isInGap(solution.chemicalPotential),
    entropy:
      Math.abs(solution.entropy - entropy) <= (isThermal ? Math.expm1(relativeNoise) * entropy + 1e-300 : rounding),
  };
  return Object.keys(checks).filter((name) => !checks[name]);
}

async function listFaults(problems) {
  const references = await solveExactly(problems);
  const faults = [];
  const lastOfKind = new Map();
  for (const [seed, { random, dtype, fock, overlap, occupied, warmth = 0 }] of problems.entries()) {
    const reference = { ...references[seed], occupied };
    const { density: exact, gap, condition, reach } = reference;
    const temperature = warmth * (reach ?? 1);
    const accuracy = drawAccuracy(random, dtype, exact?.norm() ?? 1);
    const noise = Math.max(ROUNDING[dtype], accuracy.tolerance ?? TOLERANCE.default[dtype]) * (condition ?? Infinity);
    const causes = [];
    if (temperature > 0 ? warmth < 1e4 * noise : gap < 1e4 * noise) causes.push(/no gap|temperature.* too low/);
    if (noise > 1e-3) causes.push(/positive definite|overlap is too close to singular/);
    if (fock.norm("max") > (dtype === "f32" ? 1e36 : 1e303)) causes.push(/overflows/);

    // The solution of an unrelated problem of the same size is as misleading a hint as there can be.
    const kind = `${fock.rows} ${dtype} ${occupied}`;
    const method = random.pick(["sp2", "sp2", "sp2", "trs4"]);
    const options = { overlap, occupied, temperature, ...accuracy, method, reorder: seed % 3 === 0 };
    const wrong = new Set();
    const solve = async (extras) => {
      const solution = await density(fock, { ...options, ...extras, previous: lastOfKind.get(kind) });
      lastOfKind.set(kind, solution);
      if (extras && exact && !accuracy.maxError) {
        listWrongProperties(solution, reference, noise, temperature).forEach((name) => wrong.add(name));
      }
      return solution;
    };
    const fault = await findFault(solve, exact, causes) ??
      await findFault(() => solve({ bandEdges: true, energyWeighted: true }), exact, causes) ?? [...wrong].join();
    const setting = JSON.stringify({ ...accuracy, method, gap, warmth, condition, norm: fock.norm("max") });
    if (fault) faults.push(`seed ${seed}, ${kind}, ${setting}: ${fault}`);
  }
  return faults.join("\n");
}

testWith("SciPy", hasPreciseSciPy(), "density is within its errorEstimate, or names the true cause", async () => {
  assertEquals(await listFaults(listSeeds(40).map(drawProblem)), "");
});

testWith(
  "SciPy and LAPACK",
  hasPreciseSciPy() && METHODS.includes("dense"),
  "so it is on degenerate levels, Gaussian bases and graded elements, and near LAPACK's accuracy",
  async () => {
    const problems = listSeeds(18).map(drawFromFamilies);
    assertEquals(await listFaults(problems), "");
    const references = await solveExactly(problems);
    for (const [seed, { dtype, fock, overlap, occupied }] of problems.entries()) {
      if (dtype === "f32") continue;
      const measure = async (options) => {
        const { matrix } = await density(fock, { overlap, occupied, ...options });
        return matrix.add(references[seed].density, { beta: -1 }).norm("max");
      };
      const floor = 100 * ROUNDING.f64 * references[seed].density.norm("max") / references[seed].gap;
      const nearLapack = 100 * await measure({ method: "dense" }) + floor;
      assertLessOrEqual(await measure({ tolerance: 1e-15 }), nearLapack, `seed ${seed}`);
      assertLessOrEqual(await measure({}), Math.max(nearLapack, 1e-8), `seed ${seed}, by default`);
    }
  },
);

testWith("SciPy", hasPreciseSciPy(), "so it is at any temperature, with any count", async () => {
  const problems = listSeeds(40).map((seed) => {
    const problem = drawProblem(seed + 1001);
    const { random, dtype, fock, occupied } = problem;
    const fraction = random.pick([0, 0, 0, 0.5, random(), 0.01, 1e-4]);
    // kT over the largest energy.
    const warmth = drawMagnitude(
      random,
      random.pick([1e-3, 1e-3, 1e-5, ROUNDING[dtype]]),
      random.pick([0.1, 0.1, 100]),
    );
    return { ...problem, occupied: occupied < fock.rows ? occupied + fraction : occupied - fraction, warmth };
  });
  assertEquals(await listFaults(problems), "");
});
