/**
 * Estimates the error of a Fermi expansion, on a few vectors. Its Y is the exact stretch of some F + ΔF, and the error
 * between two states is their element of ΔF times the divided difference of their occupations. States far apart are
 * checked as at zero temperature, so this is for those that the stretch has not yet pushed to an end.
 */
import type { Algebra, Block } from "../algebra/algebra.ts";
import { trace } from "../algebra/operations.ts";
import { addBlocks, applyToBoth, asOperator, compose, scaleAndShift } from "../algebra/operators.ts";
import { divide } from "../algebra/vectors.ts";
import { FERMI } from "../calibration.ts";
import type { FermiExpansion } from "../methods/fermi/expansion.ts";
import { measureVariance } from "../methods/fermi/occupation.ts";
import { interpolateSeries } from "../methods/fermi/states.ts";
import { seriesOperator } from "../methods/series/polynomials.ts";
import { evaluateSeries } from "../methods/series/series.ts";
import type { StandardForm } from "../prepare/standard_form.ts";
import { countProbes } from "./density.ts";
import { estimateNormFromImages, makeProbes } from "./probes.ts";

/** What is known of a thermal density's error before it goes back to the caller's basis. */
export interface ThermalCheck {
  /** Among the states near the Fermi level. */
  nearError: number;
  /** Vectors, and what the density in the caller's basis should make of them. */
  probes: Block;
  images: Block;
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
  const [y, p] = [asOperator(algebra, expansion.y), asOperator(algebra, expansion.density)];
  const distance = scaleAndShift(1 / kT, scaleAndShift(1, exact, -mu));
  // I − Y², raised at an end of the spectrum that is itself near the Fermi level, and scaled to 1 at that level.
  const low = 4 * measureVariance((stretch.bounds.lower - mu) / kT);
  const high = 4 * measureVariance((stretch.bounds.upper - mu) / kT);
  const shape = Float64Array.of((1 + low + high) / 2, (high - low) / 2, -1 / 2);
  const window = seriesOperator(y, divide(shape, Math.max(evaluateSeries(shape, stretch.map(mu)), FERMI.leastWindow)));

  // Few states lie near the Fermi level, and one vector may have little of them.
  const probes = makeProbes(n, Math.max(countProbes(n), 2));
  const orthogonal = await wTransposed(probes);
  const near = await window(orthogonal);
  const [distances, ofOccupied] = await applyToBoth(distance, near, await p(near));
  const commutator = await compose(w, window)(addBlocks(1, await p(distances), -1, ofOccupied));

  // With the slope f·(1 − f) as a weight, the stretch can be undone, which shows ΔF itself.
  const expand = (g: (x: number) => number): Float64Array => {
    return interpolateSeries(stretch, Math.ceil(1.5 * coefficients.length), (energy) => g((energy - mu) / kT));
  };
  const series = seriesOperator(y, expand(measureVariance), expand((x) => x * measureVariance(x)), coefficients);
  const sums = await compose(w, series)([...distances, ...near, ...orthogonal]);
  const [slopes, expected, images] = [0, 1, 2].map((part) =>
    sums.slice(part * probes.length, (part + 1) * probes.length)
  );

  const miscount = trace(algebra, expansion.density) - count;
  const occupationError = Math.hypot(expansion.truncationError * Math.sqrt(expansion.statesBetween), miscount);
  const nearError = Math.hypot(
    estimateNormFromImages(addBlocks(1, slopes, -1, expected)),
    estimateNormFromImages(commutator) / FERMI.leastDistance,
    occupationError * unit.frobenius / Math.sqrt(n),
  );
  return { nearError, probes, images };
}
