/** A·x = b, from products of A with vectors. A small residual is not taken on trust: the error is bounded too. */
import { checkVector } from "../matrix_checks.ts";
import { checkedAccuracy, type Execution, type Supervision } from "../multiply/request.ts";
import * as check from "../validate.ts";
import { warnOnce } from "../warn.ts";
import type { Algebra } from "./algebra.ts";
import { balance, type Scaling } from "./balance.ts";
import type { Operator } from "./operators.ts";
import { estimateTwoNorm } from "./probes.ts";
import { estimateRounding, type Iterate, KrylovSolver, startFromZero } from "./refinement.ts";
import { DEFAULT_TOLERANCE, EPSILON, makeMaxIterationsError, MAX_RESIDUAL, type Step } from "./run.ts";
import { axpby, divide, minMax, multiplyElements, randomUnitVector, vectorNorm } from "./vectors.ts";

/** The options of {@linkcode solve}. Give `tolerance` or `maxError`, or neither for the accuracy of the dtype. */
export interface SolveOptions extends Execution, Supervision<Step> {
  /** The largest residual ‖b − A·x‖ / ‖b‖. Default: 1e-8 in f32, and 1e-15 in f64, or as low as rounding allows. */
  tolerance?: number;
  /** The 2-norm of the error that x may have. If rounding puts it out of reach, the solver warns and returns its best. */
  maxError?: number;
  /** More steps than this are an error. By default, the solver gives up when the residual stagnates. */
  maxIterations?: number;
}

/** What {@linkcode solve} resolves to. */
export interface VectorSolution {
  /** x, in double precision whatever the dtype of A. */
  vector: Float64Array;
  /** The length of the history. */
  iterations: number;
  /** ‖b − A·x‖ / ‖b‖, measured on `vector` itself. */
  residual: number;
  /** Every step, as `onProgress` got it. The residuals before the last are the method's own estimates. */
  history: Step[];
}

/** A result with a larger relative error is wrong, not merely inaccurate. */
const MAX_RELATIVE_ERROR = 0.01;
/** The chance that a random vector has too little of a singular vector for the check of the condition to find it. */
const MISS_PROBABILITY = 1e-3;
/** A bound that rests on one random vector is low by a factor f about once in f times. */
const BOUND_MARGIN = 100;
/** A diagonal whose magnitudes are within this ratio serves as a preconditioner. */
const EVEN_DIAGONAL_RATIO = 1e3;

/** The generic form of `solve`. */
export async function solveIn<M>(
  algebra: Algebra<M>,
  a: M,
  b: ArrayLike<number>,
  options: SolveOptions,
): Promise<VectorSolution> {
  const { maxError } = checkedAccuracy(options);
  const { tolerance = maxError === undefined ? DEFAULT_TOLERANCE[algebra.dtype] : MAX_RESIDUAL } = options;
  const history = new History(options);
  checkVector(b, algebra.n, "b");
  const rightSide = Float64Array.from(b);
  const largest = rightSide.reduce((largest, element) => Math.max(largest, Math.abs(element)), 0);
  if (largest === 0) return { vector: rightSide, iterations: 0, residual: 0, history: [] };

  // A power of two changes no digit, so the residual is the one that the caller would measure.
  const unit = 2 ** Math.min(Math.floor(Math.log2(largest)), 1023);
  const unitSide = divide(rightSide, unit);
  const system = await scaleSystem(algebra, a);
  const { x, roundingError } = await solveScaled(system, unitSide, tolerance, (maxError ?? Infinity) / unit, history);
  const vector = x.map((element) => element * unit);
  const rounded = divide(vector, unit);
  if (!(vectorNorm(axpby(1, x, -1, rounded)) <= 4 * EPSILON.f64 * vectorNorm(x))) {
    throw new RangeError("The solution lies outside the range of f64. Scale a or b");
  }
  const residual = vectorNorm(axpby(1, unitSide, -1, await algebra.apply(a, rounded))) / vectorNorm(unitSide);
  history.finish(residual);

  if (options.tolerance && residual > options.tolerance) warnOutOfReach("tolerance", tolerance, "residual", residual);
  if (maxError !== undefined && roundingError * unit > maxError) {
    warnOutOfReach("maxError", maxError, "error", roundingError * unit);
  }
  return { vector, iterations: history.steps.length, residual, history: history.steps };
}

