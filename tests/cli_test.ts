import { assert, assertAlmostEquals, assertEquals, assertLess, assertMatch, assertStringIncludes } from "@std/assert";
import { fileURLToPath } from "node:url";
import { loadMatrix, loadReference } from "../data/load.ts";
import config from "../deno.json" with { type: "json" };
import { exponentialDecay, Matrix, multiply, orderByDecay, readMatrix, writeMatrix } from "../mod.ts";
import { distance, largestDifference, seeded } from "./support/matrices.ts";
import { filesIn, inTemporaryFolder, run } from "./support/peers.ts";

const MAIN = fileURLToPath(new URL("../src/cli/main.ts", import.meta.url));

/** A test in a folder that holds the given matrices. `spamm` takes a whole command line. */
function cliTest(name, matrices, action, options = {}) {
  Deno.test(name, options, () =>
    inTemporaryFolder(async (folder) => {
      for (const [file, matrix] of Object.entries(await matrices())) await writeMatrix(`${folder}/${file}`, matrix);
      const spamm = (line) =>
        run(Deno.execPath(), ["run", "-A", MAIN, ...line.split(" ").filter(Boolean)], { cwd: folder });
      const json = async (line) => {
        const { code, stdout, stderr } = await spamm(`${line} --json`);
        assertEquals([code, stderr], [0, ""]);
        return JSON.parse(stdout);
      };
      await action({ spamm, json, folder, read: (file) => readMatrix(`${folder}/${file}`) });
    }));
}

const small = () => ({
  "a.npy": Matrix.fromRows([[1, 2], [3, 4]]),
  "wide.csv": Matrix.fromRows([[1, 0, 2], [0, 1, 0.5]]),
});

async function shuffledWater() {
  const p = await loadMatrix("water100-sto-2g");
  const random = seeded(1);
  const order = Array.from({ length: p.rows }, (_, i) => [random(), i]).sort(([x], [y]) => x - y).map(([, i]) => i);
  return { "p.npy": p, "shuffled.npy": p.permute(order) };
}

cliTest("multiply and convert cross formats and dtypes", small, async ({ spamm, json, read }) => {
  assertMatch((await spamm("multiply a.npy wide.csv -o c.mtx --threads 1")).stdout, /^Wrote c.mtx: 2×3, f64/);
  assertEquals(await json("convert c.mtx c.npz --dtype=f32"), { output: "c.npz", rows: 2, cols: 3, dtype: "f32" });
  assertEquals((await read("c.npz")).toRows(), [[1, 2, 3], [3, 4, 8]]);
});

cliTest("--separator, --skip-rows and --labels settle a table", small, async ({ spamm, json, folder, read }) => {
  await Deno.writeTextFile(`${folder}/table.txt`, "300 K\n0.5:1.5\n7:1:2\n9:3:4\n");
  await json("convert table.txt c.npy --separator : --skip-rows 1 --labels both");
  assertEquals((await read("c.npy")).toRows(), [[1, 2], [3, 4]]);
  await Deno.writeTextFile(`${folder}/table.txt`, "1\t\t0.5\n2\t0.25\n");
  await json("convert table.txt c.npy --separator space --labels rows");
  assertEquals((await read("c.npy")).toRows(), [[0.5], [0.25]]);
  assertEquals((await spamm("info table.txt --skip-rows 0.5")).code, 2);
});

cliTest("--layout and --symmetry read a list of entries", small, async ({ json, folder, read }) => {
  await Deno.writeTextFile(`${folder}/list.txt`, "1 1 2.0\n1 2 0.5\n");
  await json("multiply list.txt list.txt -o c.npy --layout coordinate --symmetry symmetric");
  assertEquals((await read("c.npy")).toRows(), [[4.25, 1], [1, 0.25]]);
});

cliTest("--reorder saves work, and keeps the user's order", shuffledWater, async ({ json, read }) => {
  const call = "multiply shuffled.npy shuffled.npy --output c.npy --max-error 1e-2";
  const plain = await json(call);
  const reordered = await json(`${call} --reorder`);
  const a = await read("shuffled.npy");
  assertEquals(Object.keys(plain).join(" "), "output rows cols dtype ranks tolerance volume errorBound seconds");
  assertLess(reordered.volume, plain.volume / 2);
  assertLess(distance(await read("c.npy"), multiply(a, a)), reordered.errorBound);
});

