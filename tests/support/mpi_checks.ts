// Runs on every rank: compares each distributed operation with the local one. Rank 0 prints the names of the checks.
import * as local from "../../mod.ts";
import { currentJob } from "../../src/mpi/transport/job.ts";
import { wrapPart } from "../../src/mpi/matrix.ts";
import * as mpi from "../../src/mpi/mod.ts";
import { checkedProduct, estimate } from "../../src/mpi/multiply.ts";
import { distributedProduct } from "../../src/mpi/product/product.ts";
import { World } from "../../src/mpi/transport/world.ts";
import { loadMatrix, loadReference } from "../../data/load.ts";
import { loadSystem } from "../../data/systems.ts";
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertRejects,
  assertThrows,
} from "./assert.ts";
import { distance, DTYPES, integerMatrix, largestDifference, matrixFrom, seeded } from "./matrices.ts";
import { multiplyUnmixed } from "./products.ts";

const { DistributedMatrix, multiply, square, withMpi } = mpi;
const [folder] = Deno.args;

/** Every rank has the whole matrix here, but only the last one contributes it. */
function distribute(matrix) {
  const { rank, size } = currentJob().world;
  const { rows, cols, dtype } = matrix;
  return DistributedMatrix.fromParts(rank === size - 1 ? matrix : local.Matrix.zeros(rows, cols, { dtype }));
}

function assertClose(actual, expected, relative = 0, message = undefined) {
  assertEquals([actual.rows, actual.cols, actual.dtype], [expected.rows, expected.cols, expected.dtype]);
  const whole = actual.gather();
  if (whole) assertLessOrEqual(distance(whole, expected), relative * expected.norm(), message);
}

/** Writes with traps in place: no rank may start a process, and only rank 0 may write to a file. */
async function writeOnRankZero(rank, path, matrix) {
  const { Command } = Deno;
  const { write, writeSync } = Deno.FsFile.prototype;
  const trap = function () {
    throw new Error("A write has started a process, or has written on a rank above 0");
  };
  Deno.Command = trap;
  if (rank > 0) Object.assign(Deno.FsFile.prototype, { write: trap, writeSync: trap });
  await mpi.writeMatrix(path, matrix);
  Deno.Command = Command;
  Object.assign(Deno.FsFile.prototype, { write, writeSync });
}

