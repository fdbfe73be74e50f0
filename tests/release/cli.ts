// The command line, alone and with --mpi.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { fileURLToPath } from "node:url";
import { Matrix, readMatrix, writeMatrix } from "@spamm/spamm";
import { main } from "@spamm/spamm/cli";
import { HAS_MPI, mpirun } from "../../harness/mpirun.ts";
import { filesIn, inTemporaryFolder, run, testWith } from "../support/peers.ts";
import {
  assertClose,
  assertFields,
  assertMeasures,
  decaying,
  densityProblem,
  norm,
  product,
  ROUNDING,
} from "./reference.ts";
import { FOLDER } from "./samples.ts";

const CLI = fileURLToPath(import.meta.resolve("@spamm/spamm/cli"));
const A = decaying(70, 70);
const SQUARE = product(A, A);
const problem = densityProblem(40, 15);

/** Runs `action` in a folder of inputs. It gets functions that run a command line there, and that read a result. */
function withInputs(action, { mpi = false } = {}) {
  return inTemporaryFolder(async (cwd) => {
    const write = (name, rows, dtype, options) =>
      writeMatrix(`${cwd}/${name}`, Matrix.fromRows(rows, { dtype }), options);
    await write("A.npy", A, "f32");
    await write("A.npz", A, "f32", { layout: "array" });
    await write("F.npz", problem.fock, "f64", { layout: "array" });
    await write("S.mtx", problem.overlap, "f64");
    await write("H.npy", problem.orthogonal.fock, "f64");
    await Deno.writeTextFile(`${cwd}/comma.tsv`, "1,250\t0,000\n0,000\t2,500\n");

    const spamm = (line, env) => {
      const args = line.split(" ").filter(Boolean);
      return mpi
        ? mpirun(2, CLI, [...args, "--mpi"], { cwd })
        : run(Deno.execPath(), ["run", "-A", CLI, ...args], { cwd, env });
    };
    const print = async (line) => {
      const { code, stdout, stderr } = await spamm(line);
      assertEquals(code, 0, `${line}: ${stderr}`);
      return stdout;
    };
    const report = async (line) => {
      const stdout = await print(`${line} --json`);
      assertMatch(stdout, /^.*\r?\n$/);
      return JSON.parse(stdout);
    };
    await action({ cwd, spamm, print, report, read: (name) => readMatrix(`${cwd}/${name}`) });
  });
}

/** Registers a test of the local command, and one of the same command on two ranks. */
function testBothWays(name, action) {
  Deno.test(`release: ${name}`, () => withInputs((tools) => action(tools, false)));
  testWith(
    "MPI",
    HAS_MPI,
    `release: ${name}, with --mpi`,
    () => withInputs((tools) => action(tools, true), { mpi: true }),
  );
}

testBothWays("spamm multiply", async ({ print, report, read }, mpi) => {
  const data = await report(
    "multiply A.npz A.npy --output C.npy --max-error 1e-3 --threads 2 --dtype f64 --name arr_0",
  );
  assertFields(data, { output: "C.npy", rows: 70, cols: 70, dtype: "f64" });
  assertMeasures(data, "seconds");
  assertClose(await read("C.npy"), SQUARE, 1e-3);
  if (mpi) {
    assertEquals(data.ranks, 2);
  } else {
    assertMeasures(data, "tolerance", "volume", "errorBound");
    assertLessOrEqual(data.errorBound, 1e-3);
    assertLess(data.volume, 1);
    const reordered = await report("multiply A.npy A.npy -o R.npz --tolerance 1e-5 --reorder");
    assertFields(reordered, { tolerance: 1e-5, dtype: "f32" });
    assertClose(await read("R.npz"), SQUARE, reordered.errorBound);
  }
  assertStringIncludes(await print("multiply comma.tsv comma.tsv -o C.csv --tolerance=1e-9 --decimal ,"), "C.csv");
  assertEquals((await read("C.csv")).toRows(), [[1.5625, 0], [0, 6.25]]);
});

testBothWays("spamm density", async ({ print, report, read }, mpi) => {
  const data = await report(
    "density F.npz --overlap S.mtx --occupied 15 --output P.mtx --method trs4 --max-error 1e-7 --threads 1 --name arr_0",
  );
  assertFields(data, { output: "P.mtx", rows: 40, cols: 40, dtype: "f64" });
  assertMeasures(data, "iterations", "residual", "seconds");
  assertLessOrEqual(data.residual, 0.01);
  assertAlmostEquals(data.energy, problem.energy, 1e-7 * norm(problem.fock));
  assertClose(await read("P.mtx"), problem.density, 1e-7);
  if (mpi) {
    assertEquals(data.ranks, 2);
  } else {
    const { energy } = await report("density H.npy --occupied 15 -o R.npy --reorder");
    assertAlmostEquals(energy / problem.energy, 1, ROUNDING.f64);
    assertClose(await read("R.npy"), problem.orthogonal.density);
  }
  await print("density comma.tsv --occupied 1 -o P.npy --method sp2 --tolerance 1e-8 --dtype f32 --decimal ,");
  assertEquals((await read("P.npy")).dtype, "f32");
  assertClose(await read("P.npy"), [[1, 0], [0, 0]]);
});

