import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { loadOpenBlas } from "../harness/openblas.ts";
import { loadMatrix } from "../data/load.ts";
import { Matrix } from "../mod.ts";
import {
  costOf,
  effectivePerformance,
  maxNormError,
  paperKernels,
  paperMultiply,
  referenceProduct,
  symbolicMultiply,
} from "../src/paper/mod.ts";
import { native } from "../src/paper/native.ts";
import { integerMatrix, largestDifference, matrixFrom, plainProduct, seeded } from "./support/matrices.ts";
import { run, succeeds, testWith } from "./support/peers.ts";

const IS_X86 = Deno.build.arch === "x86_64";
const PASSES = ["recursive", "hashtable", "unrolled"];
const SIDES = [0, 1, 3, 4, 15, 16, 17, 48, 63, 65, 100, 129];
const blas = loadOpenBlas();

/** Unlike a peer, the processor cannot be installed, so this skip is allowed everywhere. */
function testOnX86(name, fn, peer, present) {
  if (!IS_X86) Deno.test(`${name} (skipped: SSE needs an x86-64 processor)`, { ignore: true }, fn);
  else if (peer) testWith(peer, present, name, fn);
  else Deno.test(name, fn);
}

/** Small integers that thin out away from the diagonal: norms decay, and every sum is exact. */
function thinningMatrix(random, rows, cols) {
  const element = (i, j) => random() < Math.exp(-Math.abs(i - j) / 25) ? random.integer(-4, 4) : 0;
  return matrixFrom(rows, cols, element, "f32");
}

/** The paper's condition in plain loops: the [i, k, j] of each product of submatrices that meets it. */
function findSurvivors(a, b, side, tolerance) {
  const measureSubmatrices = (matrix) =>
    Array.from({ length: Math.ceil(matrix.rows / side) }, (_, i) => {
      const squares = new Float64Array(Math.ceil(matrix.cols / side));
      for (let row = side * i; row < Math.min(side * (i + 1), matrix.rows); row++) {
        for (let col = 0; col < matrix.cols; col++) squares[Math.floor(col / side)] += matrix.get(row, col) ** 2;
      }
      return squares.map(Math.sqrt);
    });
  const left = measureSubmatrices(a);
  const right = measureSubmatrices(b);
  const found = [];
  for (const [i, row] of left.entries()) {
    for (const [k, x] of row.entries()) {
      for (const [j, y] of right[k].entries()) if (x * y > 0 && x * y >= tolerance) found.push([i, k, j]);
    }
  }
  return found;
}

function sumProducts(products, a, b, side) {
  const x = a.toDense();
  const y = b.toDense();
  const sum = new Float64Array(a.rows * b.cols);
  for (const [I, K, J] of products) {
    for (let i = side * I; i < Math.min(side * (I + 1), a.rows); i++) {
      for (let k = side * K; k < Math.min(side * (K + 1), a.cols); k++) {
        for (let j = side * J; j < Math.min(side * (J + 1), b.cols); j++) {
          sum[i * b.cols + j] += x[i * a.cols + k] * y[k * b.cols + j];
        }
      }
    }
  }
  return sum;
}

const listProducts = ({ i, k, j }) => Array.from(i, (_, p) => `${i[p]},${k[p]},${j[p]}`).sort();

for (const symbolic of PASSES) {
  testOnX86(`${symbolic}: finds each product of tiles that meets the condition, once`, () => {
    const random = seeded(1);
    for (let trial = 0; trial < 40; trial++) {
      const [m, k, n] = [0, 0, 0].map(() => random.pick([...SIDES, 200, 270]));
      const a = thinningMatrix(random, m, k);
      const b = thinningMatrix(random, k, n);
      // No product of these norms is near such a tolerance, so rounding decides nothing.
      const tolerance = random.pick([0, 10.1, 70.3, 1e9]);
      const expected = findSurvivors(a, b, 16, tolerance).map(String).sort();
      assertEquals(listProducts(symbolicMultiply(a, b, { tolerance, symbolic })), expected, `trial ${trial}`);
    }
  });
}

