/**
 * The end of a purification. With R = (I − Y²)/4 = X − X², the sign of Y is Y·(I − 4R)^(−1/2). Once R is small, its
 * products skip nearly everything, so a few terms of that series cost less than the steps of SP2 that they replace.
 * They also remove the noise that SP2 leaves in the eigenvalues.
 */
import { Lanczos } from "../lanczos.ts";
import { asOperator } from "../operators.ts";
import type { Run } from "../run.ts";
import { randomUnitVector } from "../vectors.ts";

/** (1 − 4r)^(−1/2) = Σ SERIES[k]·rᵏ */
const SERIES = [1, 2, 6, 20, 70, 252];
/** The degrees that take 0, 1 and 2 products. */
const DEGREES = [1, 2, 4];
const LANCZOS_STEPS = 4;
/** No later step removes any of the error of these products, so their τ is smaller by this factor. */
const FACTOR = 1 / 2;
/** Smaller tiles of a correction, over τ, are only the noise of Y. They would set the peak of the memory. */
const LEAST_TILE = 3;
/** If one round would need a smaller residual than this, it is cheaper to start early and take several. */
const LEAST_SINGLE_ROUND = 0.01;
const FIRST_OF_SEVERAL_ROUNDS = 0.05;

/** R = X − X² */
export interface Residual<M> {
  matrix: M;
  /** An estimate of its 2-norm. */
  norm: number;
}

/** R from Y, in one product. */
export async function computeResidual<M>(run: Run<M>, y: M): Promise<Residual<M>> {
  const { algebra } = run;
  const matrix = await run.multiply(y, y, {
    alpha: -1 / 4,
    shift: 1 / 4,
    symmetric: true,
    dropBelow: LEAST_TILE * run.tolerance,
  }, FACTOR);
  const frobeniusNorm = await algebra.norm(matrix);
  if (isAccurate(run, 1, frobeniusNorm)) return { matrix, norm: frobeniusNorm };
  const operator = asOperator(algebra, matrix);
  const lanczos = await new Lanczos(operator, randomUnitVector(algebra.n)).advance(LANCZOS_STEPS);
  // So few steps fall a little short of the end.
  const norm = 1.2 * Math.max(...lanczos.findQuadrature().nodes.map(Math.abs));
  return { matrix, norm: Math.min(norm, frobeniusNorm) };
}

/** The largest norm of a residual from which one round of polishing pays. */
export function findPolishLimit<M>(run: Run<M>): number {
  const oneRound = (2 * findTarget(run) / SERIES[5]) ** (1 / 5);
  return oneRound > LEAST_SINGLE_ROUND ? Math.min(oneRound, 0.1) : FIRST_OF_SEVERAL_ROUNDS;
}

/**
 * Takes one round, and disposes of the residual.
 *
 * @returns The projector (I + sign Y)/2 if that is now as accurate as the products are. If not, a better Y.
 */
export async function polish<M>(
  run: Run<M>,
  y: M,
  residual: Residual<M>,
): Promise<{ matrix: M; isProjector: boolean }> {
  const degree = DEGREES.find((degree) => isAccurate(run, degree, residual.norm)) ?? 4;
  const isProjector = isAccurate(run, degree, residual.norm);
  const correction = await sumSeries(run, residual.matrix, degree);
  const terms = isProjector ? { alpha: 1, beta: 1 / 2, shift: 1 / 2 } : { alpha: 2, beta: 1 };
  const matrix = await run.multiply(y, correction, { ...terms, c: y, symmetric: true }, FACTOR);
  run.algebra.dispose(correction);
  return { matrix, isProjector };
}

/** The error that the projector's eigenvalues may keep. Skipping or rounding leaves more than this in its elements. */
function findTarget<M>(run: Run<M>): number {
  return Math.max(10 * run.tolerance, 2 * run.noise);
}

function isAccurate<M>(run: Run<M>, degree: number, norm: number): boolean {
  return SERIES[degree + 1] / 2 * norm ** (degree + 1) <= findTarget(run);
}

/** Half of the series without its constant term: R + 3R² + 10R³ + 35R⁴, up to the given degree. It consumes R. */
async function sumSeries<M>(run: Run<M>, r: M, degree: number): Promise<M> {
  const { algebra } = run;
  if (degree === 1) return r;
  const dropBelow = LEAST_TILE * run.tolerance;
  if (degree === 2) {
    const sum = await run.multiply(r, r, { alpha: 3, c: r, symmetric: true, dropBelow }, FACTOR / 3);
    algebra.dispose(r);
    return sum;
  }
  // With Q = R² + R/7 + s·I, the sum is 35·Q² + (33/49)·R − 35·s²·I.
  const s = 8 / 245;
  const q = await run.multiply(r, r, { beta: 1 / 7, c: r, shift: s, symmetric: true, dropBelow }, FACTOR / 3);
  const terms = { alpha: 35, beta: 33 / 49, c: r, shift: -35 * s ** 2, symmetric: true, dropBelow };
  const sum = await run.multiply(q, q, terms, FACTOR / 35);
  algebra.dispose(q, r);
  return sum;
}
