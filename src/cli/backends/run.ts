/** Picks the backend that the flags ask for. */
import { resolve } from "node:path";
import { requireWritable } from "../../io/atomic.ts";
import { findOutputFormat } from "../../io/format.ts";
import { checkUsage, type Report, UsageError } from "../command.ts";
import type { Flags } from "../flags.ts";
import type { CommandBody } from "./backend.ts";
import { localBackend } from "./local.ts";

/**
 * Runs the body of a command that writes matrices: in this process, or with `--mpi` on the ranks of a job.
 *
 * @param outputs The files that the body will write. If one cannot be written, that is found before the work.
 * @returns The report, or `undefined` on every rank but rank 0.
 */
export async function runOnBackend(outputs: string[], flags: Flags, body: CommandBody): Promise<Report | undefined> {
  if (new Set(outputs.map((output) => resolve(output))).size < outputs.length) {
    throw new UsageError(`Each result needs a file of its own, but they are ${outputs.join(" and ")}`);
  }
  if (flags.mpi) {
    const { runDistributed } = await import("./distributed.ts");
    return await runDistributed(outputs, body);
  }
  for (const output of outputs) checkUsage(() => findOutputFormat(output));
  for (const output of outputs) requireWritable(output);
  return await body(localBackend);
}
