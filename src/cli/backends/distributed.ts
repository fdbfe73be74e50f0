/** Runs a command on the ranks of an MPI job. This is the only file of the command line that imports `src/mpi`. */
import type { ProgressBar } from "../../display/progress.ts";
import { requireWritable } from "../../io/atomic.ts";
import { chooseWriter } from "../../mpi/files/write.ts";
import {
  density,
  type DistributedMatrix,
  exp,
  inverse,
  inverseSqrt,
  mullikenPopulations,
  multiply,
  readMatrix,
  sqrt,
  withMpi,
  writeMatrix,
} from "../../mpi/mod.ts";
import { estimate } from "../../mpi/multiply.ts";
import { checkUsage, type Report } from "../command.ts";
import { writeInterruptibly } from "../signals.ts";
import type { Backend, CommandBody } from "./backend.ts";

/** The bars of several ranks would overwrite each other. */
const SILENT_BAR: ProgressBar = { update() {}, close() {}, [Symbol.dispose]() {} };

/**
 * Runs a command as a whole MPI job. A failure on any rank ends the job with one message and status 1.
 *
 * @param outputs The matrix files that the command will write. They are checked before the work starts.
 * @returns The report on rank 0, and `undefined` on the other ranks.
 */
export async function runDistributed(outputs: string[], body: CommandBody): Promise<Report | undefined> {
  for (const output of outputs) checkUsage(() => chooseWriter(output));
  return await withMpi(async ({ rank, size }) => {
    if (rank === 0) outputs.forEach(requireWritable);
    const backend: Backend<DistributedMatrix> = {
      ranks: size,
      readMatrix,
      // The other ranks have no file to remove, and could not run a signal handler while they wait.
      writeMatrix: rank === 0 ? (path, matrix) => writeInterruptibly(() => writeMatrix(path, matrix)) : writeMatrix,
      progressBar: () => SILENT_BAR,
      multiply,
      estimate,
      density,
      mullikenPopulations,
      functions: { inverse, sqrt, inverseSqrt, exp },
    };
    const report = await body(backend);
    return rank === 0 ? report : undefined;
  });
}
