/** The exponential of any square matrix: balanced, shifted, and then scaled and squared. */
import type { DType } from "../../dtype.ts";
import type { Algebra } from "../algebra.ts";
import { applyScaling, type Scaling } from "../balance.ts";
import { estimateSpectrum } from "../bounds.ts";
import { identity, shiftAndDivide, symmetricPart } from "../operations.ts";
import { applyToAll, asOperator, compose, type Operator } from "../operators.ts";
import { estimateNormFromImages, makeProbes } from "../probes.ts";
import { type Diagnosis, EPSILON, type Outcome, Run, runSolver, type Solution, type SolverOptions } from "../run.ts";
import { axpby, minMax } from "../vectors.ts";
import { balanceBySimilarity } from "./similarity.ts";
import { absorbDiagonal, ErrorBound, estimateSpectralRadius, exponentiate, powerOperator } from "./squaring.ts";

/** The bound on the error serves as its estimate unless it may be this many times too large. */
const MAX_EXCESS = 30;
/** With more squarings the matrix may be stiff, and its error far below the bound, which doubles with each. */
const MAX_BOUNDED_SQUARINGS = 12;
/** A second run skips this much less than the first, so that the two do not share their errors. */
const SECOND_RUN_FACTOR = 1 / 16;
/** At a looser τ, both runs might skip everything, and agree. */
const LOOSEST_SECOND_RUN = 1e-4;
/** Up to this size, a further run costs little. */
const SMALL_SIZE = 256;
/** Skipping gives an error of about this times τ·√n, relative to the 2-norm of the result. */
const TYPICAL_ERROR = 10;
/** The logarithms of the least and the largest positive number. */
const LOG_RANGE = { f32: { min: -104, max: 88.8 }, f64: { min: -745, max: 709.8 } };

/** exp(A) = e^shift · D · exp(centred) · D⁻¹ */
interface Reduction<M> {
  centred: M;
  shift: number;
  /** The scaling by D. */
  undo: Scaling | undefined;
  /** The most by which D magnifies an element. */
  spread: number;
  symmetric: boolean;
  squarings: number;
}

/** The matrix e^shift · 2^exponent · matrix, in the caller's units. */
interface Unscaled<M> {
  matrix: M;
  exponent: number;
  /** A bound on the Frobenius norm of the error of `matrix`, and the factor by which that may be too large. */
  error: number;
  excess: number;
}

/** A shift that brings every diagonal element nearer to 0. It is a multiple of their last digits, and so exact. */
function chooseShift(diagonal: Float64Array, dtype: DType): number {
  const { min, max } = minMax(diagonal);
  const lastDigit = 2 * EPSILON[dtype] * 2 ** Math.floor(Math.log2(Math.max(-min, max, 1)));
  return lastDigit * Math.trunc(Math.max(min, Math.min(0, max)) / lastDigit);
}

async function reduce<M>(algebra: Algebra<M>, a: M): Promise<Reduction<M>> {
  const symmetric = await algebra.isSymmetric(a);
  const similarity = symmetric ? undefined : await balanceBySimilarity(algebra, a);
  const balanced = similarity?.balanced ?? a;
  const undo = similarity?.undo;
  const shift = chooseShift(await algebra.diagonal(a), algebra.dtype);
  const centred = await shiftAndDivide(algebra, balanced, shift, 1);
  if (balanced !== a) algebra.dispose(balanced);
  const radius = await estimateSpectralRadius(algebra.n, asOperator(algebra, centred), 8);
  if (!Number.isFinite(radius)) throw new RangeError("The norm of a is too large for f64. Scale a down");
  const spread = undo ? minMax(undo.rows).max * minMax(undo.cols).max : 1;
  return { centred, shift, undo, spread, symmetric, squarings: Math.max(Math.ceil(Math.log2(radius)), 0) };
}

/** One run, with τ times `factor`. */
async function computeUnscaled<M>(run: Run<M>, reduction: Reduction<M>, factor: number): Promise<Unscaled<M>> {
  const { algebra } = run;
  const { centred, undo, spread, symmetric, squarings } = reduction;
  const bound = new ErrorBound(run, symmetric);
  const b = await algebra.scale(2 ** -squarings, centred);
  const power = await exponentiate(run, b, { squarings, symmetric, factor }, bound.observe).catch(explainOverflow(run));
  const { rest, exponent } = await absorbDiagonal(algebra, power);
  const matrix = await applyScaling(algebra, rest, undo);
  // D may magnify an error this much more than it does the result.
  const loss = spread * await algebra.norm(rest) / await algebra.norm(matrix);
  algebra.dispose(b, matrix === rest ? undefined : rest);
  return { matrix, exponent, error: spread * bound.error * bound.norm, excess: bound.excess * loss };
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
  { degree, factor }: { degree: number; factor: number },
): Promise<{ error: number; exponent: number }> {
  const { algebra } = run;
  const squarings = Math.max(firstSquarings - Math.floor(Math.log2(degree)), 0);
  const b = await algebra.scale(2 ** -squarings / degree, centred);
  const silent = new Run(algebra, Math.min(run.tolerance, LOOSEST_SECOND_RUN), () => {});
  const root = await exponentiate(silent, b, { squarings, symmetric, factor }).catch(explainOverflow(run));
  const scaleBy = (factors?: Float64Array): Operator => (vector) =>
    Promise.resolve(vector.map((value, i) => value * (factors?.[i] ?? 1)));
  const power = compose(scaleBy(undo?.rows), ...Array(degree).fill(powerOperator(algebra, root)), scaleBy(undo?.cols));
  const exponent = degree * root.exponent;
  const difference: Operator = async (vector) =>
    axpby(1, await algebra.apply(first.matrix, vector), -(2 ** (exponent - first.exponent)), await power(vector));
  const error = estimateNormFromImages(await applyToAll(difference, makeProbes(algebra.n)));
  algebra.dispose(b, root.rest);
  return { error, exponent };
}

