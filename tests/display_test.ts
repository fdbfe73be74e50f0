import { assert, assertEquals, assertMatch, assertStringIncludes, assertThrows } from "@std/assert";
import { Matrix, progressBar, withProgress } from "../mod.ts";
import { buildRaster } from "../src/display/raster.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { DTYPES, integerMatrix, seeded } from "./support/matrices.ts";
import { buildNotebook } from "./support/notebooks.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

const MODULE = new URL("../mod.ts", import.meta.url).href;
const SWEEP = `import { withProgress } from "${MODULE}";
for (const _ of withProgress([1, 2], "Sweep"));`;
const SPAWN_ON_TERMINAL = "import pty, sys; pty.spawn(sys.argv[1:])";

Deno.test("console.log gives a short summary, and the elements of a very small matrix", () => {
  assertMatch(Deno.inspect(Matrix.identity(1600)), /^Matrix 1600×1600 f32, norm 40, 100 of 10000 tiles, 11\d kB$/);
  assertEquals(Deno.inspect(Matrix.zeros(0, 3, { dtype: "f64" })).split(",")[0], "Matrix 0×3 f64");
  const [, ...rows] = Deno.inspect(Matrix.fromRows([[1, 0.1], [0, -1e-7]])).split("\n");
  assertEquals(rows, ["      1    0.1", "      0  -1e-7"]);
});

Deno.test("a notebook gets the facts and a thumbnail, whatever the shape", async () => {
  const huge = Matrix.fromTriplets({ i: [5], j: [2 ** 26 - 1], values: [3] }, { rows: 2 ** 26, cols: 2 ** 26 });
  for (const a of [huge, Matrix.identity(1), Matrix.zeros(0, 0), Matrix.zeros(1, 5000)]) {
    const { "text/html": html, "text/plain": text } = await a[Symbol.for("Jupyter.display")]();
    for (const part of [`${a.rows}×${a.cols}`, "f32", `</b> ${a.norm()}<`, "memory"]) assertStringIncludes(html, part);
    assertEquals(text, Deno.inspect(a));
    const png = Uint8Array.fromBase64(/base64,([^"]+)/.exec(html)[1]);
    const image = await createImageBitmap(new Blob([png], { type: "image/png" }));
    assert(image.width >= 1 && image.width <= 160 && image.height >= 1 && image.height <= 160);
  }
});

Deno.test("each pixel of a raster is the largest magnitude under it", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 60; trial++) {
    const a = integerMatrix(random, random.integer(1, 150), random.integer(1, 150), random.pick(DTYPES));
    const { width, height, cell, magnitudes } = buildRaster(
      unwrapMatrix(a),
      random.pick([1, 3, 40, 200]),
      random.pick([2, 7, 200]),
    );
    const expected = new Float64Array(width * height);
    const { i, j, values } = a.toTriplets();
    values.forEach((value, e) => {
      const at = Math.floor(i[e] / cell.rows) * width + Math.floor(j[e] / cell.cols);
      expected[at] = Math.max(expected[at], Math.abs(value));
    });
    assertEquals(magnitudes, expected);
  }
});

Deno.test("withProgress gives every item, and a bar refuses what is not a count", () => {
  assertEquals(Array.from(withProgress(new Set("abc"))), ["a", "b", "c"]);
  assertThrows(() => progressBar("Work", -1), RangeError, "total");
  using bar = progressBar("Work");
  assertThrows(() => bar.update({ iteration: 1 }), TypeError, "done");
});

Deno.test("a bar is silent when standard error is not a terminal", async () => {
  assertEquals(await run(Deno.execPath(), ["eval", SWEEP]), { code: 0, stdout: "", stderr: "" });
});

testWith("Python's pty", hasPython("pty"), "a bar advances on a terminal, and erases itself", async () => {
  const { stdout } = await run(PYTHON, ["-c", SPAWN_ON_TERMINAL, Deno.execPath(), "eval", SWEEP]);
  assertMatch(stdout, /Sweep {2}░{24} {2}0\/2.*█{12}░{12} {2}1\/2.*█{24} {2}2\/2/s);
  assert(stdout.endsWith("\r\x1b[K") && !stdout.includes("\n"));
});

testWith("Python's pty", hasPython("pty"), "without a share, a bar has no percentage, and its clock runs", async () => {
  const program = `import { progressBar } from "${MODULE}";
    const bar = progressBar("Work");
    bar.update(undefined, "step 1");
    await new Promise((resume) => setTimeout(resume, 700));
    bar.update(0.5);`;
  // The bar is left open, and the program must end all the same.
  const { stdout } = await run(PYTHON, ["-c", SPAWN_ON_TERMINAL, Deno.execPath(), "eval", program]);
  const lines = stdout.split("\r").filter(Boolean);
  assertMatch(lines.pop(), /█{12}░{12} {2}50%/);
  assert(lines.every((line) => !line.includes("%")), stdout);
  assertMatch(lines.at(-1), /Work {2}░*█{4}░* {2}(?!0\.0)[\d.]+ s {2}step 1/);
});

function runNotebooks(args, env) {
  return run(Deno.execPath(), ["run", "-A", `${import.meta.dirname}/../notebooks/run.ts`, ...args], { env });
}

testWith("nbconvert", hasPython("nbconvert"), "the real kernel shows a matrix, a bar and a figure", () => {
  return inTemporaryFolder(async (folder) => {
    const good = `${folder}/good.ipynb`;
    const bad = `${folder}/bad.ipynb`;
    const failing = buildNotebook('throw new Error("b" + "oom")');
    const matrix = `(await import("${MODULE}")).Matrix.identity(40)`;
    const figure = `(await import("${new URL("src/plot/mod.ts", MODULE)}")).plotDecay(${matrix})`;
    await Deno.writeTextFile(good, buildNotebook(matrix, SWEEP, figure));
    await Deno.writeTextFile(bad, failing);

    const { code, stderr } = await runNotebooks([bad, good]);
    assertEquals([code, await Deno.readTextFile(bad)], [1, failing]);
    assertStringIncludes(stderr, "Error: boom");
    const [card, bar, picture] = JSON.parse(await Deno.readTextFile(good)).cells.map(({ outputs }) => outputs[0].data);
    assertStringIncludes(`${card["text/html"]}`, "40×40");
    assertMatch(`${bar["text/plain"]}`, /^Sweep {2}█{24} {2}2\/2/);
    assertMatch(picture["image/png"], /^iVBORw0KGgo/);
    assertEquals((await run(Deno.execPath(), ["fmt", "--check", "--line-width=120", good])).code, 0);

    await Deno.writeTextFile(good, buildNotebook("1"));
    assertEquals([(await runNotebooks([good, "--check"])).code, await Deno.readTextFile(good)], [
      0,
      buildNotebook("1"),
    ]);
  });
});

Deno.test("the notebook runner names a wrong call, and says how to get Jupyter", async () => {
  const unknown = await runNotebooks(["no-such-notebook"]);
  const missing = await runNotebooks([], { PYTHON: "no-such-python" });
  assertEquals([unknown.code, missing.code], [2, 1]);
  assertStringIncludes(unknown.stderr, "01-tour.ipynb");
  assertStringIncludes(missing.stderr, "pip install nbconvert");
});
