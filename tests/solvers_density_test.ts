import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { diagonalisation } from "../harness/lapack.ts";
import { loadOpenBlas } from "../harness/openblas.ts";
import { density, Matrix, multiply, tightBinding } from "./support/iterative.ts";
import { distance, DTYPES, seeded } from "./support/matrices.ts";
import { testWith } from "./support/peers.ts";
import { diagonalMatrix, gapped, geometric, linspace, loadProblem, ROUNDING, withSpectrum } from "./support/solvers.ts";

const METHODS = ["sp2", "trs4", "mcweeny"];
const blas = loadOpenBlas();
const occupation = (energy) => energy < 0 ? 1 : 0;
/** outer·inner·outer */
const transform = (outer, inner) => multiply(outer, multiply(inner, outer), { symmetric: true });

for (const name of ["water030-sto-2g", "water100-sto-2g", "water300-sto-2g", "water030-6-31gss"]) {
  Deno.test(`${name}: the band energy is LAPACK's`, async () => {
    for (const [dtype, tolerance, error] of [["f32", 1e-8, 5e-6], ["f64", 1e-12, 1e-10]]) {
      if (dtype === "f64" && name === "water300-sto-2g") continue;
      const { fock, options, energy: bandEnergy } = await loadProblem(name, dtype);
      assertAlmostEquals((await density(fock, { ...options, tolerance })).energy / bandEnergy, 1, error);
    }
  });
}

for (const method of METHODS) {
  testWith("OpenBLAS", blas, `${method}: water's density is within maxError of LAPACK's`, async () => {
    const { fock, options } = await loadProblem("water030-sto-2g", "f64");
    const dense = diagonalisation(blas, fock.toDense(), options.overlap.toDense(), options.occupied)();
    for (const maxError of [1, 1e-3, 1e-6, 1e-10]) {
      const { matrix } = await density(fock, { ...options, method, maxError });
      assertLessOrEqual(distance(matrix, Matrix.fromDense(dense, fock)), maxError);
      assert(matrix.isSymmetric());
    }
  });

  Deno.test(`${method}: random problems, from empty to full, with and without overlap`, async () => {
    const random = seeded(1);
    for (let seed = 0; seed < 60; seed++) {
      const n = random.pick([0, 1, 2, 3, 16, 45]);
      const dtype = random.pick(DTYPES);
      const layers = random.pick([0, 3, 12]);
      const occupied = Math.min(random.pick([0, 1, n, Math.max(n - 1, 0), random.integer(0, n)]), n);
      const unit = random.pick([1, 1e-9, 1e9]);
      const degenerate = random() < 0.3;
      const energies = gapped(n, occupied, 0.2).map((x) => unit * (degenerate ? Math.round(x + Math.sign(x) / 2) : x));
      const f = withSpectrum(energies, { seed, layers, dense: true });
      const orthogonal = random() < 0.5;
      const s = withSpectrum(geometric(n, orthogonal ? 1 : 20), { seed: seed + 100, layers: orthogonal ? 0 : 6 });
      const overlap = orthogonal ? undefined : s().astype(dtype);

      const fock = transform(s(Math.sqrt), f()).astype(dtype);
      const exact = transform(s((x) => x ** -0.5), f(occupation));
      const { matrix, energy } = await density(fock, {
        occupied,
        overlap,
        method,
        chemicalPotential: 0,
        tolerance: ROUNDING[dtype] / 8,
      });
      const error = 400 * ROUNDING[dtype];
      const sum = energies.slice(0, occupied).reduce((x, y) => x + y, 0);
      assertLessOrEqual(distance(matrix, exact), error * Math.max(exact.norm(), 1), `seed ${seed}`);
      assertAlmostEquals(energy, sum, error * n * unit, `seed ${seed}`);
    }
  });

  Deno.test(`${method}: no gap is an error`, async () => {
    const split = [...linspace(9, -1, -0.5), 0, 0, 0, ...linspace(28, 0.3, 2)];
    for (const dtype of DTYPES) {
      for (const [energies, occupied] of [[split, 10], [split, 11], [[0, 0, 1, 1], 1], [[0, 0], 1], [[-1, 0, 0], 2]]) {
        for (const [layers, tolerance] of [[0, undefined], [8, undefined], [8, 1e-5]]) {
          const fock = withSpectrum(energies, { layers })().astype(dtype);
          const options = { occupied, method, tolerance, chemicalPotential: 0 };
          await assertRejects(() => density(fock, options), RangeError, "no gap at the Fermi level");
        }
      }
    }
  });

  Deno.test(`${method}: a loose tolerance gives the right energy or an error`, async () => {
    const { fock, options, energy: bandEnergy } = await loadProblem("water030-sto-2g", "f32");
    for (const tolerance of [1e-5, 1e-4]) {
      assertAlmostEquals((await density(fock, { ...options, method, tolerance })).energy / bandEnergy, 1, tolerance);
    }
    for (const tolerance of [1e-2, 0.1, 1, 1e30]) {
      await assertRejects(() => density(fock, { ...options, method, tolerance }), RangeError, "lower the tolerance");
    }
  });
}

