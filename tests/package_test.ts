// The package as a user gets it: only the published files, over HTTP, into an empty folder and an empty cache.
import { assert, assertAlmostEquals, assertEquals, assertLess } from "@std/assert";
import { fileURLToPath } from "node:url";
import config from "../deno.json" with { type: "json" };
import { inTemporaryFolder, run, succeeds, testWith } from "./support/peers.ts";

const ROOT = new URL("..", import.meta.url);

/** What `deno publish` would upload, by path within the package. */
async function publishedFiles() {
  const args = ["publish", "--dry-run", "--allow-dirty", "--no-check"];
  const { code, stderr } = await run(Deno.execPath(), args, { cwd: fileURLToPath(ROOT) });
  assertEquals(code, 0, stderr);
  const urls = Array.from(stderr.matchAll(/^\s+(file:\S+) \(/gm), ([, url]) => url);
  return new Map(urls.map((url) => [url.slice(ROOT.href.length - 1), Deno.readFileSync(new URL(url))]));
}

const MAIN_JOB = (origin) => `
  import { Matrix, multiply, multiplyAsync } from "${origin}/mod.ts";
  const n = 400;
  const data = Float32Array.from({ length: n * n }, (_, e) => 2 ** -Math.abs(e % n - Math.floor(e / n)));
  const a = Matrix.fromDense(data, { rows: n, cols: n }), options = { tolerance: 1e-8 };
  console.log(JSON.stringify([multiply(a, a, options), await multiplyAsync(a, a, options)].map((c) => c.get(200, 200))));
`;

Deno.test("the published files are under 5 MB, and multiply when served over HTTP", async () => {
  const files = await publishedFiles();
  const missing = [];
  assertLess([...files.values()].reduce((bytes, file) => bytes + file.length, 0), 5e6);
  assert(![...files.keys()].some((path) => /^\/(bench|tests|notebooks)\//.test(path)));

  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname } = new URL(request.url);
    const headers = { "content-type": "application/typescript" };
    if (files.has(pathname)) return new Response(files.get(pathname), { headers });
    missing.push(pathname);
    return new Response(null, { status: 404 });
  });
  await inTemporaryFolder(async (folder) => {
    const host = `127.0.0.1:${server.addr.port}`;
    await Deno.writeTextFile(`${folder}/main.ts`, MAIN_JOB(`http://${host}`));
    const toCache = Deno.build.os === "linux" ? [] : ["--allow-env", "--allow-read", "--allow-write"];
    const args = ["run", "--no-prompt", "--allow-ffi", ...toCache, `--allow-import=${host}`, "main.ts"];
    const { code, stdout, stderr } = await run(Deno.execPath(), args, {
      cwd: folder,
      env: { DENO_DIR: `${folder}/deno` },
    });
    assertEquals([code, missing], [0, []], stderr);
    // 1 + 2·(1/4 + 1/16 + …)
    for (const element of JSON.parse(stdout)) assertAlmostEquals(element, 5 / 3, 1e-6);
  });
});

const PLOT_JOB = `
  import { plotLines } from "@spamm/spamm/plot";
  for (const title of ["A", "B"]) await plotLines([{ x: [1, 2], y: [3, 4] }], { title }).save(title + ".png");
`;

// Like JSR's npm form, that of `deno pack` has bare names in its imports, and leaves every other `npm:` specifier alone.
testWith(
  "tar",
  succeeds("tar", "--version"),
  "the npm form draws a PNG, with its text, and runs the command line",
  () =>
    inTemporaryFolder(async (cwd) => {
      const succeed = async (program, args, options = { cwd }) => {
        const { code, stdout, stderr } = await run(program, args, options);
        assertEquals(code, 0, stderr);
        return stdout;
      };
      const pack = ["pack", "--allow-dirty", "--allow-slow-types", "--no-source-maps", "--output", `${cwd}/spamm.tgz`];
      await succeed(Deno.execPath(), pack, { cwd: fileURLToPath(ROOT) });
      await succeed("tar", ["-xzf", "spamm.tgz"]);
      const { dependencies } = JSON.parse(await Deno.readTextFile(`${cwd}/package/package.json`));
      await Deno.writeTextFile(`${cwd}/package.json`, JSON.stringify({ dependencies }));
      await succeed(Deno.execPath(), ["install"]);
      await Deno.mkdir(`${cwd}/node_modules/@spamm`);
      await Deno.rename(`${cwd}/package`, `${cwd}/node_modules/@spamm/spamm`);

      await Deno.writeTextFile(`${cwd}/main.js`, PLOT_JOB);
      await succeed(Deno.execPath(), ["run", "--no-prompt", "--allow-read", "--allow-write", "main.js"]);
      const [a, b] = ["A", "B"].map((title) => Deno.readFileSync(`${cwd}/${title}.png`));
      assertEquals(new TextDecoder().decode(a.subarray(1, 4)), "PNG");
      assert(a.toBase64() !== b.toBase64(), "Without a font, the titles would not show");

      const spamm = (...args) => succeed(Deno.execPath(), ["run", "-A", "npm:@spamm/spamm/cli", ...args]);
      await Deno.writeTextFile(`${cwd}/a.csv`, "1,2\n3,4\n");
      await spamm("multiply", "a.csv", "a.csv", "--output", "c.csv");
      assertEquals((await Deno.readTextFile(`${cwd}/c.csv`)).trim().split(/[,\n]/).map(Number), [7, 10, 15, 22]);
      await spamm("plot", "a.csv", "--output", "a.svg");
      assertEquals(await spamm("--version"), `spamm ${config.version}\n`);
    }),
);

Deno.test("the Python package has the module's version", () => {
  const [, version] = Deno.readTextFileSync(new URL("python/pyproject.toml", ROOT)).match(/^version = "(.*)"/m);
  assertEquals(version, config.version);
});
