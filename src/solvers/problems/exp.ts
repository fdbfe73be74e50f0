/** `exp`: the matrix is balanced and shifted, and the scale of the result is carried apart from it. */
import { type DType, EPSILON, LARGEST, SMALLEST } from "../../dtype.ts";
import type { Accuracy } from "../../multiply/request.ts";
import { OverflowError } from "../../tree/quadtree.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { estimateNormFromImages, makeProbes, Operator } from "../algebra/operator.ts";
import { minMax } from "../algebra/vectors.ts";
import { ACCURACY, ERROR_PER_TOLERANCE, EXP, LANCZOS } from "../calibration.ts";
import type { Problem, Verified } from "../driver.ts";
import { Failure } from "../failure.ts";
import { absorbDiagonal, estimateSpectralRadius, exponentiate, powerOperator, type Squaring } from "../methods/exp.ts";
import { estimateSpectrum } from "../prepare/bounds.ts";
import { applyScaling, type Scaling } from "../prepare/scaling.ts";
import { balanceBySimilarity } from "../prepare/similarity.ts";
import type { Run } from "../run.ts";
import { ErrorBound } from "../verify/exp.ts";

/** exp(A) = e^shift · D · exp(centred) · D⁻¹ */
interface Reduction<M> extends Omit<Squaring, "factor"> {
  centred: M;
  shift: number;
  /** The scaling by D. */
  undo: Scaling | undefined;
  /** The most by which D magnifies an element. */
  spread: number;
}

/** The matrix e^shift · 2^exponent · matrix, in the caller's units, from a run at `factor` times τ. */
interface Unscaled<M> {
  matrix: M;
  exponent: number;
  factor: number;
  /** A bound on the Frobenius norm of the error of `matrix`, and the factor by which that may be too large. */
  error: number;
  excess: number;
  /** The ratio of its small rows to its norm. */
  grading: number;
}

/** Checks and prepares the input of `exp`. */
export async function prepareExp<M>(algebra: Algebra<M>, a: M, options: Accuracy): Promise<Problem<M, Unscaled<M>>> {
  const { n, dtype } = algebra;
  const reduction = await reduce(algebra, a, options.maxError === undefined);
  let [excess, grading] = [1, 1];
  const square = async (run: Run<M>, factor: number): Promise<Unscaled<M>> => {
    excess = Infinity;
    const result = await computeUnscaled(run, reduction, factor);
    ({ excess, grading } = result);
    return result;
  };
  return {
    iterations: [{
      name: "squaring",
      async run(run) {
        const result = await square(run, 1);
        // What was skipped as small may have been amplified, or be large in the caller's units. And large rows carry
        // early errors into small ones.
        if ((excess > EXP.excess || grading < EXP.grading) && run.tolerance > 0) throw new Failure("unsuited");
        return result;
      },
    }, { name: "squaring", cures: ["unsuited"], run: (run) => square(run, Math.min(1 / excess, grading)) }],
    verify: (run, result) => verifyExp(run, reduction, result),
    /** ‖exp(A)‖ is at most e to the largest eigenvalue of A's symmetric part, and equals that if A is normal. */
    async chooseTolerance(maxError) {
      using _scope = algebra.scope();
      const { innerUpper } = await estimateSpectrum(algebra, algebra.symmetricPart(reduction.centred), LANCZOS.slack);
      const norm = reduction.spread * Math.exp(reduction.shift + innerUpper);
      return maxError / (ERROR_PER_TOLERANCE.exp * Math.sqrt(n) * norm);
    },
    diagnose: () => ({
      cause: `the norm of a is too large for ${dtype}` +
        (excess <= EXP.excess ? "" : ", or a is so far from normal that rounding decides its exponential"),
      remedy: "scale a down",
    }),
  };
}

/** A shift that brings every diagonal element nearer to 0. It is a multiple of their last digits, and so exact. */
function chooseShift(diagonal: Float64Array, dtype: DType): number {
  const { min, max } = minMax(diagonal);
  const lastDigit = 2 * EPSILON[dtype] * 2 ** Math.floor(Math.log2(Math.max(-min, max, 1)));
  return lastDigit * Math.trunc(Math.max(min, Math.min(0, max)) / lastDigit);
}

async function reduce<M>(algebra: Algebra<M>, a: M, keepsSmallRows: boolean): Promise<Reduction<M>> {
  using scope = algebra.scope();
  const symmetric = algebra.isSymmetric(a);
  const { balanced = a, undo } = (symmetric ? undefined : balanceBySimilarity(algebra, a)) ?? {};
  const shift = chooseShift(algebra.diagonal(a), algebra.dtype);
  const centred = scope.keep(algebra.scale(1, balanced, -shift));
  const radius = await estimateSpectralRadius(algebra.operator(centred), EXP.powerSteps.general);
  if (!Number.isFinite(radius)) throw new RangeError("The norm of a is too large for f64. Scale a down");
  const spread = undo ? minMax(undo.rows).max * minMax(undo.cols).max : 1;
  const squarings = Math.max(Math.ceil(Math.log2(radius)), 0);
  return { centred, shift, undo, spread, symmetric, squarings, keepsSmallRows };
}

