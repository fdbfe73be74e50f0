/** The square root and its inverse, by the coupled Newton–Schulz iteration (arXiv:1508.05856). */
import type { Algebra } from "./algebra.ts";
import { estimateSpectrum, type Spectrum } from "./bounds.ts";
import { chooseCubicStep, countMaxSteps, iterate, WELL_CONDITIONED } from "./newton.ts";
import { normalize, replace, requireNoZeros, shiftAndDivide } from "./operations.ts";
import { asOperator, compose, identityOperator, type Operator, subtract } from "./operators.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "./probes.ts";
import {
  ConvergenceError,
  type Diagnosis,
  EPSILON,
  MAX_RESIDUAL,
  type Outcome,
  Run,
  runSolver,
  type Solution,
  type SolverOptions,
} from "./run.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { estimateInverseNorms, suggestTolerance } from "./tolerance.ts";
import { axpby } from "./vectors.ts";

/**
 * An error in Y acts like an error in A, which the condition number amplifies. So Y's products take τ / condition,
 * but never less than this factor times τ, which is enough.
 */
const MIN_Y_FACTOR = 1 / 100;
/** Rounding may move the zero eigenvalues of a semidefinite matrix by this many roundings of its norm. */
const SEMIDEFINITE_SHIFT = 32;
/** Each pass of I − σ·Z² leaves about one part in SEMIDEFINITE_SHIFT of the null space. */
const FILTER_PASSES = 4;
const REMEDY = "remove linearly dependent rows, or add a multiple of I";

/** A symmetric matrix that is not known to be indefinite. */
export interface Definite<M> {
  a: M;
  spectrum: Spectrum;
  /** An estimate of the condition number. From the hundreds on, it is too low. */
  condition: number;
  diagnosis: Diagnosis;
}

/** The two iterates, and the multiple of I that was added to a semidefinite matrix. */
interface Roots<M> {
  y: M;
  z: M;
  shift?: number;
}

/** Estimates the spectrum of a symmetric A, and throws if that shows A not to be positive definite. */
export async function checkedDefinite<M>(algebra: Algebra<M>, a: M, name: string): Promise<Definite<M>> {
  requireNoZeros(algebra, await algebra.absoluteRowSums(a), "row", `${name} must be positive definite, but`);
  const spectrum = await estimateSpectrum(algebra, a, 0.2);
  if (spectrum.innerLower <= 0) {
    throw new RangeError(
      `${name} must be positive definite, but is singular or has a negative eigenvalue. To mend it, ${REMEDY}`,
    );
  }
  const cause =
    `${name} is singular or not positive definite, or its condition number is too high for ${algebra.dtype}`;
  return { a, spectrum, condition: spectrum.upper / spectrum.innerLower, diagnosis: { cause, remedy: REMEDY } };
}

/**
 * Iterates Y towards the square root of A / spectrum.upper, and Z towards the inverse of that root.
 *
 * @param wanted The iterate that takes the last step. The other stays one step behind, which saves a product.
 * @param report Gets the norm of I − Z·Y after each step but the last.
 */
export async function iterateRoots<M>(
  run: Run<M>,
  { a, spectrum, condition, diagnosis }: Definite<M>,
  wanted: "y" | "z",
  report: (norm: number) => void,
): Promise<{ y: M; z: M }> {
  const { algebra } = run;
  const symmetric = condition <= WELL_CONDITIONED;
  const yFactor = Math.max(1 / condition, MIN_Y_FACTOR);
  const diagonal = await algebra.diagonal(a);
  let y: M = await shiftAndDivide(algebra, a, 0, spectrum.upper);
  // The first Z is I, which needs no products.
  let z: M | undefined;
  // An estimate of the square root of the least eigenvalue of Z·Y.
  let least = Math.sqrt(1 / condition);
  await iterate(run, {
    residual() {
      if (z === undefined) return shiftAndDivide(algebra, y, 1, -1);
      return algebra.multiply(z, y, { alpha: -1, shift: 1, symmetric, rowSums: true, tolerance: run.tolerance });
    },
    async advance(residual, progress) {
      const { last, slow } = progress;
      if (slow && slow.value < 0.01 && await isNullVector(algebra, a, diagonal, slow.vector)) {
        throw run.failure(diagnosis);
      }
      const step = chooseCubicStep(least, progress);
      const { alpha, beta } = step;
      if (z === undefined) {
        z = await shiftAndDivide(algebra, residual, -beta / alpha, 1 / alpha);
      } else if (!last || wanted === "z") {
        z = replace(algebra, z, await run.multiply(residual, z, { alpha, beta, c: z, symmetric }));
      }
      if (!last || wanted === "y") {
        y = replace(algebra, y, await run.multiply(y, residual, { alpha, beta, c: y, symmetric }, yFactor));
      }
      least = step.least;
      return !step.isScaled;
    },
    report,
    limit: countMaxSteps(EPSILON[algebra.dtype], 2.25),
    diagnosis,
  });
  return { y, z: z! };
}

