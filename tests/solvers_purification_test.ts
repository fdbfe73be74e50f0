// What makes `density` fast: folding, hints, reordering, and giving up early.
import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { shuffle } from "../harness/shuffle.ts";
import { density, Matrix, tightBinding } from "./support/iterative.ts";
import { Algebra } from "../src/solvers/algebra/algebra.ts";
import { Lanczos } from "../src/solvers/algebra/lanczos.ts";
import { Operator } from "../src/solvers/algebra/operator.ts";
import { Failure } from "../src/solvers/failure.ts";
import { purifyBySp2 } from "../src/solvers/methods/sp2/sp2.ts";
import { findDensity } from "../src/solvers/problems/density.ts";
import { REAL } from "../src/solvers/real.ts";
import { Run } from "../src/solvers/run.ts";
import { distance, DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { gapped, linspace, loadProblem, withSpectrum } from "./support/solvers.ts";

function perturbDiagonal(matrix, size) {
  const random = seeded(1);
  const changes = Array.from({ length: matrix.rows }, () => size * (2 * random() - 1));
  return matrix.add(Matrix.fromDiagonal(changes, matrix));
}

/** Runs `density` on an algebra with some operations replaced. */
function densityWith(replace, fock, options) {
  const algebra = REAL.algebra(fock, {});
  return findDensity(new Algebra({ ...algebra, ...replace(algebra) }), fock, { method: "iterative", ...options });
}

Deno.test("the quadrature of Lanczos steps integrates polynomials exactly, and its bounds hold the spectrum", async () => {
  const eigenvalues = linspace(200, -1, 1).map((x) => x ** 3);
  const operator = Operator.diagonal(200, Float64Array.from(eigenvalues));
  const lanczos = await new Lanczos(operator, "two", new Float64Array(200).fill(200 ** -0.5)).advance(9);
  const { nodes, weights } = lanczos.quadrature;
  for (let power = 0; power < 18; power++) {
    const exact = eigenvalues.reduce((sum, x) => sum + x ** power / 200, 0);
    assertAlmostEquals(nodes.reduce((sum, x, k) => sum + weights[k] * x ** power, 0), exact, 1e-13);
  }
  assert(nodes.at(-1) < 1 && lanczos.boundEnd(1, 1) >= 1);
  assert(nodes[0] > -1 && lanczos.boundEnd(-1, 1) <= -1);
});

Deno.test("folding at any edges gives the right projector, or none", async () => {
  const random = seeded(4);
  const eigenvalues = [...linspace(30, -1, -0.25), ...linspace(20, -0.15, 1)];
  const y = withSpectrum(eigenvalues, { dense: true });
  const exact = y((x) => x > -0.2 ? 1 : 0);
  const outcomes = { right: 0, refused: 0 };
  for (let trial = 0; trial < 200; trial++) {
    const lumo = random();
    const edges = { lumo, homo: (1 - lumo) * random() ** 0.2 };
    const settings = { occupied: 20, spectrum: { lower: 0, upper: 1 }, bounds: edges };
    const purified = await purifyBySp2(new Run(REAL.algebra(exact, {}), 0), y(), settings)
      .catch((error) => assert(error instanceof Failure));
    if (purified) assertLess(distance(purified.projector, exact), 1e-11, JSON.stringify(edges));
    else assert(edges.lumo > 0.375 || edges.homo > 0.575, "true outer bounds were refused");
    outcomes[purified ? "right" : "refused"]++;
  }
  assert(outcomes.right > 5 && outcomes.refused > 5, JSON.stringify(outcomes));
});

Deno.test("the previous solution saves steps on a small gap, cycle after cycle", async () => {
  const fock = withSpectrum(gapped(300, 120, 0.002), { layers: 8 })();
  const first = await density(fock, { occupied: 120 });
  let previous = first;
  for (let cycle = 1; cycle <= 6; cycle++) {
    const moved = perturbDiagonal(fock, 2e-5 * cycle);
    previous.matrix[Symbol.dispose]();
    previous = await density(moved, { occupied: 120, previous: { ...previous } });
    assertLess(previous.iterations, 0.9 * first.iterations);
    assertLess(distance(previous.matrix, (await density(moved, { occupied: 120 })).matrix), 1e-10);
  }
});

Deno.test("folding does not heap degenerate levels on the edges of the gap", async () => {
  const gap = 0.02;
  const levels = [-1, -0.5, -gap / 2, gap / 2, 0.4, 0.8].flatMap((level) => Array(11).fill(level));
  for (let seed = 1; seed <= 6; seed++) {
    const apply = withSpectrum(levels.map((level) => level < -0.1 ? level * (1 + seed / 3) : level), {
      seed,
      dense: true,
    });
    const { matrix } = await density(apply().astype("f32"), { occupied: 33 });
    assertLess(distance(matrix, apply((level) => level < 0 ? 1 : 0)), 5e-4);
  }
});

Deno.test("the previous factor is used again for the same overlap, and never for one that has moved", async () => {
  const { fock, options } = await loadProblem("water030-sto-2g", "f64");
  let factorizations = 0;
  const counting = ({ local }) => ({
    local: {
      ...local,
      inverseCholesky(...args) {
        factorizations++;
        return local.inverseCholesky(...args);
      },
    },
  });
  const previous = await densityWith(counting, fock, options);
  await densityWith(counting, perturbDiagonal(fock, 1e-3), { ...options, overlap: options.overlap.scale(1), previous });
  assertEquals(factorizations, 1);

  const moved = { ...options, tolerance: 1e-15, overlap: options.overlap.scale(1) };
  moved.overlap.set(7, 7, 1 + 1e-7);
  assertLess(
    distance((await density(fock, { ...moved, previous })).matrix, (await density(fock, moved)).matrix),
    1e-11,
  );
});

Deno.test("without a Cholesky factor, as on MPI, the previous factor is refined", async () => {
  const { fock, options } = await loadProblem("water030-sto-2g", "f64");
  let products = 0;
  const plain = (algebra) => ({
    local: undefined,
    multiply(...args) {
      products++;
      return algebra.multiply(...args);
    },
  });
  const previous = await densityWith(plain, fock, { ...options, tolerance: 1e-15 });
  const fromScratch = products;
  for (const size of [1e-4, 0.2]) {
    const moved = { ...options, tolerance: 1e-15, overlap: perturbDiagonal(options.overlap, size) };
    products = 0;
    const { matrix } = await densityWith(plain, fock, { ...moved, previous });
    assertLess(distance(matrix, (await density(fock, moved)).matrix), 1e-11);
    if (size < 0.01) assertLess(products, fromScratch);
  }
});

Deno.test("a previous solution of another problem changes nothing but the time", async () => {
  const { fock, options, energy } = await loadProblem("water100-sto-2g");
  const others = [
    density(fock.scale(-1), options),
    density(fock.shift(0.4), options),
    density(fock, { ...options, occupied: 100 }),
    density(fock.astype("f64"), { occupied: 100 }),
    density(Matrix.fromRows([[1, 0], [0, 2]]), { occupied: 1 }),
  ];
  for (const previous of await Promise.all(others.map((other) => other.catch(() => undefined)))) {
    assertAlmostEquals((await density(fock, { ...options, previous })).energy / energy, 1, 1e-6);
  }
  await assertRejects(() => density(fock, { ...options, previous: fock }), TypeError, "previous.matrix");
});

Deno.test("a shuffled problem is reordered inside, and comes back in the caller's order", async () => {
  const { hamiltonian, occupied } = tightBinding(1000, { hopping: 0.02 });
  const order = shuffle(hamiltonian.rows, 1);
  const expected = (await density(hamiltonian, { occupied })).matrix.permute(order);
  const permutations = {};
  for (const reorder of [undefined, true, false]) {
    permutations[reorder] = 0;
    const counting = ({ local }) => ({
      local: {
        ...local,
        permute(...args) {
          permutations[reorder]++;
          return local.permute(...args);
        },
      },
    });
    const { matrix } = await densityWith(counting, hamiltonian.permute(order), { occupied, reorder });
    assertLess(matrix.add(expected, { beta: -1 }).norm("max"), 2e-6);
    assert(matrix.isSymmetric());
  }
  assertEquals(permutations, { undefined: 2, true: 2, false: 0 });
});

Deno.test("threads do not change the bits", async () => {
  const { fock, options } = await loadProblem("water100-sto-2g");
  const [one, three] = await Promise.all([1, 3].map((threads) => density(fock, { ...options, threads })));
  assertEquals(distance(one.matrix, three.matrix), 0);
  assertEquals(one.errorEstimate, three.errorEstimate);
});

Deno.test("a degenerate Fermi level is reported once it stands alone, in either dtype", async () => {
  const n = 400;
  const i = Array.from({ length: 2 * n }, (_, e) => e < n ? e : (e + 1) % n);
  const j = Array.from({ length: 2 * n }, (_, e) => e < n ? (e + 1) % n : e % n);
  for (const dtype of DTYPES) {
    const ring = Matrix.fromTriplets({ i, j, values: i.map(() => -1) }, { rows: n, cols: n, dtype });
    let steps = 0;
    await assertRejects(() => density(ring, { occupied: n / 2, onProgress: () => steps++ }), RangeError, "no gap");
    // The default τ of f64 is too loose to tell, so the tightest gets a try too.
    assertLessOrEqual(steps, dtype === "f64" ? 64 : 32);
  }
});

for (const name of ["water100-sto-2g", "water030-6-31gss", "alkane-xtb"]) {
  Deno.test(`${name}: maxError is met in one pass, and not by far`, async () => {
    const { fock, options } = await loadProblem(name, "f64");
    const exact = await density(fock, { ...options, tolerance: 1e-13 });
    for (const maxError of [1e-2, 1e-4, 1e-7]) {
      const { matrix, iterations, errorEstimate } = await density(fock, { ...options, maxError });
      const error = distance(matrix, exact.matrix);
      assert(error > 0.02 * maxError && error < maxError, `${error} for ${maxError}`);
      assert(errorEstimate > error / 2 && errorEstimate < 10 * error, `${errorEstimate} for ${error}`);
      assertLessOrEqual(iterations, exact.iterations + 1);
    }
  });
}

Deno.test("degenerate levels on both sides of a small gap are not taken for one", async () => {
  for (const [full, empty] of [[3, 20], [3, 40], [20, 3], [25, 2], [40, 2]]) {
    for (const gap of [2e-4, 3e-4, 4e-4, 5e-4, 7e-4]) {
      const levels = [-0.7, ...Array(full).fill(-gap / 2), ...Array(empty).fill(gap / 2), 0.3];
      const { matrix } = await density(Matrix.fromDiagonal(levels), { occupied: full + 1 });
      assertLess(distance(matrix, Matrix.fromDiagonal(levels.map((level) => Number(level < 0)))), 1e-4);
    }
  }
});

Deno.test("maxError is met beside core levels, where one skipped coupling at the gap is most of the error", async () => {
  const levels = gapped(100, 50, 0.1).map((level, k) => k >= 38 && k < 50 ? -1000 * 0.1 ** (k % 2) : level);
  for (let seed = 1; seed <= 60; seed++) {
    const random = seeded(seed);
    const maxError = 1e-7 * 1e4 ** random();
    const coupling = maxError * 100 ** (seed % 3);
    const couplings = matrixFrom(100, 100, (i, j) => coupling * (random() - 0.5) * 0.5 ** Math.abs(i - j));
    const fock = withSpectrum(levels, { seed, layers: 1 })().add(couplings.symmetrize("upper"));
    const exact = await density(fock, { occupied: 50, tolerance: 0 });
    const { matrix, errorEstimate } = await density(fock, { occupied: 50, maxError });
    assertLessOrEqual(distance(matrix, exact.matrix), Math.min(maxError, 3 * errorEstimate), `seed ${seed}`);
  }
});
