// What `density` gives beside the projector: a finite temperature, the band edges and the energy-weighted matrix.
import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { loadMatrix, loadReference } from "../data/load.ts";
import { dimerisedChain } from "../harness/hard_systems.ts";
import { density, fermi, Matrix } from "./support/iterative.ts";
import { distance, DTYPES } from "./support/matrices.ts";
import { gapped, linspace, withSpectrum } from "./support/solvers.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The Fermi function that holds the count, for a count that is not lost in rounding. */
function fillLevels(levels, count, temperature) {
  let [low, high] = [-1e3, 1e3];
  for (let halving = 0; halving < 100; halving++) {
    const chemicalPotential = (low + high) / 2;
    if (sum(levels.map(fermi({ chemicalPotential, temperature }))) > count) high = chemicalPotential;
    else low = chemicalPotential;
  }
  return { chemicalPotential: low, occupation: fermi({ chemicalPotential: low, temperature }) };
}

const SPECTRA = {
  "a metal": [linspace(120, -1, 1), 50.3],
  "a metal above core levels": [[...linspace(20, -90, -89), ...linspace(100, -1, 1)], 70],
  "a degenerate level, partly filled": [[...linspace(50, -1, -0.3), ...Array(6).fill(0), ...linspace(50, 0.4, 1)], 52],
  "one electron in a flat band": [[...linspace(20, -1, -0.5), ...Array(150).fill(0.2), 1], 21],
  "a trace of an electron above a gap": [gapped(100, 40, 0.3), 40.0001],
  "a hole below a gap": [gapped(100, 40, 0.3), 39.99],
  "nearly no electrons": [linspace(100, -1, 1), 0.001],
  "one level": [Array(30).fill(2), 7],
};
for (const [name, [levels, occupied]] of Object.entries(SPECTRA)) {
  Deno.test(`${name} gets its Fermi–Dirac density`, async () => {
    const apply = withSpectrum(levels, { layers: 6 });
    for (const temperature of [1e-6, 1e-3, 0.02, 5]) {
      const { chemicalPotential, occupation } = fillLevels(levels, occupied, temperature);
      const solution = await density(apply(), { occupied, temperature, energyWeighted: true });
      assertLess(distance(solution.matrix, apply(occupation)), 1e-8 + 1e-13 / temperature);
      assertLess(distance(solution.energyWeighted, apply((x) => x * occupation(x))), 1e-6);
      const entropies = levels.map(occupation).map((f) =>
        f > 0 && f < 1 ? -f * Math.log(f) - (1 - f) * Math.log1p(-f) : 0
      );
      assertAlmostEquals(solution.entropy, sum(entropies), 1e-6);
      if (solution.entropy > 1e-6) {
        assertAlmostEquals(solution.chemicalPotential, chemicalPotential, 1e-3 * temperature);
      }
    }
  });
}

Deno.test("across a gap of many kT, the chemical potential and the entropy follow the edges' multiplicities", async () => {
  const levels = [...linspace(40, -3, -1.5), -1, -1, -1, 0, ...linspace(40, 0.5, 2)];
  for (const temperature of [0.02, 0.03]) {
    const solution = await density(withSpectrum(levels, { layers: 6 })(), { occupied: 43, temperature });
    assertAlmostEquals(solution.chemicalPotential, -0.5 + temperature / 2 * Math.log(3), 1e-3 * temperature);
    const entropy = Math.sqrt(3) * Math.exp(-0.5 / temperature) * (2 + 1 / temperature);
    assertAlmostEquals(solution.entropy / entropy, 1, 1e-3);
    assertEquals(solution.history.at(-1).residual, solution.residual);
  }
});

