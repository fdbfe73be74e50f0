/** Runs a command on matrices in this process. */
import { progressBar } from "../../display/progress.ts";
import { readMatrix, writeMatrix } from "../../io/mod.ts";
import type { Matrix } from "../../matrix.ts";
import { estimate, multiplyAsync } from "../../multiply/multiply.ts";
import { density, exp, inverse, inverseSqrt, sqrt } from "../../solvers/solvers.ts";
import { writeInterruptibly } from "../files.ts";
import { reorderByDecay } from "../reorder.ts";
import type { Backend } from "./backend.ts";

export const localBackend: Backend<Matrix> = {
  ranks: 1,
  readMatrix,
  writeMatrix: (path, matrix) => writeInterruptibly(() => writeMatrix(path, matrix)),
  progressBar,
  multiply: multiplyAsync,
  density,
  functions: { inverse, sqrt, inverseSqrt, exp },
  estimate,
  reorder: reorderByDecay,
};