testOnX86("the three passes agree on water, and the linkless two go by k and descending norm", async () => {
  const p = await loadMatrix("water100-sto-2g");
  const [recursive, ...linkless] = PASSES.map((symbolic) => symbolicMultiply(p, p, { tolerance: 1e-7, symbolic }));
  const measureTile = (i, j) =>
    Math.hypot(...Array.from({ length: 256 }, (_, e) => {
      const row = 16 * i + (e >> 4);
      const col = 16 * j + (e & 15);
      return row < p.rows && col < p.cols ? p.get(row, col) : 0;
    }));
  const norms = Array.from({ length: 44 }, (_, i) => Array.from({ length: 44 }, (_, j) => measureTile(i, j)));
  assertLess(recursive.i.length, 44 ** 3);
  for (const { i, k, j } of linkless) {
    assertEquals(listProducts({ i, k, j }), listProducts(recursive));
    for (let at = 1; at < k.length; at++) {
      const K = k[at];
      const last = at - 1;
      const [now, before] = i[at] === i[last]
        ? [norms[K][j[at]], norms[K][j[last]]]
        : [norms[i[at]][K], norms[i[last]][K]];
      assert(K > k[last] || (K === k[last] && now <= before * (1 + 1e-6)), `product ${at} is out of order`);
    }
  }
});

const VARIANTS = [
  ...["sse", "sse4.1"].flatMap((kernel) => [{ numeric: "4x4", kernel }, { numeric: "16x16", kernel }]),
  { numeric: "sgemm" },
];

for (const variant of VARIANTS) {
  const name = Object.values(variant).join(" ");
  const peer = variant.kernel ? [variant.kernel, paperKernels().includes(variant.kernel)] : ["OpenBLAS", blas];

  testOnX86(`${name}: with no tolerance, any shape is exact on small integers`, () => {
    const random = seeded(2);
    for (let trial = 0; trial < 60; trial++) {
      const [m, k, n] = [0, 0, 0].map(() => random.pick(SIDES));
      const a = integerMatrix(random, m, k, "f32");
      const b = integerMatrix(random, k, n, "f32");
      const { matrix } = paperMultiply(a, b, { ...variant, symbolic: PASSES[trial % 3] });
      assertEquals([matrix.rows, matrix.cols, matrix.dtype], [m, n, "f32"]);
      assertEquals(largestDifference(matrix.toDense(), plainProduct(a, b)), 0, `trial ${trial}: ${m}×${k}×${n}`);
      assertEquals(matrix.tileCount, Matrix.fromDense(matrix.toDense(), matrix).tileCount);
    }
  }, ...peer);

  testOnX86(`${name}: runs and counts exactly the products that meet the condition`, () => {
    const random = seeded(3);
    const side = variant.numeric === "4x4" ? 4 : 16;
    for (const tolerance of [10.1, 40.1, 70.3]) {
      const a = thinningMatrix(random, 150, 170);
      const b = thinningMatrix(random, 170, 131);
      const kept = findSurvivors(a, b, side, tolerance);
      const product = paperMultiply(a, b, { ...variant, tolerance });
      assertEquals(largestDifference(product.matrix.toDense(), sumProducts(kept, a, b, side)), 0);
      assertGreater(largestDifference(product.matrix.toDense(), plainProduct(a, b)), 0);
      assertEquals(product.blockProducts, kept.length * (side / 4) ** 3);
      assertEquals(product.tileProducts, findSurvivors(a, b, 16, tolerance).length);
    }
  }, ...peer);

  testOnX86(`${name}: a product of norms equal to τ is kept, and a smaller one is not`, () => {
    const a = Matrix.fromRows([[3]]);
    const b = Matrix.fromRows([[0.25]]);
    for (const symbolic of PASSES) {
      const at = (tolerance) => paperMultiply(a, b, { ...variant, symbolic, tolerance }).matrix.get(0, 0);
      assertEquals([at(0.75), at(0.7501)], [0.75, 0]);
    }
  }, ...peer);
}

testOnX86(
  "Table II's tolerances give errors of the paper's order against DGEMM",
  async () => {
    const p = await loadMatrix("water100-sto-2g");
    const n = p.rows;
    const dense = Float64Array.from(p.toDense());
    const exact = blas.gemm(n, n, n, dense, dense, new Float64Array(n * n));
    const reference = referenceProduct(p, p);
    assertLess(largestDifference(reference.toDense(), exact), 1e-14);
    const rows = [["4x4", 1e-7, 1e-6], ["16x16", 4e-7, 1e-6], ["4x4", 1e-6, 1e-5], ["sgemm", 3.5e-6, 1e-5]];
    for (const [numeric, tolerance, target] of rows) {
      const { matrix } = paperMultiply(p, p, { numeric, tolerance });
      const error = maxNormError(matrix, reference);
      assertAlmostEquals(error, largestDifference(matrix.toDense(), exact), 1e-14);
      assert(error > target / 5 && error < 2 * target, `${numeric} at ${tolerance} has the error ${error}`);
    }
  },
  "OpenBLAS",
  blas,
);

