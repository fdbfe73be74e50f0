/**
 * Matrices that are spread over the ranks of an MPI job, with their products, solvers and files. It loads the system's
 * Open MPI or MPICH. Start a program with `mpirun -n 4 deno run -A program.ts`, or with `srun`.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, multiply, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async ({ rank }) => {
 *   const a = DistributedMatrix.identity(1000);
 *   const trace = (await multiply(a, a, { tolerance: 1e-7 })).trace();
 *   if (rank === 0) console.log(trace);
 * });
 * ```
 *
 * @module
 */
export { readMatrix, writeMatrix } from "./files/files.ts";
export { type Rank, withMpi } from "./transport/job.ts";
export { DistributedMatrix } from "./matrix.ts";
export { type DistributedMultiplyOptions, type DistributedSquareOptions, multiply, square } from "./multiply.ts";
export {
  chebyshev,
  density,
  exp,
  inverse,
  inverseSqrt,
  mullikenPopulations,
  response,
  sign,
  solve,
  spectralBounds,
  sqrt,
} from "./solvers.ts";
