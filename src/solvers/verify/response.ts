/** Checks the derivative D of a density against the derivatives of the equations that define that, on a few vectors. */
import { estimateNormFromImages, makeProbes } from "../algebra/operator.ts";
import { derivativeOf, type Pair } from "../algebra/pairs.ts";
import { addBlocks, type Block, vectorNorm } from "../algebra/vectors.ts";
import { RESPONSE } from "../calibration.ts";
import type { Basis } from "../prepare/basis.ts";
import type { Filled } from "../problems/fillings.ts";
import { countProbes, findTypicalDifference } from "./density.ts";

/** What is known beside the derivative. */
export interface Known {
  /** The 2-norm of the perturbation V in the orthogonal basis. */
  strength: number;
  /** The Frobenius norm of the error of P. */
  densityError: number;
  kT: number;
}

/** @returns As in `Verified`. */
export async function verifyDerivative<M>(
  basis: Basis<Pair<M>>,
  { matrix, eigensystem, bands: { gap, width, spectrum }, thermal }: Filled<Pair<M>>,
  derivative: M,
  { strength, densityError, kT }: Known,
): Promise<{ residual: number; errorEstimate: number; scale: number }> {
  const { algebra, fock, s } = basis;
  const { w, wTransposed } = eigensystem ?? basis;
  const [f, v, p, d] = [fock, derivativeOf<M>(fock)!, matrix, derivative].map((a) => algebra.operator(a));
  const add = (x: Block, y: Block, sign = 1): Block => addBlocks(1, x, sign, y);
  const x = await w.apply(makeProbes(algebra.n, countProbes(algebra.n)));
  const sx = await s.apply(x);
  const [dsx, dfx] = await d.applyToBoth(sx, await f.apply(x));
  const [psx, pvx] = await p.applyToBoth(sx, await v.apply(x));
  // Those of F·P·S − S·P·F, and of S·(P·S·P − P)·S.
  const left = add(await f.apply(dsx), await v.apply(psx));
  const commutator = await wTransposed.apply(add(left, await s.apply(add(dfx, pvx)), -1));
  const square = thermal ? dsx : add(await d.times(s).apply(psx), await p.times(s).apply(dsx));
  const idempotency = await wTransposed.times(s).apply(add(square, dsx, -1));

  const gapWidth = Math.min(gap.above - gap.below, width);
  const typical = Math.min(findTypicalDifference(gap, spectrum.quadrature) || width, width);
  const amplification = Math.max(...x.map(vectorNorm)) ** 2;
  const measured = Math.hypot(estimateNormFromImages(idempotency), estimateNormFromImages(commutator) / typical);
  const size = strength / gapWidth;
  // An error that P has made is differentiated with it, and then need not show in these residuals.
  const inherited = densityError * (thermal ? RESPONSE.seriesSlope * strength / kT : size);
  return {
    residual: Math.max(...idempotency.map(vectorNorm), ...commutator.map((r) => vectorNorm(r) / width)) / (size || 1),
    errorEstimate: Math.hypot(amplification * measured, inherited, strength * (thermal?.measureSlopeError?.() ?? 0)),
    scale: Math.max(algebra.norm(derivative), size * Math.max(amplification, algebra.norm(matrix))),
  };
}