testOnX86("flops count the conditionals, and the total cost is the sum of its parts", () => {
  const a = matrixFrom(32, 32, () => 1, "f32");
  assertEquals(paperMultiply(a, a, { numeric: "16x16" }).flops, 8 * (2 * 16 ** 3 + 256));
  const { flops, symbolic, numeric, total } = paperMultiply(a, a);
  assertEquals(flops, 8 * (2 * 16 ** 3 + 256 + 128));
  assert(symbolic.cycles > 0 && numeric.cycles > 0);
  assertEquals(total, { seconds: symbolic.seconds + numeric.seconds, cycles: symbolic.cycles + numeric.cycles });
});

// The task's clock needs no hardware, and is opened and read just as the core's cycles are.
const SOFTWARE = 1;
const TASK_CLOCK = 1;
const taskClock = IS_X86 ? native().paper_open_counter(SOFTWARE, TASK_CLOCK) : -1;

Deno.test(
  `perf's counters are read${taskClock < 0 ? " (skipped: perf is closed)" : ""}`,
  { ignore: taskClock < 0 },
  () => {
    assertLess(native().paper_read_counter(taskClock), native().paper_read_counter(taskClock));
    assertLess(native().paper_open_counter(0xffff, 0), 0);
  },
);

Deno.test("effective performance follows the appendix", () => {
  assertEquals(effectivePerformance({ m: 2, k: 3, n: 5 }, 4), 2 * (3 * 11 - 5) / 4);
  assertThrows(() => effectivePerformance({ m: 2, k: 3, n: 5 }, 0), RangeError, "positive");
  assertThrows(() => effectivePerformance({ m: 2, n: 5 }, 1), TypeError, "k must be a number");
  assertThrows(() => maxNormError(Matrix.identity(2), Matrix.identity(3)), RangeError, "2×2 and 3×3");
});

testOnX86("bad input is refused with its cause", () => {
  const a = Matrix.identity(20);
  const wide = Matrix.zeros(1, 2 ** 16 + 1);
  const huge = Matrix.fromRows([[3e38]]);
  assertThrows(() => paperMultiply(a, [[1]]), TypeError, "b must be a Matrix");
  assertThrows(() => paperMultiply(a, Matrix.identity(21)), RangeError, "20×20 and 21×21");
  assertThrows(() => paperMultiply(a.astype("f64"), a.astype("f64")), TypeError, "astype");
  assertThrows(() => paperMultiply(a, a, { tolerance: -1 }), RangeError, "tolerance");
  assertThrows(() => paperMultiply(a, a, { maxError: 1 }), TypeError, "no option maxError");
  assertThrows(() => paperMultiply(a, a, { numeric: "8x8" }), RangeError, '"16x16"');
  assertThrows(() => paperMultiply(a, a, { kernel: "avx2" }), RangeError, '"sse4.1"');
  assertThrows(() => symbolicMultiply(a, a, { symbolic: "sse" }), RangeError, '"unrolled"');
  assertThrows(() => paperMultiply(a, a, { numeric: "sgemm", blas: "./no-such-blas" }), Error, "no-such-blas");
  assertThrows(() => paperMultiply(Matrix.identity(1), wide), RangeError, "2^16");
  assertThrows(() => paperMultiply(huge, huge), RangeError, "overflows f32");
  assertThrows(() => costOf(() => Promise.resolve()), TypeError, "synchronous");
});

const IMPORTS = `
  const { Matrix } = await import("${new URL("../mod.ts", import.meta.url)}");
  const { paperKernels, paperMultiply } = await import("${new URL("../src/paper/mod.ts", import.meta.url)}");
  const a = Matrix.identity(20);`;

Deno.test("on arm64 there is no kernel, and the error says why", async () => {
  const script = `${IMPORTS}
    Object.defineProperty(Deno, "build", { value: { ...Deno.build, arch: "aarch64" } });
    console.log(paperKernels());
    paperMultiply(a, a);`;
  const { stdout, stderr } = await run(Deno.execPath(), ["eval", script]);
  assertEquals(stdout.trim(), "[]");
  assertStringIncludes(stderr, "need an x86-64 processor");
});

if (IS_X86 && Deno.build.os === "linux") {
  testWith(
    "qemu-x86_64",
    succeeds("qemu-x86_64", "--version"),
    "a processor without SSE4.1 runs only SSE",
    async () => {
      const script = `${IMPORTS}
      console.log(paperKernels().join(), paperMultiply(a, a).matrix.trace());
      paperMultiply(a, a, { kernel: "sse4.1" });`;
      const { stdout, stderr } = await run("qemu-x86_64", ["-cpu", "core2duo", Deno.execPath(), "eval", script]);
      assertEquals(stdout.trim(), "sse 20");
      assertStringIncludes(stderr, "lacks SSE4.1");
    },
  );
}
