/** The verdict on a density, from any method. */
import { minMax } from "../algebra/vectors.ts";
import { ACCURACY, ELEMENTS } from "../calibration.ts";
import type { Verified } from "../driver.ts";
import { Failure } from "../failure.ts";
import type { Filled } from "../problems/fillings.ts";
import type { System } from "../problems/system.ts";
import type { Run } from "../run.ts";
import { estimateError, findTypicalDifference, measureResiduals } from "./density.ts";
import { chooseWorstColumns, estimateElementErrors } from "./elements.ts";

/** @param promisesElements Whether to find the `excess` over the default accuracy. */
export async function verifyFilled<M>(
  run: Run<M>,
  { basis, weights }: System<M>,
  { matrix, bands, eigensystem, thermal, chemicalPotential, tiles }: Filled<M>,
  promisesElements: boolean,
): Promise<Verified<M>> {
  const { algebra } = run;
  const { n } = algebra;
  // Rounding in LAPACK favours no state, and neither does the error of a series.
  const { spectrum, width, gap, localisation = thermal || eigensystem ? 1 / n : 1 } = bands;
  promisesElements &&= !eigensystem;
  const needsColumns = !thermal && (weights !== undefined || promisesElements);
  const gapWidth = gap.above - gap.below;
  const norms = basis.overlap && algebra.diagonal(basis.overlap);
  const differences = {
    typical: findTypicalDifference(gap, spectrum.quadrature),
    energies: algebra.diagonal(basis.fock).map((energy, i) => energy / (norms?.[i] ?? 1) - chemicalPotential),
  };
  const chooseColumns = needsColumns ? chooseWorstColumns(algebra, differences, weights) : undefined;
  const states = { width, isProjector: !thermal, chooseColumns };
  const residuals = await measureResiduals(basis, eigensystem ?? basis, matrix, states);
  const commutator = residuals.commutator.two / width;
  const error = estimateError(residuals, bands, localisation);
  const { occupied, unoccupied } = residuals.amplification;
  const orbital = Math.max(occupied, unoccupied) ** 2;
  // Where the overlap is so large that all of P is tiny, the promise is relative.
  const findExcess = (error: number): number | undefined => {
    return promisesElements ? error / ELEMENTS.error / Math.min(4 * orbital, 1) : undefined;
  };

  if (thermal) {
    const summation = await thermal.measureSummation?.(algebra.operator(matrix)) ?? 0;
    const errorEstimate = Math.hypot(thermal.nearError, summation, error);
    // An overlap's long directions can hide an error in the norm, but not from the commutator.
    const residual = Math.max(errorEstimate / orbital / Math.sqrt(n), commutator);
    // A P of hardly any electrons is judged beside one function's.
    const scale = Math.max(algebra.norm(matrix), norms ? 1 / minMax(norms).max : 1);
    return { matrix, residual, errorEstimate, scale, excess: findExcess(errorEstimate) };
  }

  // Noise alone could have opened such a gap, and would then have decided which states are occupied.
  if (gapWidth / width <= Math.max(run.leastGap, commutator)) throw new Failure(tiles ? "inaccurate" : "singular");
  const residual = Math.max(residuals.idempotency.two, commutator);
  // A false coupling between the two levels at the gap is lost in the commutator's noise, but is divided by the gap.
  const mixing = width / gapWidth * occupied * unoccupied;
  const whole = Math.max(error, ELEMENTS.usualCoupling * run.noise * mixing);
  if (!needsColumns) return { matrix, residual, errorEstimate: whole };

  const scale = algebra.norm(matrix);
  if (error > ACCURACY.noiseShare * scale) throw new Failure("inaccurate");
  const { largest, frobenius } = await estimateElementErrors(basis, matrix, residuals.columns, differences, weights);
  // Errors in the far tiles come back to the near ones at second order, where no near residual shows them.
  const secondOrder = tiles ? (residuals.commutator.two / gapWidth) ** 2 * orbital : 0;
  const usual = ELEMENTS.error / ELEMENTS.firstTolerance * run.noise * Math.max(orbital, 1);
  if (tiles && largest + secondOrder > usual) throw new Failure("inaccurate");
  const unseen = ELEMENTS.skippedCoupling * run.tolerance * mixing * Math.sqrt(localisation);
  // Few weights may all lie where the residuals happen to be small, so each element is allowed the noise of a product.
  const perWeight = secondOrder / ELEMENTS.margin + run.noise * orbital;
  const errorEstimate = weights ? Math.min(frobenius + perWeight * algebra.norm(weights) + unseen, whole) : whole;
  return { matrix, residual, errorEstimate, scale, excess: findExcess(Math.max(largest + secondOrder, unseen)) };
}
