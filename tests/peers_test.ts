import { assertAlmostEquals, assertLess, assertLessOrEqual } from "@std/assert";
import { loadOpenBlas } from "../harness/openblas.ts";
import { loadMatrix } from "../data/load.ts";
import { kernels, multiply, square } from "../mod.ts";
import { DTYPES, largestDifference, matrixFrom, seeded } from "./support/matrices.ts";
import { testWith } from "./support/peers.ts";

const blas = loadOpenBlas();

testWith("OpenBLAS", blas, "multiply agrees with GEMM on random terms", () => {
  const random = seeded(1);
  const element = () => random() - 0.5;
  for (let trial = 0; trial < 60; trial++) {
    const [m, n, k] = [0, 0, 0].map(() => random.integer(1, 180));
    const dtype = random.pick(DTYPES);
    const terms = { alpha: element(), beta: element(), transposeA: random() < 0.5, transposeB: random() < 0.5 };
    const a = matrixFrom(...terms.transposeA ? [k, m] : [m, k], element, dtype);
    const b = matrixFrom(...terms.transposeB ? [n, k] : [k, n], element, dtype);
    const c = matrixFrom(m, n, element, dtype);
    const expected = blas.gemm(m, n, k, a.toDense(), b.toDense(), c.toDense(), terms);
    const product = multiply(a, b, { ...terms, c, kernel: random.pick(kernels()) });
    assertLess(largestDifference(product.toDense(), expected), dtype === "f32" ? 3e-6 : 1e-14);
  }
});

for (const [name, tolerance] of [["water100-sto-2g", 1e-8], ["water300-sto-2g", 1e-8], ["water050-6-31gss", 5e-9]]) {
  testWith("OpenBLAS", blas, `${name} at τ = ${tolerance} errs no more than SGEMM`, async () => {
    const p = await loadMatrix(name);
    const n = p.rows;
    const single = p.toDense();
    const double = Float64Array.from(single);
    const exact = blas.gemm(n, n, n, double, double, new Float64Array(n * n));
    const sgemmError = largestDifference(blas.gemm(n, n, n, single, single, new Float32Array(n * n)), exact);
    for (const kernel of kernels()) {
      assertLessOrEqual(largestDifference(multiply(p, p, { tolerance, kernel }).toDense(), exact), sgemmError, kernel);
    }
  });
}

Deno.test("a water density matrix is a projector on five orbitals a molecule", async () => {
  const p = await loadMatrix("water050-sto-2g");
  const squared = square(p, { tolerance: 1e-8 });
  assertAlmostEquals(squared.trace(), 250, 1e-4);
  assertLess(squared.add(p, { beta: -1 }).norm("max"), 1e-6);
});