const CHECKS = {
  "messages longer than a chunk arrive whole"({ rank, size }) {
    const world = new World(currentJob().world.library, 1000);
    const messageLength = (from, to) => 125 * from + 251 * to;
    const peers = Array.from({ length: size }, (_, peer) => peer);
    const message = (from, to) => Array.from({ length: messageLength(from, to) }, (_, e) => 1e6 * from + 1e4 * to + e);
    const route = world.route(Float64Array.from(peers, (peer) => messageLength(rank, peer)));
    const received = route.allToAll(Float64Array.from(peers.flatMap((peer) => message(rank, peer))));
    assertEquals([...received], peers.flatMap((peer) => message(peer, rank)));
  },

  "ranks share the cores"({ size, threads }) {
    assertEquals(threads, Math.max(Math.floor(navigator.hardwareConcurrency / size), 1));
  },

  "triplets from any rank add up, and the tiles are spread evenly"({ rank, size }) {
    const whole = local.exponentialDecay(2000, { rate: 0.2, symmetric: false, dtype: "f64" });
    const { i, j, values } = whole.toTriplets();
    const mine = (array) => array.filter((_, e) => e % size === rank || (e + 1) % size === rank);
    const a = DistributedMatrix.fromTriplets({ i: mine(i), j: mine(j), values: mine(values) }, whole);
    assertClose(a, whole.scale(Math.min(size, 2)));
    assertAlmostEquals(a.local.tileCount, whole.tileCount / size, 32);
    assertClose(DistributedMatrix.fromParts(whole), whole.scale(size), 1e-15);

    // Repeated entries are rounded once, also where only one rank has any.
    const triplets = { i: [0, 0, 0, 299 - rank], j: [0, 0, 0, 299 - rank], values: [1e8, 1, -1e8, 2] };
    assertEquals(DistributedMatrix.fromTriplets(triplets, { rows: 300, cols: 300, dtype: "f32" }).trace(), 3 * size);
  },

  async "products of integers are exact, for any shape and terms"() {
    const random = seeded(1);
    const side = () => random.pick([0, 1, 17, 64, 65, 130, 200, 333, 520]);
    for (let trial = 0; trial < 40; trial++) {
      const rows = side();
      const inner = side();
      const cols = side();
      const dtype = random.pick(DTYPES);
      const transposeA = random() < 0.3;
      const transposeB = random() < 0.3;
      const a = integerMatrix(random, ...(transposeA ? [inner, rows] : [rows, inner]), dtype);
      const b = integerMatrix(random, ...(transposeB ? [cols, inner] : [inner, cols]), dtype);
      const c = random() < 0.5 ? integerMatrix(random, rows, cols, dtype) : undefined;
      const terms = { transposeA, transposeB, alpha: random.pick([1, 1, -2, 0]), beta: random.pick([1, 3, 0]) };
      const product = await multiply(distribute(a), distribute(b), { ...terms, c: c && distribute(c) });
      assertClose(product, local.multiply(a, b, { ...terms, c }), 0, `trial ${trial}`);
    }
  },

  async "many rounds of fetching give the same sums"() {
    const random = seeded(2);
    for (let trial = 0; trial < 9; trial++) {
      const n = random.integer(260, 400);
      const dtype = random.pick(DTYPES);
      const symmetric = trial % 3 === 0;
      const [a, other, c] = [0, 1, 2].map(() => integerMatrix(random, n, n, dtype));
      const b = trial % 2 ? a : other;
      const x = distribute(a);
      const y = b === a ? x : distribute(b);
      const terms = { alpha: 2, beta: -1, symmetric, threads: 2 };
      const { result } = await distributedProduct(
        ...checkedProduct(x, y, { ...terms, c: distribute(c) }),
        1 + 12 * trial,
      );
      assertClose(wrapPart(result), local.multiply(a, b, { ...terms, c }), 0, `trial ${trial}`);
    }
  },

  async "a pattern keeps what the local product keeps"() {
    const random = seeded(10);
    for (let trial = 0; trial < 8; trial++) {
      const [a, c] = [0.1, 0.3].map((rate) => local.exponentialDecay(300, { rate, dtype: "f64", seed: trial }));
      const pattern = integerMatrix(random, 300, 300, "f32");
      const accuracy = trial < 4 ? {} : { maxError: 1e-3 };
      const terms = { ...accuracy, symmetric: trial % 2 === 1, alpha: trial === 2 ? 0 : 2 };
      const x = distribute(a);
      const product = await multiply(x, x, { ...terms, c: distribute(c), pattern: distribute(pattern) });
      assertClose(product, multiplyUnmixed(a, a, { ...terms, c, pattern }), 1e-14, `trial ${trial}`);
      const { volume, tolerance } = local.estimate(a, a, { ...terms, pattern });
      const distributed = estimate(x, x, { ...terms, pattern: distribute(pattern) });
      assertEquals([distributed.volume, distributed.tolerance], [volume, tolerance]);
    }
  },

  async "a matrix can be disposed of, also while a product reads it"({ rank }) {
    const whole = integerMatrix(seeded(8), 200, 200, "f64");
    const a = distribute(whole);
    const gathered = a.gather();
    const pending = multiply(a, a);
    a[Symbol.dispose]();
    a[Symbol.dispose]();
    assertClose(await pending, local.multiply(whole, whole));
    assertThrows(() => a.trace(), TypeError, "has been disposed of");
    if (rank === 0) assertEquals(gathered.toDense(), whole.toDense());
  },

  "the transpose times a vector"() {
    const whole = integerMatrix(seeded(9), 200, 90, "f64");
    const vector = Float64Array.from({ length: 200 }, (_, i) => i % 7);
    assertEquals(
      distribute(whole).multiplyVector(vector, { transpose: true }),
      whole.transpose().multiplyVector(vector),
    );
  },

  async "alpha = 0 with symmetric mirrors the upper triangle of c"() {
    const c = integerMatrix(seeded(7), 200, 200, "f32");
    const x = distribute(c);
    for (const beta of [1, 2]) {
      assertClose(await multiply(x, x, { alpha: 0, beta, c: x, symmetric: true }), c.symmetrize("upper").scale(beta));
    }
  },

  async "readMatrix takes the options for text"() {
    const bytes = new TextEncoder().encode("300 K\n7:0:2\n9:-2:0\n");
    const options = { skipRows: 1, separator: ":", labels: "rows" };
    assertEquals((await mpi.readMatrix(bytes, { ...options, symmetry: "skew-symmetric" })).get(1, 0), -2);
    await assertRejects(
      () => mpi.readMatrix(bytes, { ...options, symmetry: "symmetric" }),
      RangeError,
      "not symmetric",
    );
  },

  async "unknown options are refused"() {
    const a = DistributedMatrix.identity(20);
    const calls = [
      (options) => multiply(a, a, options),
      (options) => square(a, options),
      (options) => a.add(a, options),
      (options) => a.truncate({ maxError: 1, ...options }),
      (options) => DistributedMatrix.identity(2, options),
      (options) => DistributedMatrix.fromTriplets({ i: [], j: [], values: [] }, { rows: 2, cols: 2, ...options }),
      (options) => mpi.readMatrix(new TextEncoder().encode("1,2\n3,4\n"), options),
      (options) => mpi.writeMatrix(`${folder}/refused.mtx`, a, options),
      (options) => mpi.density(a, { occupied: 0, ...options }),
      ...[mpi.inverse, mpi.inverseSqrt, mpi.sqrt, mpi.sign, mpi.exp, mpi.spectralBounds].map((f) => f.bind(null, a)),
    ];
    for (const call of calls) await assertRejects(() => Promise.try(call, { bogus: 1 }), TypeError, "bogus");
  },

  async "tolerance and maxError skip just what the local product skips"() {
    const water = (await loadMatrix("water050-sto-2g")).astype("f64");
    // The band is long enough for a replicated top tree that is coarser than the macro-tiles.
    const band = local.exponentialDecay(7000, { rate: 0.7, symmetric: false, dtype: "f64" });
    for (const whole of [water, band, water.scale(1e-140)]) {
      const a = distribute(whole);
      const unit = whole.norm("max") ** 2;
      for (
        const terms of [{ tolerance: 1e-4 * unit }, { maxError: 1e-2 * unit }, { maxError: 1e-5 * unit, alpha: 9 }]
      ) {
        const expected = multiplyUnmixed(whole, whole, terms);
        assertGreater(
          distance(expected, local.multiply(whole, whole, { alpha: terms.alpha })),
          1e-11 * expected.norm(),
        );
        assertClose(await multiply(a, a, terms), expected, 1e-14, JSON.stringify(terms));
      }
    }
    const squared = await square(distribute(water), { maxError: 1e-3 });
    assertClose(squared, multiplyUnmixed(water, water, { maxError: 1e-3, symmetric: true }), 1e-14);
    assert(squared.gather()?.isSymmetric() ?? true);
  },

  async "an estimate agrees with the local one"() {
    const water = await loadMatrix("water050-sto-2g");
    const a = distribute(water);
    for (const terms of [{}, { tolerance: 1e-6 }, { tolerance: 1e-4, symmetric: true }, { maxError: 1e-3 }]) {
      const { errorBound, ...rest } = estimate(a, a, terms);
      const { errorBound: localBound, ...expected } = local.estimate(water, water, terms);
      assertEquals(rest, expected);
      assertAlmostEquals(errorBound, localBound, 1e-9 * localBound);
    }
  },

  async "work is even where storage is not, and only what passes is fetched"({ size }) {
    // A full corner holds about half of the tiles and most of the work.
    const corner = local.exponentialDecay(768, { rate: 0.001 }).toTriplets();
    const n = 8192;
    const whole = local.exponentialDecay(n, { rate: 0.5 }).add(local.Matrix.fromTriplets(corner, { rows: n, cols: n }));
    const { world } = currentJob();
    const a = distribute(whole);
    const { steps } = await distributedProduct(...checkedProduct(a, a, { tolerance: 1e-6 }));
    assertLess(steps, 1.1 * world.total(steps) / size);

    const full = distribute(local.exponentialDecay(1024, { rate: 0.4, threshold: 0, dtype: "f64" }));
    const fetchedAt = async (tolerance) => {
      return world.total((await distributedProduct(...checkedProduct(full, full, { tolerance }))).fetchedTiles);
    };
    assertLessOrEqual(await fetchedAt(1e-6), await fetchedAt(0) / 20);
  },

  "the other operations agree with the local ones"() {
    const random = seeded(3);
    const x = integerMatrix(random, 300, 450, "f64");
    const y = integerMatrix(random, 300, 450, "f64");
    const a = distribute(x);
    const b = distribute(y);
    const vector = Float64Array.from({ length: 450 }, () => random.integer(-3, 3));
    const measure = (p, q) => {
      return [p.trace(), p.dot(q), p.get(299, 7), p.diagonal(), p.multiplyVector(vector), p.isSymmetric()];
    };
    assertEquals(measure(a, b), measure(x, y));
    for (const kind of ["frobenius", "max", "one", "infinity"]) assertAlmostEquals(a.norm(kind), x.norm(kind), 1e-10);
    assertClose(a.add(b, { alpha: 2, beta: -3 }), x.add(y, { alpha: 2, beta: -3 }));
    assertClose(a.transpose().scale(3).astype("f32"), x.transpose().scale(3).astype("f32"));
    assertClose(a.truncate({ threshold: 3 }), x.truncate({ threshold: 3 }));
    assertClose(DistributedMatrix.identity(200), local.Matrix.identity(200));

    const decaying = distribute(local.exponentialDecay(2000));
    const truncated = decaying.truncate({ maxError: 1e-3 });
    const dropped = truncated.add(decaying, { beta: -1 }).norm();
    assert(dropped > 1e-4 && dropped <= 1e-3 && truncated.isSymmetric());

    a.local.set(0, 0, 99);
    assertClose(a, x);
  },

  async "density gives the band energy of a diagonalisation"() {
    const name = "water030-sto-2g";
    const { occupied, band_energy } = loadReference(name);
    const fock = (await loadMatrix(name, "fock")).astype("f64");
    const overlap = (await loadMatrix(name, "overlap")).astype("f64");
    for (const method of ["sp2", "trs4"]) {
      const { matrix, energy } = await mpi.density(distribute(fock), {
        overlap: distribute(overlap),
        occupied,
        method,
        tolerance: 1e-15,
      });
      assertAlmostEquals(energy, band_energy, 1e-6 * Math.abs(band_energy));
      assertClose(matrix, (await local.density(fock, { overlap, occupied, method, tolerance: 1e-15 })).matrix, 1e-11);
    }
  },

  async "response and weights agree with the local ones"() {
    const { fock, overlap, occupied } = await loadSystem("water030-sto-2g");
    const perturbation = overlap.map((s, i, j) => s * Math.sin(i + j));
    const [f, s, v] = [fock, overlap, perturbation].map(distribute);
    for (const temperature of [0, 0.1]) {
      const expected = await local.response(fock, perturbation, { overlap, occupied, temperature });
      assertClose((await mpi.response(f, v, { overlap: s, occupied, temperature })).matrix, expected.matrix, 1e-6);
    }
    const weights = overlap.truncate({ threshold: 0.01 });
    const expected = await local.density(fock, { overlap, occupied, weights });
    assertClose(
      (await mpi.density(f, { overlap: s, occupied, weights: distribute(weights) })).matrix,
      expected.matrix,
      1e-8,
    );
  },

  async "all that density finds, and its populations, agree with the local ones, also from a previous solution"() {
    const atoms = Array.from({ length: 140 }, (_, i) => i % 11);
    for (const [dtype, accuracy] of [["f32", 1e-4], ["f64", 1e-9]]) {
      const { hamiltonian: fock, occupied } = local.tightBinding(140, { dtype });
      const overlap = fock.map((value, i, j) => i === j ? 1 : -value / 2);
      // The second borrows the first's factor and edges, the third must refine that factor, and the last has none.
      const problems = [
        [fock, { overlap, occupied }],
        [fock.shift(1e-3), { overlap, occupied }],
        [fock, { overlap: overlap.shift(1e-3), occupied: occupied - 0.5, temperature: 0.1 }],
        [fock, { occupied: 20.25, temperature: 0.3 }],
      ];
      let previous;
      for (const [index, [fock, problem]] of problems.entries()) {
        const where = `${dtype}, problem ${index}`;
        const options = { ...problem, tolerance: accuracy ** 2, method: "sp2", bandEdges: true, energyWeighted: true };
        const overlap = problem.overlap && distribute(problem.overlap);
        const expected = await local.density(fock, options);
        const actual = await mpi.density(distribute(fock), { ...options, overlap, previous });
        previous = actual;
        assertClose(actual.matrix, expected.matrix, accuracy, where);
        assertClose(actual.energyWeighted, expected.energyWeighted, accuracy, where);
        assertAlmostEquals(actual.energy / expected.energy, 1, accuracy, where);
        assertAlmostEquals(actual.entropy, expected.entropy, 1e-3 * expected.entropy, where);
        for (const edge of ["homo", "lumo"]) {
          assertAlmostEquals(actual[edge], expected[edge], 0.01, `${edge}, ${where}`);
        }
        const { chemicalPotential } = actual;
        if (problem.temperature) assertAlmostEquals(chemicalPotential, expected.chemicalPotential, accuracy, where);
        else assert(expected.homo < chemicalPotential && chemicalPotential < expected.lumo, where);
        const populations = local.mullikenPopulations(expected.matrix, { overlap: problem.overlap, atoms });
        const difference = largestDifference(mpi.mullikenPopulations(actual.matrix, { overlap, atoms }), populations);
        assertLess(difference, 10 * accuracy, where);
      }
    }
  },

  async "the other solvers agree with the local ones, and a signal on one rank stops all"({ rank }) {
    const whole = (await loadMatrix("water030-sto-2g", "overlap")).astype("f64");
    const a = distribute(whole);
    for (const name of ["inverseSqrt", "sqrt", "inverse", "sign", "exp"]) {
      assertClose((await mpi[name](a)).matrix, (await local[name](whole)).matrix, 1e-12, name);
    }
    assertClose((await mpi.chebyshev(a, Math.cos)).matrix, (await local.chebyshev(whole, Math.cos)).matrix, 1e-12);
    const fock = (await loadMatrix("water030-sto-2g", "fock")).astype("f64");
    const occupation = local.fermi({ chemicalPotential: 0, temperature: 0.01 });
    assertClose(
      (await mpi.chebyshev(distribute(fock), occupation, { overlap: a })).matrix,
      (await local.chebyshev(fock, occupation, { overlap: whole })).matrix,
      1e-11,
    );
    const uneven = local.Matrix.fromRows([[0, 1e-12], [-1e14, 0]], { dtype: "f64" });
    assertAlmostEquals((await mpi.exp(distribute(uneven))).matrix.get(0, 0), Math.cos(10), 1e-13);
    // The far end of a path hardly feels the clique at its start. Its closed walks sum to I₁(2).
    const lollipop = matrixFrom(150, 150, (i, j) => +(i !== j && (Math.max(i, j) < 50 || Math.abs(i - j) === 1)));
    assertAlmostEquals((await mpi.exp(distribute(lollipop))).matrix.get(149, 149), 1.590636854637329, 1e-13);
    assertAlmostEquals((await mpi.spectralBounds(a)).upper, (await local.spectralBounds(whole)).upper, 1e-9);

    const control = new AbortController();
    const onProgress = () => rank === 0 && control.abort();
    const { name } = await assertRejects(() => mpi.inverse(a, { signal: control.signal, onProgress }));
    assertEquals(name, "AbortError");
  },

  async "files hold what the local writer writes, and read back the same"({ rank }) {
    const random = seeded(4);
    const tall = integerMatrix(random, 9000, 20, "f32").scale(0.1);
    const sparse = local.tightBinding(9001, { dtype: "f64" }).hamiltonian;
    const empty = local.Matrix.zeros(0, 3);
    const cases = {
      "a.npy": tall,
      "b.mtx": sparse,
      "c.mtx.gz": sparse,
      "d.csv": tall,
      "g.csv.gz": tall,
      "e.npy": empty,
      "f.mtx": empty,
    };
    for (const [name, whole] of Object.entries(cases)) {
      const path = `${folder}/${name}`;
      const { dtype } = whole;
      await writeOnRankZero(rank, path, distribute(whole));
      assertClose(await mpi.readMatrix(path, { dtype }), whole, 0, name);
      if (rank > 0) continue;
      await local.writeMatrix(`${folder}/local-${name}`, whole);
      assertEquals(Deno.readFileSync(path), Deno.readFileSync(`${folder}/local-${name}`), name);
    }
    await assertRejects(() => mpi.writeMatrix(`${folder}/a.npz`, distribute(tall)), RangeError, "in slices");
    const vast = distribute(local.Matrix.zeros(2 ** 26, 2 ** 26));
    await assertRejects(() => mpi.writeMatrix(`${folder}/a.npy`, vast), RangeError, "all its zeros");
    assert(Deno.readDirSync(folder).every(({ name }) => !name.endsWith(".part")));
  },

  async "bad arguments are refused on every rank, and the job goes on"() {
    const a = DistributedMatrix.identity(100);
    const b = DistributedMatrix.identity(90);
    await assertRejects(() => multiply(a, b), RangeError, "100×100 and 90×90");
    await assertRejects(() => multiply(a, a.local), TypeError, "b must be a DistributedMatrix");
    await assertRejects(() => multiply(a, a, { tolerance: -1 }), RangeError, "tolerance");
    await assertRejects(() => withMpi(() => {}), Error, "only once");
    assertThrows(() => a.add(a.astype("f64")), TypeError, "astype");
    assertThrows(() => a.astype("f16"), RangeError, "dtype");
    assertThrows(() => a.scale(NaN), RangeError, "factor");
    assertThrows(() => a.truncate({}), TypeError, "either");
    assertThrows(() => a.multiplyVector([1]), RangeError, "length");
    assertThrows(
      () => DistributedMatrix.fromTriplets({ i: [5], j: [0], values: [1] }, { rows: 5, cols: 5 }),
      RangeError,
    );
    const running = multiply(a, a);
    assertThrows(() => a.trace(), Error, "Await that first");
    assertEquals((await running).trace(), 100);
  },
};

await withMpi(async (rank) => {
  for (const [name, check] of Object.entries(CHECKS)) {
    await check(rank);
    if (rank.rank === 0) console.log(name);
  }
  if (rank.rank === 0) console.log("All passed");
});
