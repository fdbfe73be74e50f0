// `density` against SciPy, over gap, scale, units and the overlap's condition, and with hints that mislead.
import { assertEquals } from "@std/assert";
import { density, multiply } from "../mod.ts";
import { testWith } from "./support/peers.ts";
import { computeReferences, hasPreciseSciPy } from "./support/scipy.ts";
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
def reference(fock, overlap, occupied):
    d = 1 / np.sqrt(np.diag(overlap))
    values, vectors = eigh(d[:, None] * overlap * d)
    z = d[:, None] * vectors / np.sqrt(values)
    if not np.isfinite(z).all():
        return dict(density=np.nan, gap=0, condition=np.nan)
    h = z.T @ fock @ z
    energies, states = eigh((h + h.T) / 2)
    order = np.argsort(energies)
    c = z @ states[:, order[:occupied]]
    gap = np.diff(energies[order])[occupied - 1] / np.abs(energies).max() if 0 < occupied < len(d) else 1
    return dict(density=c @ c.T, gap=gap, condition=values.max() / values.min())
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

testWith("SciPy", hasPreciseSciPy(), "density is within its errorEstimate, or names the true cause", async () => {
  const problems = listSeeds(80).map(drawProblem);
  const references = await computeReferences(
    REFERENCE,
    problems.map(({ fock, overlap, occupied }) => ({ fock, overlap: overlap ?? fock.scale(0).shift(1), occupied })),
  );
  const faults = [];
  const lastOfKind = new Map();
  for (const [seed, { random, dtype, fock, overlap, occupied }] of problems.entries()) {
    const { density: exact, gap, condition } = references[seed];
    const accuracy = drawAccuracy(random, dtype, exact?.norm() ?? 1);
    const noise = Math.max(ROUNDING[dtype], accuracy.tolerance ?? 0) * (condition ?? Infinity);
    const causes = [];
    if (gap < 1e4 * noise) causes.push(/no gap/);
    if (noise > 1e-3) causes.push(/positive definite/);
    if (fock.norm("max") > (dtype === "f32" ? 1e36 : 1e303)) causes.push(/overflows/);

    // The solution of an unrelated problem of the same size is as misleading a hint as there can be.
    const kind = `${fock.rows} ${dtype} ${occupied}`;
    const options = { overlap, occupied, ...accuracy, method: random.pick(["sp2", "sp2", "sp2", "trs4"]) };
    const solve = async () => {
      lastOfKind.set(
        kind,
        await density(fock, { ...options, previous: lastOfKind.get(kind), reorder: seed % 3 === 0 }),
      );
      return lastOfKind.get(kind);
    };
    const fault = await findFault(solve, exact, causes) ?? await findFault(solve, exact, causes);
    const setting = JSON.stringify({ ...accuracy, method: options.method, gap, condition, norm: fock.norm("max") });
    if (fault) faults.push(`seed ${seed}, ${kind}, ${setting}: ${fault}`);
  }
  assertEquals(faults.join("\n"), "");
});
