/** Distributed matrices as a kind, for the solvers and the command line. */
import type { Kind } from "../solvers/kind.ts";
import { REAL } from "../solvers/real.ts";
import { distributedAlgebra } from "./algebra.ts";
import { readMatrix, writeMatrix } from "./files/files.ts";
import { type DistributedMatrix, unwrapDistributed } from "./matrix.ts";
import { estimate, multiply } from "./multiply.ts";

export const DISTRIBUTED: Kind<DistributedMatrix> = {
  snapshot(matrix, name) {
    // A distributed matrix never changes.
    unwrapDistributed(matrix, name);
    return { matrix, edits: 0, [Symbol.dispose]() {} };
  },
  algebra: distributedAlgebra,
  fromVector: REAL.fromVector,
  toVector: REAL.toVector,
  multiply,
  estimate,
  readMatrix,
  writeMatrix,
  writeVector: REAL.writeVector,
};
