// Writes those files of samples.ts that are not there yet. Only a released version may run it: see README.md.
import { existsSync } from "node:fs";
import { Matrix, writeMatrix, writeVector } from "@spamm/spamm";
import * as complex from "@spamm/spamm/complex";
import * as mpi from "@spamm/spamm/mpi";
import { FOLDER, MPI_SAMPLES, SAMPLES } from "./samples.ts";
import * as second from "./samples_2.ts";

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
  const isNew = ({ name }) => !existsSync(new URL(name, second.FOLDER));
  for (const { name, dtype, re, im, options } of second.MATRICES.filter(isNew)) {
    const matrix = new complex.ComplexMatrix(Matrix.fromRows(re, { dtype }), Matrix.fromRows(im, { dtype }));
    await complex.writeMatrix(new URL(name, second.FOLDER), matrix, options);
  }
  for (const { name, values } of second.VECTORS.filter(isNew)) await writeVector(new URL(name, second.FOLDER), values);
}