/** A solver for diag(rows)·A·diag(cols). */
interface ScaledSystem extends Scaling {
  solver: KrylovSolver;
}

/** Scales A so that its norm is about 1, and the units of its rows and columns do not matter. */
async function scaleSystem<M>(algebra: Algebra<M>, a: M): Promise<ScaledSystem> {
  const { n } = algebra;
  const isSymmetric = await algebra.isSymmetric(a);
  const diagonal = await algebra.diagonal(a);
  const { min, max } = minMax(diagonal);
  const norm = await algebra.norm(a);
  if (norm === 0) throw new RangeError("a is singular: all its elements are zero");

  let scaling: Scaling | undefined;
  if (isSymmetric && (min > 0 || max < 0)) {
    // Conjugate gradients on this scaling is the method with a diagonal preconditioner.
    const cols = diagonal.map((element) => 1 / Math.sqrt(Math.abs(element)));
    const rows = cols.map((factor) => Math.sign(max) * factor);
    if (await mayBeDefinite(algebra, a, { rows, cols })) scaling = { rows, cols };
  }
  const isJacobi = scaling !== undefined;
  scaling ??= await equilibrate(algebra, a, isSymmetric ? undefined : diagonal);

  const root = Math.sqrt(await estimateTwoNorm(n, makeScaledOperator(algebra, a, scaling))) || 1;
  const normalised = { rows: divide(scaling.rows, root), cols: divide(scaling.cols, root) };
  const solver = new KrylovSolver(makeScaledOperator(algebra, a, normalised), n, isSymmetric, isJacobi);
  return { ...normalised, solver };
}

/** A positive definite matrix with ones on its diagonal has no larger element, so its norm is at most n. */
async function mayBeDefinite<M>(algebra: Algebra<M>, a: M, scaling: Scaling): Promise<boolean> {
  return await estimateTwoNorm(algebra.n, makeScaledOperator(algebra, a, scaling)) <= 2 * algebra.n;
}

/** @param diagonal If it is given and has no small element after balancing, it is scaled to ones. */
async function equilibrate<M>(algebra: Algebra<M>, a: M, diagonal: Float64Array | undefined): Promise<Scaling> {
  const { balanced, scaling } = await balance(algebra, a);
  if (balanced !== a) algebra.dispose(balanced);
  const uniform = new Float64Array(algebra.n).fill(scaling ? 1 : 1 / Math.sqrt(await algebra.norm(a)));
  const { rows, cols } = scaling ?? { rows: uniform, cols: uniform };
  if (!diagonal) return { rows, cols };
  const scaled = multiplyElements(rows, multiplyElements(diagonal, cols));
  const { min, max } = minMax(scaled.map(Math.abs));
  const isEven = max < EVEN_DIAGONAL_RATIO * min && min > 1 / EVEN_DIAGONAL_RATIO ** 2;
  return { rows: isEven ? rows.map((factor, i) => factor / scaled[i]) : rows, cols };
}

function makeScaledOperator<M>(algebra: Algebra<M>, a: M, { rows, cols }: Scaling): Operator {
  return async (vector) => multiplyElements(rows, await algebra.apply(a, multiplyElements(cols, vector)));
}