for (const name of ["water030-sto-2g", "water100-sto-2g", "water030-6-31gss", "alkane-xtb"]) {
  Deno.test(`${name}: the band edges are LAPACK's, also with a previous solution`, async () => {
    const [fock, overlap] = await Promise.all(["fock", "overlap"].map((kind) => loadMatrix(name, kind)));
    const { occupied, homo, lumo } = loadReference(name);
    const plain = await density(fock, { overlap, occupied });
    assert(homo < plain.chemicalPotential && plain.chemicalPotential < lumo);
    assertEquals([plain.entropy, plain.homo, plain.energyWeighted], [0, undefined, undefined]);
    for (const previous of [undefined, plain]) {
      const solution = await density(fock, { overlap, occupied, previous, bandEdges: true });
      assertAlmostEquals(solution.homo, homo, 0.01 * (lumo - homo));
      assertAlmostEquals(solution.lumo, lumo, 0.01 * (lumo - homo));
    }
  });
}

Deno.test("McWeeny's method finds the band edges too, and keeps the chemical potential that it was given", async () => {
  const fock = withSpectrum([...linspace(30, -1, -0.2), ...linspace(30, 0.1, 1)], { layers: 4 })();
  const { homo, lumo, chemicalPotential } = await density(fock, {
    method: "mcweeny",
    chemicalPotential: 0,
    bandEdges: true,
  });
  assertLess(Math.hypot(homo + 0.2, lumo - 0.1), 0.003);
  assertEquals(chemicalPotential, 0);
});

Deno.test("a known metal at 300 K takes at most 45 products", async () => {
  const fock = withSpectrum(linspace(200, -0.7, 0.7), { layers: 6 })();
  const options = { occupied: 90, temperature: 9.5e-4, tolerance: 1e-10 };
  const { iterations } = await density(fock, { ...options, previous: await density(fock, options) });
  assertLessOrEqual(iterations, 45);
});

Deno.test("a temperature or a count that cannot be met is an error that names the remedy", async () => {
  const fock = Matrix.fromDiagonal([-1, 0, 0, 1]);
  const refuse = (options, message) => assertRejects(() => density(fock, options), RangeError, message);
  await refuse({ occupied: 2, temperature: -1 }, "must not be negative");
  await refuse({ occupied: 1.5 }, "give a temperature");
  await refuse({ occupied: 1.5, temperature: 0 }, "give a temperature");
  await refuse({ occupied: 2 }, "give a temperature");
  await refuse({ occupied: 4.5, temperature: 1 }, "from 0 to 4");
  await refuse({ occupied: 2, temperature: 1e-9 }, "use f64");
  for (const dtype of DTYPES) {
    const { matrix, entropy } = await density(fock.astype(dtype), { occupied: 2, temperature: 1e-3 });
    assertAlmostEquals(matrix.get(1, 1), 0.5, 1e-4);
    assertAlmostEquals(entropy, 2 * Math.LN2, 1e-4);
  }
});

Deno.test("a gap of some dozens of kT is neither refused nor a cause to hang", async () => {
  const problems = [{
    // Lanczos steps repeat these few levels many times over.
    below: [-0.0213694479, -17.0999279, -2.63663173, -11.4458475, -5.94283295, -4.97401953],
    above: [0.0213694479, 0.171519428, 0.116911419, 0.0795185119, 0.146184832, 0.0979530066],
    temperature: 0.000635601154020095,
    dtype: "f32",
  }, {
    // The traces put μ now at one band edge, now at the other.
    below: [-0.14904888, -1.94676363, -1.44417393, -0.57003212, -0.149060875, -0.163910508],
    above: [0.14904888, 4.28812695, 4.58260107, 3.72076821, 1.60845649, 3.66487837],
    temperature: 0.005316890101466045,
    dtype: "f64",
  }, {
    // The first stretch is too strong for any μ.
    below: [-0.0370078124, -0.051566273],
    above: [0.0370078124, 0.2475923, 0.24336803, 0.284231007, 0.418570578],
    temperature: 0.002021328248244713,
    dtype: "f64",
  }];
  for (const { below, above, temperature, dtype } of problems) {
    const levels = [...below, ...above].map(Math.fround);
    const solution = await density(Matrix.fromDiagonal(levels, { dtype }), { occupied: below.length, temperature });
    const weigh = (band) => sum(band.map((level) => Math.exp(-Math.abs(level) / temperature)));
    const chemicalPotential = temperature / 2 * Math.log(weigh(below) / weigh(above));
    // In f32, the first gap is wide enough for any μ near its middle to give the count.
    assertAlmostEquals(solution.chemicalPotential, chemicalPotential, (dtype === "f32" ? 10 : 0.1) * temperature);
    const exact = Matrix.fromDiagonal(levels.map(fermi({ chemicalPotential, temperature })), { dtype });
    assertLess(distance(solution.matrix, exact), dtype === "f32" ? 1e-5 : 1e-10);
  }
});

