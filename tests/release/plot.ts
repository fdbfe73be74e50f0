// The entry point ./plot. The look of a figure may change, so an option is tested by its text, or by having an effect.
import { assert, assertEquals, assertGreater, assertInstanceOf, assertMatch, assertStringIncludes } from "@std/assert";
import { pathToFileURL } from "node:url";
import { Matrix } from "@spamm/spamm";
import {
  Figure,
  panels,
  plotConvergence,
  plotDecay,
  plotError,
  plotLines,
  plotProductSpace,
  plotQuadtree,
  plotTime,
} from "@spamm/spamm/plot";
import { inTemporaryFolder } from "../support/peers.ts";
import { decaying } from "./reference.ts";

const a = Matrix.fromRows(decaying(70, 70));
const SERIES = { x: [1, 2, 4], y: new Float64Array([1, 3, 9]) };

/** Asserts that each set of options changes the picture. Generated identifiers do not count. */
function assertEffects(plot, ...cases) {
  const draw = (options) => plot(options).svg.replace(/(id="|url\(#)[^")]*/g, "");
  const plain = draw();
  assert(draw() === plain, "The same call must give the same picture");
  for (const options of cases) assert(draw(options) !== plain, `${JSON.stringify(options)} has no effect`);
}

function readPngSize(bytes) {
  assertEquals(new TextDecoder().decode(bytes.subarray(1, 4)), "PNG");
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  return [view.getUint32(16), view.getUint32(20)];
}

const RECORDS = [
  [plotConvergence, [{ iteration: 1, residual: 0.1 }, { iteration: 2, residual: 1e-3 }]],
  [plotError, [{ tolerance: 1, error: 0.1 }, { tolerance: 2, error: 0.5 }]],
  [plotTime, [{ n: 1, seconds: 0.1 }, { n: 2, seconds: 0.4 }]],
];
const CHARTS = [[plotLines, [SERIES]], ...RECORDS];

Deno.test("release: every plot takes a title and a width", () => {
  for (const [plot, ...data] of [...CHARTS, [plotDecay, a], [plotQuadtree, a], [plotProductSpace, a, a]]) {
    const figure = plot(...data, { title: "Water", width: 400 });
    assertInstanceOf(figure, Figure);
    assertEquals(figure.width, 400, plot.name);
    assertGreater(figure.height, 0);
    assertMatch(figure.svg, /^<svg.*Water.*<\/svg>$/s);
  }
});

Deno.test("release: every option of the charts", () => {
  for (const [plot, data] of CHARTS) {
    const { svg } = plot(data, {
      x: { label: "Across", scale: "log", domain: [0.5, 8] },
      y: { label: "Upward", scale: "linear", domain: [0, 10] },
      references: [{ label: "Vertical", x: 1.5 }, { label: "Level", y: 0.2 }],
    });
    for (const label of ["Across", "Upward", "Vertical", "Level"]) assertStringIncludes(svg, label);
    assertEquals(plot(data, { height: 400 }).height - plot(data, { height: 300 }).height, 100);
  }
  for (const [plot, records] of RECORDS) {
    assertMatch(plot({ First: records, Second: records }).svg, /First.*Second/s);
  }
  assertEffects((options) => plotLines([SERIES], options), { x: { scale: "log" } }, { y: { domain: [0, 100] } }, {
    references: [{ x: 3 }],
  });
  assertEffects((options) => plotLines([{ ...SERIES, ...options }]), { draw: "line" }, { draw: "markers" }, {
    style: 2,
  });
  assertStringIncludes(plotLines([{ ...SERIES, label: "Measured", draw: "both" }]).svg, "Measured");
});

Deno.test("release: every option of the pictures of matrices", () => {
  assertEffects((options) => plotDecay(a, options), { bands: [1e-3, 0.1] });
  assertEffects((options) => plotQuadtree(a, options), { bands: [1e-3, 0.1] }, { threshold: 1 });
  assertEffects((options) => plotProductSpace(a, a, options), { tolerance: 1e-3 }, { maxError: 0.1 });
});

Deno.test("release: panels, and the ways to keep a Figure", () =>
  inTemporaryFolder(async (folder) => {
    const figure = plotLines([SERIES], { width: 300, height: 200 });
    const { width, height } = figure;
    const row = panels([figure, figure]);
    const column = panels([figure, figure], { columns: 1 });
    assertEquals([row.width, row.height, column.width, column.height], [2 * width, height, width, 2 * height]);

    assertEquals(readPngSize(await figure.png()), [2 * width, 2 * height]);
    assertEquals(readPngSize(await figure.png({ scale: 1 })), [width, height]);
    await figure.save(`${folder}/figure.png`, { scale: 3 });
    assertEquals(readPngSize(await Deno.readFile(`${folder}/figure.png`)), [3 * width, 3 * height]);
    await figure.save(pathToFileURL(`${folder}/figure.svg`));
    assertEquals(await Deno.readTextFile(`${folder}/figure.svg`), figure.svg);
    const bundle = await figure[Symbol.for("Jupyter.display")]();
    assertGreater(readPngSize(Uint8Array.fromBase64(bundle["image/png"]))[0], 0);
  }));
