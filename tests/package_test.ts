// The package as a user gets it: only the published files, over HTTP, into an empty folder and an empty cache.
import { assert, assertAlmostEquals, assertEquals, assertLess } from "@std/assert";
import { fileURLToPath } from "node:url";
import { inTemporaryFolder, run } from "./support/peers.ts";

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
