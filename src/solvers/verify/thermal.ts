/**
 * Estimates the error of a Fermi expansion, on a few vectors. Its Y is the exact stretch of some F + ΔF, and the error
 * between two states is their element of ΔF times the divided difference of their occupations. States far apart are
 * checked as at zero temperature, so this is for those that the stretch has not yet pushed to an end.
 */
import type { Algebra } from "../algebra/algebra.ts";
import { estimateNormFromImages, makeProbes, type Operator } from "../algebra/operator.ts";
import { addBlocks, divide } from "../algebra/vectors.ts";
import { FERMI } from "../calibration.ts";
import type { FermiExpansion } from "../methods/fermi/expansion.ts";
import { measureVariance, occupy } from "../methods/fermi/occupation.ts";
import { interpolateSeries } from "../methods/fermi/states.ts";
import { seriesOperator } from "../methods/series/polynomials.ts";
import { estimateSlope, evaluateSeries } from "../methods/series/series.ts";
import type { StandardForm } from "../prepare/standard_form.ts";
import { countProbes } from "./density.ts";

/** What is known of a thermal density's error before it goes back to the caller's basis. */
export interface ThermalCheck {
  /** Among the states near the Fermi level. */
  nearError: number;
  /** That of its derivative along a perturbation of norm 1. At the ends, a series' slope errs by its degree squared. */
  measureSlopeError?(): number;
  /** The error of the density in the caller's basis, as a sum of its series. */
  measureSummation?(density: Operator): Promise<number>;
}

/** Checks an expansion in the orthogonal basis. All its series share one recurrence. */
export async function checkExpansion<M>(
  algebra: Algebra<M>,
  { exact, w, wTransposed, unit }: StandardForm<M>,
  expansion: FermiExpansion<M>,
  { count, kT }: { count: number; kT: number },
): Promise<ThermalCheck> {
  const { n } = algebra;
  const { stretch, chemicalPotential: mu, coefficients } = expansion;
  const [y, p] = [algebra.operator(expansion.y), algebra.operator(expansion.density)];
  const distance = exact.shift(-mu).scale(1 / kT);
  // I − Y², raised at an end of the spectrum that is itself near the Fermi level, and scaled to 1 at that level.
  const low = 4 * measureVariance((stretch.bounds.lower - mu) / kT);
  const high = 4 * measureVariance((stretch.bounds.upper - mu) / kT);
  const shape = Float64Array.of((1 + low + high) / 2, (high - low) / 2, -1 / 2);
  const window = seriesOperator(y, divide(shape, Math.max(evaluateSeries(shape, stretch.map(mu)), FERMI.leastWindow)));

  // Few states lie near the Fermi level, and one vector may have little of them.
  const probes = makeProbes(n, Math.max(countProbes(n), 2));
  const orthogonal = await wTransposed.apply(probes);
  const near = await window.apply(orthogonal);
  const [distances, ofOccupied] = await distance.applyToBoth(near, await p.apply(near));
  const commutator = await w.times(window).apply(addBlocks(1, await p.apply(distances), -1, ofOccupied));

  // With the slope f·(1 − f) as a weight, the stretch can be undone, which shows ΔF itself.
  const expand = (g: (x: number) => number): Float64Array => {
    return interpolateSeries(stretch, Math.ceil(1.5 * coefficients.length), (energy) => g((energy - mu) / kT));
  };
  const series = seriesOperator(y, expand(measureVariance), expand((x) => x * measureVariance(x)), coefficients);
  const sums = await w.times(series).apply([...distances, ...near, ...orthogonal]);
  const [slopes, expected, images] = [probes, near, orthogonal].map(({ length }) => sums.splice(0, length));

  const miscount = algebra.trace(expansion.density) - count;
  const occupationError = Math.hypot(expansion.truncationError * Math.sqrt(expansion.statesBetween), miscount);
  const nearError = Math.hypot(
    estimateNormFromImages(addBlocks(1, slopes, -1, expected)),
    estimateNormFromImages(commutator) / FERMI.leastDistance,
    occupationError * unit.frobenius / Math.sqrt(n),
  );
  const f = (energy: number): number => occupy((energy - mu) / kT);
  return {
    nearError,
    measureSlopeError: () => estimateSlope(coefficients, (y) => stretch.invert(y), f) * unit.frobenius,
    measureSummation: async (density) => estimateNormFromImages(addBlocks(1, await density.apply(probes), -1, images)),
  };
}
