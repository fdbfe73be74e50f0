import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { fileURLToPath } from "node:url";
import { HAS_MPI, mpirun } from "../harness/mpirun.ts";
import { writeMatrix as writeReal } from "../mod.ts";
import { ComplexMatrix, density, exp, multiply, readMatrix, writeMatrix } from "../src/complex/mod.ts";
import { complexDistance, decayingComplex } from "./support/complex.ts";
import { seeded } from "./support/matrices.ts";
import { filesIn, inTemporaryFolder, run, testWith } from "./support/peers.ts";

const MAIN = fileURLToPath(new URL("../src/cli/main.ts", import.meta.url));

Deno.test("the command line takes complex files as it takes real ones", () =>
  inTemporaryFolder(async (cwd) => {
    const h = decayingComplex(seeded(1), 40, 1).hermitize("average");
    const s = h.re.scale(0.1).shift(1).astype("f32");
    await writeMatrix(`${cwd}/h.mtx`, h, { symmetry: "hermitian" });
    await writeReal(`${cwd}/s.npy`, s);
    const spamm = (line) => run(Deno.execPath(), ["run", "-A", MAIN, ...line.split(" ")], { cwd });
    const check = async (line, expected) => {
      const { stdout, stderr } = await spamm(line);
      assertMatch(stdout + stderr, /^Wrote out.npz: 40×40, complex f64\n/);
      const result = await readMatrix(`${cwd}/out.npz`);
      assert(complexDistance(result, expected) < 1e-10, line);
      return result;
    };

    const overlap = s.astype("f64");
    await check("convert h.mtx out.npz", h);
    assert((await check("multiply h.mtx h.mtx -o out.npz --max-error 1e-11 --reorder", multiply(h, h))).isHermitian());
    await check("multiply s.npy h.mtx -o out.npz", multiply(overlap, h));
    await check("exp h.mtx -o out.npz", (await exp(h)).matrix);
    const { matrix } = await density(h, { overlap, occupied: 9 });
    await check("density h.mtx --overlap s.npy --occupied 9 -o out.npz", matrix);

    const { complex, hermitian, symmetric, largest } = JSON.parse((await spamm("info h.mtx --json")).stdout);
    assertEquals([complex, hermitian, symmetric, largest], [true, true, false, h.norm("max")]);
    assertEquals((await spamm("plot h.mtx -o h.svg")).code, 0);
    const { code, stderr } = await spamm("inverse h.mtx -o out.csv");
    assertEquals(code, 1);
    assertStringIncludes(stderr, "A complex matrix cannot be written as .csv");
    assertEquals(filesIn(cwd), ["h.mtx", "h.svg", "out.npz", "s.npy"]);
  }));

testWith("MPI", HAS_MPI, "MPI refuses complex matrices, and says so", () =>
  inTemporaryFolder(async (cwd) => {
    await writeMatrix(`${cwd}/a.npy`, ComplexMatrix.identity(3));
    const { code, stderr } = await mpirun(2, MAIN, ["exp", "a.npy", "-o", "out.npy", "--mpi"], { cwd });
    assertEquals([code, filesIn(cwd)], [1, ["a.npy"]]);
    assertStringIncludes(stderr, "do not run on MPI");

    const program = `import { ComplexMatrix } from "${new URL("../src/complex/mod.ts", import.meta.url)}";
      import { DistributedMatrix, multiply, withMpi } from "${new URL("../src/mpi/mod.ts", import.meta.url)}";
      const a = ComplexMatrix.identity(3);
      await withMpi(() => Deno.args[0] === "multiply" ? multiply(a, a) : DistributedMatrix.fromParts(a));`;
    await Deno.writeTextFile(`${cwd}/program.js`, program);
    for (const call of ["multiply", "fromParts"]) {
      assertStringIncludes((await mpirun(1, `${cwd}/program.js`, [call])).stderr, "do not run on MPI");
    }
  }));
