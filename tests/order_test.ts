import { assert, assertEquals, assertLess, assertLessOrEqual, assertThrows } from "@std/assert";
import { shuffle } from "../harness/shuffle.ts";
import { findFile, loadMatrix } from "../data/load.ts";
import {
  estimate,
  expandOrder,
  exponentialDecay,
  invertOrder,
  Matrix,
  orderByCurve,
  orderByDecay,
  readAtoms,
  tightBinding,
} from "../mod.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { chooseOrder } from "../src/order/choose.ts";
import { DTYPES, integerMatrix, matrixFrom, seeded } from "./support/matrices.ts";

const CURVES = ["hilbert", "morton", "peano"];

const identity = (n) => Uint32Array.from({ length: n }, (_, index) => index);
const estimateVolume = (a, tolerance = 0) => estimate(a, a, { tolerance }).volume;

/** All points of a grid, in random order. */
function shuffleGrid(side, dimensions) {
  return Array.from(shuffle(side ** dimensions, 1), (index) => {
    return Array.from({ length: dimensions }, (_, axis) => Math.floor(index / side ** axis) % side);
  });
}

function sortAlong(curve, points) {
  return Array.from(orderByCurve(points, { curve }), (index) => points[index]);
}

function assertUnitSteps(path) {
  for (let at = 1; at < path.length; at++) {
    assertEquals(path[at].reduce((steps, x, axis) => steps + Math.abs(x - path[at - 1][axis]), 0), 1, `step ${at}`);
  }
}

function shuffleAndReorder(a, seed = 0) {
  const shuffled = a.permute(shuffle(a.rows, seed));
  return shuffled.permute(orderByDecay(shuffled));
}

for (const dimensions of [1, 2, 3]) {
  Deno.test(`Hilbert's and Peano's curves step between neighbours in ${dimensions}-D`, () => {
    for (const side of [2, 4, 16]) assertUnitSteps(sortAlong("hilbert", shuffleGrid(side, dimensions)));
    for (const side of [3, 9, 27]) assertUnitSteps(sortAlong("peano", shuffleGrid(side, dimensions)));
  });

  Deno.test(`each curve finishes one cell before it enters the next in ${dimensions}-D`, () => {
    for (const [curve, radix] of [["hilbert", 2], ["morton", 2], ["peano", 3]]) {
      const cells = sortAlong(curve, shuffleGrid(radix ** 3, dimensions)).map((point) =>
        `${point.map((x) => Math.floor(x / radix))}`
      );
      assertEquals(cells.filter((cell, at) => cell !== cells[at - 1]).length, radix ** (2 * dimensions));
    }
  });
}

Deno.test("the curves have their textbook shapes", () => {
  const path = (curve, side) => sortAlong(curve, shuffleGrid(side, 2)).map((point) => point.join("")).join(" ");
  assertEquals(path("hilbert", 4), "00 10 11 01 02 03 13 12 22 23 33 32 31 21 20 30");
  assertEquals(path("morton", 4), "00 01 10 11 02 03 12 13 20 21 30 31 22 23 32 33");
  assertEquals(path("peano", 3), "00 01 02 12 11 10 20 21 22");
});

Deno.test("a curve copes with no points, equal points, outliers and extreme scales", () => {
  for (const curve of CURVES) {
    assertEquals(orderByCurve([], { curve }), identity(0));
    assertEquals(orderByCurve([[1, 2], [1, 2], [1, 2]], { curve }), identity(3));
    assertEquals([...orderByCurve([[1.7e308], [2e-300], [-1.7e308], [1e-300], [0]], { curve })], [2, 4, 3, 1, 0]);
  }
  assertUnitSteps(sortAlong("hilbert", [...shuffleGrid(8, 3), [1e30, 0, 0]]).slice(0, -1));
});

Deno.test("orders of atoms bring a shuffled cluster's work back down", async () => {
  const p = await loadMatrix("water100-sto-2g");
  const atoms = await readAtoms(findFile("water100-sto-2g.xyz"));
  const countFunctions = ({ element }) => element === "O" ? 5 : 1;
  const mixing = shuffle(atoms.length, 2);
  const mixed = p.permute(expandOrder(mixing, atoms.map(countFunctions)));
  const mixedAtoms = Array.from(mixing, (at) => atoms[at]);
  assertLess(2 * estimateVolume(p, 1e-6), estimateVolume(mixed, 1e-6));
  for (const curve of CURVES) {
    const order = orderByCurve(mixedAtoms.map(({ position }) => position), { curve });
    assertLess(
      estimateVolume(mixed.permute(expandOrder(order, mixedAtoms.map(countFunctions))), 1e-6),
      1.3 * estimateVolume(p, 1e-6),
    );
  }
});

