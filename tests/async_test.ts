import { assert, assertEquals, assertGreater, assertRejects } from "@std/assert";
import { Matrix, multiply, multiplyAsync } from "../mod.ts";
import { decayingMatrix, distance, seeded } from "./support/matrices.ts";
import { run } from "./support/peers.ts";

const a = decayingMatrix(seeded(1), 1000, 0.01, "f32");

Deno.test("multiplyAsync gives the bits of multiply, several at once", async () => {
  const all = [{}, { tolerance: 1e-3, threads: 3 }, { maxError: 1e-2, c: a, alpha: 2, transposeA: true }];
  const products = await Promise.all(all.map((options) => multiplyAsync(a, a, options)));
  all.forEach((options, index) => assertEquals(distance(products[index], multiply(a, a, options)), 0));
});

Deno.test("progress rises to 1 while the event loop turns", async () => {
  const shares = [];
  let turns = 0;
  const timer = setInterval(() => turns++, 1);
  await multiplyAsync(a, a, { kernel: "portable", threads: 1, onProgress: (share) => shares.push(share) });
  clearInterval(timer);
  assertEquals([shares[0], shares.at(-1), shares], [0, 1, shares.toSorted((x, y) => x - y)]);
  assertGreater(turns, 0);
});

Deno.test("an abort rejects with its reason, before or during the product", async () => {
  const reason = new Error("enough");
  const controller = new AbortController();
  const shares = [];
  await assertRejects(() => multiplyAsync(a, a, { signal: AbortSignal.abort(reason) }), Error, "enough");
  const onProgress = (share) => {
    shares.push(share);
    controller.abort(reason);
  };
  await assertRejects(() => multiplyAsync(a, a, { signal: controller.signal, onProgress }), Error, "enough");
  assertEquals(shares, [0]);
});

Deno.test("an error in onProgress or in an argument rejects", async () => {
  const onProgress = () => {
    throw new SyntaxError("mine");
  };
  await assertRejects(() => multiplyAsync(a, a, { onProgress }), SyntaxError, "mine");
  await assertRejects(() => multiplyAsync(a, a, { signal: true }), TypeError, "signal");
  await assertRejects(() => multiplyAsync(a, Matrix.identity(2)), RangeError, "1000×1000 and 2×2");
});

Deno.test("setting an operand does not change a running product", async () => {
  const operand = a.truncate({ threshold: 0.1 });
  const expected = multiply(operand, operand, { c: operand });
  let sets = 0;
  const change = () => operand.set(sets++ * 16 % 1000, 999, 5);
  const pending = multiplyAsync(operand, operand, { c: operand, onProgress: change });
  change();
  assertEquals(distance(await pending, expected), 0);
  assertEquals(operand.get(0, 999), 5);
});

Deno.test("Workers share the pool, and can be ended in the middle of a product, as can the process", async () => {
  const script = new URL("support/workers.ts", import.meta.url).href;
  const { code, stdout, stderr } = await run(Deno.execPath(), ["run", "-A", script]);
  assert(code === 0, stderr);
  assertEquals(JSON.parse(stdout), Array(4).fill(600 * 600));
});