testBothWays("exit status 1 is a failure, and 2 a wrong call", async ({ cwd, spamm }) => {
  const before = filesIn(cwd);
  const cases = [
    ["multiply A.npy absent.npy -o C.npy", 1],
    ["multiply A.npy A.npy -o C.npy --tolerance 1 --max-error 1", 2],
  ];
  for (const [line, status] of cases) {
    const { code, stdout, stderr } = await spamm(line);
    assertEquals([code, stdout], [status, ""], line);
    assertMatch(stderr, /\S/);
  }
  assertEquals(filesIn(cwd), before);
});

Deno.test("release: spamm info", () =>
  withInputs(async ({ report }) => {
    const data = await report("info A.npz --name arr_0 --dtype f64");
    const largest = Math.max(...A.flat());
    assertFields(data, { path: "A.npz", rows: 70, cols: 70, dtype: "f64", largest, symmetric: false, tiles: 25 });
    assertAlmostEquals(data.norm / norm(A), 1, ROUNDING.f64);
    assertGreater(data.bytes, 70 * 70 * 8);

    assertGreater(data.decay.length, 0);
    for (const { magnitude, share, meanDistance } of data.decay) {
      const distances = A.flatMap((row, i) => row.flatMap((value, j) => value >= magnitude ? [Math.abs(i - j)] : []));
      assertAlmostEquals(share, distances.length / 70 ** 2, 1e-12);
      assertAlmostEquals(meanDistance, distances.reduce((sum, distance) => sum + distance, 0) / distances.length, 1e-9);
    }
    assertGreater(data.work.length, 0);
    for (const row of data.work) assertMeasures(row, "tolerance", "volume", "errorBound");
    assertMeasures(data.reordering, "tolerance", "before", "after");
    assertEquals(data.reordering.pays, false);

    assertFields(await report("info comma.tsv --decimal ."), { largest: 2500, symmetric: true });
  }));

Deno.test("release: spamm convert and spamm plot", () =>
  withInputs(async ({ cwd, print, report, read }) => {
    const shape = { rows: 70, cols: 70, dtype: "f64" };
    assertFields(await report("convert A.npz B.mtx.gz --name arr_0 --dtype f64"), { output: "B.mtx.gz", ...shape });
    assertEquals((await read("B.mtx.gz")).toRows(), A);
    await print("convert --decimal , -- comma.tsv B.npy");
    assertEquals((await read("B.npy")).toRows(), [[1.25, 0], [0, 2.5]]);
    await Deno.copyFile(new URL("f64.npy", FOLDER), `${cwd}/tall.npy`);
    assertFields(await report("info tall.npy"), { rows: 19, cols: 18, reordering: null });

    assertFields(await report("plot A.npz --output A.svg --reorder --name arr_0"), {
      output: "A.svg",
      ...shape,
      dtype: "f32",
    });
    assertMatch(await Deno.readTextFile(`${cwd}/A.svg`), /^<svg/);
    await print("plot comma.tsv -o A.png --decimal ,");
    assertEquals((await Deno.readTextFile(`${cwd}/A.png`)).slice(1, 4), "PNG");
  }));

Deno.test("release: help, the version, SPAMM_DEBUG and main", () =>
  withInputs(async ({ cwd, spamm, print, report, read }) => {
    const { version } = await report("-V");
    assertMatch(version, /^\d+\.\d+\.\d+/);
    assertEquals((await print("--version")).trim(), `spamm ${version}`);
    const help = await print("--help");
    for (const command of ["multiply", "density", "info", "convert", "plot"]) assertStringIncludes(help, command);
    assertStringIncludes(await print("density -h"), "--occupied");
    assertStringIncludes(await print("help multiply"), "--max-error");
    assertEquals((await spamm("")).code, 2);
    const { code, stderr } = await spamm("info absent.npy", { SPAMM_DEBUG: "1" });
    assertEquals(code, 1);
    assertMatch(stderr, /\n\s+at /);

    assertEquals(await main(["convert", `${cwd}/A.npy`, `${cwd}/B.csv`]), 0);
    assertEquals((await read("B.csv")).toRows(), A);
    assertEquals(await main(["info", `${cwd}/absent.npy`]), 1);
    assertEquals(await main(["convert", `${cwd}/A.npy`, `${cwd}/B.unknown`]), 2);
  }));

Deno.test("release: a signal during a write gives its exit status, and leaves no file", {
  ignore: Deno.build.os === "windows",
}, () =>
  inTemporaryFolder(async (cwd) => {
    // Written with all its zeros, this takes far longer than a signal takes to arrive.
    await writeMatrix(`${cwd}/large.mtx`, Matrix.identity(12000));
    for (const [signal, status] of [["SIGINT", 130], ["SIGTERM", 143], ["SIGHUP", 129]]) {
      using watcher = Deno.watchFs(cwd);
      const args = ["run", "-A", CLI, "convert", "large.mtx", `${signal}.csv.gz`, "--dtype", "f32"];
      const child = new Deno.Command(Deno.execPath(), { args, cwd }).spawn();
      const isWriting = await Promise.race([waitForSecondFile(watcher, cwd), child.status.then(() => false)]);
      assert(isWriting, "The command ended before it wrote");
      child.kill(signal);
      assertEquals([(await child.status).code, filesIn(cwd)], [status, ["large.mtx"]]);
    }
  }));

async function waitForSecondFile(watcher, folder) {
  for await (const _ of watcher) {
    if (filesIn(folder).length > 1) return true;
  }
  return false;
}