async function orderedAndShuffledWater() {
  const files = await shuffledWater();
  return { ...files, "p.npy": files["p.npy"].permute(orderByDecay(files["p.npy"])) };
}

cliTest("info says whether reordering would pay", orderedAndShuffledWater, async ({ spamm, json }) => {
  const { rows, norm, symmetric, work, reordering } = await json("info p.npy");
  assertEquals([rows, symmetric, reordering.pays], [700, true, false]);
  assertAlmostEquals(norm, Math.sqrt(500), 1e-4);
  assertLess(work[0].volume, work.at(-1).volume);
  assertStringIncludes((await spamm("info shuffled.npy")).stdout, "Reordering would pay");
});

const chemistry = async () => ({
  "f.npy": await loadMatrix("water030-sto-2g", "fock"),
  "s.npy": await loadMatrix("water030-sto-2g", "overlap"),
});

cliTest("density gives LAPACK's band energy", chemistry, async ({ json, read }) => {
  const { occupied, band_energy } = loadReference("water030-sto-2g");
  for (const extra of ["", "--reorder --method trs4 --dtype f64"]) {
    const { energy } = await json(`density f.npy --overlap s.npy --occupied ${occupied} --output p.npy ${extra}`);
    assertAlmostEquals(energy / band_energy, 1, 5e-6);
    assertAlmostEquals((await read("p.npy")).astype("f32").dot(await read("s.npy")), occupied, 1e-2);
  }
});

// Its levels are −1.2 and −0.4, and its orbitals (1, 1) / √3 and (1, −1).
const dimer = () => ({
  "f.npy": Matrix.fromRows([[-1, -0.8], [-0.8, -1]], { dtype: "f64" }),
  "s.npy": Matrix.fromRows([[1, 0.5], [0.5, 1]], { dtype: "f64" }),
});

cliTest("density reports band edges and populations, and writes W", dimer, async ({ spamm, json, folder, read }) => {
  const call = "density f.npy --overlap s.npy --occupied 1 -o p.npy --band-edges --energy-weighted w.mtx";
  const { homo, lumo, chemicalPotential, entropy, errorEstimate, energyWeighted, populations } = await json(
    `${call} --populations`,
  );
  assertLess(largestDifference([homo, lumo], [-1.2, -0.4]), 1e-3);
  assert(homo < chemicalPotential && chemicalPotential < lumo && errorEstimate < 1e-12);
  assertEquals([entropy, energyWeighted], [0, "w.mtx"]);
  assertLess(largestDifference(populations, [0.5, 0.5]), 1e-12);
  assertLess(largestDifference((await read("w.mtx")).toDense(), [-0.4, -0.4, -0.4, -0.4]), 1e-12);

  await Deno.writeTextFile(`${folder}/atoms.txt`, "1\n1\n");
  const { stdout } = await spamm(`${call} --atoms atoms.txt`);
  assertMatch(stdout, /Wrote w.mtx[^]*HOMO +-1.2[^]*LUMO +-0.4[^]*atom +population\n +0 +0.000000\n +1 +1.000000\n$/);
  await Deno.writeTextFile(`${folder}/atoms.csv`, "2\nfunction,atom\n0,1\n1,1\n");
  const byAtom = await json(`${call} --atoms atoms.csv --skip-rows 1 --labels both`);
  assertLess(largestDifference(byAtom.populations, [0, 1]), 1e-12);
});

cliTest("density writes orbitals and takes weights, and response differentiates it", dimer, async (cli) => {
  const { spamm, json, folder, read } = cli;
  await Deno.writeTextFile(`${folder}/v.csv`, "1,0\n0,-1\n");
  const common = "--overlap s.npy --occupied 1 -o p.npy";
  await json(`density f.npy ${common} --homo-orbital homo.txt --lumo-orbital lumo.npy --weights v.csv`);
  assertLess(largestDifference((await read("p.npy")).toDense(), [1 / 3, 0, 0, 1 / 3]), 1e-12);
  assertLess(largestDifference((await read("homo.txt")).toDense().map(Math.abs), [3 ** -0.5, 3 ** -0.5]), 1e-12);
  assertMatch((await spamm(`density f.npy ${common} --weights v.csv --populations`)).stderr, /whole overlap/);
  // V couples the two orbitals by 2/√3, across a gap of 0.8.
  await json(`response f.npy v.csv ${common}`);
  assertLess(largestDifference((await read("p.npy")).toDense(), [-5 / 3, 0, 0, 5 / 3]), 1e-9);
});

