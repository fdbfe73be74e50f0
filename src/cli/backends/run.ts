/** Picks the backend that the flags ask for. */
import { requireWritable } from "../../io/atomic.ts";
import { findOutputFormat } from "../../io/format.ts";
import { checkUsage, type Report } from "../command.ts";
import type { Flags } from "../flags.ts";
import type { CommandBody } from "./backend.ts";
import { localBackend } from "./local.ts";

/**
 * Runs the body of a command that writes a matrix: in this process, or with `--mpi` on the ranks of a job.
 *
 * @param output The file that the body will write. If it cannot be written, that is found before the work.
 * @returns The report, or `undefined` on every rank but rank 0.
 */
export async function runOnBackend(output: string, flags: Flags, body: CommandBody): Promise<Report | undefined> {
  if (flags.mpi) {
    const { runDistributed } = await import("./distributed.ts");
    return await runDistributed(output, body);
  }
  checkUsage(() => findOutputFormat(output));
  requireWritable(output);
  return await body(localBackend);
}
