// Writes those files of samples.ts that are not there yet. Only a released version may run it: see README.md.
import { existsSync } from "node:fs";
import { Matrix, writeMatrix } from "@spamm/spamm";
import * as mpi from "@spamm/spamm/mpi";
import { FOLDER, MPI_SAMPLES, SAMPLES } from "./samples.ts";

const isMissing = ({ name }) => !existsSync(new URL(name, FOLDER));

if (Deno.args.includes("--mpi")) {
  const missing = MPI_SAMPLES.filter(isMissing);
  await mpi.withMpi(async ({ rank }) => {
    for (const { name, dtype, rows } of missing) {
      const part = Matrix.fromRows(rows, { dtype }).scale(rank === 0 ? 1 : 0);
      await mpi.writeMatrix(new URL(name, FOLDER), mpi.DistributedMatrix.fromParts(part));
    }
  });
} else {
  for (const { name, dtype, options, rows } of SAMPLES.filter(isMissing)) {
    await writeMatrix(new URL(name, FOLDER), Matrix.fromRows(rows, { dtype }), options);
  }
}