cliTest("density takes a fractional count at a temperature", dimer, async ({ spamm, json }) => {
  const occupations = [-1.2, -0.4].map((level) => 1 / (1 + Math.exp((level + 1) / 0.3)));
  const call = `density f.npy --overlap s.npy --occupied ${occupations[0] + occupations[1]} --temperature 0.3 -o p.npy`;
  const { chemicalPotential, entropy, energy } = await json(call);
  const [lower, upper] = occupations.map((f) => -f * Math.log(f) - (1 - f) * Math.log(1 - f));
  const expected = [-1, lower + upper, -1.2 * occupations[0] - 0.4 * occupations[1]];
  assertLess(largestDifference([chemicalPotential, entropy, energy], expected), 1e-8);
  assertMatch((await spamm(call)).stdout, /chemical potential +-1.00000\n +entropy +1.0/);
});

cliTest("info says when diagonalising would be faster", chemistry, async ({ spamm, json }) => {
  assertEquals((await json("info f.npy")).forecast.faster, "diagonalising");
  assertStringIncludes((await spamm("info f.npy")).stdout, "would likely diagonalise");
});

// Its eigenvalues are 4 and 16, with the vectors (1, −1) and (1, 1).
const twoByTwo = () => ({ "a.csv": Matrix.fromRows([[10, 6], [6, 10]]) });

cliTest("the matrix functions act on the eigenvalues", twoByTwo, async ({ spamm, json, read }) => {
  const functions = { inverse: (x) => 1 / x, sqrt: Math.sqrt, "inverse-sqrt": (x) => x ** -0.5, exp: Math.exp };
  for (const [command, f] of Object.entries(functions)) {
    const report = await json(`${command} a.csv -o f.npy --threads 1 --tolerance 1e-14`);
    assertEquals(
      Object.keys(report).join(" "),
      "output rows cols dtype ranks method iterations residual errorEstimate seconds",
    );
    const [mean, half] = [(f(16) + f(4)) / 2, (f(16) - f(4)) / 2];
    const expected = Matrix.fromRows([[mean, half], [half, mean]], { dtype: "f64" });
    assertLess(distance(await read("f.npy"), expected), 1e-11 * mean, command);
  }
  assertMatch((await spamm("sqrt a.csv -o f.npy --dtype f32")).stdout, /^Wrote f.npy: 2×2, f32[^]*error +about/);
});

function shuffledDecay() {
  const order = Array.from({ length: 300 }, (_, i) => 97 * i % 300);
  const decay = exponentialDecay(300, { dtype: "f64" });
  const a = multiply(decay, decay, { transposeB: true, symmetric: true });
  return { "a.npy": a.scale(1 / a.norm("one")).add(Matrix.identity(300, { dtype: "f64" })).permute(order) };
}

cliTest("a reordered inverse is in the user's order", shuffledDecay, async ({ json, read }) => {
  await json("inverse a.npy -o x.npy --reorder --max-error 1e-8");
  const product = multiply(await read("a.npy"), await read("x.npy"));
  assertLess(distance(product, Matrix.identity(300, { dtype: "f64" })), 1e-7);
});

cliTest("only --mpi loads the code for MPI", chemistry, async ({ folder }) => {
  // Any import from src/mpi fails under this map.
  const imports = { [new URL("../src/mpi/", import.meta.url).href]: new URL("no-mpi/", import.meta.url).href };
  await Deno.writeTextFile(`${folder}/map.json`, JSON.stringify({ imports }));
  const spamm = (line) =>
    run(Deno.execPath(), ["run", "-A", "--import-map=map.json", MAIN, ...line.split(" ")], { cwd: folder });
  for (const line of ["multiply f.npy s.npy -o c.npy", "density f.npy --overlap s.npy --occupied 150 -o p.npy"]) {
    assertEquals((await spamm(line)).code, 0, line);
    assertStringIncludes((await spamm(`${line} --mpi`)).stderr, "no-mpi/");
  }
});

