/**
 * The inverse of any square matrix, by the scaled Newton–Schulz iteration X ← (I + R)·X, where R = I − X·A.
 *
 * Forming R anew at each step corrects earlier errors, but makes X only a left inverse: A·X − I may exceed X·A − I by
 * the condition number. So unless that is small, R is carried along instead, by R ← R². Each error then acts like one
 * in A itself, and both residuals stay small. That needs a start at which X·A is definite, with the condition number of
 * A and not its square: I if A is definite, and otherwise the transpose of a rough orthogonal polar factor.
 */
import { EPSILON } from "../../../dtype.ts";
import type { Algebra } from "../../algebra/algebra.ts";
import { clamp } from "../../algebra/vectors.ts";
import { NEWTON } from "../../calibration.ts";
import { Failure } from "../../failure.ts";
import type { Run } from "../../run.ts";
import { chooseQuadraticStep, iterate, RESIDUAL } from "./iteration.ts";
import { iteratePolar } from "./polar.ts";

/** A singular value below this many roundings of the norm cannot be told from 0. */
const SINGULAR = 4;

/** A matrix with a 2-norm just below 1. */
export interface Invertible<M> {
  a: M;
  isSymmetric: boolean;
  seemsDefinite: boolean;
  /** An estimate of the least singular value, from above. */
  least: number;
}

/** Forms R anew at each step. It starts from I if A is definite, and otherwise from Aᵀ. */
export function iterateCorrecting<M>(run: Run<M>, problem: Invertible<M>, isDefinite: boolean): Promise<M> {
  const { algebra } = run;
  const { a } = problem;
  const epsilon = EPSILON[algebra.dtype];
  let least = Math.max(problem.least, epsilon) ** (isDefinite ? 1 : 2);
  const symmetric = isDefinite && least >= 1 / NEWTON.wellConditioned;
  return iterate(run, isDefinite ? algebra.identity() : algebra.transpose(a), {
    residual: (x) => run.multiply(x, a, { alpha: -1, shift: 1, symmetric, ...RESIDUAL }),
    async advance(x, residual, progress) {
      const { alpha, beta, isScaled, ...step } = chooseQuadraticStep(least, progress);
      least = step.least;
      return { state: await run.multiply(residual, x, { alpha, beta, c: x, symmetric }), isScaled };
    },
    smallest: epsilon ** 2,
    rate: 3,
    products: 2,
  });
}

/** Carries R along, from X = I. */
export async function invertDefinite<M>(run: Run<M>, problem: Invertible<M>): Promise<M> {
  const start = { x: run.algebra.identity(), r: run.algebra.scale(-1, problem.a, 1) };
  return correctIfHarmless(run, problem, await iterateCarrying(run, start, problem.least));
}

/** Carries R along, from the transpose of a polar factor. */
export async function invertByPolarFactor<M>(run: Run<M>, problem: Invertible<M>): Promise<M> {
  const { algebra } = run;
  const { a, isSymmetric: symmetric } = problem;
  using scope = algebra.scope();
  const settings = { symmetric, leastGap: SINGULAR * EPSILON[algebra.dtype], goal: 1 / 2 };
  const { factor, gap } = await iteratePolar(run, algebra.scale(1, a), settings);
  const x = scope.sweep(symmetric ? factor : algebra.transpose(factor));
  const r = await run.multiply(x, a, { alpha: -1, shift: 1, rowSums: true }, relaxFactor(run, gap));
  return scope.keep(await correctIfHarmless(run, problem, await iterateCarrying(run, { x, r }, gap)));
}

/** @param least An estimate of the least eigenvalue of I − R. */
async function iterateCarrying<M>(run: Run<M>, start: { x: M; r: M }, least: number): Promise<M> {
  const { algebra } = run;
  using scope = algebra.scope();
  const epsilon = EPSILON[algebra.dtype];
  const symmetric = algebra.isSymmetric(start.r);
  let growth = 1;
  const { x } = await iterate(run, start, {
    residual: ({ r }) => r,
    async advance({ x }, r, progress) {
      const seen = (progress.slow?.value ?? Infinity) / growth;
      if (Math.abs(seen) <= SINGULAR * epsilon) throw new Failure("singular");
      if (seen < 0) throw new Failure("wrong bounds");
      const { alpha, beta, isScaled, ...step } = chooseQuadraticStep(least, progress);
      x = await run.multiply(r, x, { alpha, beta, c: x });
      growth *= alpha + beta;
      least = step.least;
      // R ← I − (beta·I + alpha·R)·(I − R). The result's relative error is that of R over the least eigenvalue.
      const terms = { alpha, beta: beta - alpha, c: r, shift: 1 - beta, symmetric, rowSums: true };
      if (!progress.last) r = await run.multiply(r, r, terms, relaxFactor(run, Math.min(least, seen * growth)));
      return { state: { x, r }, isScaled };
    },
    smallest: epsilon,
    rate: 2,
    products: 2,
  });
  return scope.keep(x);
}

/** A factor on τ, raised to where skipping loses no more than rounding does. */
function relaxFactor<M>(run: Run<M>, factor: number): number {
  return clamp(factor, EPSILON[run.algebra.dtype] / 8 / run.tolerance, 1);
}

/**
 * Carrying R leaves errors that one step with a fresh R often removes. That step may spoil A·X − I, so it is kept only
 * if it does not. This consumes X.
 */
async function correctIfHarmless<M>(run: Run<M>, { a, isSymmetric }: Invertible<M>, x: M): Promise<M> {
  const { algebra } = run;
  using scope = algebra.scope();
  const before = await measureInverse(algebra, a, scope.take(x));
  if (before.error <= NEWTON.leastCorrected * run.noise) return scope.keep(x);
  const stepped = await run.multiply(await run.multiply(x, a, { alpha: -1, shift: 1, dropBelow: 0 }), x, { c: x });
  const corrected = isSymmetric ? algebra.symmetricPart(stepped) : stepped;
  const after = await measureInverse(algebra, a, corrected);
  const isBetter = after.error < before.error && after.residual <= NEWTON.wellConditioned * before.residual;
  return scope.keep(isBetter ? corrected : x);
}

/** Estimates the relative error of X, and the larger norm of X·A − I and A·X − I. */
async function measureInverse<M>(algebra: Algebra<M>, a: M, x: M): Promise<{ error: number; residual: number }> {
  const [left, right] = [algebra.operator(x, a).shift(-1), algebra.operator(a, x).shift(-1)];
  const error = await left.times(algebra.operator(x)).frobeniusNorm() / algebra.norm(x);
  return { error, residual: Math.max(await left.twoNorm(), await right.twoNorm()) };
}
