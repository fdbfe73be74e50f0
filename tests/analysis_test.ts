import { assertAlmostEquals, assertEquals } from "@std/assert";
import { crossover, exponent, fitPolynomial, from } from "../harness/analysis.ts";

const SIZES = [250, 750, 1250, 2500, 3750, 5000];
const curve = (f) => ({ x: SIZES, y: SIZES.map(f) });

Deno.test("fits are those of least squares", () => {
  const quadratic = (n) => 7 - 0.01 * n + 3e-6 * n * n;
  assertAlmostEquals(fitPolynomial(curve(quadratic), 2)(6000), quadratic(6000), 1e-9);
  const line = fitPolynomial({ x: [0, 1, 2], y: [0, 0, 3] }, 1);
  assertAlmostEquals(line(0), -0.5, 1e-12);
  assertAlmostEquals(line(2), 2.5, 1e-12);
  assertAlmostEquals(exponent(curve((n) => 5 * n ** 1.7)), 1.7, 1e-12);
  assertAlmostEquals(exponent(from(1250, curve((n) => Math.max(n, 1250) ** 2))), 2, 1e-12);
});

Deno.test("a crossover is the last one, found between the sizes", () => {
  assertAlmostEquals(crossover(curve((n) => (n / 2000) ** 2)), 2000, 1e-9);
  assertAlmostEquals(crossover({ x: [1, 10, 1000], y: [2, 0.5, 2] }), 100, 1e-9);
  assertEquals([crossover(curve(() => 2)), crossover(curve(() => 0.9))], [0, Infinity]);
});
