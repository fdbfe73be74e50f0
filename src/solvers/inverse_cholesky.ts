/** The solver `inverseCholesky`: the scaling, the checks and the error estimate around the factorization. */
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { checkedExecution } from "../multiply/request.ts";
import { runInBackground } from "../multiply/work.ts";
import { forEachEntry } from "../tree/entries.ts";
import { findRootSide, viewNode } from "../tree/submatrix.ts";
import { type Algebra, countCopies, toUserRow } from "./algebra.ts";
import { applyScaling, roundedInverseSqrt } from "./balance.ts";
import { factorInverse, PivotError } from "./cholesky.ts";
import { solveLocally } from "./local.ts";
import { asOperator, compose, identityOperator, type Operator, subtract } from "./operators.ts";
import { checkSolverOptionNames } from "./options.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "./probes.ts";
import { type Diagnosis, EPSILON, MAX_RESIDUAL, runSolver, type Solution, type SolverOptions } from "./run.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { minMax, vectorNorm } from "./vectors.ts";

/** What `inverseCholesky` resolves to. */
export interface CholeskySolution<M = Matrix> extends Solution<M> {
  /** The natural logarithm of the determinant of A. */
  logDeterminant: number;
}

/** The leading rows on which the error for each unit of τ is measured, for a `maxError`. */
const SAMPLE_ROWS = 1024;
/** The error for each row of the whole is up to a few times that of the sample, so τ aims at this share. */
const AIM = 1 / 8;
/** The error for each row is seldom less than this times τ, unless the sample happened to have nothing to skip. */
const LEAST_GAIN = 0.05;
/** In f64 at this τ, a factorization breaks down only for a fault of the matrix. */
const VERIFYING_TOLERANCE = 1e-17;

/**
 * The inverse Cholesky factor of a symmetric positive definite A: the upper triangular Z with Zᵀ·A·Z = I, so that
 * A⁻¹ = Z·Zᵀ. It orthogonalises a basis as A^(−1/2) does, at a small part of the cost.
 *
 * @returns Z as `matrix`, and ln det A. It rejects with a `RangeError` that names a row if A is not positive definite.
 *
 * @example
 * ```ts
 * import { inverseCholesky, Matrix } from "@spamm/spamm";
 *
 * const { matrix, logDeterminant } = await inverseCholesky(Matrix.fromRows([[4, 2], [2, 2]]));
 * console.log(matrix.toRows()); // [[0.5, -0.5], [0, 1]]
 * console.log(logDeterminant); // 1.386…, which is ln 4
 * ```
 */
export function inverseCholesky(a: Matrix, options: SolverOptions = {}): Promise<CholeskySolution> {
  checkSolverOptionNames("inverseCholesky", options);
  return solveLocally(inverseCholeskyIn, a, options);
}

/** The algebra must be a local one, since the factorization works on trees. */
export async function inverseCholeskyIn(
  algebra: Algebra<Matrix>,
  a: Matrix,
  options: SolverOptions,
): Promise<CholeskySolution> {
  let logDeterminant = 0;
  const solution = await runSolver(algebra, options, async () => {
    const scaling = chooseScaling(algebra, await algebra.diagonal(a));
    const isScaled = scaling.some((factor) => factor !== 1);
    const s = await checkedSymmetricByRow(algebra, isScaled ? await scaleBothSides(algebra, a, scaling) : a);
    const logScaling = scaling.reduce((sum, factor) => sum + Math.log2(factor), 0) * Math.LN2;
    const typicalScaling = vectorNorm(scaling) / Math.sqrt(algebra.n);
    return {
      chooseTolerance: (maxError) => chooseTolerance(algebra, s, maxError / typicalScaling, options),
      async attempt(run) {
        const factor = await tryFactor(s, run.tolerance, options);
        if (factor instanceof PivotError) throw run.failure(await diagnose(algebra, s, factor.row, options));
        const { z } = factor;
        const zTranspose = await algebra.transpose(z);
        const residual = subtract(asOperator(algebra, zTranspose, s, z), identityOperator);
        const residualNorm = await estimateTwoNorm(algebra.n, residual);
        if (!(residualNorm <= MAX_RESIDUAL)) {
          throw run.failure(await diagnose(algebra, s, findLargestIndex(z.diagonal()), options));
        }
        run.record(residualNorm);

        const matrix = isScaled ? await algebra.multiply(await algebra.fromDiagonal(scaling), z, {}) : z;
        const errorEstimate = await estimateError(algebra, matrix, residual);
        algebra.dispose(zTranspose);
        if (isScaled) z[Symbol.dispose]();
        logDeterminant = (factor.logDeterminant - 2 * logScaling) / countCopies(algebra);
        return { matrix, errorEstimate };
      },
    };
  });
  return { ...solution, logDeterminant };
}

