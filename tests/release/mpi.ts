// The entry point ./mpi. The assertions are in mpi_program.ts, which runs on each rank.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { HAS_MPI, mpirun } from "../../harness/mpirun.ts";
import { inTemporaryFolder, testWith } from "../support/peers.ts";

const PROGRAM = new URL("mpi_program.ts", import.meta.url);

testWith("MPI", HAS_MPI, "release: every export of ./mpi, on two ranks", () =>
  inTemporaryFolder(async (folder) => {
    const { code, stdout, stderr } = await mpirun(2, PROGRAM, [folder]);
    assertEquals(code, 0, stderr);
    for (const rank of [0, 1]) assertStringIncludes(stdout, `Rank ${rank} passed`);
  }));

testWith("MPI", HAS_MPI, "release: an error on one rank ends the job with status 1", async () => {
  const { code, stderr } = await mpirun(2, PROGRAM, ["--throw"]);
  assertEquals(code, 1);
  assertStringIncludes(stderr, "Planned failure");
});