cliTest("plot writes a PNG", small, async ({ json, folder }) => {
  await json("plot a.npy --output a.png");
  assertEquals((await Deno.readFile(`${folder}/a.png`)).subarray(1, 4), new TextEncoder().encode("PNG"));
});

cliTest("help has examples, and the version is the package's", () => ({}), async ({ spamm }) => {
  assertStringIncludes((await spamm("--help")).stdout, "spamm convert A.csv A.npy");
  assertMatch((await spamm("multiply --help")).stdout, /--max-error E[^]*Examples:/);
  assertEquals((await spamm("--version")).stdout, `spamm ${config.version}\n`);
});

cliTest("a mistake gets its status and its cause, with no stack and no file", small, async ({ spamm, folder }) => {
  const product = "multiply a.npy a.npy -o c.npy";
  for (
    const [line, status, cause] of [
      ["", 2, "A command is missing"],
      ["constructor", 2, 'no command "constructor"'],
      ["multiply a.npy -o c.npy", 2, "takes A B"],
      ["multiply a.npy a.npy", 2, "needs --output"],
      ["multiply a.npy a.npy -o c.xls", 2, "extension"],
      [`${product} --tau 1`, 2, "no option --tau"],
      [`${product} --tolerance`, 2, "needs a value"],
      [`${product} --tolerance small`, 2, '"small"'],
      [`${product} --tolerance -1`, 2, "negative"],
      [`${product} --tolerance 0 --max-error 1`, 2, "not both"],
      [`${product} --reorder --mpi`, 2, "not both"],
      [`${product} --threads 0`, 2, "--threads"],
      [`${product} --dtype f16`, 2, '"f16"'],
      [`${product} --reorder=no`, 2, "no value"],
      ["density a.npy -o p.npy", 2, "--occupied"],
      ["density a.npy -o p.npy --occupied 0.5", 2, "give a --temperature"],
      ["density a.npy -o p.npy --occupied 1 --temperature -1", 2, "negative"],
      ["density a.npy -o p.npy --occupied 1 --energy-weighted ./p.npy", 2, "of its own"],
      ["density a.npy -o p.npy --occupied 1 --energy-weighted w.xls", 2, "extension"],
      ["density a.npy -o p.npy --occupied 1 --energy-weighted nowhere/w.npy", 1, "no folder"],
      ["density a.npy -o p.npy --occupied 1 --atoms wide.csv", 1, "wide.csv"],
      ["plot a.npy -o a.jpg", 2, ".png"],
      ["exp a.npy", 2, "exp needs --output"],
      ["inverse wide.csv -o x.npy", 1, "square"],
      ["multiply a.npy missing.npy -o c.npy", 1, "missing.npy"],
      ["multiply a.npy a.npy -o nowhere/c.npy", 1, "no folder"],
      ["multiply wide.csv a.npy -o c.npy", 1, "2×3 and 2×2"],
      ["multiply a.npy wide.csv -o c.npy --reorder", 1, "square"],
      ["density a.npy --occupied 1 -o p.npy", 1, "symmetric"],
    ]
  ) {
    const { code, stdout, stderr } = await spamm(line);
    assertEquals([code, stdout], [status, ""], line);
    assertStringIncludes(stderr, cause);
    assert(!/^\s+at /m.test(stderr), stderr);
  }
  assertEquals(filesIn(folder), ["a.npy", "wide.csv"]);
});

const large = async () => ({ ...small(), "p.npy": await loadMatrix("water300-sto-2g") });

cliTest("Ctrl-C during a write leaves the old file, and no other", large, async ({ folder, read }) => {
  const args = ["run", "-A", MAIN, "convert", "p.npy", "wide.csv"];
  const before = filesIn(folder);
  using watcher = Deno.watchFs(folder);
  const child = new Deno.Command(Deno.execPath(), { args, cwd: folder }).spawn();
  for await (const { kind } of watcher) if (kind === "create") break;
  child.kill("SIGINT");
  assertEquals([(await child.status).code, filesIn(folder), (await read("wide.csv")).cols], [130, before, 3]);
}, { ignore: Deno.build.os === "windows" });
