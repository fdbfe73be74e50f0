/**
 * The end of a purification. With R = (I − Y²)/4 = X − X², the sign of Y is Y·(I − 4R)^(−1/2). Once R is small, its
 * products skip nearly everything, so a few terms of that series cost less than the steps of SP2 that they replace.
 * They also remove the noise that SP2 leaves in the eigenvalues.
 */
import { Lanczos } from "../../algebra/lanczos.ts";
import { maxAbs } from "../../algebra/vectors.ts";
import { POLISH, SHARE } from "../../calibration.ts";
import type { Run } from "../../run.ts";

/** (1 − 4r)^(−1/2) = Σ SERIES[k]·rᵏ */
const SERIES = [1, 2, 6, 20, 70, 252];

/** R = X − X² */
export interface Residual<M> {
  matrix: M;
  /** An estimate of its 2-norm. */
  norm: number;
}

/** R from Y, in one product. */
export async function computeResidual<M>(run: Run<M>, y: M): Promise<Residual<M>> {
  const { algebra } = run;
  const terms = { alpha: -1 / 4, shift: 1 / 4, symmetric: true, dropBelow: POLISH.leastTile * run.tolerance };
  const matrix = await run.multiply(y, y, terms, SHARE.polish);
  const frobeniusNorm = algebra.norm(matrix);
  if (isAccurate(run, 1, frobeniusNorm)) return { matrix, norm: frobeniusNorm };
  const lanczos = await new Lanczos(algebra.operator(matrix)).advance(POLISH.lanczosSteps);
  const norm = POLISH.lanczosMargin * maxAbs(lanczos.quadrature.nodes);
  return { matrix, norm: Math.min(norm, frobeniusNorm) };
}

/** The largest norm of a residual from which one round of polishing pays. */
export function findPolishLimit<M>(run: Run<M>): number {
  const findLimit = (degree: number): number => (2 * findTarget(run) / SERIES[degree + 1]) ** (1 / (degree + 1));
  return Math.min(findLimit(findLimit(4) > POLISH.leastForQuartic ? 4 : 2), POLISH.mostResidual);
}

/**
 * Takes one round. It consumes the residual.
 *
 * @returns The projector (I + sign Y)/2 if that is now as accurate as the products are. If not, a better Y.
 */
export async function polish<M>(
  run: Run<M>,
  y: M,
  residual: Residual<M>,
): Promise<{ matrix: M; isProjector: boolean }> {
  const degree = [1, 2].find((degree) => isAccurate(run, degree, residual.norm)) ?? 4;
  const isProjector = isAccurate(run, degree, residual.norm);
  using scope = run.algebra.scope();
  const correction = scope.sweep(await sumSeries(run, scope.take(residual.matrix), degree));
  const terms = isProjector ? { alpha: 1, beta: 1 / 2, shift: 1 / 2 } : { alpha: 2, beta: 1 };
  const matrix = await run.multiply(y, correction, { ...terms, c: y, symmetric: true }, SHARE.polish);
  return scope.keep({ matrix, isProjector });
}

/** The error that the projector's eigenvalues may keep. Skipping or rounding leaves more than this in its elements. */
function findTarget<M>(run: Run<M>): number {
  return Math.max(POLISH.errorPerTolerance * run.tolerance, 2 * run.noise);
}

function isAccurate<M>(run: Run<M>, degree: number, norm: number): boolean {
  return SERIES[degree + 1] / 2 * norm ** (degree + 1) <= findTarget(run);
}

/** Half of the series without its constant term: R + 3R² + 10R³ + 35R⁴, up to degree 1, 2 or 4. */
async function sumSeries<M>(run: Run<M>, r: M, degree: number): Promise<M> {
  if (degree === 1) return r;
  const common = { c: r, symmetric: true, dropBelow: POLISH.leastTile * run.tolerance };
  if (degree === 2) return await run.multiply(r, r, { ...common, alpha: 3 }, SHARE.polish / 3);
  // With Q = R² + R/7 + s·I, the sum is 35·Q² + (33/49)·R − 35·s²·I.
  const s = 8 / 245;
  const q = await run.multiply(r, r, { ...common, beta: 1 / 7, shift: s }, SHARE.polish / 3);
  return await run.multiply(q, q, { ...common, alpha: 35, beta: 33 / 49, shift: -35 * s ** 2 }, SHARE.polish / 35);
}