Deno.test("one electron in a level of very many states has its band edges there", async () => {
  const fock = Matrix.fromDiagonal(Array.from({ length: 320 }, (_, k) => k < 160 ? -0.1 : 0.05), { dtype: "f64" });
  const { homo, lumo } = await density(fock, { occupied: 160.7, temperature: 0.0015, bandEdges: true });
  assertAlmostEquals(homo, 0.05, 1e-5);
  assertAlmostEquals(lumo, 0.05, 1e-5);
});

Deno.test("the band edges of a chain with a small gap are right at a loose τ", async () => {
  for (const alternation of [0.008, 0.01, 0.015]) {
    const { fock, occupied } = dimerisedChain(300, alternation);
    const exact = await density(fock, { occupied, bandEdges: true, tolerance: 1e-15 });
    for (const tolerance of [3e-6, 1e-5, 2e-5]) {
      const { homo, lumo } = await density(fock.astype("f32"), { occupied, bandEdges: true, tolerance });
      assertLess(Math.max(Math.abs(homo - exact.homo), Math.abs(lumo - exact.lumo)), 0.01 * (exact.lumo - exact.homo));
    }
  }
});

Deno.test("a metal's band edges are told apart where τ is far above their distance", async () => {
  for (const [gap, tolerance] of [[1e-5, 1e-5], [3e-7, 1e-7], [1e-7, 1e-4]]) {
    const fock = withSpectrum(gapped(60, 30, gap))();
    const { homo, lumo } = await density(fock, { occupied: 30, temperature: 0.03, tolerance, bandEdges: true });
    assertAlmostEquals(homo, -gap / 2, gap / 100);
    assertAlmostEquals(lumo, gap / 2, gap / 100);
  }
});

Deno.test("a few holes or electrons in a highly degenerate level, far from the middle of the gap", async () => {
  for (const dtype of DTYPES) {
    for (const sign of [1, -1]) {
      const levels = linspace(100, 0, 1).map((_, k) => sign * (k < 52 ? -1.2 : k < 99 ? 0 : 1));
      const [occupied, temperature] = [50 + sign * 48.999, 0.01];
      const evaluate = withSpectrum(levels);
      const exact = fillLevels(levels, occupied, temperature);
      const { matrix, chemicalPotential } = await density(evaluate().astype(dtype), { occupied, temperature });
      assertAlmostEquals(chemicalPotential, exact.chemicalPotential, temperature / 10);
      assertLess(distance(matrix, evaluate(exact.occupation)), dtype === "f32" ? 1e-4 : 1e-7);
    }
  }
});

Deno.test("the band edges inside a cluster of nearly equal levels", async () => {
  for (const spread of [0, 1e-13, 1e-11, 1e-10, 1e-9]) {
    const levels = [-0.01, ...linspace(30, 0, 30 * spread), ...linspace(89, 0.5, 13)];
    const { homo, lumo } = await density(withSpectrum(levels)(), { occupied: 1.5, temperature: 2e-3, bandEdges: true });
    assertAlmostEquals(homo, levels[1], 13e-10);
    assertAlmostEquals(lumo, levels[2], 13e-10);
  }
});
