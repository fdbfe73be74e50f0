// The entry point ./paper.
import { assert, assertEquals, assertGreater, assertLess, assertThrows } from "@std/assert";
import { Matrix } from "@spamm/spamm";
import {
  costOf,
  cycleCounter,
  effectivePerformance,
  maxNormError,
  paperKernels,
  paperMultiply,
  referenceProduct,
  symbolicMultiply,
} from "@spamm/spamm/paper";
import { loadOpenBlas } from "../../harness/openblas.ts";
import { testWith } from "../support/peers.ts";
import { assertClose, assertFields, assertMeasures, decaying, product } from "./reference.ts";

const A = decaying(64, 64);
const SQUARE = product(A, A);
const a = Matrix.fromRows(A);
const IS_X86 = Deno.build.arch === "x86_64";

Deno.test("release: the paper's measures", () => {
  assertEquals(effectivePerformance({ m: 2, k: 3, n: 5 }, 0.5), 112);
  assertEquals(maxNormError(Matrix.fromRows([[1, 2]]), Matrix.fromRows([[1.5, 0]], { dtype: "f64" })), 2);
  const reference = referenceProduct(a, a);
  assertEquals(reference.dtype, "f64");
  assertClose(reference, SQUARE);
  assertEquals(paperKernels().includes("sse"), IS_X86);
});

Deno.test("release: the paper's clocks", { ignore: !IS_X86 }, () => {
  assert(["core", "time-stamp"].includes(cycleCounter()));
  const cost = costOf(() => product(A, A));
  assertGreater(cost.seconds, 0);
  assertGreater(cost.cycles, 0);
});

Deno.test("release: every variant of the paper's product", { ignore: !IS_X86 }, () => {
  assertClose(paperMultiply(a, a).matrix, SQUARE);
  for (const symbolic of ["recursive", "hashtable", "unrolled"]) {
    for (const kernel of paperKernels()) {
      for (const [numeric, conditionals] of [["4x4", 4096], ["16x16", 0]]) {
        const result = paperMultiply(a, a, { symbolic, kernel, numeric });
        assertClose(result.matrix, SQUARE);
        assertFields(result, {
          tileProducts: 64,
          blockProducts: 4096,
          flops: 128 * 4096 + 2 * conditionals + 256 * 64,
        });
        for (const part of ["symbolic", "numeric", "total"]) assertMeasures(result[part], "seconds", "cycles");
      }
    }

    // Only the two diagonal tiles meet the tolerance.
    const diagonal = Matrix.identity(32);
    diagonal.set(0, 31, 1e-6);
    const { i, k, j, cost } = symbolicMultiply(diagonal, diagonal, { symbolic, tolerance: 1e-3 });
    for (const indices of [i, k, j]) assertEquals(indices.toSorted(), new Uint16Array([0, 1]));
    assertMeasures(cost, "seconds", "cycles");
  }
  assertEquals(symbolicMultiply(a, a).i.length, 64);

  const { matrix, blockProducts } = paperMultiply(a, a, { tolerance: 1e-5 });
  assertLess(blockProducts, 4096);
  assertClose(matrix, SQUARE, 1e-5 * (4096 - blockProducts));
  assertThrows(() => paperMultiply(a, a, { numeric: "sgemm", blas: "./no-such-blas" }), Error, "no-such-blas");
});

if (IS_X86) {
  testWith("OpenBLAS", loadOpenBlas(), "release: the paper's product with SGEMM", () => {
    assertClose(paperMultiply(a, a, { numeric: "sgemm" }).matrix, SQUARE);
    const blas = Deno.env.get("SPAMM_OPENBLAS") ?? (Deno.build.os === "linux" ? "libopenblas.so.0" : undefined);
    assertClose(paperMultiply(a, a, { numeric: "sgemm", blas }).matrix, SQUARE);
  });
}
