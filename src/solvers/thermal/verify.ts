/**
 * Estimates the error of a thermal density, on a few vectors. The iterate Y is the exact stretch of some F + ΔF, and the
 * error between two states is their element of ΔF times the divided difference of their occupations.
 */
import type { Algebra } from "../algebra.ts";
import type { Spectrum } from "../bounds.ts";
import { seriesOperator } from "../chebyshev/polynomials.ts";
import { evaluateSeries } from "../chebyshev/series.ts";
import type { StandardForm } from "../chebyshev/standard_form.ts";
import type { Stretch } from "../chebyshev/stretch.ts";
import { applyToAll, asOperator, compose, type Operator, subtract } from "../operators.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import { estimateNormFromImages, makeProbes } from "../probes.ts";
import { countProbes, estimateError, measureResiduals } from "../purification/verify.ts";
import { axpby, divide } from "../vectors.ts";
import { interpolateSeries, measureVariance } from "./states.ts";

/** The Fermi function as a series in an iterate. */
export interface FermiSeries<M> {
  y: M;
  stretch: Stretch;
  kT: number;
  chemicalPotential: number;
  coefficients: Float64Array;
}

/** Two states on opposite sides, of which neither is partly filled, are at least this many kT apart. */
const LEAST_DISTANCE = 8;
/** Few states lie near the Fermi level, and one vector may have little of them. */
const LEAST_PROBES = 2;
/** The window is divided by its value at the Fermi level, but by no less than this. */
const LEAST_HEIGHT = 0.05;

/**
 * The error among the states that the stretch has not yet pushed to an end.
 *
 * @param density In the orthogonal basis.
 */
export async function estimateNearError<M>(
  algebra: Algebra<M>,
  { exact, w, wTransposed }: StandardForm<M>,
  { y: matrix, stretch, kT, chemicalPotential: mu, coefficients }: FermiSeries<M>,
  density: M,
): Promise<number> {
  const y = asOperator(algebra, matrix);
  const p = asOperator(algebra, density);
  const distance: Operator = async (vector) => divide(axpby(1, await exact(vector), -mu, vector), kT);
  // I − Y², raised at an end of the spectrum that is itself near the Fermi level, and scaled to 1 at that level.
  const low = 4 * measureVariance((stretch.bounds.lower - mu) / kT);
  const high = 4 * measureVariance((stretch.bounds.upper - mu) / kT);
  const shape = Float64Array.of((1 + low + high) / 2, (high - low) / 2, -1 / 2);
  const height = Math.max(evaluateSeries(shape, stretch.map(mu)), LEAST_HEIGHT);
  const window = seriesOperator(y, divide(shape, height));

  // With the slope f·(1 − f) as a weight, the stretch can be undone, which shows ΔF itself.
  const expand = (g: (x: number) => number): Operator => {
    return seriesOperator(y, interpolateSeries(stretch, 2 * coefficients.length, (energy) => g((energy - mu) / kT)));
  };
  const slope = expand(measureVariance);
  const weightedDistance = expand((x) => x * measureVariance(x));
  const partlyFilled = subtract(compose(slope, distance), weightedDistance);
  const commutator = compose(window, subtract(compose(p, distance), compose(distance, p)));

  const probes = makeProbes(algebra.n, Math.max(countProbes(algebra.n), LEAST_PROBES));
  const inWindow = await applyToAll(compose(window, wTransposed), probes);
  return Math.hypot(
    estimateNormFromImages(await applyToAll(compose(w, partlyFilled), inWindow)),
    estimateNormFromImages(await applyToAll(compose(w, commutator), inWindow)) / LEAST_DISTANCE,
  );
}

/**
 * The error between states further apart, as at zero temperature, and that of summing the series and going back.
 *
 * @param density In the caller's basis.
 */
export async function estimateFarError<M>(
  { basis, given }: OrthogonalFock<M>,
  { w, wTransposed }: StandardForm<M>,
  { y, stretch, kT, chemicalPotential: mu, coefficients }: FermiSeries<M>,
  spectrum: Spectrum,
  density: M,
): Promise<number> {
  const { algebra } = basis;
  const series = compose(w, seriesOperator(asOperator(algebra, y), coefficients), wTransposed);
  const probes = makeProbes(algebra.n, countProbes(algebra.n));
  const summation = estimateNormFromImages(await applyToAll(subtract(asOperator(algebra, density), series), probes));
  const residuals = await measureResiduals(algebra, basis, given, density, spectrum.upper - spectrum.lower, false);
  const window = {
    below: Math.min(stretch.invert(-3 / 4), mu - 2 * kT),
    above: Math.max(stretch.invert(3 / 4), mu + 2 * kT),
  };
  return Math.hypot(summation, estimateError(algebra.n, residuals, window, spectrum.quadrature));
}
