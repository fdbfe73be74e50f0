/**
 * The inverse of any square matrix, by the scaled Newton–Schulz iteration X ← (I + R)·X, where R = I − X·A.
 *
 * Forming R anew at each step corrects earlier errors, but makes X only a left inverse: A·X − I may exceed X·A − I by
 * the condition number. So unless that is small, R is carried along instead, by R ← R². Each error then acts like one
 * in A itself, and both residuals stay small. That needs a start at which X·A is definite, with the condition number of
 * A and not its square: I if A is definite, and otherwise the transpose of a rough orthogonal polar factor.
 */
import type { Algebra } from "./algebra.ts";
import { applyScaling, balance, scaleOperator, type Scaling } from "./balance.ts";
import { estimateSpectrum } from "./bounds.ts";
import { chooseQuadraticStep, countMaxSteps, iterate, WELL_CONDITIONED } from "./newton.ts";
import {
  identity,
  normalize,
  replace,
  requireNoZeros,
  requireWithinRange,
  shiftAndDivide,
  symmetricPart,
} from "./operations.ts";
import { asOperator, compose, identityOperator, type Operator, subtract } from "./operators.ts";
import { iteratePolar } from "./polar.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "./probes.ts";
import {
  ConvergenceError,
  type Diagnosis,
  EPSILON,
  type Run,
  runSolver,
  type Solution,
  type SolverOptions,
} from "./run.ts";
import { estimateInverseNorms, suggestTolerance } from "./tolerance.ts";
import { divide } from "./vectors.ts";

/** A singular value below this many roundings of the norm cannot be told from 0. */
const SINGULAR = 4;
/** The slack of the bounds on the spectrum. Its Lanczos steps tell whether the matrix is well-conditioned. */
const SLACK = 0.05;
/** A relative error below this many times the noise is not worth two more products. */
const LEAST_CORRECTED = 8;
/** A correction may raise the residuals by this factor. */
const MOST_RESIDUAL_GROWTH = 16;

/** A matrix with a 2-norm just below 1, and what is known of it. */
interface Prepared<M> {
  a: M;
  /** A itself, if it is symmetric. */
  transpose: M;
  /** Whether A is symmetric, and no negative eigenvalue has been seen. */
  seemsDefinite: boolean;
  /** An estimate of the least singular value, from above. */
  least: number;
  diagnosis: Diagnosis;
}

/** Divides B by a unit, which is negative if B seems to be negative definite. */
async function prepare<M>(algebra: Algebra<M>, b: M, isSymmetric: boolean): Promise<Prepared<M> & { unit: number }> {
  const diagnosis = {
    cause: `a is singular, or its condition number is too high for ${algebra.dtype}`,
    remedy: "add a multiple of I",
  };
  const diagonal = await algebra.diagonal(b);
  if (isSymmetric && diagonal.every((element) => element * diagonal[0] > 0)) {
    const { lower, upper, innerLower, innerUpper } = await estimateSpectrum(algebra, b, SLACK);
    const unit = diagonal[0] > 0 ? upper : lower;
    const nearest = diagonal[0] > 0 ? innerLower : innerUpper;
    if (nearest / unit > 0) {
      const a = await algebra.scale(1 / unit, b);
      return { a, transpose: a, seemsDefinite: true, least: nearest / unit, unit, diagnosis };
    }
  }
  const norm = await algebra.norm(b);
  const tolerance = 1e-6 * norm ** 2 / algebra.n;
  const gram = await algebra.multiply(b, b, { transposeA: !isSymmetric, symmetric: true, tolerance });
  const { upper, innerLower } = await estimateSpectrum(algebra, gram, SLACK);
  algebra.dispose(gram);
  // The margin covers what the product skipped.
  const unit = 1.01 * Math.sqrt(upper);
  const a = await algebra.scale(1 / unit, b);
  const transpose = isSymmetric ? a : await algebra.transpose(a);
  return { a, transpose, seemsDefinite: false, least: Math.sqrt(Math.max(innerLower, 0)) / unit, unit, diagnosis };
}

/** Forms R anew at each step. It starts from I if A is definite, and otherwise from Aᵀ. */
async function iterateCorrecting<M>(run: Run<M>, problem: Prepared<M>, isDefinite: boolean): Promise<M> {
  const { algebra, tolerance } = run;
  const { a, transpose, diagnosis } = problem;
  let x: M = isDefinite ? await identity(algebra) : await algebra.scale(1, transpose);
  let least = Math.max(problem.least, EPSILON[algebra.dtype]) ** (isDefinite ? 1 : 2);
  const symmetric = isDefinite && least >= 1 / WELL_CONDITIONED;
  await iterate(run, {
    residual: () => algebra.multiply(x, a, { alpha: -1, shift: 1, symmetric, rowSums: true, tolerance }),
    async advance(residual, progress) {
      const step = chooseQuadraticStep(least, progress);
      const { alpha, beta } = step;
      x = replace(algebra, x, await run.multiply(residual, x, { alpha, beta, c: x, symmetric }));
      least = step.least;
      return !step.isScaled;
    },
    report: run.record,
    limit: countMaxSteps(EPSILON[algebra.dtype] ** 2, 3),
    diagnosis,
  });
  return x;
}

