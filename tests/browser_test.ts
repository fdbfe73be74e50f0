// The cards, the bars and the Stop button as a user meets them: in JupyterLab, in Chromium.
// deno-lint-ignore-file no-import-prefix
import { assert, assertEquals, assertMatch } from "@std/assert";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildNotebook } from "./support/notebooks.ts";
import { hasPython, inTemporaryFolder, PYTHON, testWith } from "./support/peers.ts";

const CHROMIUM = Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
const PATIENCE_MS = 120_000;

const CELLS = {
  setup: `const spamm = await import("${new URL("../mod.ts", import.meta.url)}");
const kept = 42;
spamm.exponentialDecay(300)`,
  solution:
    `const fock = spamm.Matrix.fromDiagonal(Array.from({ length: 300 }, (_, i) => i < 100 ? -1 - i / 99 : i / 99));
await spamm.density(fock, { occupied: 100, method: "sp2", bandEdges: true, energyWeighted: true })`,
  // The second item lasts until the test has seen the bar at half way.
  sweep: `for (const file of spamm.withProgress(["test.ipynb", "seen"], "Sweep")) {
  while (!await Deno.stat(file).catch(() => {})) await new Promise((resume) => setTimeout(resume, 50));
}`,
  // The Laplacian of a long chain takes a million steps of conjugate gradients, so it runs until it is stopped.
  solver: `const n = 1e6;
const i = Uint32Array.from({ length: n - 1 }, (_, i) => i);
const links = { i, j: i.map((i) => i + 1), values: new Float32Array(n - 1).fill(-1) };
const chain = spamm.Matrix.fromTriplets(links, { rows: n, cols: n }).symmetrize("upper").shift(2);
await spamm.solve(chain, new Float64Array(n).fill(1))`,
  // This one never reaches the event loop.
  loop: `const a = spamm.exponentialDecay(2000);
for (const _ of spamm.withProgress(Array(1e5), "Loop")) spamm.multiply(a, a)[Symbol.dispose]();`,
  afterwards: "`kept ${kept}`",
};

/** Starts JupyterLab on loopback, with this Deno as its kernel and all its state in the folder. */
async function startJupyterLab(folder) {
  const argv = [Deno.execPath(), "jupyter", "--quiet", "--kernel", "--conn", "{connection_file}"];
  await Deno.mkdir(`${folder}/kernels/deno`, { recursive: true });
  await Deno.writeTextFile(`${folder}/kernels/deno/kernel.json`, JSON.stringify({ display_name: "Deno", argv }));
  await Deno.writeTextFile(`${folder}/test.ipynb`, buildNotebook(...Object.values(CELLS)));
  const server = new Deno.Command(PYTHON, {
    args: [
      ...["-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"],
      // These two would look for updates and extensions on the internet.
      ...["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate", "--LabApp.extension_manager=readonly"],
    ],
    cwd: folder,
    env: { JUPYTER_DATA_DIR: folder, JUPYTER_CONFIG_DIR: folder, JUPYTER_RUNTIME_DIR: folder, NO_COLOR: "1" },
    stdin: "null",
    stderr: "null",
  }).spawn();
  const stop = async () => {
    server.kill();
    await server.status;
  };
  for (const start = Date.now(); Date.now() - start < PATIENCE_MS; await sleep(100)) {
    const info = await Deno.readTextFile(`${folder}/jpserver-${server.pid}.json`).then(JSON.parse).catch(() => {});
    if (info) return { url: `${info.url}lab/tree/test.ipynb?token=${info.token}`, [Symbol.asyncDispose]: stop };
  }
  await stop();
  throw new Error("JupyterLab did not start");
}

/** Whether a user sees the element: it is what lies on top at its own centre, and no box around it has cut it off. */
function isSeen(element) {
  element.scrollIntoView({ block: "center", inline: "nearest" });
  const { x, y, width, height } = element.getBoundingClientRect();
  return element.ownerDocument.elementFromPoint(x + width / 2, y + height / 2) === element;
}

const isPresent = CHROMIUM !== undefined && hasPython("jupyterlab");

testWith("Chromium with JupyterLab", isPresent, "a browser shows whole cards and live bars, and Stop works", () => {
  return inTemporaryFolder(async (folder) => {
    const { chromium } = await import("npm:playwright-core@1.66.1");
    await using lab = await startJupyterLab(folder);
    const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
    await using browser = await chromium.launch({ executablePath: CHROMIUM, args });
    const page = await browser.newPage({ viewport: { width: 1200, height: 1000 } });
    page.setDefaultTimeout(PATIENCE_MS);
    await page.goto(lab.url);
    await page.getByText("Deno | Idle").waitFor();

    /** Runs the next cell, and gives its output. */
    const run = async (name) => {
      await page.locator('[data-command="notebook:run-cell-and-select-next"]').first().click();
      return page.locator(`.jp-Cell[data-windowed-list-index="${Object.keys(CELLS).indexOf(name)}"] .jp-OutputArea`);
    };

    const thumbnail = (await run("setup")).locator("img");
    assertEquals(await thumbnail.evaluate((image) => image.decode().then(() => image.width)), 160);

    const card = await run("solution");
    for (const width of [1200, 800]) {
      await page.setViewportSize({ width, height: 1000 });
      await card.locator("circle").last().waitFor({ state: "attached" });
      assert(await card.locator("circle").last().evaluate(isSeen), `The curve's end is cut off at ${width} px`);
      assertEquals((await card.getByRole("img").boundingBox()).width, 320, `The chart is squeezed at ${width} px`);
      assertMatch(await card.innerText(), /chemicalPotential .*homo -1/s);
    }
    await page.setViewportSize({ width: 1200, height: 1000 });

    const sweep = await run("sweep");
    await sweep.getByText("1/2").waitFor();
    await Deno.writeTextFile(`${folder}/seen`, "");
    await sweep.getByText("2/2").waitFor();

    const pressStop = async (output) => {
      await page.locator('[data-command="notebook:interrupt-kernel"]').click();
      await output.getByText("Interrupted by the Stop button").waitFor();
    };
    const output = await run("solver");
    const bar = output.getByText("Solving");
    const first = await bar.innerText();
    assertMatch(first, /^Solving {2}░*█{4}░* {2}[\d.]+ s/);
    await bar.filter({ hasNotText: /[\d.]+ s/.exec(first)[0] }).filter({ hasText: "iteration" }).waitFor();
    await pressStop(output);

    const loop = await run("loop");
    await loop.getByText(/ [1-9]\d*\/100000/).waitFor();
    await pressStop(loop);
    await (await run("afterwards")).getByText("kept 42").waitFor();
  });
});
