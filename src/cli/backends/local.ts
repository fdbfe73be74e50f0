/** Runs a command on matrices in this process. The work is complex if any of its matrices is. */
import { readRealOrComplex } from "../../complex/files.ts";
import * as complex from "../../complex/mod.ts";
import { progressBar } from "../../display/progress.ts";
import { writeMatrix } from "../../io/mod.ts";
import { Matrix } from "../../matrix.ts";
import { estimate, multiplyAsync } from "../../multiply/multiply.ts";
import type { DensityOptions } from "../../solvers/density.ts";
import { mullikenPopulations } from "../../solvers/populations.ts";
import * as solvers from "../../solvers/solvers.ts";
import { reorderByDecay } from "../reorder.ts";
import { writeInterruptibly } from "../signals.ts";
import type { Backend, FunctionName, LocalMatrix, ProductOptions } from "./backend.ts";

/** The backend without `--mpi`. */
export const localBackend: Backend<LocalMatrix> = {
  ranks: 1,
  readMatrix: readRealOrComplex,
  writeMatrix(path, matrix) {
    return writeInterruptibly(() => isReal(matrix) ? writeMatrix(path, matrix) : complex.writeMatrix(path, matrix));
  },
  progressBar,
  multiply(a, b, options) {
    if (isReal(a) && isReal(b)) return multiplyAsync(a, b, options);
    return complex.multiplyAsync(a, b, markHermitian(a, b, options));
  },
  estimate(a, b, options) {
    return isReal(a) && isReal(b) ? estimate(a, b, options) : complex.estimate(a, b, markHermitian(a, b, options));
  },
  density(fock, options) {
    if (isReal(fock) && isReal(options.overlap ?? fock)) return solvers.density(fock, options as DensityOptions);
    return complex.density(fock, options as DensityOptions<complex.ComplexMatrix>);
  },
  mullikenPopulations(density, { overlap, atoms }) {
    const isAllReal = isReal(density) && (overlap === undefined || isReal(overlap));
    if (isAllReal) return mullikenPopulations(density, { overlap, atoms });
    return complex.mullikenPopulations(density, { overlap, atoms });
  },
  functions: {
    inverse: dispatch("inverse"),
    sqrt: dispatch("sqrt"),
    inverseSqrt: dispatch("inverseSqrt"),
    exp: dispatch("exp"),
  },
  reorder: reorderByDecay,
};

function isReal(matrix: LocalMatrix): matrix is Matrix {
  return matrix instanceof Matrix;
}

function dispatch(name: FunctionName): Backend<LocalMatrix>["functions"][FunctionName] {
  return (a, options) => isReal(a) ? solvers[name](a, options) : complex[name](a, options);
}

/** The square of a Hermitian matrix takes half the work. */
function markHermitian(a: LocalMatrix, b: LocalMatrix, options: ProductOptions): complex.MultiplyOptions {
  const isPlain = !options.symmetric && !options.transposeA && !options.transposeB;
  return { ...options, hermitian: isPlain && a === b && !isReal(a) && a.isHermitian() };
}