Deno.test("basis functions of very different norms do no harm in f32", async () => {
  const { fock, options, energy: bandEnergy } = await loadProblem("water030-sto-2g", "f64");
  const random = seeded(2);
  const norms = diagonalMatrix(Array.from({ length: fock.rows }, () => 10 ** (8 * random() - 4)));
  const scaledFock = transform(norms, fock).astype("f32");
  const overlap = transform(norms, options.overlap).astype("f32");
  assertAlmostEquals((await density(scaledFock, { ...options, overlap })).energy / bandEnergy, 1, 5e-6);
});

Deno.test("the memory of each row does not grow with n", async () => {
  const countTiles = async (n) => {
    const { hamiltonian, occupied } = tightBinding(n, { hopping: 0.02 });
    return (await density(hamiltonian, { occupied })).matrix.tileCount;
  };
  assertLess(await countTiles(16384), 5 * await countTiles(4096));
});

Deno.test("an abort stops it at the next step", async () => {
  const { fock, options } = await loadProblem("water030-sto-2g", "f32");
  const controller = new AbortController();
  const seen = [];
  const onProgress = ({ iteration }) => {
    seen.push(iteration);
    if (iteration === 3) controller.abort();
  };
  await assertRejects(() => density(fock, { ...options, signal: controller.signal, onProgress }), DOMException);
  assertEquals(seen, [1, 2, 3]);
});

Deno.test("bad arguments are errors that name the cause", async () => {
  const fock = withSpectrum(gapped(20, 5, 0.5))();
  const makeOverlap = (values) => withSpectrum(values, { dense: true })();
  const asymmetric = Matrix.identity(20, { dtype: "f64" });
  asymmetric.set(0, 1, 0.01);
  const cases = [
    [{ occupied: 21 }, RangeError, "from 0 to 20"],
    [{ occupied: -1 }, RangeError, "occupied"],
    [{ occupied: 2.5 }, RangeError, "occupied"],
    [{ occupied: undefined }, TypeError, "occupied"],
    [{ method: "trs2" }, RangeError, '"sp2"'],
    [{ method: "mcweeny" }, TypeError, "chemicalPotential"],
    [{ method: "mcweeny", chemicalPotential: 5 }, RangeError, "20 states lie below chemicalPotential"],
    [{ maxIterations: 3 }, RangeError, "maxIterations"],
    [{ overlap: [[1]] }, TypeError, "overlap must be a Matrix"],
    [{ overlap: Matrix.identity(20) }, TypeError, "astype"],
    [{ overlap: Matrix.identity(19, { dtype: "f64" }) }, RangeError, "overlap must be 20×20"],
    [{ overlap: asymmetric }, RangeError, "overlap must be symmetric"],
    [{ overlap: makeOverlap(linspace(20, -0.1, 1)) }, RangeError, "overlap must be positive definite"],
    [{ overlap: makeOverlap(linspace(20, -0.1, 1)), occupied: 0 }, RangeError, "overlap must be positive definite"],
    [{ overlap: makeOverlap(linspace(20, 0, 1)) }, RangeError, "singular"],
  ];
  for (const [options, Type, part] of cases) {
    await assertRejects(() => density(fock, { occupied: 5, ...options }), Type, part);
  }

  await assertRejects(() => density(fock), TypeError, "options");
  await assertRejects(() => density(asymmetric, { occupied: 5 }), RangeError, "fock must be symmetric");
  const overlap = makeOverlap(geometric(20, 1e10)).astype("f32");
  await assertRejects(() => density(fock.astype("f32"), { occupied: 5, overlap }), RangeError, "use f64");
});
