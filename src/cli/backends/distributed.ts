/** Runs a command on the ranks of an MPI job. This is the only file of the command line that imports `src/mpi`. */
import type { ProgressBar } from "../../display/progress.ts";
import { requireParentFolder } from "../../io/atomic.ts";
import { chooseWriter } from "../../mpi/files/write.ts";
import { density, type DistributedMatrix, multiply, readMatrix, withMpi, writeMatrix } from "../../mpi/mod.ts";
import { checkUsage, type Report } from "../command.ts";
import type { Backend, CommandBody } from "./backend.ts";

/** The bars of several ranks would overwrite each other. */
const SILENT_BAR: ProgressBar = { update() {}, close() {}, [Symbol.dispose]() {} };

/**
 * Runs a command as a whole MPI job. A failure on any rank ends the job with one message and status 1.
 *
 * @param output The matrix file that the command will write. It is checked before the work starts.
 * @returns The report on rank 0, and `undefined` on the other ranks.
 */
export async function runDistributed(output: string, body: CommandBody): Promise<Report | undefined> {
  // This comes before MPI starts, since a wrong call must end with status 2.
  checkUsage(() => chooseWriter(output));
  return await withMpi(async ({ rank, size }) => {
    requireParentFolder(output);
    const backend: Backend<DistributedMatrix> = {
      ranks: size,
      readMatrix,
      // No signal handlers here: a rank that waits for another could not run them. The writer cleans up by itself.
      writeMatrix,
      progressBar: () => SILENT_BAR,
      multiply,
      density,
    };
    const report = await body(backend);
    return rank === 0 ? report : undefined;
  });
}
