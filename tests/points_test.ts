import { assertEquals, assertThrows } from "@std/assert";
import { Matrix } from "../mod.ts";
import { DTYPES, seeded } from "./support/matrices.ts";

Deno.test("fromPoints with columns calls the kernel once for each pair within the cutoff, and for no other", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 80; trial++) {
    const dimensions = random.integer(1, 3);
    // Whole coordinates give ties, coincident points, and distances that equal the cutoff.
    const drawPoint = () => Array.from({ length: dimensions }, () => random.integer(0, 30));
    const drawPoints = () => Array.from({ length: random.pick([0, 1, 16, 17, 90, 150]) }, drawPoint);
    const [points, columns] = [drawPoints(), drawPoints()];
    if (trial % 2) { for (const list of [points, columns]) list.sort(([x], [y]) => x - y); }
    const cutoff = random.pick([0, 1, 5, Infinity]);
    const squares = (p, q) => p.reduce((sum, x, axis) => sum + (x - q[axis]) ** 2, 0);
    const expected = points.map((p, i) => {
      return columns.map((q, j) => squares(p, q) <= cutoff ** 2 ? 1 + squares(p, q) + i + 200 * j : 0);
    });

    let calls = 0;
    const a = Matrix.fromPoints(points, (distance, i, j) => {
      calls++;
      return 1 + Math.round(distance ** 2) + i + 200 * j;
    }, { cutoff, columns, dtype: random.pick(DTYPES) });
    assertEquals(a.shape, [points.length, columns.length]);
    assertEquals(Array.from(a.toDense()), expected.flat());
    assertEquals(calls, expected.flat().filter(Boolean).length);
  }
});

Deno.test("fromPoints names what is wrong with its columns", () => {
  const build = (columns) => () => Matrix.fromPoints([[0, 0]], () => 1, { cutoff: 1, columns });
  assertThrows(build(3), TypeError, "columns must be an array");
  assertThrows(build([[1, 2], [3]]), RangeError, "length of columns[1]");
  assertThrows(build([[1, NaN]]), RangeError, "columns[0][1]");
  assertThrows(build([[1, 2, 3]]), RangeError, "equally many coordinates, but have 2 and 3");
});
