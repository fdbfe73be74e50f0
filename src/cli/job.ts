/** Runs the body of a command on the kind of matrix that its files and flags call for. */
import { resolve } from "node:path";
import { COMPLEX } from "../complex/kind.ts";
import { type ProgressBar, progressBar } from "../display/progress.ts";
import { requireWritable } from "../io/atomic.ts";
import { adaptToComplex, findOutputFormat, parseFileName } from "../io/format.ts";
import { isComplex, type Matrix } from "../matrix.ts";
import type { Kind } from "../solvers/kind.ts";
import { REAL } from "../solvers/real.ts";
import type { Shape } from "../tree/tiles.ts";
import { checkUsage, type Report, UsageError } from "./command.ts";
import type { Flags } from "./flags.ts";
import { type Operand, readOperands } from "./operands.ts";
import { type LocalMatrix, reorderByDecay } from "./reorder.ts";
import { writeInterruptibly } from "./signals.ts";

/** What a command works with. Under MPI, every rank must make the same calls. */
export interface Job<M extends Shape & Given, Given, Vector> {
  kind: Kind<M, Given, Vector>;
  /** One for each input, in the order that the work is done in. */
  matrices: Given[];
  /** The number of processes that share the work. */
  ranks: number;
  progressBar(label: string): ProgressBar;
  /** Writes a result in the user's order. It replaces the file wholly or not at all, even if a signal ends the process. */
  write(path: string, matrix: M): Promise<void>;
  /** The same for a vector, in a job that does not reorder. */
  writeVector(path: string, vector: Vector): Promise<void>;
}

/** The body of a command, which works on any kind of matrix. */
export type CommandBody = <M extends Given, Given extends Operand<Given>, Vector>(
  job: Job<M, Given, Vector>,
) => Promise<Report>;

/** The bars of several ranks would overwrite each other. */
const SILENT_BAR: ProgressBar = { update() {}, close() {}, [Symbol.dispose]() {} };

/**
 * Reads the inputs and runs the body: in this process, or with `--mpi` on the ranks of a job. The work is complex if any
 * input is.
 *
 * @param outputs The files that the body will write. If one cannot be written, that is found before the work.
 * @returns The report, or `undefined` on every rank but rank 0.
 */
export async function runJob(
  inputs: string[],
  outputs: string[],
  flags: Flags,
  body: CommandBody,
): Promise<Report | undefined> {
  if (new Set(outputs.map((output) => resolve(output))).size < outputs.length) {
    throw new UsageError(`Each result needs a file of its own, but they are ${outputs.join(" and ")}`);
  }
  if (flags.mpi) return await runDistributed(inputs, outputs, flags, body);
  for (const output of outputs) checkUsage(() => findOutputFormat(output));
  for (const output of outputs) requireWritable(output);

  const given = await readOperands(COMPLEX, inputs, flags);
  // Only now is it known whether the outputs' formats can hold the results.
  for (const { format, extension } of outputs.map(parseFileName)) {
    if (format && given.some(isComplex)) adaptToComplex(format, extension);
  }
  const { matrices, restore } = flags.reorder ? reorderByDecay(given) : { matrices: given, restore: undefined };
  const run = <M extends LocalMatrix & Given, Given extends Operand<Given>, Vector>(
    kind: Kind<M, Given, Vector>,
    matrices: Given[],
  ) => {
    const write = (path: string, matrix: M): Promise<void> => {
      return writeInterruptibly(() => kind.writeMatrix(path, restore ? restore(matrix) as M : matrix));
    };
    const writeVector = (path: string, vector: Vector) => writeInterruptibly(() => kind.writeVector(path, vector));
    return body({ kind, matrices, ranks: 1, progressBar, write, writeVector });
  };
  return await (matrices.some(isComplex) ? run(COMPLEX, matrices) : run(REAL, matrices as Matrix[]));
}

/** A failure on any rank ends the job with one message and status 1. Nothing else in the command line loads MPI. */
async function runDistributed(
  inputs: string[],
  outputs: string[],
  flags: Flags,
  body: CommandBody,
): Promise<Report | undefined> {
  const { chooseWriter } = await import("../mpi/files/write.ts");
  const { DISTRIBUTED: kind } = await import("../mpi/kind.ts");
  const { withMpi } = await import("../mpi/transport/job.ts");
  for (const output of outputs) checkUsage(() => chooseWriter(output));
  return await withMpi(async ({ rank, size }) => {
    if (rank === 0) outputs.forEach(requireWritable);
    const report = await body({
      kind,
      matrices: await readOperands(kind, inputs, flags),
      ranks: size,
      progressBar: () => SILENT_BAR,
      // The other ranks have no file to remove, and could not run a signal handler while they wait.
      write: rank === 0 ? (path, matrix) => writeInterruptibly(() => kind.writeMatrix(path, matrix)) : kind.writeMatrix,
      async writeVector(path, vector) {
        if (rank === 0) await writeInterruptibly(() => kind.writeVector(path, vector));
      },
    });
    return rank === 0 ? report : undefined;
  });
}
