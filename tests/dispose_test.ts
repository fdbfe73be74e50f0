import { assert, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { density, exponentialDecay, Matrix, multiply, multiplyAsync, square, tightBinding } from "../mod.ts";
import { Arena } from "../src/ffi/arena.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { emptyPool, pooledBytes } from "../src/tree/pool.ts";
import { distance, matrixFrom, seeded } from "./support/matrices.ts";

const storage = (matrix) => unwrapMatrix(matrix).leaves().tiles.buffer;

/** Disposes of a matrix whose whole buffer is NaN, so that a result that relies on its content fails. */
function disposePoisoned(matrix) {
  new Uint8Array(storage(matrix)).fill(0xff);
  matrix[Symbol.dispose]();
}

Deno.test("the next result takes the storage of a disposed one", () => {
  const a = exponentialDecay(900);
  let buffer;
  {
    using c = multiply(a, a);
    buffer = storage(c);
  }
  assert(storage(multiply(a, a)) === buffer);
});

Deno.test("every operation is right in storage that held something else", () => {
  const random = seeded(3);
  for (let trial = 0; trial < 12; trial++) {
    const n = random.pick([5, 33, 200, 450]);
    const dtype = random.pick(["f32", "f64"]);
    const a = matrixFrom(n, n, (i, j) => (random() - 0.5) * Math.exp(-0.2 * Math.abs(i - j))).astype(dtype);
    const dense = a.toDense();
    const operations = [
      () => multiply(a, a, { tolerance: 1e-6, c: a, transposeA: true }),
      () => multiply(a, a, { tolerance: 1e-9, transposeB: true, symmetric: true }),
      () => a.add(a.transpose()),
      () => a.scale(3),
      () => a.transpose(),
      () => a.astype(dtype === "f32" ? "f64" : "f32"),
      () => a.truncate({ maxError: 1e-3 }),
      () => a.truncate({ threshold: 1e-3 }),
      () => Matrix.fromDense(dense, { rows: n, cols: n, threshold: 1e-9 }),
      () => Matrix.fromTriplets(a.toTriplets(), { rows: n, cols: n, dtype }),
    ];
    for (const operation of operations) {
      const first = operation();
      const expected = first.toDense();
      disposePoisoned(first);
      const second = operation();
      assertEquals(second.toDense(), expected);
      second.set(n - 1, 0, 1);
      assertEquals(second.get(n - 1, 0), 1);
      disposePoisoned(second);
    }
  }
});

Deno.test("a disposed matrix throws on use, and can be disposed of again", () => {
  const a = Matrix.identity(40);
  const other = Matrix.identity(40);
  a[Symbol.dispose]();
  a[Symbol.dispose]();
  const uses = [() => a.get(0, 0), () => a.set(0, 0, 1), () => a.norm(), () => a.tileCount, () => a.toDense()];
  for (const use of [...uses, () => other.add(a), () => square(a), () => multiply(other, other, { c: a })]) {
    assertThrows(use, TypeError, "has been disposed of");
  }
  assertEquals(Deno.inspect(a), "Matrix (disposed)");
  // The storage went to the pool only once.
  assert(storage(other.scale(2)) !== storage(other.scale(3)));
});

Deno.test("work in the background keeps the storage of a matrix that is disposed of meanwhile", async () => {
  const a = exponentialDecay(1500, { dtype: "f64" });
  const expected = multiply(a, a, { c: a });
  const copy = a.scale(1);
  const buffer = storage(copy);
  const pending = multiplyAsync(copy, copy, { c: copy });
  copy[Symbol.dispose]();
  assert(storage(a.scale(7)) !== buffer);
  const product = await pending;
  assert(storage(a.scale(7)) === buffer);
  assertEquals(distance(product, expected), 0);

  const { hamiltonian, occupied } = tightBinding(300);
  const { energy } = await density(hamiltonian, { occupied });
  const solving = density(hamiltonian, { occupied });
  hamiltonian[Symbol.dispose]();
  assertEquals((await solving).energy, energy);
});

Deno.test("a matrix in a larger buffer holds no more memory than in its own", () => {
  for (const n of [100, 400, 700, 950, 1000]) {
    const large = matrixFrom(1000, 1000, () => 1);
    const small = matrixFrom(n, n, () => 1);
    large[Symbol.dispose]();
    assertLessOrEqual(small.scale(2).byteLength, 1.04 * small.byteLength);
  }
});

Deno.test("the pool is bounded, and empties when idle", async () => {
  const a = matrixFrom(200, 200, () => 1);
  while (pooledBytes() > 0) await new Promise((resume) => setTimeout(resume, 100));
  const copies = Array.from({ length: 100 }, () => a.scale(2));
  for (const copy of copies) copy[Symbol.dispose]();
  assert(pooledBytes() > 0 && pooledBytes() < 20 * a.byteLength);
});

Deno.test("a matrix whose buffer gives its excess back late keeps its elements", () => {
  const band = (n) => Matrix.identity(n).scale(3);
  const held = [];
  for (let round = 0; round < 8; round++) {
    band(16_000)[Symbol.dispose]();
    held.push(band(10_000));
    if (round % 3 === 0) held.at(-1).set(0, 9999, 1);
  }
  emptyPool();
  for (const matrix of held) assertEquals([matrix.trace(), matrix.get(9999, 9999)], [30_000, 3]);
});

Deno.test("arenas give aligned zeros that do not overlap, and use their memory again", () => {
  const random = seeded(4);
  const buffers = new Set();
  for (let round = 0; round < 50; round++) {
    using first = new Arena();
    using second = round % 10 === 0 ? new Arena() : undefined;
    for (let i = 0; i < 20; i++) {
      const arena = second && i % 2 ? second : first;
      const array = arena.allocate(random.pick([Uint16Array, Float64Array]), random.integer(1, 500));
      assert(array.every((value) => value === 0));
      assertEquals(Deno.UnsafePointer.value(Deno.UnsafePointer.of(array)) % 64n, 0n);
      array.fill(7);
      buffers.add(array.buffer);
    }
  }
  assertLessOrEqual(buffers.size, 250);
});

Deno.test("toDense overwrites all of a given array, and nothing beside it", () => {
  const random = seeded(5);
  for (const [rows, cols, width] of [[0, 3, 1], [5, 7, 9], [90, 131, 4], [90, 131, 200], [530, 517, 600]]) {
    const a = matrixFrom(rows, cols, (i, j) => Math.abs(i - j) < width ? random() : 0, random.pick(["f32", "f64"]));
    const expected = a.toDense();
    const padded = new expected.constructor(rows * cols + 2).fill(NaN);
    const into = padded.subarray(1, -1);
    assert(a.toDense({ into }) === into);
    assert(into.every((value, e) => value === expected[e] && value === a.get(Math.floor(e / cols), e % cols)));
    assertEquals([padded[0], padded.at(-1)], [NaN, NaN]);
  }
  const a = Matrix.identity(3);
  assertThrows(() => a.toDense({ into: new Float64Array(9) }), TypeError, "into must be a Float32Array");
  assertThrows(() => a.toDense({ into: new Float32Array(8) }), RangeError, "must be 3×3 = 9, but is 8");
});

Deno.test("a huge result takes a spare buffer of any larger size, and frees those that are too small", () => {
  const band = (megabytes) => Matrix.identity(megabytes * 15_000);
  const [small, middle, large] = [10, 40, 120].map(band);
  emptyPool();
  small.scale(2)[Symbol.dispose]();
  const copy = large.scale(2);
  assertEquals(pooledBytes(), 0);
  const buffer = storage(copy);
  copy[Symbol.dispose]();
  assert(storage(middle.scale(2)) === buffer);
});
