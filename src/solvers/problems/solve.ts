/** A·x = b, from products of A with vectors. A small residual is not taken on trust: the error is bounded too. */
import { EPSILON } from "../../dtype.ts";
import { checkedAccuracy } from "../../multiply/request.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { Operator } from "../algebra/operator.ts";
import {
  axpby,
  divide,
  maxAbs,
  minMax,
  multiplyElements,
  randomUnitVector,
  toUnitVector,
  vectorNorm,
} from "../algebra/vectors.ts";
import { ACCURACY, KRYLOV, TOLERANCE } from "../calibration.ts";
import { warnOutOfReach } from "../driver.ts";
import { attempt, Failure } from "../failure.ts";
import { History } from "../history.ts";
import {
  type Approximation,
  estimateRounding,
  KrylovSolver,
  type Observer,
  startFromZero,
} from "../methods/refinement.ts";
import type { SolveOptions, VectorSolution } from "../options.ts";
import { balance, type Scaling } from "../prepare/scaling.ts";

/** Solves for a checked right-hand side. */
export async function solveSystem<M>(
  algebra: Algebra<M>,
  a: M,
  rightSide: Float64Array,
  options: SolveOptions,
): Promise<VectorSolution> {
  const { maxError } = checkedAccuracy(options);
  const { tolerance = maxError === undefined ? TOLERANCE.default[algebra.dtype] : ACCURACY.residual } = options;
  const history = new History(options);
  const largest = maxAbs(rightSide);
  if (largest === 0) return { vector: rightSide, errorEstimate: 0, iterations: 0, residual: 0, history: [] };

  // A power of two changes no digit, so the residual is the one that the caller would measure.
  const unit = 2 ** Math.min(Math.floor(Math.log2(largest)), 1023);
  const unitSide = divide(rightSide, unit);
  const system = await scaleSystem(algebra, a);
  // Each step is reported only when the next has been taken, so that the last can have the residual of the result.
  let pending: number | undefined;
  const record = (residual: number): void => {
    if (pending !== undefined) history.record(pending);
    pending = residual;
  };
  const solved = await attempt(solveScaled(system, unitSide, tolerance, (maxError ?? Infinity) / unit, record));
  if (solved instanceof Failure) {
    throw new RangeError(
      "No convergence: a is singular, or too ill-conditioned for an iterative method. " +
        "To mend it, add a multiple of the identity with a.shift(sigma)",
    );
  }
  const { x, error } = solved;
  const vector = x.map((element) => element * unit);
  const rounded = divide(vector, unit);
  if (!(vectorNorm(axpby(1, x, -1, rounded)) <= 4 * EPSILON.f64 * vectorNorm(x))) {
    throw new RangeError("The solution lies outside the range of f64. Scale a or b");
  }
  const [product] = await algebra.apply(a, [rounded]);
  const residual = vectorNorm(axpby(1, unitSide, -1, product)) / vectorNorm(unitSide);
  history.record(residual);

  // A goal that is out of reach leaves a vector as good as f64 allows, and the solution says how good that is.
  const errorEstimate = error * unit;
  if (options.tolerance && residual > options.tolerance) warnOutOfReach("f64", "tolerance", tolerance, residual);
  if (errorEstimate > maxError!) warnOutOfReach("f64", "maxError", maxError!, errorEstimate);
  return { vector, errorEstimate, iterations: history.steps.length, residual, history: history.steps };
}

/** A solver for diag(rows)·A·diag(cols). */
interface ScaledSystem extends Scaling {
  solver: KrylovSolver;
}

/** Scales A so that its norm is about 1, and the units of its rows and columns do not matter. */
async function scaleSystem<M>(algebra: Algebra<M>, a: M): Promise<ScaledSystem> {
  const { n } = algebra;
  const isSymmetric = algebra.isSymmetric(a);
  const diagonal = algebra.diagonal(a);
  const { min, max } = minMax(diagonal);
  const norm = algebra.norm(a);
  if (norm === 0) throw new RangeError("a is singular: all its elements are zero");

  let scaling: Scaling | undefined;
  if (isSymmetric && (min > 0 || max < 0)) {
    // Conjugate gradients on this scaling is the method with a diagonal preconditioner.
    const cols = diagonal.map((element) => 1 / Math.sqrt(Math.abs(element)));
    const rows = cols.map((factor) => Math.sign(max) * factor);
    // A positive definite matrix with ones on its diagonal has no larger element, so its norm is at most n.
    if (await makeScaledOperator(algebra, a, { rows, cols }).twoNorm() <= 2 * n) scaling = { rows, cols };
  }
  const isJacobi = scaling !== undefined;
  scaling ??= equilibrate(algebra, a, isSymmetric ? undefined : diagonal);

  const root = Math.sqrt(await makeScaledOperator(algebra, a, scaling).twoNorm()) || 1;
  const normalised = { rows: divide(scaling.rows, root), cols: divide(scaling.cols, root) };
  const solver = new KrylovSolver(makeScaledOperator(algebra, a, normalised), isSymmetric, isJacobi);
  return { ...normalised, solver };
}

/** @param diagonal If it is given and has no small element after balancing, it is scaled to ones. */
function equilibrate<M>(algebra: Algebra<M>, a: M, diagonal: Float64Array | undefined): Scaling {
  using _scope = algebra.scope();
  const { scaling } = balance(algebra, a);
  const uniform = new Float64Array(algebra.n).fill(scaling ? 1 : 1 / Math.sqrt(algebra.norm(a)));
  const { rows, cols } = scaling ?? { rows: uniform, cols: uniform };
  if (!diagonal) return { rows, cols };
  const scaled = multiplyElements(rows, multiplyElements(diagonal, cols));
  const { min, max } = minMax(scaled.map(Math.abs));
  const isEven = max < KRYLOV.evenDiagonal * min && min > 1 / KRYLOV.evenDiagonal ** 2;
  return { rows: isEven ? rows.map((factor, i) => factor / scaled[i]) : rows, cols };
}