/** Whether vᵀ·A·v is negative, or so small that rounding A's diagonal could make it so. Then A is not definite. */
async function isNullVector<M>(algebra: Algebra<M>, a: M, diagonal: Float64Array, v: Float64Array): Promise<boolean> {
  const image = await algebra.apply(a, v);
  const margin = 2 * EPSILON[algebra.dtype];
  return v.reduce((sum, element, i) => sum + element * (image[i] - margin * diagonal[i] * element), 0) <= 0;
}

/**
 * Checks a root X of A, and records its residual. The error of either root is the residual over the sums of two of
 * the eigenvalues of A^(1/2), so it is at most half the residual times A^(−1/2). It disposes of Z.
 *
 * @param z Roughly the inverse root of A / upper + shift·I.
 * @param unit The root of what the user's matrix was divided by to give A.
 */
async function finishRoot<M>(
  run: Run<M>,
  { a, spectrum: { upper }, diagnosis }: Definite<M>,
  { y, z, shift }: Roots<M>,
  wanted: "y" | "z",
  unit: number,
): Promise<Outcome<M>> {
  const { algebra } = run;
  const { n } = algebra;
  const isInverse = wanted === "z";
  const iterate = isInverse ? z : y;
  const transpose = await algebra.transpose(iterate);
  const half = upper ** (isInverse ? -1 / 2 : 1 / 2) / 2;
  let x: M = await algebra.add(half, iterate, half, transpose);
  algebra.dispose(y, transpose);
  const residual = isInverse
    ? subtract(asOperator(algebra, x, a, x), identityOperator)
    : subtract(asOperator(algebra, x, x), asOperator(algebra, a));
  run.accept(await estimateTwoNorm(n, residual) / (isInverse ? 1 : upper), diagnosis);
  const inverseRoot = asOperator(algebra, z);
  const error = shift === undefined
    ? await estimateFrobeniusNorm(n, compose(inverseRoot, residual)) / Math.sqrt(upper) / 2
    : await estimateSemidefiniteError(n, residual, inverseRoot, shift, upper);
  algebra.dispose(z);
  const divisor = isInverse ? unit : 1 / unit;
  if (divisor !== 1) x = replace(algebra, x, await shiftAndDivide(algebra, x, 0, divisor));
  return { matrix: x, errorEstimate: error / divisor };
}

/**
 * Z is huge in the null space, but an element of the residual is amplified that much only if both its row and its
 * column lie there. The square of that part's error is at most the trace norm of its residual (Powers and Størmer).
 */
async function estimateSemidefiniteError(
  n: number,
  residual: Operator,
  z: Operator,
  shift: number,
  upper: number,
): Promise<number> {
  const filter: Operator = async (vector) => axpby(1, vector, -shift, await z(await z(vector)));
  const range = compose(...Array<Operator>(FILTER_PASSES).fill(filter));
  const nullSpace = subtract(identityOperator, range);
  const inRange = await estimateFrobeniusNorm(n, compose(z, range, residual)) / Math.sqrt(upper);
  const rootOfNullity = await estimateFrobeniusNorm(n, nullSpace);
  const traceNorm = rootOfNullity * await estimateFrobeniusNorm(n, compose(nullSpace, residual, nullSpace));
  return Math.hypot(inRange, Math.sqrt(traceNorm));
}

