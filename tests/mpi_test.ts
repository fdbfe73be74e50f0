import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertFalse,
  assertLess,
  assertMatch,
  assertNotEquals,
  assertStringIncludes,
} from "@std/assert";
import { globSync } from "node:fs";
import { loadMatrix, loadReference } from "../data/load.ts";
import { estimate, Matrix, multiply, readMatrix, writeMatrix } from "../mod.ts";
import { distance } from "./support/matrices.ts";
import { captureOutput, HAS_MPI, mpirun } from "../harness/mpirun.ts";
import { filesIn, inTemporaryFolder, run, testWith } from "./support/peers.ts";
import { multiplyUnmixed } from "./support/products.ts";

const CHECKS = new URL("support/mpi_checks.ts", import.meta.url);
const CLI = new URL("../src/cli/main.ts", import.meta.url);
const FAILURES = new URL("support/mpi_failures.ts", import.meta.url);

for (const ranks of [1, 2, 3, 4]) {
  testWith(
    "MPI",
    HAS_MPI,
    `distributed products, solvers and files agree with local ones, with -n ${ranks}`,
    async () => {
      assertMatch(await inTemporaryFolder((folder) => captureOutput(ranks, CHECKS, [folder])), /All passed\n$/);
    },
  );
}

testWith(
  "MPI",
  HAS_MPI,
  "the command line multiplies and purifies on four ranks",
  () =>
    inTemporaryFolder(async (folder) => {
      const name = "water030-sto-2g";
      const { occupied, band_energy, n } = loadReference(name);
      const [F, S, C, P] = ["F.npy", "S.mtx", "C.mtx.gz", "P.npy"].map((file) => `${folder}/${file}`);
      const fock = await loadMatrix(name, "fock");
      const overlap = (await loadMatrix(name, "overlap")).astype("f64");
      await Promise.all([writeMatrix(F, fock), writeMatrix(S, overlap)]);
      const spamm = async (...args) => JSON.parse(await captureOutput(4, CLI, [...args, "--mpi", "--json"]));

      const { seconds, errorBound, ...product } = await spamm("multiply", F, S, "--output", C, "--tolerance", "1e-6");
      const { volume } = estimate(fock.astype("f64"), overlap, { tolerance: 1e-6 });
      assertEquals(product, { output: C, rows: n, cols: n, dtype: "f64", ranks: 4, tolerance: 1e-6, volume });
      assertLess(distance(await readMatrix(C), multiply(fock.astype("f64"), overlap)), errorBound);
      assertLess(errorBound, 0.01);
      assert(seconds > 0);
      assertLess(
        distance(await readMatrix(C), multiplyUnmixed(fock.astype("f64"), overlap, { tolerance: 1e-6 })),
        1e-12,
      );

      const solution = await spamm("density", F, "--overlap", S, "--occupied", `${occupied}`, "--output", P);
      assertEquals(
        Object.keys(solution).join(" "),
        "output rows cols dtype ranks method iterations residual errorEstimate seconds energy chemicalPotential entropy",
      );
      assertAlmostEquals(solution.energy, band_energy, 1e-6 * Math.abs(band_energy));
      assertAlmostEquals((await readMatrix(P)).dot(overlap), occupied, 1e-9);

      const extras = ["--temperature", "0.05", "--band-edges", "--energy-weighted", C, "--populations"];
      const hot = await spamm("density", F, "--overlap", S, "--occupied", "149.5", "--output", P, ...extras);
      assertAlmostEquals(hot.populations.reduce((sum, population) => sum + population), 149.5, 1e-7);
      assertAlmostEquals((await readMatrix(C)).dot(overlap), hot.energy, 1e-7);
      assert(hot.entropy > 0 && hot.homo <= hot.lumo);

      const root = await spamm("inverse-sqrt", S, "--output", P, "--max-error", "1e-8");
      const z = await readMatrix(P);
      assertEquals(root.ranks, 4);
      assertLess(distance(multiply(z, multiply(overlap, z)), Matrix.identity(n, { dtype: "f64" })), 1e-7);

      // Only the rank that reads the last rows meets the damage.
      const bytes = await Deno.readFile(F);
      await Deno.writeFile(F, bytes.fill(0xff, -4));
      const { code, stderr } = await mpirun(4, CLI, ["multiply", F, F, "--output", `${folder}/D.npy`, "--mpi"]);
      assertEquals([code, stderr.match(/^spamm:/gm).length], [1, 1]);
      assertMatch(stderr, /rank 3 of 4: Cannot read .*F.npy: element \(209, 209\) must be finite/);
      assertEquals(filesIn(folder).length, 4);
    }),
);

