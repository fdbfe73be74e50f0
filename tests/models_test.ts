import { assert, assertAlmostEquals, assertEquals, assertGreater, assertLess, assertThrows } from "@std/assert";
import { algebraicDecay, exponentialDecay, tightBinding } from "../mod.ts";
import { defineAlgebraicModel, defineExponentialModel } from "../src/models/decay.ts";
import { build } from "../src/models/model.ts";
import { defineTightBindingModel } from "../src/models/tight_binding.ts";
import { distance } from "./support/matrices.ts";
import { hasPython, PYTHON, run, testWith } from "./support/peers.ts";

const MODELS = [defineExponentialModel, defineAlgebraicModel, defineTightBindingModel];

for (
  const [name, make, envelope] of [
    ["exponential", (options) => exponentialDecay(300, { rate: 0.2, ...options }), (d) => Math.exp(-0.2 * d)],
    ["algebraic", (options) => algebraicDecay(300, { power: 2.5, ...options }), (d) => (1 + d) ** -2.5],
  ]
) {
  Deno.test(`the ${name} model fills its envelope evenly, down to the threshold`, () => {
    const { i, j, values } = make({ threshold: 1e-5, dtype: "f64", symmetric: false }).toTriplets();
    const factors = values.map((value, e) => value / envelope(Math.abs(i[e] - j[e])));
    let inBand = 0;
    for (let d = -299; d < 300; d++) if (envelope(Math.abs(d)) >= 1e-5) inBand += 300 - Math.abs(d);
    assertEquals(values.length, inBand);
    assert(factors.every((factor) => Math.abs(factor) < 1));
    assertAlmostEquals(factors.reduce((sum, x) => sum + x) / inBand, 0, 0.01);
    assertAlmostEquals(factors.reduce((sum, x) => sum + x * x, 0) / inBand, 1 / 3, 0.01);
    assertEquals([make({}).isSymmetric(), make({ symmetric: false }).isSymmetric()], [true, false]);
  });
}

Deno.test("a model depends on its seed alone, and a larger one extends it", () => {
  for (const model of MODELS) {
    const a = build(model(100, { seed: 5 }));
    const larger = build(model(150, { seed: 5 }));
    assertEquals(larger.toRows().slice(0, 100).map((row) => row.slice(0, 100)), a.toRows());
    assertGreater(distance(a, build(model(100, { seed: 6 }))), a.norm() / 10);
    assertEquals([a.dtype, build(model(1, { dtype: "f64" })).dtype, build(model(0)).rows], ["f32", "f64", 0]);
  }
});

Deno.test("ranges of rows can be listed in any order", () => {
  for (const model of MODELS.map((make) => make(333))) {
    const inParts = (_first, _end, report) => {
      for (const [first, end] of [[200, 333], [0, 7], [7, 7], [7, 200]]) {
        model.list(first, end, (i, j, value) => (assert(i >= first && i < end), report(i, j, value)));
      }
    };
    assertEquals(distance(build({ ...model, list: inParts }), build(model)), 0);
  }
});

Deno.test("no model claims more tiles than it has", () => {
  const lattices = [4097, 4200, 5000, 9000, 40_000].map((n) => defineTightBindingModel(n));
  for (const model of [...lattices, ...[0, 1, 17, 500].flatMap((n) => MODELS.map((make) => make(n)))]) {
    assert(model.minTileCount <= build(model).tileCount, `${model.rows}`);
  }
});

Deno.test("the tight-binding model has the bonds of a cubic lattice", () => {
  const { hamiltonian } = tightBinding(8 ** 3);
  const sites = 8 ** 3;
  const bonds = 3 * 7 * 8 ** 2;
  assertEquals([hamiltonian.toTriplets().values.length, hamiltonian.isSymmetric()], [sites + 2 * bonds, true]);
});

testWith("NumPy", hasPython("numpy"), "LAPACK finds the stated gap and occupation", async () => {
  const cases = [[1, {}], [7, {}], [13, { gap: 0.1, hopping: 3 }], [64, { gap: 2 }], [101, { hopping: 1, seed: 9 }]];
  for (const [n, options] of cases) {
    const { hamiltonian, occupied } = tightBinding(n, { ...options, dtype: "f64" });
    const { i, j, values } = hamiltonian.toTriplets();
    const { stdout } = await run(PYTHON, [
      "-c",
      `import numpy as np; h = np.zeros((${n}, ${n})); h[[${i}], [${j}]] = [${values}]
e = np.linalg.eigvalsh(h); print((e < 0).sum(), abs(e).min())`,
    ]);
    const [negative, nearest] = stdout.split(" ").map(Number);
    assertEquals(negative, occupied);
    assertLess((options.gap ?? 1) / 2, nearest);
  }
});

Deno.test("bad options and impossible sizes are refused", () => {
  assertThrows(() => exponentialDecay(2 ** 26, { rate: 0 }), RangeError, "too large");
  assertThrows(() => algebraicDecay(10_000_000, { threshold: 0 }), RangeError, "too large");
  assertThrows(() => exponentialDecay(1.5), RangeError, "integer");
  assertThrows(() => exponentialDecay(10, { rate: -1 }), RangeError, "rate");
  assertThrows(() => algebraicDecay(10, { power: "2" }), TypeError, "power");
  assertThrows(() => tightBinding(10, { seed: 0.5 }), RangeError, "seed");
  assertThrows(() => tightBinding(10, { gap: 0 }), RangeError, "gap");
  assertThrows(() => tightBinding(10, { hopping: 1e39 }), RangeError, "overflows");
});
