import { assertAlmostEquals, assertEquals, assertGreater, assertLess } from "@std/assert";
import { fileURLToPath } from "node:url";
import { convergeCharges } from "../examples/charges.ts";
import { buildCrystal, buildMatrices } from "../examples/crystal.ts";
import { computeForces } from "../examples/forces.ts";
import { findPolarisability } from "../examples/polarisability.ts";
import { largestDifference, seeded } from "./support/matrices.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

const toPath = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** No symmetry may make a force vanish. */
function buildRattledCrystal(side) {
  const random = seeded(1);
  const { positions, levels } = buildCrystal(side);
  return { positions: positions.map((position) => position.map((x) => x + 0.6 * (random() - 0.5))), levels };
}

for (const temperature of [0, 0.03]) {
  Deno.test(`forces from W are the free energy's finite differences, at kT = ${temperature}`, async () => {
    const crystal = buildRattledCrystal(4);
    const { forces } = await computeForces(crystal, temperature);
    const step = 1e-3;
    for (const [atom, axis] of [[0, 0], [21, 1], [38, 2], [63, 1]]) {
      const moveBy = async (distance) => {
        const moved = structuredClone(crystal);
        moved.positions[atom][axis] += distance;
        return (await computeForces(moved, temperature)).freeEnergy;
      };
      assertGreater(Math.abs(forces[axis][atom]), 1e-4);
      assertAlmostEquals(forces[axis][atom], (await moveBy(-step) - await moveBy(step)) / (2 * step), 2e-8);
    }
  });
}

/** The same loop, by diagonalising. It reads H, S and the positions, and prints the excess of each atom. */
const CHARGES_BY_SCIPY = `
import json, sys, numpy as np, scipy.linalg as la
h, s, x = map(np.array, json.load(open(sys.argv[1])))
gamma = 1 / np.hypot(la.norm(x[:, None] - x, axis=2), 1 / 0.4)
excess = np.zeros(len(h))
for _ in range(150):
    v = gamma @ excess
    c = la.eigh(h + s * (v[:, None] + v) / 2, s)[1][:, :len(h) // 2]
    excess += 0.3 * (2 * np.diag(c @ c.T @ s) - 1 - excess)
print(json.dumps(excess.tolist()))
`;

testWith("SciPy", hasPython("scipy"), "the self-consistent charges are those that diagonalising gives", async () => {
  const crystal = buildRattledCrystal(4);
  const { hamiltonian, overlap } = buildMatrices(crystal);
  const { stdout, stderr } = await inTemporaryFolder(async (folder) => {
    const path = `${folder}/model.json`;
    await Deno.writeTextFile(path, JSON.stringify([hamiltonian.toRows(), overlap.toRows(), crystal.positions]));
    return await run(PYTHON, ["-c", CHARGES_BY_SCIPY, path]);
  });
  assertEquals(stderr, "");
  const cycles = await Array.fromAsync(convergeCharges(crystal));
  assertGreater(largestDifference(cycles[0].excess, JSON.parse(stdout)), 0.1);
  assertLess(largestDifference(cycles.at(-1).excess, JSON.parse(stdout)), 1e-6);
});

Deno.test("the polarisability from the response is that from finite fields", async () => {
  const { byResponse, byFields } = await findPolarisability(buildRattledCrystal(4), 1);
  assertGreater(byResponse, 100);
  assertAlmostEquals(byResponse / byFields, 1, 1e-6);
});

Deno.test("the examples in TypeScript run as programs", async () => {
  for (const name of ["charges.ts", "forces.ts", "polarisability.ts"]) {
    const { code, stdout, stderr } = await run(Deno.execPath(), ["run", "-A", toPath(`../examples/${name}`)]);
    assertEquals([code, stderr, /energy -|polarisability 1/.test(stdout)], [0, "", true], name);
  }
});