/**
 * The roots of an A that may be singular. They are those of A + σ·I, with σ just above the rounding, and
 * Y − σ·Z = A·(A + σ·I)^(−1/2) has A's null space again.
 */
async function iterateSemidefinite<M>(given: Run<M>, { a, spectrum, diagnosis }: Definite<M>): Promise<Roots<M>> {
  const { algebra, record } = given;
  const epsilon = EPSILON[algebra.dtype];
  const shift = SEMIDEFINITE_SHIFT * epsilon;
  // What Y's products skip must stay below the shift.
  const run = new Run(algebra, Math.min(given.tolerance, 10 * epsilon), record);
  const shifted = await shiftAndDivide(algebra, a, -shift * spectrum.upper, 1);
  const { y, z } = await iterateRoots(run, { a: shifted, spectrum, condition: 1 / shift, diagnosis }, "y", record);
  algebra.dispose(shifted);
  return { y: replace(algebra, y, await algebra.add(1, y, -shift, z)), z, shift };
}

/** The generic form of `inverseSqrt`. */
export function inverseSqrtIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "a");
    const { normalized: a, unit } = await normalize(algebra, symmetric);
    const definite = await checkedDefinite(algebra, a, "a");
    return {
      temporaries: [symmetric, a].filter((matrix) => matrix !== given),
      async chooseTolerance(maxError) {
        const { ofRoot } = await estimateInverseNorms(algebra.n, asOperator(algebra, a));
        const condition = ofRoot * Math.sqrt(definite.spectrum.upper);
        return suggestTolerance(algebra.n, maxError * Math.sqrt(unit) / ofRoot, condition);
      },
      async attempt(run) {
        return finishRoot(run, definite, await iterateRoots(run, definite, "z", run.record), "z", Math.sqrt(unit));
      },
    };
  });
}

/** The generic form of `sqrt`. */
export function sqrtIn<M>(algebra: Algebra<M>, given: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "a");
    const { normalized: a, unit } = await normalize(algebra, symmetric);
    const temporaries = [symmetric, a].filter((matrix) => matrix !== given);
    if (await algebra.norm(a) === 0) {
      return {
        temporaries,
        chooseTolerance: () => Promise.resolve(0),
        attempt: async () => ({ matrix: await algebra.scale(1, a), errorEstimate: 0 }),
      };
    }
    const spectrum = await estimateSpectrum(algebra, a, 0.2);
    const { upper, innerLower } = spectrum;
    const rounding = EPSILON[algebra.dtype] * upper;
    const cause = "a must be positive definite or semidefinite, but has a negative eigenvalue";
    const diagnosis = { cause, remedy: "add a multiple of I" };
    if (innerLower < -SEMIDEFINITE_SHIFT * rounding) throw new RangeError(`${cause}. To mend it, ${diagnosis.remedy}`);
    const definite = { a, spectrum, condition: upper / innerLower, diagnosis };
    return {
      temporaries,
      async chooseTolerance(maxError) {
        const { ofRoot } = await estimateInverseNorms(algebra.n, asOperator(algebra, a));
        // The root's derivative is half the inverse root.
        return suggestTolerance(
          algebra.n,
          maxError / Math.sqrt(unit) / Math.sqrt(upper),
          ofRoot * Math.sqrt(upper) / 2,
        );
      },
      async attempt(run) {
        const finish = (roots: Roots<M>): Promise<Outcome<M>> => finishRoot(run, definite, roots, "y", Math.sqrt(unit));
        try {
          if (innerLower > 0) return await finish(await iterateRoots(run, definite, "y", run.record));
        } catch (failure) {
          // Such a τ makes any matrix look singular.
          if (!(failure instanceof ConvergenceError) || run.tolerance > MAX_RESIDUAL / 10) throw failure;
        }
        return finish(await iterateSemidefinite(run, definite));
      },
    };
  });
}