Deno.test("invertOrder undoes an order, and expandOrder passes over atoms with no functions", () => {
  const order = shuffle(100, 3);
  assertEquals(invertOrder(order).map((place) => order[place]), identity(100));
  assertEquals([...expandOrder([1, 2, 0], [2, 0, 3])], [2, 3, 4, 0, 1]);
});

Deno.test("bad orders and points are refused", () => {
  assertThrows(() => invertOrder([0, 0]), RangeError, "twice");
  assertThrows(() => expandOrder([0, 1], [1]), RangeError, "equal length");
  assertThrows(() => expandOrder([0], [1.5]), RangeError, "sizes[0]");
  assertThrows(() => expandOrder([0, 1], [2 ** 26, 1]), RangeError, "sum of sizes");
  assertThrows(() => orderByCurve([[1, 2, 3, 4]]), RangeError, "from 1 to 3");
  assertThrows(() => orderByCurve([[1, 2], [3]]), RangeError, "point 1");
  assertThrows(() => orderByCurve([[1], [NaN]]), RangeError, "points[1][0]");
  assertThrows(() => orderByCurve([[1], null]), TypeError, "points[1]");
  assertThrows(() => orderByCurve([[1]], { curve: "z" }), RangeError, "hilbert");
  assertThrows(() => orderByDecay(Matrix.zeros(2, 3)), RangeError, "square");
  assertThrows(() => orderByDecay([[1]]), TypeError, "Matrix");
});

for (
  const [name, kind, seeds] of [
    ["water010-sto-2g", "density", 3],
    ["water010-6-31gss", "density", 2],
    ["water030-sto-2g", "overlap", 2],
    ["water030-6-31gss", "fock", 1],
    ["water050-6-31gss", "density", 1],
    ["water150-sto-2g", "density", 1],
  ]
) {
  Deno.test(`orderByDecay leaves no more work than the Hilbert order: ${name} ${kind}`, async () => {
    const a = await loadMatrix(name, kind);
    for (let seed = 0; seed < seeds; seed++) {
      const found = shuffleAndReorder(a, seed);
      for (const tolerance of [1e-10, 1e-8, 1e-7, 1e-6, 1e-4]) {
        assertLessOrEqual(
          estimateVolume(found, tolerance),
          estimateVolume(a, tolerance),
          `seed ${seed}, τ = ${tolerance}`,
        );
      }
    }
  });
}

const n = 800;
const noise = seeded(4);
for (
  const [name, element] of Object.entries({
    "a band": (i, j) => Math.exp(-Math.abs(i - j)),
    "a band of ones": (i, j) => Number(Math.abs(i - j) < 20),
    "a band over a floor of noise": (i, j) => noise() * (Math.exp(-Math.abs(i - j)) + 1e-8),
    "a band with one huge element": (i, j) => i === 1 && j === 0 ? 1e20 : Number(Math.abs(i - j) < 3),
    "a triangle": (i, j) => j >= i ? Math.exp(i - j) : 0,
    "a ring": (i, j) => Number(Math.abs(i - j) < 4 || Math.abs(i - j) > n - 4),
    "an arrow": (i, j) => Number(Math.abs(i - j) < 3 || Math.max(i, j) >= n - 3),
    "a chain of weakly bound pairs": (i, j) => i >> 1 === j >> 1 ? 1 : Math.abs(i - j) < 4 ? 1e-5 : 0,
    "separate full blocks": (i, j) => Number(i < 400 === j < 400),
    "separate small blocks among lone rows": (i, j) => Number(i === j || (i < 320 && i >> 4 === j >> 4)),
  })
) {
  Deno.test(`orderByDecay recovers ${name}`, () => {
    const a = matrixFrom(n, n, element);
    assertLessOrEqual(estimateVolume(shuffleAndReorder(a), 1e-6), 1.03 * estimateVolume(a, 1e-6));
  });
}

Deno.test("orderByDecay gives a band back in one piece, at any scale", () => {
  for (const factor of [1, 1e-290, 1e290]) {
    const { i, j } = shuffleAndReorder(exponentialDecay(2000, { rate: 5, dtype: "f64" }).scale(factor)).toTriplets();
    assert(i.every((row, e) => Math.abs(row - j[e]) < 32));
  }
});

Deno.test("orderByDecay gathers a lattice, and keeps an order that it cannot better", () => {
  const { hamiltonian } = tightBinding(4096);
  assertLess(estimateVolume(shuffleAndReorder(hamiltonian)), 2.1 * estimateVolume(hamiltonian));
  for (const a of [hamiltonian, Matrix.identity(100), Matrix.zeros(40, 40), Matrix.zeros(0, 0)]) {
    assertEquals(orderByDecay(a), identity(a.rows));
  }
});

Deno.test("orderByDecay takes a huge matrix with few elements", () => {
  const rows = 2 ** 24;
  const places = Array.from({ length: 16 }, (_, at) => 1_000_003 * at + 5);
  const chain = { i: places.slice(1), j: places.slice(0, -1), values: new Array(15).fill(1) };
  const a = Matrix.fromTriplets(chain, { rows, cols: rows });
  assertEquals(a.permute(orderByDecay(a)).tileCount, 1);
});

