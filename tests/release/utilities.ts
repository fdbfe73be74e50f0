// Orders, model matrices and progress bars.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertFalse,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertNotEquals,
} from "@std/assert";
import {
  algebraicDecay,
  density,
  expandOrder,
  exponentialDecay,
  invertOrder,
  Matrix,
  orderByCurve,
  orderByDecay,
  progressBar,
  tightBinding,
  withProgress,
} from "@spamm/spamm";
import { assertFields, tabulate } from "./reference.ts";

function assertPermutation(order, n) {
  assertEquals(order.toSorted(), Uint32Array.from({ length: n }, (_, k) => k));
}

Deno.test("release: orders", () => {
  assertEquals(invertOrder([2, 0, 1]), new Uint32Array([1, 2, 0]));
  assertEquals(expandOrder([2, 0, 1], [1, 3, 2]), new Uint32Array([4, 5, 0, 1, 2, 3]));

  // Hilbert's and Peano's curves go from each point of their grid to a neighbour.
  for (const [options, side] of [[undefined, 4], [{ curve: "hilbert" }, 4], [{ curve: "peano" }, 3]]) {
    const points = tabulate(side, side, (x, y) => [x, y]).flat();
    const order = orderByCurve(points, options);
    assertPermutation(order, points.length);
    const path = Array.from(order, (index) => points[index]);
    for (let k = 1; k < path.length; k++) {
      assertEquals(Math.hypot(path[k][0] - path[k - 1][0], path[k][1] - path[k - 1][1]), 1);
    }
  }
  assertEquals(orderByCurve([[3], [0], [2]], { curve: "morton" }), new Uint32Array([1, 2, 0]));
  assertPermutation(orderByCurve([[0, 0, 0], new Float64Array([1, 2, 3]), [1, 0, 1]]), 3);

  const band = exponentialDecay(256, { rate: 1, threshold: 1e-4 });
  const shuffled = band.permute(Array.from({ length: 256 }, (_, k) => 37 * k % 256));
  const order = orderByDecay(shuffled);
  assertPermutation(order, 256);
  assertLess(shuffled.permute(order).tileCount, shuffled.tileCount / 2);
});

Deno.test("release: the models of decay", () => {
  const cases = [
    [exponentialDecay, {}, (distance) => Math.exp(-0.1 * distance)],
    [exponentialDecay, { rate: 0.5 }, (distance) => Math.exp(-0.5 * distance)],
    [algebraicDecay, {}, (distance) => (1 + distance) ** -3],
    [algebraicDecay, { power: 2 }, (distance) => (1 + distance) ** -2],
  ];
  for (const [model, options, envelope] of cases) {
    const a = model(50, options);
    assertFields(a, { rows: 50, cols: 50, dtype: "f32" });
    assert(a.isSymmetric());
    const ratios = tabulate(50, 50, (i, j) => i === j ? 0 : Math.abs(a.get(i, j)) / envelope(Math.abs(i - j)));
    assertAlmostEquals(Math.max(...ratios.flat()), 0.95, 0.051);

    assertEquals(model(50, { ...options, seed: 0 }).toDense(), a.toDense());
    assertNotEquals(model(50, { ...options, seed: 1 }).toDense(), a.toDense());
    assertFalse(model(50, { ...options, symmetric: false }).isSymmetric());
    assertNotEquals(model(50, { ...options, threshold: 0, dtype: "f64" }).get(0, 49), 0);
    assertEquals(model(50, { ...options, threshold: 0.01 }).get(0, 49), 0);
    assertEquals(model(50, { ...options, dtype: "f64" }).dtype, "f64");
  }
});

Deno.test("release: tightBinding", async () => {
  assertFields(tightBinding(64).hamiltonian, { rows: 64, cols: 64, dtype: "f32" });
  assertNotEquals(tightBinding(64, { seed: 1 }).hamiltonian.toDense(), tightBinding(64).hamiltonian.toDense());
  const { hamiltonian, occupied } = tightBinding(64, { gap: 4, hopping: 0.3, seed: 1, dtype: "f64" });
  assertEquals([occupied, hamiltonian.dtype, hamiltonian.isSymmetric()], [32, "f64", true]);
  const couplings = tabulate(64, 64, (i, j) => i === j ? 0 : hamiltonian.get(i, j));
  const largest = Matrix.fromRows(couplings, { dtype: "f64" }).norm("max");
  assertGreater(largest, 0.1);
  assertLessOrEqual(largest, 0.3);
  for (const chemicalPotential of [-1.9, 1.9]) {
    const { matrix } = await density(hamiltonian, { method: "mcweeny", chemicalPotential });
    assertAlmostEquals(matrix.trace(), occupied, 1e-9);
  }
});

Deno.test("release: progress bars", () => {
  assertEquals([...withProgress(new Set(["a", "b"]), "Letters")], ["a", "b"]);
  const { update, close } = progressBar("Steps", 2);
  update(1);
  update(2, "done");
  close();
  using bar = progressBar("Share");
  bar.update(0.5);
});
