// The dense method of `density`, and the choice between it and the iteration.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLess,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { loadReference } from "../data/load.ts";
import { loadSystem } from "../data/systems.ts";
import { gaussianChain } from "../harness/hard_systems.ts";
import { density, inverse, Matrix, mullikenPopulations, multiply, tightBinding } from "../mod.ts";
import { METHODS, testWithLapack } from "./support/lapack.ts";
import { distance, DTYPES } from "./support/matrices.ts";
import { run } from "./support/peers.ts";
import { linspace, withSpectrum } from "./support/solvers.ts";

testWithLapack("both methods give the same of all that density finds", async () => {
  const { fock, overlap } = await loadSystem("water030-sto-2g");
  for (const [occupied, temperature] of [[150, 0], [150, 0.05], [149.5, 0.01], [0, 0], [210, 0.01]]) {
    const options = { overlap, occupied, temperature, energyWeighted: true, tolerance: 1e-15 };
    const [iterated, dense] = await Promise.all(METHODS.map((method) => density(fock, { ...options, method })));
    assertEquals([iterated.method === "dense", dense.method], [false, "dense"]);
    assertLess(distance(dense.matrix, iterated.matrix), 4 * (dense.errorEstimate + iterated.errorEstimate) + 1e-300);
    assertLess(distance(dense.energyWeighted, iterated.energyWeighted), 1e-8);
    assertAlmostEquals(dense.energy, iterated.energy, 1e-9);
    assertAlmostEquals(dense.entropy, iterated.entropy, 1e-8);
    if (dense.entropy > 0) assertAlmostEquals(dense.chemicalPotential, iterated.chemicalPotential, 1e-8);
  }
});

Deno.test("the frontier orbitals solve their equation to 1% of the gap, at a loose τ too", async () => {
  const { fock, overlap, occupied } = await loadSystem("water100-sto-2g");
  const reference = loadReference("water100-sto-2g");
  const gap = reference.lumo - reference.homo;
  const toColumn = (vector) => Matrix.fromDense(vector, { rows: vector.length, cols: 1 });
  for (const options of [...METHODS.map((method) => ({ method })), { method: "sp2", tolerance: 1e-5 }]) {
    const solution = await density(fock, { overlap, occupied, bandEdges: true, ...options });
    for (const edge of ["homo", "lumo"]) {
      const c = toColumn(solution[`${edge}Orbital`]);
      const sc = multiply(overlap, c);
      assertAlmostEquals(solution[edge], reference[edge], 0.01 * gap);
      assertAlmostEquals(c.dot(sc), 1, 1e-3);
      assertLess(multiply(fock, c, { c: sc, beta: -solution[edge] }).norm(), 0.01 * gap);
    }
  }
});

Deno.test("both refuse a degenerate Fermi level and a bad overlap, in the same words", async () => {
  const fock = withSpectrum([...linspace(9, -1, -0.5), 0, 0, ...linspace(9, 0.3, 2)], { dense: true })();
  const diffuse = gaussianChain(20, 0.06);
  for (const method of METHODS) {
    for (const dtype of DTYPES) {
      const refuse = (f, options, words) =>
        assertRejects(() => density(f.astype(dtype), { ...options, method }), RangeError, words);
      await refuse(fock, { occupied: 10 }, "no gap");
      await refuse(fock, { occupied: 9, overlap: fock.astype(dtype) }, "overlap must be positive definite");
    }
    for (const temperature of [0, 0.01]) {
      const options = { occupied: 20, overlap: diffuse.overlap.astype("f32"), temperature, method };
      await assertRejects(() => density(diffuse.fock.astype("f32"), options), RangeError, "overlap");
    }
  }
});

testWithLapack(
  "at any condition of the overlap, P is about as good as rounding allows, or the overlap is blamed",
  async () => {
    const solved = { f32: 0, f64: 0 };
    for (const [seed, exponent] of linspace(24, 0.45, 0.07).entries()) {
      const model = gaussianChain(12 + seed, exponent, seed);
      for (const [dtype, temperature] of [["f32", 0], ["f32", 0.3], ["f64", 0], ["f64", 0.3]]) {
        const [fock, overlap] = [model.fock.astype(dtype), model.overlap.astype(dtype)];
        const options = { overlap, occupied: model.occupied, temperature };
        const wide = { ...options, overlap: overlap.astype("f64"), method: "dense" };
        for (const method of METHODS) {
          const label = `exponent ${exponent}, ${dtype}, kT ${temperature}, ${method}`;
          const found = await density(fock, { ...options, method }).catch((error) => {
            assertMatch(error.message, /overlap (is too close to singular|must be positive definite)/, label);
          });
          if (!found) continue;
          solved[dtype]++;
          const exact = await density(fock.astype("f64"), wide);
          const error = distance(found.matrix, exact.matrix);
          assertLess(
            error,
            Math.min(4 * (found.errorEstimate + exact.errorEstimate), 0.03 * exact.matrix.norm()),
            label,
          );
          const populate = ({ matrix }) => mullikenPopulations(matrix.astype("f64"), { overlap: wide.overlap });
          assertAlmostEquals(populate(found).reduce((x, y) => x + y), model.occupied, 0.03, label);
        }
      }
    }
    assert(solved.f32 > 40 && solved.f64 > 85, JSON.stringify(solved));
  },
);

testWithLapack("auto iterates on a chain, diagonalises what fills in, and remembers that", async () => {
  const { hamiltonian, occupied } = tightBinding(3000, { dtype: "f64" });
  assertEquals((await density(hamiltonian, { occupied })).method, "sp2");
  const metal = withSpectrum(linspace(900, -1, 1), { dense: true, layers: 14 })();
  const first = await density(metal, { occupied: 400 });
  const next = await density(metal.shift(0.01), { occupied: 400, previous: first });
  assertEquals([first.method, next.method, next.iterations], ["dense", "dense", 1]);
});

testWithLapack("auto iterates on a protein in every cycle, though its first iterates grow quickly", async () => {
  const { fock, overlap, occupied } = await loadSystem("villin-xtb");
  const first = await density(fock, { overlap, occupied });
  const next = await density(fock.add(overlap, { beta: 0.01 }), { overlap, occupied, previous: first });
  assertEquals([first.method, next.method], ["sp2", "sp2"]);
});

Deno.test("with no LAPACK everything still works, and the dense method says how to get one", async () => {
  const program = `import { density, Matrix } from "${new URL("../mod.ts", import.meta.url)}";
    const solve = (method) => density(Matrix.fromDiagonal([-1, 1]), { occupied: 1, method }).then((s) => s.method, String);
    console.log(await solve("auto"), await solve("dense"));`;
  const runWith = async (SPAMM_LAPACK) =>
    (await run(Deno.execPath(), ["eval", program], { env: { SPAMM_LAPACK } })).stdout;
  const without = await runWith("none");
  assert(without.startsWith("sp2 "));
  assertStringIncludes(without, "Install OpenBLAS");
  assertStringIncludes(await runWith("no-such-library"), "SPAMM_LAPACK is no-such-library");
  assertEquals((await inverse(Matrix.identity(2), { method: "dense" })).method, "newton");
});

Deno.test("a zero matrix of 2²⁶ rows is refused at sight", async () => {
  await assertRejects(() => density(Matrix.zeros(2 ** 26, 2 ** 26), { occupied: 5 }), RangeError, "no gap");
});
