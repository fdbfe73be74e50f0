import { assert, assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { loadMatrix } from "../data/load.ts";
import { estimate, multiply, square } from "../mod.ts";
import { distance, matrixFrom, seeded } from "./support/matrices.ts";

/** Matrices chosen to make skipped products add up. */
const KINDS = {
  "same-signed": (random) => (i, j) => random() * Math.exp(-0.1 * Math.abs(i - j)),
  "constant": () => () => 1,
  "rank one": () => (i, j) => Math.exp(-0.05 * i) * Math.exp(-0.05 * j),
  "slow decay": () => (i, j) => 1 / (1 + Math.abs(i - j)),
  "fast decay": (random) => (i, j) => (random() - 0.5) * Math.exp(-2 * Math.abs(i - j)),
  "badly scaled": (random) => (i, j) => random() * 10 ** (30 * Math.sin(i / 23) * Math.cos(j / 37)),
  "spikes on a floor": (random) => () => random() < 0.001 ? 1 : 1e-5,
};

for (const [kind, elements] of Object.entries(KINDS)) {
  Deno.test(`the bound holds: ${kind}`, () => {
    const random = seeded(kind.length);
    let skipping = 0;
    for (let trial = 0; trial < 40; trial++) {
      const [m, k, n] = [0, 0, 0].map(() => random.pick([1, 7, 40, 150, 290]));
      const symmetric = trial % 4 === 0;
      const a = matrixFrom(m, k, elements(random)).scale(random.pick([1, 1e-100, 1e100]));
      const b = symmetric ? a.transpose() : matrixFrom(k, n, elements(random)).scale(random.pick([1, 1e-80, 1e80]));
      const alpha = random.pick([1, -1e3, 1e-20]);
      const exact = multiply(a, b, { alpha });
      const scale = a.norm() * b.norm();
      const rounding = 1e-14 * Math.abs(alpha) * scale;
      const size = 10 ** (0.5 - 9 * random() ** 2);

      for (const accuracy of [{ maxError: size * exact.norm() }, { tolerance: size * scale * 1e-3 }]) {
        const options = { ...accuracy, alpha, symmetric };
        const { errorBound, tolerance } = estimate(a, b, options);
        const product = multiply(a, b, options);
        const error = distance(product, exact);
        assertLessOrEqual(error, errorBound + rounding, `trial ${trial}`);
        assertLessOrEqual(errorBound, accuracy.maxError ?? Infinity, `trial ${trial}`);
        assertEquals(distance(product, multiply(a, b, { alpha, symmetric, tolerance })), 0);
        if (error > rounding) skipping++;
      }
    }
    assertGreater(skipping, 4);
  });
}

for (const name of ["water030-sto-2g", "water100-sto-2g", "water300-sto-2g", "water030-6-31gss"]) {
  Deno.test(`the bound is tight on ${name}`, async () => {
    const p = (await loadMatrix(name)).astype("f64");
    const exact = square(p);
    for (const maxError of [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]) {
      for (const result of [multiply(p, p, { maxError }), square(p, { maxError })]) {
        const share = distance(result, exact) / maxError;
        assert(share >= 0.05 && share <= 1, `${share} of ${maxError}`);
      }
      const share = distance(p.truncate({ maxError }), p) / maxError;
      assert(share >= 0.5 && share <= 1, `truncate: ${share} of ${maxError}`);
    }
  });
}