testWith(
  "MPI",
  HAS_MPI,
  "the command line tells failures from wrong calls on ranks too",
  () =>
    inTemporaryFolder(async (folder) => {
      await Deno.writeTextFile(`${folder}/a.csv`, "1,2\n3,4\n");
      const mistakes = [
        ["multiply a.csv a.csv -o c.xls", 2, "extension"],
        ["density a.csv --occupied 1 -o p.npz", 2, "in slices"],
        ["multiply a.csv -o c.npy", 2, "multiply"],
        ["multiply a.csv a.csv -o nowhere/c.npy", 1, "no folder"],
        ["density a.csv --occupied 1 -o a.csv/p.npy", 1, "Cannot write a.csv/p.npy"],
        ["density a.csv --occupied 1 -o p.npy --energy-weighted nowhere/w.npy", 1, "no folder"],
        ["density a.csv --occupied 1 -o p.npy", 1, "symmetric"],
      ];
      for (const [line, status, cause] of mistakes) {
        const { code, stdout, stderr } = await mpirun(2, CLI, [...line.split(" "), "--mpi"], { cwd: folder });
        assertEquals([code, stdout, stderr.match(/^spamm:/gm).length], [status, "", 1], line);
        assertStringIncludes(stderr, cause);
      }
      assertEquals(filesIn(folder), ["a.csv"]);
    }),
);

// The examples are marked `ignore`, since the test runner cannot start ranks.
testWith(
  "MPI",
  HAS_MPI,
  "the examples in JSDoc and the docs run on two ranks",
  () =>
    inTemporaryFolder(async (folder) => {
      const source = new URL("../src/mpi/", import.meta.url);
      const files = globSync("**/*.ts", { cwd: source }).map((name) => new URL(name, source));
      const examples = [...files, new URL("../docs/mpi.md", import.meta.url)].flatMap((file) => {
        const text = Deno.readTextFileSync(file).replace(/^ \* ?/gm, "");
        return [...text.matchAll(/```ts ignore\n(.*?)```/gs)];
      });
      assert(examples.length > 3);
      for (const [, example] of examples) {
        const script = example
          .replace("@spamm/spamm/mpi", new URL("mod.ts", source).href)
          .replace("@std/assert", new URL("support/assert.ts", import.meta.url).href);
        await Deno.writeTextFile(`${folder}/example.ts`, script);
        await captureOutput(2, "example.ts", [], { cwd: folder });
      }
    }),
);

/** Runs a job of three ranks that must fail and leave the old output as it was. Returns the package's messages. */
function runFailingJob(scenario, ...args) {
  return inTemporaryFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/out.npy`, "old");
    const { code, stdout, stderr } = await mpirun(3, FAILURES, [scenario, folder, ...args], { seconds: 30 });
    assertNotEquals(code, 0);
    assertFalse(stdout.includes("The job went on") || /^\s+at /m.test(stderr), stdout + stderr);
    assertEquals([filesIn(folder), await Deno.readTextFile(`${folder}/out.npy`)], [["out.npy"], "old"]);
    return stderr.split("\n").filter((line) => line.startsWith("spamm:"));
  });
}

const MESSAGES = {
  "one rank throws": /rank 2 of 3: The sample is spoiled/,
  "all ranks throw": /The sample is spoiled/,
  "one rank overflows, and hides it": /overflows f32 at element \(999, 999\)/,
  "one rank makes a call alone": /out of step: rank 0 is at trace\(2000×2000 f32\), and rank 1 at its end/,
  "one rank overflows in scale, and all hide it": /overflows f32 at element \(999, 999\)/,
  "one rank overflows in add, and all hide it": /overflows f32 at element \(999, 999\)/,
  "one rank overflows in astype, and all hide it": /f32 at element \(999, 999\)/,
  "all ranks overflow, and hide it": /overflows f32/,
  "the disk is full": /rank 0 of 3: Cannot write .*out.npy: No space left/,
};
for (const [scenario, message] of Object.entries(MESSAGES)) {
  testWith("MPI", HAS_MPI, `the job ends with one message when ${scenario}`, async () => {
    const messages = await runFailingJob(scenario);
    assertEquals(messages.length, 1, messages.join("\n"));
    assertMatch(messages[0], message);
  });
}

// Only Linux has files with no name.
if (Deno.build.os === "linux") {
  testWith("MPI", HAS_MPI, "a rank that is killed while writing ends the job, and leaves no file", async () => {
    for (const victim of ["0", "1"]) assertEquals(await runFailingJob("a rank is killed while writing", victim), []);
  });
}

Deno.test("a missing MPI gets a message that says what to install", async () => {
  const { code, stderr } = await run(Deno.execPath(), ["run", "-A", FAILURES.href], {
    env: { SPAMM_MPI_LIBRARY: "libnone.so" },
  });
  assert(code !== 0);
  assertStringIncludes(stderr, "Cannot load MPI from libnone.so. Install Open MPI or MPICH");
});
