/** Löwdin orthogonalisation: the transform to an orthogonal basis and back. */
import { WELL_CONDITIONED } from "./newton.ts";
import { normBound, symmetricPart } from "./operations.ts";
import { asOperator, estimateTwoNorm, identityOperator, type Operator, subtract } from "./probes.ts";
import { type Definite, iterateRoots } from "./roots.ts";
import type { Run } from "./run.ts";

/** A basis with overlap S, and Z = S^(−1/2). */
export interface Basis<M> {
  s: Operator;
  z: Operator;
  /** Z·A·Z, which takes a Fock matrix to the orthogonal basis, and a density matrix back. */
  transform(a: M): Promise<M>;
}

/** Without an overlap the basis is orthogonal already, and the transform does nothing. */
export async function buildBasis<M>(run: Run<M>, overlap: Definite<M> | undefined): Promise<Basis<M>> {
  if (!overlap) return { s: identityOperator, z: identityOperator, transform: (a) => Promise.resolve(a) };
  const { algebra } = run;
  const unit = Math.sqrt(overlap.spectrum.upper);
  const z = await computeInverseSqrt(run, overlap, unit);
  if (overlap.condition > WELL_CONDITIONED) {
    // The check of the density would see this too, but could not tell that the overlap is to blame.
    const residual = subtract(asOperator(algebra, z, overlap.a, z), identityOperator);
    run.requireSmall(await estimateTwoNorm(algebra.n, residual), overlap.diagnosis);
  }
  return {
    s: asOperator(algebra, overlap.a),
    z: asOperator(algebra, z),
    async transform(a) {
      const norm = await normBound(algebra, a);
      const half = await run.multiply(a, z, {}, norm / unit);
      return run.multiply(z, half, { symmetric: true }, norm / unit ** 2);
    },
  };
}

/** S^(−1/2), given the root of the upper bound on S's spectrum. Its steps stay out of the history. */
async function computeInverseSqrt<M>(run: Run<M>, overlap: Definite<M>, unit: number): Promise<M> {
  const { z } = await iterateRoots(run, overlap, "z", () => {});
  return run.algebra.scale(1 / unit, await symmetricPart(run.algebra, z));
}
