/** A factor Z of the inverse of an overlap matrix: Zᵀ·S·Z = I. */
import { normBound, scale, symmetricPart } from "../algebra/operations.ts";
import { SHARE } from "../calibration.ts";
import { Failure } from "../failure.ts";
import { iterateRoots } from "../methods/newton/roots.ts";
import type { Run } from "../run.ts";
import { estimateSpectrum } from "./bounds.ts";

/** From a residual with a larger norm, refining is no faster than starting anew. */
const MOST_REFINABLE = 1 / 2;

/**
 * Factors a symmetric S whose diagonal is about 1. In one process, the inverse Cholesky factor is by far the cheapest,
 * even against refining another, and is upper triangular. Otherwise Z is a refinement of `nearby`, or S^(−1/2).
 *
 * @throws {Failure} If S is not positive definite.
 */
export async function factorOverlap<M>(run: Run<M>, s: M, nearby: M | undefined): Promise<M> {
  const { algebra, tolerance, settings } = run;
  if (algebra.local) {
    return (await algebra.local.inverseCholesky(s, SHARE.factor * tolerance, settings.budget?.startProduct(run))).z;
  }
  return (nearby && await refineFactor(run, s, nearby)) ?? await computeInverseSqrt(run, s);
}

async function computeInverseSqrt<M>(run: Run<M>, s: M): Promise<M> {
  const { algebra } = run;
  using scope = algebra.scope();
  const spectrum = await estimateSpectrum(algebra, s, 0.2);
  if (spectrum.innerLower <= 0) throw new Failure("indefinite");
  const { z } = await iterateRoots(run.silently(), s, spectrum, "z").catch((error) => {
    throw error instanceof Failure ? new Failure("indefinite") : error;
  });
  return scope.keep(scale(algebra, 1 / Math.sqrt(spectrum.upper), symmetricPart(algebra, z)));
}

/**
 * With δ = I − Zᵀ·S·Z, the step Z ← Z·(I + δ/2 + 3δ²/8) cubes δ (Niklasson, 2004).
 *
 * @returns Nothing if Z is too far from a factor of S.
 */
async function refineFactor<M>(run: Run<M>, s: M, z: M): Promise<M | undefined> {
  using scope = run.algebra.scope();
  let limit = MOST_REFINABLE;
  while (true) {
    const sz = await run.multiply(s, z, {}, SHARE.factor);
    const delta = await run.multiply(z, sz, { transposeA: true, alpha: -1, shift: 1, symmetric: true, rowSums: true });
    const norm = normBound(run.algebra, delta);
    if (norm > limit) return undefined;
    const series = await run.multiply(delta, delta, { alpha: 3 / 8, beta: 1 / 2, c: delta, symmetric: true });
    z = scope.sweep(await run.multiply(z, series, { c: z }));
    if (norm ** 3 <= run.noise) return scope.keep(z);
    limit = norm / 2;
  }
}
