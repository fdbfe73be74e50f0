/** A factor Z of the inverse of an overlap matrix: Zᵀ·S·Z = I. */
import { type Algebra, toUserRow } from "./algebra.ts";
import { PivotError } from "./cholesky.ts";
import { WELL_CONDITIONED } from "./newton.ts";
import { normBound, symmetricPart } from "./operations.ts";
import { asOperator, identityOperator, subtract } from "./operators.ts";
import { estimateTwoNorm } from "./probes.ts";
import { checkedDefinite, iterateRoots } from "./roots.ts";
import { EPSILON, type Run } from "./run.ts";

/** Z, with Zᵀ·S·Z = I. */
export interface Factor<M> {
  z: M;
  zTransposed: M;
  /** Whether Z is upper triangular, which halves the work of each transform. */
  isTriangular: boolean;
  /** The τ of the run that made it. */
  tolerance: number;
}

/** An error in the factor passes straight into the result, and is cheap to avoid. So its τ is smaller by this factor. */
export const FACTOR_TOLERANCE = 1 / 4;
/** From a residual with a larger norm, refining is no faster than starting anew. */
const MOST_REFINABLE = 1 / 2;

/**
 * Factors a symmetric S whose diagonal is about 1. Where the algebra has it, the inverse Cholesky factor is by far the
 * cheapest, even against refining another. Otherwise Z is a refinement of `nearby`, or S^(−1/2).
 */
export async function factorOverlap<M>(run: Run<M>, s: M, nearby: Factor<M> | undefined): Promise<Factor<M>> {
  const { algebra, tolerance } = run;
  const isTriangular = algebra.inverseCholesky !== undefined;
  const z = isTriangular
    ? await factorByCholesky(run, s)
    : (nearby && await refineFactor(run, s, nearby.z)) ?? await computeInverseSqrt(run, s);
  return { z, zTransposed: await algebra.isSymmetric(z) ? z : await algebra.transpose(z), isTriangular, tolerance };
}

/** The error for an overlap whose row `index` shows that it is not positive definite. */
export function makeIndefiniteError<M>(algebra: Algebra<M>, index: number): RangeError {
  const { dtype } = algebra;
  const row = toUserRow(algebra, index);
  return new RangeError(
    `overlap must be positive definite, but row ${row} shows that it is singular to the precision of ${dtype}, or has ` +
      `a negative eigenvalue. To mend it, ${dtype === "f32" ? "use f64, or " : ""}remove linearly dependent rows, or ` +
      "add a multiple of I",
  );
}

async function factorByCholesky<M>(run: Run<M>, s: M): Promise<M> {
  const { algebra } = run;
  const tolerance = FACTOR_TOLERANCE * run.tolerance;
  const tightest = EPSILON[algebra.dtype] / 1000;
  try {
    return await algebra.inverseCholesky!(s, tolerance);
  } catch (error) {
    // Skipping too can make a small pivot negative.
    if (error instanceof PivotError && tolerance > tightest) return await algebra.inverseCholesky!(s, tightest);
    throw error;
  }
}

/** S^(−1/2), by steps that stay out of the history. */
async function computeInverseSqrt<M>(run: Run<M>, s: M): Promise<M> {
  const { algebra } = run;
  const overlap = await checkedDefinite(algebra, s, "overlap");
  const { z: root } = await iterateRoots(run, overlap, "z", () => {});
  const z = await algebra.scale(1 / Math.sqrt(overlap.spectrum.upper), await symmetricPart(algebra, root));
  if (overlap.condition > WELL_CONDITIONED) {
    // The check of the result would see this too, but could not tell that the overlap is to blame.
    const residual = subtract(asOperator(algebra, z, s, z), identityOperator);
    run.requireSmall(await estimateTwoNorm(algebra.n, residual), overlap.diagnosis);
  }
  return z;
}

/**
 * With δ = I − Zᵀ·S·Z, the step Z ← Z·(I + δ/2 + 3δ²/8) cubes δ (Niklasson, 2004).
 *
 * @returns Nothing if Z is too far from a factor of S.
 */
async function refineFactor<M>(run: Run<M>, s: M, z: M): Promise<M | undefined> {
  const { algebra } = run;
  let limit = MOST_REFINABLE;
  while (true) {
    const sz = await run.multiply(s, z, {}, FACTOR_TOLERANCE);
    const delta = await run.multiply(z, sz, { transposeA: true, alpha: -1, shift: 1, symmetric: true, rowSums: true });
    const norm = await normBound(algebra, delta);
    if (norm > limit) return undefined;
    const series = await run.multiply(delta, delta, { alpha: 3 / 8, beta: 1 / 2, c: delta, symmetric: true });
    z = await run.multiply(z, series, { c: z });
    if (norm ** 3 <= run.noise) return z;
    limit = norm / 2;
  }
}