/** The iterates have a spectral radius near 1. If one overflows all the same, the result need not. */
function failOnOverflow(error: unknown): never {
  throw error instanceof OverflowError ? new Failure("diverged") : error;
}

async function computeUnscaled<M>(run: Run<M>, reduction: Reduction<M>, factor: number): Promise<Unscaled<M>> {
  const { algebra } = run;
  using scope = algebra.scope();
  const { centred, undo, spread, symmetric, squarings } = reduction;
  const bound = new ErrorBound(run, symmetric);
  const b = algebra.scale(2 ** -squarings, centred);
  const power = await exponentiate(run, b, { ...reduction, factor }, bound.observe).catch(failOnOverflow);
  const { rest, exponent } = scope.sweep(absorbDiagonal(algebra, power));
  const matrix = scope.keep(applyScaling(algebra, rest, undo));
  // D may magnify an error this much more than it does the result.
  const loss = spread * algebra.norm(rest) / algebra.norm(matrix);
  const error = spread * bound.error * bound.norm;
  return { matrix, exponent, factor, error, excess: bound.excess * loss, grading: power.grading };
}

/**
 * Finds exp(A / degree) by a run whose roundings all differ from those of the first. Its power, applied to a few
 * vectors, shows the error of the first, however that has been amplified.
 *
 * @returns The Frobenius norm of the difference, in the units of `first.matrix`, and the exponent of that power.
 */
async function compareWithRoot<M>(
  run: Run<M>,
  { centred, undo, symmetric, squarings: firstSquarings }: Reduction<M>,
  first: Unscaled<M>,
  degree: number,
): Promise<{ error: number; exponent: number }> {
  const { algebra } = run;
  using _scope = algebra.scope();
  const squarings = Math.max(firstSquarings - Math.floor(Math.log2(degree)), 0);
  const b = algebra.scale(2 ** -squarings / degree, centred);
  const settings = { squarings, symmetric, keepsSmallRows: false, factor: first.factor * EXP.secondRunShare };
  const silent = run.with({ tolerance: Math.min(run.tolerance, EXP.loosestSecondRun), record: undefined });
  const root = await exponentiate(silent, b, settings).catch(failOnOverflow);
  const factors = Array(degree).fill(powerOperator(algebra, root));
  const power = Operator.diagonal(algebra.n, undo?.rows).times(...factors, Operator.diagonal(algebra.n, undo?.cols));
  const exponent = degree * root.exponent;
  const difference = algebra.operator(first.matrix).minus(power.scale(2 ** (exponent - first.exponent)));
  return { error: estimateNormFromImages(await difference.apply(makeProbes(algebra.n))), exponent };
}

async function verifyExp<M>(run: Run<M>, reduction: Reduction<M>, result: Unscaled<M>): Promise<Verified<M>> {
  const { algebra } = run;
  const { n, dtype } = algebra;
  const { shift, squarings } = reduction;
  const norm = algebra.norm(result.matrix);
  const logFactor = shift + result.exponent * Math.LN2;
  let { error } = result;
  let logError = error / norm;
  if (!(result.excess <= EXP.excess && squarings <= EXP.boundedSquarings && error <= EXP.trusted * norm)) {
    // Two errors may agree by chance. So their difference is doubled, and a small matrix gets a third run.
    let measured = 0;
    logError = 0;
    for (const degree of n <= EXP.smallSize ? [3, 5] : [3]) {
      const other = await compareWithRoot(run, reduction, result, degree);
      measured = Math.max(measured, 2 * other.error);
      logError = Math.max(logError, Math.abs(other.exponent - result.exponent) + 4);
    }
    error = Math.min(measured, error) || measured;
  }

  // A result that is out of range need not be accurate: it is enough that its logarithm is.
  const logNorm = logFactor + Math.log(norm);
  const isLogKnown = error <= ACCURACY.residual * norm || logError < EXP.trusted * Math.abs(logNorm);
  if (isLogKnown && logNorm + logError < Math.log(SMALLEST[dtype])) {
    return { matrix: algebra.identity(0), residual: 0, errorEstimate: Math.exp(logNorm + logError) };
  }
  if (isLogKnown && logNorm - Math.log(n) > Math.log(LARGEST.f64)) {
    throw new RangeError("The exponential overflows f64. Subtract a multiple of I from a");
  }
  // The factor is rounded too, twice, and so is its logarithm.
  error += EPSILON.f64 * (2 + Math.abs(shift) + Math.abs(logFactor - shift)) * norm;
  if (!(error <= ACCURACY.residual * norm)) throw new Failure("inaccurate");

  // The factor alone may be out of range, so it is put half on the rows and half on the columns.
  const root = new Float64Array(n).fill(Math.exp(logFactor / 2));
  const errorEstimate = Math.exp(logFactor + Math.log(error)) + n * SMALLEST[dtype];
  return { matrix: algebra.scaleRowsAndColumns(result.matrix, root, root), residual: error / norm, errorEstimate };
}
