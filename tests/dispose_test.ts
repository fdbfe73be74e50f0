import { assert, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { density, exponentialDecay, Matrix, multiply, multiplyAsync, square, tightBinding } from "../mod.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { pooledBytes } from "../src/tree/pool.ts";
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