/** @returns x, and an estimate of its error if rounding may have kept that above `maxError`. Otherwise that is 0. */
async function solveScaled(
  system: ScaledSystem,
  b: Float64Array,
  tolerance: number,
  maxError: number,
  history: History,
): Promise<{ x: Float64Array; roundingError: number }> {
  const { rows, cols, solver } = system;
  const scaledSide = multiplyElements(rows, b);
  const unit = vectorNorm(scaledSide);
  const unscale = (x: Float64Array): Float64Array => x.map((element, j) => cols[j] * element * unit);

  // The residual in the caller's units is needed at every step, and changes only from one iterate to the next.
  const residuals = new WeakMap<Iterate, number>();
  const measureResidual = (iterate: Iterate): number => {
    if (!residuals.has(iterate)) {
      residuals.set(iterate, vectorNorm(iterate.residual.map((r, i) => r * unit / rows[i])) / vectorNorm(b));
    }
    return residuals.get(iterate)!;
  };
  const refine = async (from: Iterate, findGoal: (iterate: Iterate) => number): Promise<Iterate> => {
    const onStep = (share: number, start: Iterate): void => history.record(share * measureResidual(start));
    return requireConverged(await solver.refine(from, findGoal, onStep));
  };

  // The tolerance must hold both in the caller's units and after scaling.
  let iterate = await refine(startFromZero(divide(scaledSide, unit)), (iterate) => {
    return Math.min(tolerance, MAX_RESIDUAL) * Math.min(1, iterate.residualNorm / measureResidual(iterate) || 1);
  });

  // The error is A⁻¹ times the residual, and A⁻¹ times a random unit vector is about 1/√n of A⁻¹'s Frobenius norm.
  const rootN = Math.sqrt(b.length);
  const probe = await solveOnce(solver, randomUnitVector(b.length), MISS_PROBABILITY / rootN);
  const amplification = rootN * vectorNorm(unscale(probe));
  const findSafeResidual = ({ x }: Iterate): number => {
    return Math.min(10 * MAX_RELATIVE_ERROR * vectorNorm(unscale(x)), maxError / BOUND_MARGIN) / amplification;
  };
  iterate = await refine(iterate, findSafeResidual);
  const x = unscale(iterate.x);
  const isSafe = Math.max(iterate.residualNorm, BOUND_MARGIN * estimateRounding(iterate)) <= findSafeResidual(iterate);
  if (isSafe) return { x, roundingError: 0 };

  const roundingError = vectorNorm(unscale(await estimateError(solver, iterate)));
  if (!(roundingError <= MAX_RELATIVE_ERROR * vectorNorm(x))) throw makeSingularError();
  return { x, roundingError };
}

/**
 * A vector like the error of an iterate: the solution for its residual, with random errors of the size that rounding
 * has left in each element of that. It is far sharper than a bound by norms, and costs as much as the iterate did.
 */
async function estimateError(solver: KrylovSolver, { b, x, residual }: Iterate): Promise<Float64Array> {
  const drawNormals = (seed: number): Float64Array => divide(randomUnitVector(b.length, seed), b.length ** -0.5);
  const inProduct = await solver.a(multiplyElements(x, drawNormals(1)));
  const rounding = axpby(1, multiplyElements(inProduct, drawNormals(2)), 1, multiplyElements(b, drawNormals(3)));
  return solveOnce(solver, axpby(2, residual, 4 * EPSILON.f64, rounding), 0);
}

async function solveOnce(solver: KrylovSolver, b: Float64Array, goal: number): Promise<Float64Array> {
  return requireConverged(await solver.refine(startFromZero(b), () => goal)).x;
}

function requireConverged(iterate: Iterate | undefined): Iterate {
  if (!iterate) throw makeSingularError();
  return iterate;
}

function makeSingularError(): RangeError {
  return new RangeError(
    "No convergence: a is singular, or too ill-conditioned for an iterative method. " +
      "To mend it, add a multiple of the identity with a.shift(sigma)",
  );
}

function warnOutOfReach(option: string, asked: number, quantity: string, reached: number): void {
  warnOnce(
    `solve ${option}`,
    `solve cannot reach ${option} = ${asked}: rounding leaves the ${quantity} at about ${reached.toPrecision(2)}. ` +
      `Raise ${option}, or leave it out`,
  );
}

/** Reports each step only when the next has been taken, so that the last can have the residual of the result. */
class History {
  readonly steps: Step[] = [];
  #pending: number | undefined;
  #maxIterations: number;
  #onProgress: SolveOptions["onProgress"];

  constructor({ maxIterations = Number.MAX_SAFE_INTEGER, onProgress }: SolveOptions) {
    this.#maxIterations = check.integerIn(maxIterations, 1, Number.MAX_SAFE_INTEGER, "maxIterations");
    this.#onProgress = onProgress;
  }

  record(residual: number): void {
    if (this.#pending !== undefined) this.finish(this.#pending);
    if (this.steps.length === this.#maxIterations) throw makeMaxIterationsError(this.steps);
    this.#pending = residual;
  }

  /** Reports the step that was taken last, with this residual. */
  finish(residual: number): void {
    const step = { iteration: this.steps.length + 1, residual };
    this.steps.push(step);
    this.#onProgress?.({ ...step });
  }
}