/**
 * Carries R along. It disposes of the first X and R.
 *
 * @param least An estimate of the least eigenvalue of I − R.
 */
async function iterateCarrying<M>(run: Run<M>, x: M, next: M, least: number, diagnosis: Diagnosis): Promise<M> {
  const { algebra } = run;
  const epsilon = EPSILON[algebra.dtype];
  const symmetric = await algebra.isSymmetric(next);
  let growth = 1;
  await iterate(run, {
    residual: () => Promise.resolve(next),
    async advance(residual, progress) {
      const seen = (progress.slow?.value ?? Infinity) / growth;
      if (Math.abs(seen) <= SINGULAR * epsilon) throw run.refusal(diagnosis);
      if (seen < 0) throw run.failure(diagnosis);
      const step = chooseQuadraticStep(least, progress);
      const { alpha, beta } = step;
      x = replace(algebra, x, await run.multiply(residual, x, { alpha, beta, c: x }));
      growth *= alpha + beta;
      least = step.least;
      if (progress.last) return true;
      // R ← I − (beta·I + alpha·R)·(I − R). The result's relative error is that of R over the least eigenvalue.
      const terms = { alpha, beta: beta - alpha, c: residual, shift: 1 - beta, symmetric, rowSums: true };
      next = await run.multiply(residual, residual, terms, relaxFactor(run, Math.min(least, seen * growth)));
      return !step.isScaled;
    },
    report: run.record,
    limit: countMaxSteps(epsilon, 2),
    diagnosis,
  });
  return x;
}

/** A factor on τ, raised to where skipping loses no more than rounding does. */
function relaxFactor<M>(run: Run<M>, factor: number): number {
  return Math.min(Math.max(factor, EPSILON[run.algebra.dtype] / 8 / run.tolerance), 1);
}

async function invertDefinite<M>(run: Run<M>, problem: Prepared<M>): Promise<M> {
  const { algebra } = run;
  const { a, least, diagnosis } = problem;
  const residual = await shiftAndDivide(algebra, a, 1, -1);
  return correctIfHarmless(
    run,
    problem,
    await iterateCarrying(run, await identity(algebra), residual, least, diagnosis),
  );
}

async function invertByPolarFactor<M>(run: Run<M>, problem: Prepared<M>): Promise<M> {
  const { algebra } = run;
  const { a, transpose, diagnosis } = problem;
  const { factor, gap } = await iteratePolar(run, await algebra.scale(1, a), {
    symmetric: a === transpose,
    leastGap: SINGULAR * EPSILON[algebra.dtype],
    refuse: () => run.refusal(diagnosis),
    goal: 1 / 2,
    report: run.record,
    diagnosis,
  });
  const x = a === transpose ? factor : replace(algebra, factor, await algebra.transpose(factor));
  const residual = await run.multiply(x, a, { alpha: -1, shift: 1, rowSums: true }, relaxFactor(run, gap));
  return correctIfHarmless(run, problem, await iterateCarrying(run, x, residual, gap, diagnosis));
}

/**
 * Carrying R leaves errors that one step with a fresh R often removes. That step may spoil A·X − I, so it is kept only
 * if it does not. This takes X over.
 */
async function correctIfHarmless<M>(run: Run<M>, { a, transpose }: Prepared<M>, x: M): Promise<M> {
  const { algebra, tolerance } = run;
  const before = await measureInverse(algebra, a, x);
  if (before.error <= LEAST_CORRECTED * run.noise) return x;
  const residual = await algebra.multiply(x, a, { alpha: -1, shift: 1, tolerance });
  let corrected: M = await run.multiply(residual, x, { c: x });
  algebra.dispose(residual);
  if (a === transpose) corrected = replace(algebra, corrected, await symmetricPart(algebra, corrected));
  const after = await measureInverse(algebra, a, corrected);
  const isBetter = after.error < before.error && after.residual <= MOST_RESIDUAL_GROWTH * before.residual;
  algebra.dispose(isBetter ? x : corrected);
  return isBetter ? corrected : x;
}

/** Estimates the relative error of X, and the larger norm of X·A − I and A·X − I. */
async function measureInverse<M>(algebra: Algebra<M>, a: M, x: M): Promise<{ error: number; residual: number }> {
  const { n } = algebra;
  const left = leftResidual(algebra, a, x);
  const error = await estimateFrobeniusNorm(n, compose(left, asOperator(algebra, x))) / await algebra.norm(x);
  const right = await estimateTwoNorm(n, leftResidual(algebra, x, a));
  return { error, residual: Math.max(await estimateTwoNorm(n, left), right) };
}

