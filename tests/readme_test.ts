// The first hour: the README's commands and example, run as they are written.
import { assert, assertAlmostEquals, assertEquals, assertLess, assertMatch } from "@std/assert";
import { cpSync, existsSync, globSync } from "node:fs";
import { join } from "node:path";
import { loadMatrix, loadReference } from "../data/load.ts";
import { readMatrix } from "../mod.ts";
import { filesIn, hasPython, inTemporaryFolder, PYTHON, run, succeeds, testWith } from "./support/peers.ts";

const ROOT = join(import.meta.dirname, "..");
const SAMPLE = "water030-sto-2g";
const isUnix = Deno.build.os !== "windows";

/** The README's first block of code that holds this text. */
function findBlock(text) {
  const blocks = Deno.readTextFileSync(`${ROOT}/README.md`).matchAll(/^```\w+\n([^]*?)^```/gm);
  return blocks.find(([, code]) => code.includes(text))[1];
}

/** Runs one line of a shell script, with this Deno as `deno`. */
async function runLine(line, options) {
  const script = `deno() { "$0" "$@"; }; ${line}`;
  const { code, stdout, stderr } = await run("sh", ["-c", script, Deno.execPath()], options);
  assertEquals(code, 0, `${line}\n${stderr}`);
  return stdout;
}

/** Runs `action` in a new folder, with a JSR that has no packages: a clone must need none. */
async function withEmptyRegistry(action) {
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => {
    return new Response(null, { status: 404 });
  });
  await inTemporaryFolder((cwd) => action({ cwd, env: { JSR_URL: `http://127.0.0.1:${server.addr.port}` } }));
}

function findLinkCommands() {
  return findBlock("deno link").replace("path/to/clone", `"${ROOT}"`).trim().split("\n");
}

Deno.test(
  "after deno link, the example runs in another folder",
  { ignore: !isUnix },
  () =>
    withEmptyRegistry(async (options) => {
      const [link, start] = findLinkCommands();
      await Deno.writeTextFile(`${options.cwd}/main.ts`, findBlock('from "@spamm/spamm"'));
      await runLine(link, options);
      const toCache = Deno.build.os === "linux" ? "" : "--allow-env --allow-read --allow-write ";
      assertMatch(await runLine(start.replace("main.ts", `${toCache}main.ts`), options), /^Matrix 20000×20000 f32/);
    }),
);

testWith("jupyter_client", isUnix && hasPython("jupyter_client"), "a notebook below a link imports the package", () => {
  return withEmptyRegistry(async (options) => {
    await runLine(findLinkCommands()[0], options);
    const cwd = `${options.cwd}/notebooks`;
    await Deno.mkdir(cwd);
    const cell = { code: 'import { Matrix } from "@spamm/spamm"; Matrix.identity(7).trace()', until: "execute_result" };
    const args = [`${ROOT}/tests/support/interrupt.py`, Deno.execPath(), JSON.stringify([cell])];
    const { code, stdout, stderr } = await run(PYTHON, args, { ...options, cwd });
    assertEquals(code, 0, stderr);
    assertEquals(JSON.parse(stdout)[0].at(-1).data?.["text/plain"], "7", stdout);
  });
});

Deno.test(
  "the installed command does what the README shows",
  { ignore: !isUnix },
  () =>
    withEmptyRegistry(async ({ cwd, env }) => {
      const [install, ...commands] = findBlock("deno install").trim().split("\n");
      await runLine(install, { cwd: ROOT, env: { ...env, DENO_INSTALL_ROOT: cwd } });
      cpSync(`${ROOT}/data/samples`, `${cwd}/data/samples`, { recursive: true });
      const PATH = [`${cwd}/bin`, join(Deno.execPath(), ".."), Deno.env.get("PATH")].join(":");
      for (const command of commands) await runLine(command, { cwd, env: { ...env, PATH } });

      // A projector is its own square, and the trace of P·F is LAPACK's band energy.
      assertLess((await readMatrix(`${cwd}/P2.npy`)).add(await loadMatrix(SAMPLE), { beta: -1 }).norm(), 1e-4);
      const energy = (await readMatrix(`${cwd}/P.mtx`)).dot(await readMatrix(`${cwd}/data/samples/F.mtx`));
      assertAlmostEquals(energy, loadReference(SAMPLE).band_energy, 1e-8);
    }),
);

