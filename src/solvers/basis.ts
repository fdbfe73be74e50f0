/** The way to an orthogonal basis and back. */
import { WELL_CONDITIONED } from "./newton.ts";
import { normBound, symmetricPart } from "./operations.ts";
import { difference, type Operator, productOf, spectralNorm, unchanged } from "./probes.ts";
import { type Definite, rootsOf } from "./roots.ts";
import type { Run } from "./run.ts";

/** A basis with overlap S, and Z = S^(−1/2). */
export interface Basis<M> {
  s: Operator;
  z: Operator;
  /** Z·A·Z, which takes a Fock matrix to the orthogonal basis, and a density matrix back. */
  transform(a: M): Promise<M>;
}

export async function basisOf<M>(run: Run<M>, overlap: Definite<M> | undefined): Promise<Basis<M>> {
  if (!overlap) return { s: unchanged, z: unchanged, transform: (a) => Promise.resolve(a) };
  const { algebra } = run;
  const unit = Math.sqrt(overlap.spectrum.upper);
  const z = await algebra.scale(1 / unit, await symmetricPart(algebra, (await rootsOf(run, overlap, "z", () => {})).z));
  if (overlap.condition > WELL_CONDITIONED) {
    // The check of the density would see this too, but could not tell that the overlap is to blame.
    const residual = difference(productOf(algebra, z, overlap.a, z), unchanged);
    run.requireSmall(await spectralNorm(algebra.n, residual), overlap.diagnosis);
  }
  return {
    s: productOf(algebra, overlap.a),
    z: productOf(algebra, z),
    async transform(a) {
      const size = await normBound(algebra, a);
      const half = await run.multiply(a, z, {}, size / unit);
      return run.multiply(z, half, { symmetric: true }, size / unit ** 2);
    },
  };
}