/** Takes the cheapest way that suits what is known of A, and the next if that fails. It records the residual. */
async function invert<M>(run: Run<M>, problem: Prepared<M>): Promise<M> {
  const { algebra } = run;
  const { a, transpose, seemsDefinite, least, diagnosis } = problem;
  const ways: (() => Promise<M>)[] = [];
  if (least >= 1 / WELL_CONDITIONED) ways.push(() => iterateCorrecting(run, problem, seemsDefinite));
  else if (seemsDefinite) ways.push(() => invertDefinite(run, problem));
  ways.push(() => invertByPolarFactor(run, problem));
  // Close to the limit of the dtype, or of τ, a left inverse may still be had.
  ways.push(() => iterateCorrecting(run, problem, false));

  for (const way of ways) {
    let x: M | undefined;
    try {
      x = await way();
      if (a === transpose) x = replace(algebra, x, await symmetrizeIfHarmless(algebra, a, x));
      run.accept(await estimateTwoNorm(algebra.n, leftResidual(algebra, a, x)), diagnosis);
      return x;
    } catch (failure) {
      if (!(failure instanceof ConvergenceError)) throw failure;
      algebra.dispose(x);
    }
  }
  throw run.failure(diagnosis);
}

/** X·A − I */
function leftResidual<M>(algebra: Algebra<M>, a: M, x: M): Operator {
  return subtract(asOperator(algebra, x, a), identityOperator);
}

/** The symmetric part of X, unless X is only a left inverse: its transpose would then spoil it. */
async function symmetrizeIfHarmless<M>(algebra: Algebra<M>, a: M, x: M): Promise<M> {
  if (await algebra.isSymmetric(x)) return x;
  const left = await estimateTwoNorm(algebra.n, leftResidual(algebra, a, x));
  const part = await symmetricPart(algebra, x);
  const both = await estimateTwoNorm(algebra.n, leftResidual(algebra, a, part));
  if (both <= Math.min(WELL_CONDITIONED * left, 0.01)) return part;
  algebra.dispose(part);
  return x;
}

/** The generic form of `inverse`. */
export function inverseIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const { n, dtype } = algebra;
    const isSymmetric = await algebra.isSymmetric(given);
    const { balanced, scaling, sums } = await balance(algebra, given);
    requireNoZeros(algebra, sums.rows, "row", "a");
    requireNoZeros(algebra, sums.cols, "column", "a");
    const { normalized, unit: power } = await normalize(algebra, balanced);
    const problem = await prepare(algebra, normalized, isSymmetric);
    const { a, transpose, seemsDefinite, unit } = problem;
    // (R·A·C)⁻¹ = C⁻¹·A⁻¹·R⁻¹, so the factors of the rows and the columns change places.
    const swapped: Scaling | undefined = scaling && { rows: scaling.cols, cols: scaling.rows };
    const estimateInUnits = async (operator: Operator): Promise<number> => {
      const { scaled, factor } = scaleOperator(operator, swapped);
      return await estimateFrobeniusNorm(n, scaled) / Math.abs(unit) / power * factor.rows * factor.cols;
    };
    return {
      temporaries: [balanced, normalized, a, transpose].filter((matrix) => matrix !== given),
      async chooseTolerance(maxError) {
        const definite = seemsDefinite ? asOperator(algebra, a) : asOperator(algebra, transpose, a);
        const norms = await estimateInverseNorms(n, definite);
        const size = seemsDefinite ? norms.ofInverse : norms.ofRoot;
        const meanUnit = await estimateInUnits(identityOperator) / Math.sqrt(n);
        return suggestTolerance(n, maxError / meanUnit / size, seemsDefinite ? Math.sqrt(size) : size);
      },
      async attempt(run) {
        let x: M = await invert(run, problem);
        // The error is (X·A − I)·A⁻¹. Dividing A by the unit rounded it, and that error counts too.
        const product: Operator = async (v) => divide(await asOperator(algebra, x, normalized)(v), unit);
        const error = await estimateInUnits(compose(subtract(product, identityOperator), asOperator(algebra, x)));
        requireWithinRange(await estimateInUnits(asOperator(algebra, x)) / n / 3, dtype, "The inverse");
        x = replace(algebra, x, await algebra.scale(1 / unit, x));
        x = replace(algebra, x, await applyScaling(algebra, x, swapped));
        if (power !== 1) x = replace(algebra, x, await shiftAndDivide(algebra, x, 0, power));
        return { matrix: x, errorEstimate: error };
      },
    };
  });
}
