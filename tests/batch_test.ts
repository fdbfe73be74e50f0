// What a batch job meets: no network, nohup, limits on files, outputs that cannot be written, and an old Deno.
import { assert, assertEquals, assertMatch, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { fileURLToPath } from "node:url";
import config from "../deno.json" with { type: "json" };
import { Matrix, readMatrix, writeMatrix } from "../mod.ts";
import { requireWritable, writeAtomically } from "../src/io/atomic.ts";
import { filesIn, inTemporaryFolder, run } from "./support/peers.ts";

const ROOT = new URL("..", import.meta.url);
const MAIN = fileURLToPath(new URL(config.exports["./cli"], ROOT));
const DENO = [Deno.execPath(), "run", "-A"];
const ENTRY_POINTS = Object.values(config.exports).map((path) => new URL(path, ROOT).href);

function testOnUnix(name, action) {
  Deno.test(name, { ignore: Deno.build.os === "windows" }, () => inTemporaryFolder(action));
}

/** The arguments of a shell that runs `setup`, and then becomes Deno. */
const afterSetup = (setup, ...args) => ["-c", `${setup} && exec "$@"`, "sh", ...DENO, ...args];

Deno.test("with a cold cache and no network, all but the figures run", () =>
  inTemporaryFolder(async (cwd) => {
    const options = { cwd, env: { DENO_DIR: `${cwd}/cache` } };
    const start = (...args) => run(Deno.execPath(), ["run", "-A", "--cached-only", ...args], options);
    const imports = ENTRY_POINTS.filter((url) => !url.includes("/plot/")).map((url) => `import "${url}";`);
    await Deno.writeTextFile(`${cwd}/all.ts`, imports.join("\n"));
    await Deno.writeTextFile(`${cwd}/a.csv`, "1,2\n3,4\n");
    for (const args of [["all.ts"], [MAIN, "multiply", "a.csv", "a.csv", "-o", "c.npz"]]) {
      const { code, stderr } = await start(...args);
      assertEquals(code, 0, stderr);
    }
    assertMatch((await start(MAIN, "plot", "a.csv", "-o", "a.svg")).stderr, /npm[^]*--cached-only/);
  }));

/** Converts a matrix, and sends a signal as soon as the write has begun. */
async function signalDuringWrite(cwd, setup, signal) {
  await writeMatrix(`${cwd}/a.mtx`, Matrix.identity(2000));
  using watcher = Deno.watchFs(cwd);
  const args = afterSetup(setup, MAIN, "convert", "a.mtx", "b.csv");
  const child = new Deno.Command("sh", { args, cwd, stdout: "null" }).spawn();
  for await (const { paths } of watcher) if (paths[0].endsWith(".part")) break;
  child.kill(signal);
  return [(await child.status).code, filesIn(cwd)];
}

testOnUnix("a signal that the job ignores, as under nohup, does not stop a write", async (folder) => {
  for (const name of ["HUP", "INT"]) {
    assertEquals(await signalDuringWrite(folder, `trap "" ${name}`, `SIG${name}`), [0, ["a.mtx", "b.csv"]]);
    assertEquals((await readMatrix(`${folder}/b.csv`)).trace(), 2000);
    await Deno.remove(`${folder}/b.csv`);
  }
});

testOnUnix("other signals still end it, and leave no file", async (folder) => {
  assertEquals(await signalDuringWrite(folder, 'trap "" HUP', "SIGTERM"), [143, ["a.mtx"]]);
  assertEquals(await signalDuringWrite(folder, "true", "SIGXCPU"), [152, ["a.mtx"]]);
});

testOnUnix("past ulimit -f, a program's write fails with its cause, and keeps the old file", async (cwd) => {
  await Deno.writeTextFile(`${cwd}/a.npy`, "old");
  await Deno.writeTextFile(
    `${cwd}/write.js`,
    `import { Matrix, writeMatrix } from "${ENTRY_POINTS[0]}";
    await writeMatrix("a.npy", Matrix.identity(3000)).catch((error) => console.log(error.message));`,
  );
  // Deno's own cache must not meet the limit.
  const { code, stdout } = await run("sh", afterSetup("ulimit -f 20000", "--no-code-cache", "write.js"), {
    cwd,
    env: { DENO_DIR: `${cwd}/cache` },
  });
  assertMatch(stdout, /^Cannot write a.npy: File too large.*ulimit -f/);
  assertEquals([code, filesIn(cwd)], [0, ["a.npy", "cache", "write.js"]]);
  assertEquals(await Deno.readTextFile(`${cwd}/a.npy`), "old");
});

testOnUnix("an output that cannot be written is named with its cause, beforehand and in a write", async (folder) => {
  await Deno.mkdir(`${folder}/folder.npy`);
  await Deno.writeTextFile(`${folder}/file.npy`, "old");
  await Deno.symlink("loop.npy", `${folder}/loop.npy`);
  await Deno.symlink("gone/a.npy", `${folder}/dangling.npy`);
  const before = filesIn(folder);
  const causes = {
    "folder.npy": "it is a folder",
    "file.npy/a.npy": "not a folder",
    "loop.npy": "symbolic links",
    "dangling.npy": `no folder ${folder}/gone`,
    [`${"a".repeat(300)}.npy`]: "too long",
  };
  for (const [name, cause] of Object.entries(causes)) {
    const path = `${folder}/${name}`;
    const early = assertThrows(() => requireWritable(path), Error, cause);
    const late = await assertRejects(() => writeMatrix(path, Matrix.identity(2)), Error, cause);
    for (const { message } of [early, late]) {
      assert(message.startsWith(`Cannot write ${path}: `) && !message.includes(".part"), message);
    }
  }
  requireWritable(`${folder}/file.npy`);
  requireWritable(`${folder}/new.npy`);
  assertEquals([filesIn(folder), await Deno.readTextFile(`${folder}/file.npy`)], [before, "old"]);

  // Reading the input would fail too.
  for (
    const line of ["exp none.npy -o dangling.npy", "convert none.npy folder.npy", "plot none.npy -o file.npy/a.svg"]
  ) {
    const { stderr } = await run(DENO[0], [...DENO.slice(1), MAIN, ...line.split(" ")], { cwd: folder });
    assertStringIncludes(stderr, "spamm: Cannot write");
  }
});

testOnUnix("a write by way of an unnamed file follows links, and keeps the mode", async (folder) => {
  await Deno.writeTextFile(`${folder}/target`, "old");
  await Deno.chmod(`${folder}/target`, 0o660);
  await Deno.symlink("target", `${folder}/link`);
  await writeAtomically(`${folder}/link`, new TextEncoder().encode("new"), { unnamed: true });
  assertEquals([filesIn(folder), await Deno.readTextFile(`${folder}/target`)], [["link", "target"], "new"]);
  assertEquals((await Deno.stat(`${folder}/target`)).mode & 0o777, 0o660);
});

Deno.test("every entry point refuses an old Deno in one line", async () => {
  const load = (version, url) => {
    const disguise = `Object.defineProperty(Deno, "version", { value: { deno: "${version}" } });`;
    const script = `import "data:text/javascript,${encodeURIComponent(disguise)}"; import "${url}";`;
    return run(Deno.execPath(), ["eval", script]);
  };
  for (const url of ENTRY_POINTS) {
    const { code, stderr } = await load("2.8.1", url);
    assertEquals(code, 1, url);
    assertMatch(stderr, /^.*SpAMM needs Deno 2.8.2 or later, but this is 2.8.1. Run deno upgrade\s*$/);
  }
  for (const [version, status] of [["1.46.3", 1], ["2.7.14", 1], ["2.8.2", 0], ["2.10.0", 0], ["3.0.0+a1b2c3d", 0]]) {
    assertEquals((await load(version, ENTRY_POINTS[0])).code, status, version);
  }
});