testWith("npm", isUnix && succeeds("npm", "--version"), "with Node alone, the installed command finds Deno", () => {
  return inTemporaryFolder(async (folder) => {
    const [, getDeno] = Deno.readTextFileSync(`${ROOT}/README.md`).match(/With\sNode\salone,\s`(.*?)`/);
    const [install] = findBlock("deno install").split("\n");
    const withoutDeno = Deno.env.get("PATH").split(":").filter((path) => !existsSync(`${path}/deno`));
    for (const name of ["node", "npm"]) await runLine(`ln -s "$(command -v ${name})" .`, { cwd: folder });
    const PATH = [folder, `${folder}/bin`, `${folder}/.deno/bin`, ...withoutDeno].join(":");
    const env = { PATH, npm_config_prefix: folder, DENO_INSTALL_ROOT: `${folder}/.deno` };
    const script = `${getDeno} && ${install} && spamm info data/samples/P.npy`;
    const { code, stdout, stderr } = await run("sh", ["-c", script], { cwd: ROOT, env });
    assertEquals(code, 0, stderr);
    assertMatch(stdout, /210×210/);
  });
});

testWith("SciPy", hasPython("scipy"), "SciPy reads the samples and the unpacked files, and finds them equal", () => {
  return inTemporaryFolder(async (cwd) => {
    const unpack = (name) => run(Deno.execPath(), ["task", "unpack", `${cwd}/out`, name], { cwd: ROOT });
    assertMatch((await unpack("steam")).stderr, /No carried file has "steam" in its name.*water300-sto-2g/);
    assertEquals(filesIn(cwd), []);
    assertEquals((await unpack(SAMPLE)).code, 0);
    const endings = ["density.npy", "fock.npy", "json", "overlap.npy", "xyz"];
    assertEquals(filesIn(`${cwd}/out`), endings.map((ending) => `${SAMPLE}.${ending}`));

    const script = `import sys, numpy as np, scipy.io
for kind, sample in ("density", "P.npy"), ("fock", "F.mtx"), ("overlap", "S.mtx"):
    path = sys.argv[1] + "/" + sample
    matrix = np.load(path) if kind == "density" else scipy.io.mmread(path).toarray()
    assert np.array_equal(matrix, np.load(f"out/${SAMPLE}.{kind}.npy")), kind`;
    const { code, stderr } = await run(PYTHON, ["-c", script, `${ROOT}/data/samples`], { cwd });
    assertEquals(code, 0, stderr);

    // The script that makes densities anew finds the carried one.
    const env = { PYTHONDONTWRITEBYTECODE: "1" };
    await Deno.remove(`${cwd}/out/${SAMPLE}.density.npy`);
    assertEquals((await run(PYTHON, [`${ROOT}/data/make/density.py`, "out", SAMPLE], { cwd, env })).stderr, "");
    const remade = await readMatrix(`${cwd}/out/${SAMPLE}.density.npy`);
    assertLess(remade.add(await loadMatrix(SAMPLE), { beta: -1 }).norm("max"), 1e-6);
  });
});

Deno.test("no example imports a package that a user's project would lack", () => {
  const files = globSync(["mod.ts", "src/**/*.ts", "*.md", "{docs,data,notebooks}/*.md"], { cwd: ROOT });
  assert(files.includes(join("docs", "matrices.md")) && files.includes(join("src", "matrix.ts")));
  const culprits = files.filter((file) =>
    /(from|import) "(jsr:)?@std\//.test(Deno.readTextFileSync(`${ROOT}/${file}`))
  );
  assertEquals(culprits, []);
});