function makeScaledOperator<M>(algebra: Algebra<M>, a: M, { rows, cols }: Scaling): Operator {
  return Operator.diagonal(algebra.n, rows).times(algebra.operator(a), Operator.diagonal(algebra.n, cols));
}

/** @returns x, and an estimate of its error: a bound by norms, unless that is too large to vouch for x. */
async function solveScaled(
  system: ScaledSystem,
  b: Float64Array,
  tolerance: number,
  maxError: number,
  record: (residual: number) => void,
): Promise<{ x: Float64Array; error: number }> {
  const { rows, cols, solver } = system;
  const scaledSide = multiplyElements(rows, b);
  const unit = vectorNorm(scaledSide);
  const unscale = (x: Float64Array): Float64Array => x.map((element, j) => cols[j] * element * unit);

  const measureResidual = ({ residual }: Approximation): number => {
    return vectorNorm(residual.map((r, i) => r * unit / rows[i])) / vectorNorm(b);
  };
  const observe: Observer = (from) => {
    const residual = measureResidual(from);
    return (share) => record(share * residual);
  };

  // The tolerance must hold both in the caller's units and after scaling.
  const goal = Math.min(tolerance, ACCURACY.residual);
  let iterate = await solver.refine(startFromZero(divide(scaledSide, unit)), (iterate) => {
    return goal * Math.min(1, iterate.residualNorm / measureResidual(iterate) || 1);
  }, observe);

  // The error is A⁻¹ times the residual, and A⁻¹ times a random unit vector is about 1/√n of A⁻¹'s Frobenius norm.
  const rootN = Math.sqrt(b.length);
  const probe = await solver.refine(startFromZero(randomUnitVector(b.length)), () => KRYLOV.missProbability / rootN);
  const amplification = rootN * vectorNorm(unscale(probe.x));
  const findSafeResidual = ({ x }: Approximation): number => {
    return Math.min(ACCURACY.residual * vectorNorm(unscale(x)), maxError / KRYLOV.boundMargin) / amplification;
  };
  iterate = await refineInUnits(system, iterate, (iterate, loss) => {
    return Math.min(goal / loss, findSafeResidual(iterate));
  }, observe);
  const x = unscale(iterate.x);
  const rounding = estimateRounding(iterate);
  const isSafe = Math.max(iterate.residualNorm, KRYLOV.boundMargin * rounding) <= findSafeResidual(iterate);
  if (isSafe) return { x, error: amplification * (iterate.residualNorm + rounding) };

  const error = vectorNorm(unscale(await estimateError(system, iterate)));
  if (!(error <= ACCURACY.residual * vectorNorm(x))) throw new Failure("inaccurate");
  return { x, error };
}

/**
 * A vector like the error of an iterate: the solution for its residual, with random errors of the size that rounding
 * has left in each element of that. It is far sharper than a bound by norms, and costs as much as the iterate did.
 */
async function estimateError(system: ScaledSystem, iterate: Approximation): Promise<Float64Array> {
  const { length } = iterate.b;
  const rounding = multiplyElements(await system.solver.estimateRowRounding(iterate), randomUnitVector(length, -2));
  const start = startFromZero(axpby(2, iterate.residual, 4 * Math.sqrt(length), rounding));
  return (await refineInUnits(system, start, () => 0)).x;
}

/**
 * A penalty on the diagonal makes a few scaled rows so large that their rounding hides the residual of the others.
 * So each further pass solves for the residual of only those rows that are above their own rounding.
 *
 * @param findGoal Also gets the factor by which the caller's units magnify a random error of x or of the residual.
 */
async function refineInUnits(
  { rows, cols, solver }: ScaledSystem,
  iterate: Approximation,
  findGoal: (iterate: Approximation, loss: number) => number,
  observe?: Observer,
): Promise<Approximation> {
  const lossOfResidual = measureLoss(rows.map((factor) => 1 / factor), iterate.b);
  const findLoss = ({ x }: Approximation): number => Math.max(measureLoss(cols, x), lossOfResidual);
  iterate = await solver.refine(iterate, (iterate) => findGoal(iterate, findLoss(iterate)), observe);
  for (let before = Infinity, loss; (loss = findLoss(iterate)) > 1;) {
    const goal = Math.max(findGoal(iterate, loss), estimateRounding(iterate) / loss);
    const rounding = await solver.estimateRowRounding(iterate);
    const aboveRounding = iterate.residual.map((r, i) => Math.abs(r) > KRYLOV.rowRoundings * rounding[i] ? r : 0);
    const start = startFromZero(aboveRounding);
    if (start.residualNorm <= goal || start.residualNorm > KRYLOV.slow * before) break;
    before = start.residualNorm;
    const correction = await solver.refine(start, () => goal, observe);
    iterate = await solver.measure(iterate.b, axpby(1, iterate.x, 1, correction.x));
  }
  return iterate;
}

/** How much more the units magnify a random vector than this one, or 1 if that is harmless. */
function measureLoss(units: Float64Array, vector: Float64Array): number {
  const magnified = vectorNorm(multiplyElements(units, toUnitVector(vector)));
  const loss = vectorNorm(units) / Math.sqrt(units.length) / magnified;
  return loss > KRYLOV.harmlessLoss ? loss : 1;
}
