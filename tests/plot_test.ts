import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertFalse,
  assertNotEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { inflateSync } from "node:zlib";
import { estimate, exponentialDecay, Matrix } from "../mod.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { fitAxis } from "../src/plot/axis.ts";
import {
  panels,
  plotConvergence,
  plotDecay,
  plotError,
  plotField,
  plotLines,
  plotProductSpace,
  plotQuadtree,
  plotTime,
} from "../src/plot/mod.ts";
import { countSurvivors } from "../src/plot/survivors.ts";
import { matrixFrom, seeded } from "./support/matrices.ts";
import { filesIn, hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

const LINE = { x: [1, 2, 3], y: [1, 4, 9] };

function readTexts({ svg }) {
  return Array.from(svg.matchAll(/<text[^>]*>([^<]*)</g), ([, text]) => text.replace("&lt;", "<"));
}

function assertShows(figure, ...texts) {
  for (const text of texts) assert(readTexts(figure).includes(text), `${text} is not among ${readTexts(figure)}`);
  assertFalse(/NaN|Infinity|undefined/.test(figure.svg.replace(/base64,[^"]*/g, "")));
}

/** The band of each pixel of the embedded image, row by row. */
function readBands({ svg }) {
  const png = Uint8Array.fromBase64(/base64,([^"]+)/.exec(svg)[1]);
  const view = new DataView(png.buffer);
  const start = 8 + 25 + 12 + view.getUint32(33);
  const stride = view.getUint32(16) + 1;
  const lines = inflateSync(png.subarray(start + 8, start + 8 + view.getUint32(start)));
  return Array.from({ length: view.getUint32(20) }, (_, y) => [...lines.subarray(y * stride + 1, (y + 1) * stride)]);
}

Deno.test("the named charts label their axes, series and references", () => {
  const errors = [1e-8, 1e-6, 1e-4].map((tolerance) => ({ tolerance, error: 30 * tolerance }));
  assertShows(plotError(errors, { references: [{ y: 1e-6, label: "SGEMM" }] }), "Tolerance τ", "10⁻⁸", "SGEMM");
  const times = [100, 2000].map((n) => ({ n, seconds: n / 1e3 }));
  assertShows(plotTime({ Ours: times, Theirs: times }, { y: { label: "CPU (s)" } }), "1,000", "Theirs", "CPU (s)");
  const history = [1, 1e-3, 0].map((residual, iteration) => ({ iteration, residual }));
  assertShows(plotConvergence(history), "Iteration", "Residual", "0", "1");
});

Deno.test("points that an axis cannot show leave a gap, and any amount of data draws", () => {
  const figure = plotLines([{ x: [1, 2, 3, 4, 5, 6], y: [1, 2, 0, NaN, 4, 5] }], { y: { scale: "log" } });
  assertEquals(figure.svg.match(/<circle/g).length, 4);
  assertEquals(/aria-label="line".*?<path d="([^"]*)"/.exec(figure.svg)[1].match(/M/g).length, 2);
  const many = Float64Array.from({ length: 200_000 }, (_, at) => at);
  for (const x of [[], [0], [5, 5], many]) {
    assertShows(plotLines([{ x, y: x, label: "x" }], { y: { scale: "log" } }), "x");
  }
  assertShows(plotLines([], { title: "Nothing" }), "Nothing");
});

Deno.test("an axis holds its data, and has a readable number of different ticks", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 3000; trial++) {
    const scale = random.pick(["linear", "log"]);
    const first = 10 ** (40 * random() - 20);
    const second = first * (1 + 10 ** (random.pick([3, 20]) * random() - random.pick([1, 8])));
    const values = [scale === "linear" && random() < 0.3 ? -first : first, second];
    const count = 2 + 6 * random();
    const { domain: [low, high], ticks, numerals } = fitAxis({ scale }, "x", values, count);
    const about = `${scale} ${values}`;
    assert(low <= values[0] && high >= values[1], about);
    assert(ticks.length >= 2 && ticks.length <= 14, `${about}: ${ticks}`);
    assert(ticks.every((tick) => tick >= low - 1e-9 * Math.abs(low) && tick <= high * (1 + 1e-9)), about);
    assertEquals(new Set(numerals).size, ticks.length, about);
  }
});

Deno.test("plotDecay puts each element in its band", () => {
  const a = Matrix.fromRows([[1, -1e-2, 0], [9e-3, 1e-7, -1e-30]], { dtype: "f64" });
  assertEquals(readBands(plotDecay(a)), [[5, 5, 0], [4, 2, 1]]);
  assertEquals(readBands(plotDecay(a, { bands: [0.5] })), [[2, 1, 0], [1, 1, 1]]);
  assertShows(plotDecay(a.scale(1e6)), "≥ 10⁴", "< 10⁻²", "Row", "Column");
});

Deno.test("plotQuadtree colours the tiles that reach the threshold", () => {
  const a = Matrix.fromTriplets({ i: [0, 20, 40], j: [0, 40, 0], values: [1, 1e-2, 1e-5] }, { rows: 48, cols: 48 });
  const figure = plotQuadtree(a, { threshold: 1e-3, bands: [0.1] });
  assertEquals(readBands(figure), [[2, 0, 0], [0, 0, 1], [0, 0, 0]]);
  assertShows(figure, "≥ 10⁻¹", "≥ 10⁻³", "< 10⁻³");
});

Deno.test("the cells of the product space add up to estimate's volume", () => {
  const random = seeded(2);
  const decaying = (i, j) => random() * Math.exp(-Math.abs(i - j) / 3);
  const a = matrixFrom(192, 384, decaying);
  const b = matrixFrom(384, 96, decaying);
  for (const tolerance of [0, 1e-9, 1e-3, 100]) {
    const { cells } = countSurvivors(unwrapMatrix(a), unwrapMatrix(b), tolerance, 6);
    const volume = cells.reduce((sum, { share }) => sum + share, 0) / 6 ** 3;
    assertAlmostEquals(volume, estimate(a, b, { tolerance }).volume, 1e-12);
  }
  const lone = (i, j) => Matrix.fromTriplets({ i: [i], j: [j], values: [1] }, { rows: 64, cols: 64 });
  assertEquals(countSurvivors(unwrapMatrix(lone(16, 50)), unwrapMatrix(lone(50, 32)), 0, 4).cells, [{
    at: [1, 2, 3],
    share: 1 / 4,
  }]);
});

Deno.test("the product space follows estimate for norms beyond the range of f32", () => {
  for (const factor of [1e-100, 1, 1e100]) {
    const a = matrixFrom(96, 96, (i, j) => factor * Math.exp(-2 * Math.abs(i - j)), "f64");
    for (const tolerance of [0, 1e-90, 1e-50, 1e-9].map((relative) => relative * factor ** 2)) {
      const { cells } = countSurvivors(unwrapMatrix(a), unwrapMatrix(a), tolerance, 1);
      assertAlmostEquals(cells[0].share, estimate(a, a, { tolerance }).volume, 1e-12, `${factor}, τ = ${tolerance}`);
    }
  }
});

Deno.test("every picture takes empty, thin and huge matrices", () => {
  const huge = Matrix.fromTriplets({ i: [7], j: [7], values: [1e-30] }, { rows: 2 ** 26, cols: 2 ** 26 });
  for (const a of [huge, Matrix.zeros(0, 0), Matrix.zeros(50, 50), matrixFrom(1, 3000, () => 1e300)]) {
    assertShows(plotDecay(a), "Row");
    assertShows(plotQuadtree(a), "Row");
    assertShows(plotProductSpace(a, a.transpose()), "Row i");
  }
});

testWith("Python", hasPython("xml"), "an XML parser reads the SVG, and users' text stays text", () => {
  return inTemporaryFolder(async (folder) => {
    const label = `</text><b x="1">&amp; ]]> '`;
    const a = exponentialDecay(100);
    const options = { title: `${label}\0\ud800` };
    const chart = plotLines([{ ...LINE, label }], { x: { label }, y: { label }, references: [{ x: 2, label }] });
    await panels([chart, plotDecay(a, options), plotProductSpace(a, a, options)]).save(`${folder}/all.svg`);
    const count =
      "import sys, xml.etree.ElementTree as t; print(''.join(t.parse(sys.argv[1]).getroot().itertext()).count(sys.argv[2]))";
    assertEquals((await run(PYTHON, ["-c", count, `${folder}/all.svg`, label])).stdout.trim(), "6");
  });
});

/** The colour of a field's map at each of some places, given as shares of its width and height from the top left. */
function readColours({ svg }, ...places) {
  const png = Uint8Array.fromBase64(/base64,([^"]+)/.exec(svg)[1]);
  const text = String.fromCharCode(...png.subarray(0, 1000));
  const [width, height] = [16, 20].map((at) => new DataView(png.buffer).getUint32(at));
  const lines = inflateSync(png.subarray(text.indexOf("IDAT") + 4, -16));
  return places.map(([x, y]) => {
    const at = text.indexOf("PLTE") + 4 + 3 * lines[Math.floor(y * height) * (width + 1) + 1 + Math.floor(x * width)];
    return [...png.subarray(at, at + 3)];
  });
}

Deno.test("a field is blue where it is negative, red where positive, and white where it has no value", () => {
  const corners = [[0.03, 0.97], [0.97, 0.97], [0.03, 0.03], [0.97, 0.03]];
  const figure = plotField([[0, 0], [1, 0], [0, 1], [1, 1]], [-2, 2, 0, NaN], { value: { label: "<Charge>" } });
  const [negative, positive, zero, missing, between] = readColours(figure, ...corners, [0.5, 0.5]);
  assert(negative[2] > 2 * negative[0] && positive[0] > 2 * positive[2] && Math.min(...zero) > 200);
  assertEquals([missing, between], [[255, 255, 255], [255, 255, 255]]);
  assert(!figure.svg.includes("<Charge"));

  // Values beyond the domain take its last colour, and the highest of several points is seen.
  const [beyond, atEnd] = readColours(
    plotField([[0, 0], [1, 1]], [50, 1], { value: { domain: [-1, 1] } }),
    corners[0],
    corners[3],
  );
  assertEquals(beyond, atEnd);
  const [top] = readColours(plotField([[0, 0, 1], [0, 0, 5], [0, 0, 2]], [-1, 1, -1]), [0.5, 0.5]);
  assert(top[0] > 2 * top[2]);
});

Deno.test("a field on a grid has no holes, and any layout gives a figure of bounded size", () => {
  const random = seeded(1);
  const grid = Array.from({ length: 1600 }, (_, at) => [at % 40, Math.floor(at / 40)]);
  const places = Array.from({ length: 500 }, () => [0.05 + 0.9 * random(), 0.05 + 0.9 * random()]);
  assert(readColours(plotField(grid, grid.map(([x]) => x)), ...places).every((colour) => Math.min(...colour) < 255));

  const cloud = Array.from({ length: 100_000 }, () => [random(), random()]);
  for (const positions of [[[0, 0]], [[1e20, 3]], [[0, 0], [0, 9]], [[0, 1e-9], [1e-8, 0]], cloud]) {
    const figure = plotField(positions, positions.map(([x]) => x), { title: "Field", value: { scale: "log" } });
    assertShows(figure, "Field");
    assert(figure.width <= 640 && figure.height <= 640 && figure.svg.length < 1e6);
  }
  assertThrows(() => plotField([[0, 0]], [1, 2]), RangeError, "equal length");
  assertThrows(() => plotField([[0]], [1]), RangeError, "two or three coordinates");
  assertThrows(() => plotField([[0, NaN]], [1]), RangeError, "positions[0][1]");
  assertThrows(() => plotField([[0, 0]], ["1"]), TypeError, "values[0]");
  assertThrows(() => plotField([], []), RangeError, "at least one");
});

Deno.test("error bars are drawn, and the axis reaches their ends", () => {
  const figure = plotLines([{ ...LINE, low: [1, 3, -20], high: [1, 5, 40] }]);
  assertShows(figure, "−20", "40");
  assertEquals(figure.svg.match(/d="M-6,0L6,0"/g).length, 4);
  assertThrows(() => plotLines([{ ...LINE, low: LINE.y }]), TypeError, "series[0].high");
});

Deno.test("a PNG has the size asked for, and its text is drawn", async () => {
  const figure = plotLines([LINE], { title: "τ" });
  const png = await figure.png({ scale: 1 });
  const { width, height } = await createImageBitmap(new Blob([await figure.png()], { type: "image/png" }));
  assertEquals([width, height], [2 * figure.width, 2 * figure.height]);
  assertNotEquals(await plotLines([LINE], { title: "ε" }).png({ scale: 1 }), png);
});

Deno.test("a save that fails leaves the old file", () => {
  return inTemporaryFolder(async (folder) => {
    const figure = plotLines([LINE]);
    const path = `${folder}/figure.PNG`;
    await figure.save(path, { scale: 0.5 });
    await assertRejects(() => figure.save(path, { scale: 1000 }), RangeError, "scale");
    await assertRejects(() => figure.save(`${folder}/figure.pdf`), RangeError, ".svg or .png");
    assertEquals(await Deno.readFile(path), await figure.png({ scale: 0.5 }));
    assertEquals(filesIn(folder).length, 1);
  });
});

Deno.test("bad data and options are refused", () => {
  const a = Matrix.identity(4);
  assertThrows(() => plotLines([{ x: [1], y: [1, 2] }]), RangeError, "equal length");
  assertThrows(() => plotLines([{ x: ["1"], y: [1] }]), TypeError, "series[0].x[0]");
  assertThrows(() => plotLines([LINE], { x: { scale: "log", domain: [0, 1] } }), RangeError, "positive");
  assertThrows(() => plotLines([LINE], { references: [{}] }), TypeError, "either x or y");
  assertThrows(() => plotLines([LINE], { width: 1e6 }), RangeError, "width");
  assertThrows(() => plotTime([{ n: 1, time: 2 }]), TypeError, "seconds");
  assertThrows(() => plotDecay([[1]]), TypeError, "Matrix");
  assertThrows(() => plotDecay(a, { bands: [1, 0.1] }), RangeError, "ascend");
  assertThrows(() => plotProductSpace(a, Matrix.identity(5)), RangeError, "shapes");
  assertThrows(() => panels([a]), TypeError, "Figures");
});

Deno.test("the main module depends on no npm package", async () => {
  const listDependencies = async (path) => (await run(Deno.execPath(), ["info", import.meta.resolve(path)])).stdout;
  assertStringIncludes(await listDependencies("../src/plot/mod.ts"), "npm:");
  const main = await listDependencies("../mod.ts");
  assert(main.includes("matrix.ts") && !main.includes("npm:"));
});
