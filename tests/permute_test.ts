import { assertEquals, assertThrows } from "@std/assert";
import { shuffle } from "../harness/shuffle.ts";
import { exponentialDecay, Matrix } from "../mod.ts";
import { usableMemory } from "../src/ffi/memory.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { buildFromEntries, forEachEntry } from "../src/tree/entries.ts";
import { permute } from "../src/tree/permute.ts";
import { DTYPES, seeded } from "./support/matrices.ts";

/** Moves one element at a time, and keeps the tiles in which one reaches the threshold. */
function permuteByEntries(tree, destination, threshold) {
  const findTile = (i, j) => (destination[i] >> 4) * tree.rows + (destination[j] >> 4);
  const kept = new Set();
  forEachEntry(tree, (i, j, value) => Math.abs(value) >= threshold && kept.add(findTile(i, j)));
  return buildFromEntries(tree, (report) => {
    forEachEntry(tree, (i, j, value) => kept.has(findTile(i, j)) && report(destination[i], destination[j], value));
  });
}

function assertSameBits(actual, expected) {
  for (const part of ["keys", "norms", "tiles"]) {
    const [x, y] = [actual, expected].map((tree) => tree.leaves()[part]);
    assertEquals(x.length, y.length, part);
    assertEquals(x.findIndex((value, at) => !Object.is(value, y[at])), -1, part);
  }
}

Deno.test("permute gives the bits that moving each element gives, at any threshold and on any threads", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 40; trial++) {
    const n = trial < 2 ? 600 : random.integer(1, 150);
    const rate = trial < 2 ? 0.01 : random.pick([0.05, 1, 8]);
    // The negative factor leaves zeros of both signs.
    const a = exponentialDecay(n, { rate, symmetric: false, seed: trial, dtype: DTYPES[trial % 2] }).transpose();
    const tree = unwrapMatrix(a.scale(-1), "a");
    const destination = random.pick([shuffle(n, trial), Uint32Array.from({ length: n }, (_, i) => (i + 5) % n)]);
    for (const threshold of [0, random.pick([1e-6, 0.5, 2])]) {
      // The result takes storage that is not zero.
      permute(tree, destination).dispose();
      const result = permute(tree, destination, random.integer(1, 3), threshold);
      assertSameBits(result, permuteByEntries(tree, destination, threshold));
    }
  }
});

Deno.test("permute keeps the knowledge that a matrix is symmetric", () => {
  const tree = unwrapMatrix(exponentialDecay(50), "a");
  tree.symmetric = true;
  assertEquals(permute(tree, shuffle(50, 1), 1, 0.1).symmetric, true);
});

Deno.test("permute reverses a matrix of a million rows", () => {
  const n = 2 ** 20;
  const a = Matrix.identity(n);
  a.set(3, n - 1, 7);
  const reversed = a.permute(new Uint32Array(n).map((_, i) => n - 1 - i));
  assertEquals([reversed.tileCount, reversed.trace(), reversed.get(n - 4, 0)], [n / 16 + 1, n, 7]);
});

Deno.test("permute refuses a result that the machine cannot hold", { ignore: usableMemory() > 2 ** 36 }, () => {
  // A shuffle gives nearly every element a tile of its own.
  const n = Math.ceil(usableMemory() / 2000 / 64);
  const band = exponentialDecay(n, { rate: 0.5, dtype: "f64" });
  assertThrows(() => band.permute(shuffle(n, 1)), RangeError, "too large");
});