/** For each row, the power of two that brings its diagonal element near 1. Scaling by it is exact. */
function chooseScaling(algebra: Algebra<Matrix>, diagonal: Float64Array): Float64Array {
  const row = diagonal.findIndex((element) => element <= 0);
  if (row >= 0) {
    throw new RangeError(
      `a is not positive definite: its diagonal element in row ${toUserRow(algebra, row)} is ${diagonal[row]}`,
    );
  }
  return diagonal.map(roundedInverseSqrt);
}

async function scaleBothSides(algebra: Algebra<Matrix>, a: Matrix, scaling: Float64Array): Promise<Matrix> {
  try {
    return await applyScaling(algebra, a, { rows: scaling, cols: scaling });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    // Only an element that is far too large for its two diagonal elements can overflow.
    forEachEntry(unwrapMatrix(a), (i, j, value) => {
      if (Math.abs(value) * scaling[i] * scaling[j] <= 2) return;
      throw new RangeError(
        `a is not positive definite: in row ${toUserRow(algebra, i)}, element ${toUserRow(algebra, j)} is far ` +
          "larger than the diagonal allows",
      );
    });
    throw error;
  }
}

/** As `checkedSymmetric`, but its error also names the row. */
async function checkedSymmetricByRow(algebra: Algebra<Matrix>, s: Matrix): Promise<Matrix> {
  try {
    return await checkedSymmetric(algebra, s, "a");
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const sums = await algebra.absoluteRowSums(await algebra.add(0.5, s, -0.5, await algebra.transpose(s)));
    throw new RangeError(
      `${error.message}. The difference is largest in row ${toUserRow(algebra, findLargestIndex(sums))}`,
    );
  }
}

function findLargestIndex(values: Float64Array): number {
  return values.indexOf(minMax(values).max);
}

/** The factor, or the error that says where it broke down. */
async function tryFactor(
  s: Matrix,
  tolerance: number,
  options: SolverOptions,
): Promise<{ z: Matrix; logDeterminant: number } | PivotError> {
  const work = factorInverse(unwrapMatrix(s), { tolerance, ...checkedExecution(options) });
  try {
    const { z, logDeterminant } = await runInBackground(work, options.signal);
    return { z: wrapTree(z), logDeterminant };
  } catch (error) {
    if (error instanceof PivotError) return error;
    throw error;
  }
}

/**
 * Skipping and rounding can spoil the factor of a matrix that is positive definite. So this tries again with as little
 * of both as can be, and throws if the matrix itself is at fault.
 */
async function diagnose(algebra: Algebra<Matrix>, s: Matrix, row: number, options: SolverOptions): Promise<Diagnosis> {
  using wide = s.astype("f64");
  const factor = await tryFactor(wide, VERIFYING_TOLERANCE, options);
  if (factor instanceof PivotError) {
    // A shift far above rounding mends a matrix that is merely singular.
    using shifted = wide.shift(Math.sqrt(EPSILON[s.dtype]));
    const isIndefinite = await tryFactor(shifted, VERIFYING_TOLERANCE, options) instanceof PivotError;
    throw new RangeError(
      `a is not positive definite${isIndefinite ? "" : ", or is too close to singular"}: its factorization ` +
        `breaks down in row ${toUserRow(algebra, factor.row)}. Remove rows that depend on others, or add a ` +
        "multiple of I",
    );
  }
  factor.z[Symbol.dispose]();
  return {
    cause: `a is too close to singular for ${s.dtype}, in row ${toUserRow(algebra, row)}`,
    remedy: "add a multiple of I",
  };
}

/**
 * To first order, the error of Z is Z times the upper triangle of the residual Zᵀ·S·Z − I. Vectors cannot pick out a
 * triangle, so this takes the whole residual, which errs on the high side: mostly by half.
 */
function estimateError(algebra: Algebra<Matrix>, z: Matrix, residual: Operator): Promise<number> {
  return estimateFrobeniusNorm(z.rows, compose(asOperator(algebra, z), residual));
}

/** The error is about proportional to τ·√n, by a factor that ranges from 0.05 to hundreds. A sample shows which. */
async function chooseTolerance(
  algebra: Algebra<Matrix>,
  s: Matrix,
  maxError: number,
  options: SolverOptions,
): Promise<number> {
  const rows = Math.min(s.rows, SAMPLE_ROWS);
  const whole = { row: 0, col: 0, side: findRootSide(s.rows), leaves: unwrapMatrix(s).leaves() };
  const sample = wrapTree(viewNode(whole, { row: 0, col: 0, side: SAMPLE_ROWS }, { rows, cols: rows, dtype: s.dtype }));
  const errorPerRow = AIM * maxError / Math.sqrt(s.rows);
  const tolerance = Math.min(errorPerRow, 1e-6);
  const factor = await tryFactor(sample, tolerance, options);
  if (factor instanceof PivotError) return 0;
  using z = factor.z;
  using zTranspose = z.transpose();
  const error = await estimateError(algebra, z, subtract(asOperator(algebra, zTranspose, sample, z), identityOperator));
  return errorPerRow / Math.max(error / Math.sqrt(rows) / tolerance, LEAST_GAIN);
}