Deno.test("orderByDecay gives a permutation of any matrix, and the same one each time", () => {
  const random = seeded(5);
  for (let trial = 0; trial < 20; trial++) {
    const side = random.integer(1, 70);
    const a = integerMatrix(random, side, side, random.pick(DTYPES));
    const order = orderByDecay(a);
    assertEquals(order.toSorted(), identity(side));
    assertEquals(orderByDecay(a), order);
  }
});

Deno.test("orderByDecay finds as good an order from one triangle, or from triangles that differ a little", async () => {
  const a = await loadMatrix("water050-sto-2g");
  const order = shuffle(a.rows, 0);
  const shuffled = a.permute(order);
  const expected = estimateVolume(shuffled.permute(orderByDecay(shuffled)), 1e-6);
  for (const factor of [0, 1.001]) {
    const lopsided = shuffled.map((value, i, j) => i < j ? factor * value : value);
    assertLess(estimateVolume(shuffled.permute(orderByDecay(lopsided)), 1e-6), 1.1 * expected, `factor ${factor}`);
  }
});

Deno.test("orderByDecay copes with tiles that reach more columns than a swap looks at", () => {
  const side = 2600;
  const random = seeded(6);
  const i = Array.from({ length: 100 * side }, (_, e) => e % side);
  const j = i.map(() => random.integer(0, side - 1));
  const a = Matrix.fromTriplets({ i, j, values: i.map(() => 1) }, { rows: side, cols: side });
  assertEquals(orderByDecay(a).toSorted(), identity(side));
});

const choose = (matrices, threads = 1) => chooseOrder(matrices.map((a) => unwrapMatrix(a)), threads);
const loadSystem = (name) => Promise.all(["fock", "overlap"].map((kind) => loadMatrix(name, kind)));

Deno.test("chooseOrder leaves alone what is in a good order, has none, or is small", async () => {
  const random = seeded(7);
  const cases = {
    "alkane": await loadSystem("alkane-xtb"),
    "water along a Hilbert curve": await loadSystem("water100-sto-2g"),
    "band": [exponentialDecay(1000, { rate: 0.5 })],
    "lattice": [tightBinding(4096).hamiltonian],
    "noise": [matrixFrom(600, 600, () => random()).symmetrize("lower")],
    "diagonal": [Matrix.identity(1000), Matrix.zeros(1000, 1000)],
    "small": [exponentialDecay(200, { rate: 1 }).permute(shuffle(200, 0))],
  };
  for (const [name, matrices] of Object.entries(cases)) assertEquals(choose(matrices), undefined, name);
});

Deno.test("chooseOrder gathers the density of shuffled water, whatever the threads", async () => {
  const p = await loadMatrix("water030-6-31gss");
  const mixing = shuffle(p.rows, 1);
  const matrices = (await loadSystem("water030-6-31gss")).map((a) => a.permute(mixing));
  const order = choose(matrices);
  assertLess(estimateVolume(p.permute(mixing).permute(order), 1e-6), estimateVolume(p, 1e-6));
  assertEquals(choose(matrices, 3), order);
});

Deno.test("chooseOrder gathers a protein's scattered solvent, and then leaves that order alone", async () => {
  const matrices = await loadSystem("villin-xtb");
  const order = choose(matrices);
  const ordered = matrices.map((a) => a.permute(order));
  assertLess(estimateVolume(ordered[0], 1e-6), 0.7 * estimateVolume(matrices[0], 1e-6));
  assertEquals(choose(matrices, 4), order);
  assertEquals(choose(ordered), undefined);
});

Deno.test("chooseOrder is not misled by an overlap that couples nothing, or only the rows of one site", () => {
  const side = 1024;
  const mixing = shuffle(side, 2);
  const band = exponentialDecay(side, { rate: 0.5 });
  const onSite = matrixFrom(side, side, (i, j) => i === j ? 1 : i >> 3 === j >> 3 ? 0.1 : 0);
  for (const overlap of [Matrix.identity(side), onSite]) {
    const order = choose([band.permute(mixing), overlap.permute(mixing)]);
    assertLess(estimateVolume(band.permute(mixing).permute(order), 1e-6), 1.1 * estimateVolume(band, 1e-6));
  }
});

Deno.test("chooseOrder parts two chains that are interleaved and hardly mix", () => {
  const side = 1024;
  const a = matrixFrom(side, side, (i, j) => ((i - j) % 2 === 0 ? 1 : 1e-4) * Math.exp(-Math.abs(i - j) / 4));
  const order = choose([a]);
  const isMixed = (tile) => new Set(order.subarray(16 * tile, 16 * tile + 16).map((index) => index % 2)).size > 1;
  assertLess(identity(side / 16).filter(isMixed).length, 4);
});
