// Each binary interface gets its own handles. The libraries here are stand-ins that only have the right symbols.
import { assertEquals, assertMatch } from "@std/assert";
import { cc, hasCompiler, TARGETS } from "../native/toolchain.ts";
import { PLATFORM } from "../src/ffi/loader.ts";
import { inTemporaryFolder, run, testWith } from "./support/peers.ts";

const NAMES = "Init_thread Finalize Abort Comm_rank Comm_size Get_processor_name Isend Irecv Iprobe Test Ibarrier " +
  "Iallreduce Ialltoall Iallgatherv";
const COMMON = NAMES.split(" ").map((name) => `EXPORT int MPI_${name}(void) { return 0; }\n`).join("");
const MPICH = "EXPORT int MPIR_Dup_fn(void) { return 0; }\n";
const reportVersion = (major) =>
  `EXPORT int MPI_Abi_get_version(int *major, int *minor) { *major = ${major}; *minor = 0; return 0; }\n`;

const LOAD = `import { loadMpi } from "${new URL("../src/mpi/transport/library.ts", import.meta.url)}";
  try { console.log(loadMpi().world.toString(16)); } catch (error) { console.log(error.message); }`;

testWith(
  "Zig",
  await hasCompiler(),
  "an MPI library is told by its interface, or refused in one line",
  () =>
    inTemporaryFolder(async (folder) => {
      const target = TARGETS.find(({ platform }) => platform === PLATFORM);
      const refusal = /^Cannot use .*: its binary interface is not .*\n$/;
      const cases = [
        ["libmpi_abi", reportVersion(1) + MPICH, /^101\n$/],
        ["libmpi", reportVersion(1), /^101\n$/],
        ["libmpi", reportVersion(-1) + MPICH, /^44000000\n$/],
        ["libmpi", MPICH, /^44000000\n$/],
        ["libmpi", reportVersion(2) + MPICH, refusal],
        ["libmpi_abi", MPICH, refusal],
        ["libmpi", "", refusal],
      ];
      for (const [name, source, expected] of cases) {
        const env = { SPAMM_MPI_LIBRARY: `${folder}/${name}.${target.extension}` };
        await Deno.writeTextFile(`${folder}/mpi.c`, `#include "system.h"\n${COMMON}${source}`);
        await cc(target, ["-shared", "-I.", `${folder}/mpi.c`, "-o", env.SPAMM_MPI_LIBRARY]);
        const { code, stdout, stderr } = await run(Deno.execPath(), ["eval", LOAD], { env });
        assertEquals(code, 0, stderr);
        assertMatch(stdout, expected);
      }
    }),
);
