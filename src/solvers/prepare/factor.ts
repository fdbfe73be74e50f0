/** A factor Z of the inverse of an overlap matrix: Zᵀ·S·Z = I. */
import { LANCZOS, SHARE } from "../calibration.ts";
import { failAs, Failure } from "../failure.ts";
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
  const { algebra, tolerance, settings: { budget } } = run;
  const { local } = algebra;
  if (local) return (await local.inverseCholesky(s, SHARE.factor * tolerance, budget?.startProduct(algebra))).z;
  using scope = algebra.scope();
  const refined = nearby && await refineFactor(run, s, nearby);
  if (refined) return scope.keep(refined);
  const spectrum = await estimateSpectrum(algebra, s, LANCZOS.newtonSlack);
  if (spectrum.innerLower <= 0) throw new Failure("indefinite");
  const { z } = await iterateRoots(run.with({ record: undefined }), s, spectrum, "z").catch(failAs("indefinite"));
  return scope.keep(algebra.scale(1 / Math.sqrt(spectrum.upper), algebra.symmetricPart(z)));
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
    const norm = run.algebra.normBound(delta);
    if (norm > limit) return undefined;
    const series = await run.multiply(delta, delta, { alpha: 3 / 8, beta: 1 / 2, c: delta, symmetric: true });
    z = scope.sweep(await run.multiply(z, series, { c: z }));
    if (norm ** 3 <= run.noise) return scope.keep(z);
    limit = norm / 2;
  }
}
