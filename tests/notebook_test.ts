import { assert, assertEquals, assertMatch, assertRejects, assertStringIncludes } from "@std/assert";
import { density, inverse, Matrix, readMatrix } from "../mod.ts";
import { renderSolution } from "../src/display/solution.ts";
import { filesIn, hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

const MODULE = new URL("../mod.ts", import.meta.url).href;
const SCRIPT = `${import.meta.dirname}/support/interrupt.py`;
const hasKernel = hasPython("jupyter_client") && Deno.build.os !== "windows";

/** The Laplacian of a long chain takes a million steps of conjugate gradients, so it runs until it is stopped. */
const SETUP = `
const spamm = await import("${MODULE}");
const { Matrix } = spamm;
const kept = 42;
const n = 1e6;
const i = Uint32Array.from({ length: n - 1 }, (_, i) => i);
const links = Matrix.fromTriplets({ i, j: i.map((i) => i + 1), values: new Float32Array(n - 1).fill(-1) }, { rows: n, cols: n });
const chain = links.symmetrize("upper").shift(2);
const ones = new Float64Array(n).fill(1);
const small = Matrix.fromRows([[2, 1], [1, 3]]);
const dense = Matrix.fromDense(new Float32Array(4e6).fill(1), { rows: 2000, cols: 2000 });
const ask = () => console.log("stop me");
const points = Array.from({ length: 2000 }, (_, i) => [i]);
const spin = (ms) => { for (const end = performance.now() + ms; performance.now() < end;); return 1; };
// It runs a solver, and asks for a press that comes once the cell has gone on.
const pause = async () => {
  await spamm.inverse(small);
  console.log("stop me later");
  await new Promise((go) => setTimeout(go, 10));
};
// A server that sends the start of a file, and never the rest.
const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => {
  ask();
  return new Response(new ReadableStream({ start: (stream) => stream.enqueue(new TextEncoder().encode("1 2\\n")) }));
});
kept`;

testWith("jupyter_client", hasKernel, "Stop aborts the work, and the kernel keeps its variables", () => {
  return inTemporaryFolder(async (cwd) => {
    const repeat = (call) => `await ${call}; ask(); while (true) await ${call};`;
    const stopped = [
      { code: "await spamm.solve(chain, ones)", stopAtBar: true },
      { code: "await spamm.solve(chain, ones, { onProgress: ask, signal: new AbortController().signal })" },
      { code: repeat("spamm.multiplyAsync(small, small)") },
      { code: repeat("spamm.density(small, { occupied: 1 })") },
      // These never reach the event loop.
      { code: "await pause(); while (true) spamm.multiply(dense, dense, { kernel: 'portable' })" },
      { code: "await pause(); while (true) spamm.square(small)" },
      { code: "await pause(); Matrix.fromPoints(points, () => spin(1), { cutoff: Infinity })" },
      { code: "await pause(); for (const _ of spamm.withProgress(points)) spin(1000)" },
      { code: "ask(); for (const _ of spamm.withProgress(points)) await new Promise((go) => setTimeout(go, 500))" },
      { code: "await spamm.readMatrix(`http://127.0.0.1:${server.addr.port}/a.txt`)" },
      { code: repeat('spamm.writeMatrix("chain.mtx", chain)') },
    ].map((cell) => ({ ...cell, until: "error" }));
    const shown = [
      SETUP,
      "const solution = await spamm.inverse(small); solution",
      `Deno.jupyter.md([JSON.stringify([kept, Deno.inspect(solution), Reflect.ownKeys({ ...solution }), solution])])`,
      'await spamm.inverse(small, { signal: AbortSignal.abort(new Error("mine")) }).catch((error) => error.message)',
      "await spamm.inverse(small, { signal: 1 }).catch((error) => error.message)",
      `const calls = { density: [{ occupied: 1 }], response: [small, { occupied: 1 }], chebyshev: [Math.cos], solve: [[1, 2]] };
      const names = [...Object.keys(calls), "sqrt", "inverseSqrt", "sign", "exp", "inverseCholesky"];
      const solutions = await Promise.all(names.map((name) => spamm[name](small, ...calls[name] ?? [])));
      solutions.filter((solution) => Symbol.for("Jupyter.display") in solution).length`,
    ].map((code) => ({ code, until: "execute_result" }));
    const cells = JSON.stringify([shown[0], ...stopped, ...shown.slice(1)]);
    const { code, stdout, stderr } = await run(PYTHON, [SCRIPT, Deno.execPath(), cells], { cwd });
    assertEquals(code, 0, stderr);

    const [setup, ...outputs] = JSON.parse(stdout);
    const findData = (cell) => cell.find(({ type }) => type === "execute_result")?.data;
    assertEquals(findData(setup)?.["text/plain"], "42", JSON.stringify(setup));
    stopped.forEach(({ code }, index) => {
      assertStringIncludes(JSON.stringify(outputs[index].find(({ type }) => type === "error")), "Stop button", code);
    });
    assertEquals(filesIn(cwd), ["chain.mtx"]);
    assertMatch(outputs[0].findLast(({ data }) => data).data["text/plain"], /^Solving {2}[█░]{24} {2}[\d.]+ s/);
    assert(outputs[1].every(({ type }) => type !== "display_data"), "A solver with onProgress gets no bar");

    const [card, facts, ownAbort, badSignal, cards] = outputs.slice(stopped.length).map(findData);
    assertMatch(card["text/html"], /<svg.*<polyline.*Matrix 2×2 f32.*iterations/);
    const plain = await inverse(Matrix.fromRows([[2, 1], [1, 3]]));
    // The card has read elements, which builds an index that counts in the memory shown.
    plain.matrix.get(0, 0);
    const expected = JSON.stringify([42, Deno.inspect(plain), Reflect.ownKeys(plain), plain]);
    assertEquals(facts["text/markdown"], expected);
    assertStringIncludes(ownAbort["text/plain"], "mine");
    assertStringIncludes(badSignal["text/plain"], "must be an AbortSignal");
    assertEquals(cards["text/plain"], "9", "Every solver's solution has a card");
  });
});

testWith("jupyter_client", hasKernel, "a second Stop ends a loop that makes no call, with its kernel", async () => {
  const setup = `const { Matrix } = await import("${MODULE}"); Matrix.identity(2).trace()`;
  const loop = `for (let press = 0; press < 2; press++) {
    Deno.kill(Deno.pid, "SIGINT");
    for (const end = performance.now() + 3100; performance.now() < end;);
    Deno.writeTextFileSync("presses.txt", "x", { append: true });
  }`;
  await inTemporaryFolder(async (cwd) => {
    const cells = [{ code: setup, until: "execute_result" }, { code: loop, until: "error" }];
    const { stdout } = await run(PYTHON, [SCRIPT, Deno.execPath(), JSON.stringify(cells)], { cwd });
    assertEquals(JSON.parse(stdout)[1].at(-1).type, "death");
    assertEquals(Deno.readTextFileSync(`${cwd}/presses.txt`), "x");
  });
});

testWith("POSIX signals", Deno.build.os !== "windows", "outside a notebook, SIGINT still ends a program", async () => {
  const program = `import { density, inverse, Matrix } from "${MODULE}";
    const onProgress = () => Deno.kill(Deno.pid, "SIGINT");
    await inverse(Matrix.fromRows([[2, 1], [1, 3]]), { onProgress }).catch(() => {});
    await new Promise((resume) => setTimeout(resume, 5000));`;
  const { signal } = await new Deno.Command(Deno.execPath(), { args: ["eval", program] }).output();
  assertEquals(signal, "SIGINT");
});

Deno.test("a signal stops the reading of a file or of bytes", () => {
  return inTemporaryFolder(async (folder) => {
    const bytes = new TextEncoder().encode("1 2\n3 4\n");
    await Deno.writeFile(`${folder}/a.txt`, bytes);
    for (const source of [bytes, `${folder}/a.txt`]) {
      await assertRejects(
        () => readMatrix(source, { signal: AbortSignal.abort(new TypeError("mine")) }),
        TypeError,
        "mine",
      );
      assertEquals((await readMatrix(source, { signal: new AbortController().signal })).trace(), 5);
    }
    await assertRejects(() => readMatrix(bytes, { signal: true }), TypeError, "AbortSignal");
  });
});

Deno.test("the card of a density shows its levels, its entropy and W", async () => {
  const options = { occupied: 1, temperature: 1, bandEdges: true, energyWeighted: true };
  const card = renderSolution(await density(Matrix.fromDiagonal([1, 3], { dtype: "f64" }), options));
  const lines = card["text/plain"].split("\n");
  for (const line of ["chemicalPotential: 2", "entropy: 1.16441", "homo: 1", "lumo: 3"]) {
    assert(lines.includes(line), line);
  }
  assertStringIncludes(card["text/html"], "<b>energyWeighted</b> Matrix 2×2 f64");
});

Deno.test("a solution's card shows any history, and keeps text as text", () => {
  const long = Array.from({ length: 200_000 }, (_, step) => 0.9999 ** step);
  for (const residuals of [[], [0], [1], [1e300, NaN, 1e-300, 0], long]) {
    const history = residuals.map((residual, step) => ({ iteration: step + 1, residual }));
    const { "text/html": html } = renderSolution({ vector: new Float64Array(3), note: "<script>", history });
    assert(html.length < 8000 && !/NaN|Infinity|<script/.test(html), html);
    assertEquals(html.includes("<polyline"), residuals.filter((residual) => residual > 0).length > 1);
    assertStringIncludes(html, "Float64Array(3)");
  }
});

Deno.test("a curve that ends at a residual of zero is drawn to its end", () => {
  const history = [1, 0.1, 0].map((residual, step) => ({ iteration: step + 1, residual }));
  const { "text/html": html } = renderSolution({ history });
  const heights = Array.from(html.matchAll(/cy="([^"]+)"/g), ([, y]) => Number(y));
  assert(heights.length === 3 && heights[2] > heights[1]);
  assertStringIncludes(html, `y="${heights[2] + 4}" text-anchor="end">0<`);
});

Deno.test("a solution's card names its method, and gives a complex vector one line", () => {
  const homoOrbital = { re: new Float64Array(500), im: new Float64Array(500) };
  const { "text/plain": text } = renderSolution({ method: "dense", homoOrbital, history: [] });
  assertEquals(text, "method: dense\nhomoOrbital: { re, im }, each a Float64Array(500)");
});