/** The iterates have a spectral radius near 1. If one overflows all the same, the result need not. */
function explainOverflow<M>(run: Run<M>): (error: unknown) => never {
  return (error) => {
    const isOverflow = error instanceof RangeError && error.message.includes("overflows");
    throw isOverflow ? run.refusal(diagnose(run.algebra.dtype, Infinity)) : error;
  };
}

function diagnose(dtype: DType, excess: number): Diagnosis {
  const cause = excess <= MAX_EXCESS
    ? `the norm of a is too large for ${dtype}`
    : `the norm of a is too large for ${dtype}, or a is so far from normal that rounding decides its exponential`;
  return { cause, remedy: "scale a down" };
}

async function attemptExp<M>(run: Run<M>, reduction: Reduction<M>): Promise<Outcome<M>> {
  const { algebra } = run;
  const { n, dtype } = algebra;
  const { shift, squarings } = reduction;
  let factor = 1;
  let result = await computeUnscaled(run, reduction, factor);
  if (result.excess > MAX_EXCESS && run.tolerance > 0) {
    // What was skipped as small may have been amplified, or be large in the caller's units.
    factor = 1 / result.excess;
    algebra.dispose(result.matrix);
    result = await computeUnscaled(run, reduction, factor);
  }

  const norm = await algebra.norm(result.matrix);
  const logFactor = shift + result.exponent * Math.LN2;
  let { error } = result;
  let logError = error / norm;
  if (!(result.excess <= MAX_EXCESS && squarings <= MAX_BOUNDED_SQUARINGS && error <= 1e-3 * norm)) {
    // Two errors may agree by chance. So their difference is doubled, and a small matrix gets a third run.
    let measured = 0;
    logError = 0;
    for (const degree of n <= SMALL_SIZE ? [3, 5] : [3]) {
      const other = await compareWithRoot(run, reduction, result, { degree, factor: factor * SECOND_RUN_FACTOR });
      measured = Math.max(measured, 2 * other.error);
      logError = Math.max(logError, Math.abs(other.exponent - result.exponent) + 4);
    }
    error = Math.min(measured, error) || measured;
  }

  // A result that is out of range need not be accurate: it is enough that its logarithm is.
  const logNorm = logFactor + Math.log(norm);
  const isLogKnown = error <= 0.01 * norm || logError < 1e-3 * Math.abs(logNorm);
  if (isLogKnown && logNorm + logError < LOG_RANGE[dtype].min) {
    algebra.dispose(result.matrix);
    run.record(0);
    return { matrix: await identity(algebra, 0), errorEstimate: Math.exp(logNorm + logError) };
  }
  if (isLogKnown && logNorm - Math.log(n) > LOG_RANGE.f64.max) {
    throw new RangeError("The exponential overflows f64. Subtract a multiple of I from a");
  }
  // The factor is rounded too, and so is its logarithm.
  error += EPSILON.f64 * (Math.abs(shift) + Math.abs(logFactor - shift)) * norm;
  run.accept(error / norm, diagnose(dtype, result.excess));

  const matrix = await scaleByExponential(algebra, result.matrix, logFactor);
  const underflow = n * Math.exp(LOG_RANGE[dtype].min);
  return { matrix, errorEstimate: Math.exp(logFactor + Math.log(error)) + underflow };
}

/** e^logarithm · X, in two steps if the factor alone is near the end of the range. It disposes of X. */
async function scaleByExponential<M>(algebra: Algebra<M>, x: M, logarithm: number): Promise<M> {
  const steps = Math.abs(logarithm) > 0.9 * LOG_RANGE[algebra.dtype].max ? 2 : 1;
  for (let step = 0; step < steps; step++) {
    const scaled = await algebra.scale(Math.exp(logarithm / steps), x);
    algebra.dispose(x);
    x = scaled;
  }
  return x;
}

/** ‖exp(A)‖ is at most e to the largest eigenvalue of A's symmetric part, and equals that if A is normal. */
async function estimateResultNorm<M>(algebra: Algebra<M>, { centred, shift, spread }: Reduction<M>): Promise<number> {
  const part = await symmetricPart(algebra, centred);
  const { innerUpper } = await estimateSpectrum(algebra, part, 0.05);
  if (part !== centred) algebra.dispose(part);
  return spread * Math.exp(shift + innerUpper);
}

/** The generic form of `exp`. */
export async function expIn<M>(algebra: Algebra<M>, a: M, options: SolverOptions): Promise<Solution<M>> {
  return await runSolver(algebra, options, async () => {
    const reduction = await reduce(algebra, a);
    return {
      chooseTolerance: async (maxError) =>
        maxError / 5 / (TYPICAL_ERROR * Math.sqrt(algebra.n) * await estimateResultNorm(algebra, reduction)),
      attempt: (run) => attemptExp(run, reduction),
      temporaries: [reduction.centred],
    };
  });
}
