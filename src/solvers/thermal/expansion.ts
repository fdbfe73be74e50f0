/**
 * The Fermi function of a matrix, for a given count. After the stretch, one set of Chebyshev polynomials serves twice:
 * their traces give the chemical potential and the entropy, and their sum gives the density.
 */
import type { Spectrum } from "../bounds.ts";
import { chooseBlockSize, Polynomials, sumSeries } from "../chebyshev/polynomials.ts";
import { surround } from "../chebyshev/sampling.ts";
import { evaluateSeries, fitSeries } from "../chebyshev/series.ts";
import { buildStandardForm } from "../chebyshev/standard_form.ts";
import type { Stretch } from "../chebyshev/stretch.ts";
import type { DensityResult } from "../density_result.ts";
import { occupy } from "../fermi.ts";
import { trace } from "../operations.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import { type Correction, type Magnified, magnifyFermiLevel, type Target } from "./magnify.ts";
import { interpolateSeries, measureEntropy, measureVariance, States } from "./states.ts";
import { estimateFarError, estimateNearError } from "./verify.ts";

/** A density from a Fermi expansion. */
export interface Expanded<M> extends DensityResult<M> {
  /** Σ f·(1 − f), which is kT times the slope of the count by the chemical potential. */
  variance: number;
  /** The error, relative to the result for occupations of 1. It must end the history. */
  residual: number;
}

/** A series, and what its traces have shown. */
interface Occupation {
  states: States;
  chemicalPotential: number;
  coefficients: Float64Array;
  /** The largest error of an occupation. */
  truncationError: number;
}

const MAX_DEGREE = 2 ** 10;
const MAX_TRIES = 8;
/** After so many corrections, each one also takes steps back. */
const MOST_MOVES = 3;
/** Nearer to an end than this, the traces cannot tell energies apart. */
const FURTHEST_IMAGE = 0.999;
/** A try that fails again at the same point is followed by one with so many fewer steps. */
const RETREAT = 3;

/** @returns Nothing if a gap turns up that is so wide that the temperature changes no occupation. */
export async function expandFermi<M>(
  fock: OrthogonalFock<M>,
  spectrum: Spectrum,
  target: Target,
  energyWeighted: boolean,
): Promise<Expanded<M> | undefined> {
  const { run, basis } = fock;
  const { algebra } = run;
  const { n } = algebra;
  const standard = await buildStandardForm(basis, fock.given, await fock.get());
  let correction: Correction | undefined;
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const magnified = await magnifyFermiLevel(run, standard, spectrum, target, correction);
    if (!magnified) return undefined;
    const { stretch, y, degree } = magnified;
    // The traces need every multiple of the block size, which favours blocks as for twice the degree.
    const blockSize = chooseBlockSize(algebra, 2 * degree);
    using polynomials = new Polynomials(run, y, blockSize, undefined, () => run.record(1));
    let occupation = await findOccupation(polynomials, magnified, target);
    if (!("coefficients" in occupation) && target.isWhole) {
      // In a gap, the series' own error may outweigh the carriers, and lead the search for μ astray.
      const countNoise = Math.max(target.countNoise, n * target.allowedError);
      occupation = await findOccupation(polynomials, magnified, { ...target, countNoise });
    }
    if (!("coefficients" in occupation)) {
      algebra.dispose(y);
      correction = correct(stretch, occupation.chemicalPotential, correction, target.kT);
      // If moving the point has not helped, the steps squeeze a tail of the Fermi function wherever it is.
      if (tries >= MOST_MOVES) correction.maxSteps = Math.min(correction.maxSteps, stretch.steps.length - RETREAT);
      continue;
    }

    const { states, chemicalPotential, coefficients, truncationError } = occupation;
    const sum = await sumSeries(polynomials, coefficients, () => run.record(1));
    polynomials[Symbol.dispose]();
    const series = { y, stretch, kT: target.kT, chemicalPotential, coefficients };
    const miscount = await trace(algebra, sum) - target.count;
    const nearError = await estimateNearError(algebra, standard, series, sum);
    const weighted = energyWeighted ? await fock.computeEnergyWeighted(sum) : undefined;
    const matrix = await basis.fromOrthogonal(run, sum);
    const farError = await estimateFarError(fock, standard, series, spectrum, matrix);
    // The series is exact at both ends, so it errs only on the states that lie between them.
    const norm = await algebra.norm(y);
    const between = Math.min(4 * Math.max(n - norm ** 2, 1), n);
    algebra.dispose(y);
    const occupationError = Math.hypot(truncationError * Math.sqrt(between), miscount);
    const error = Math.hypot(nearError, farError, occupationError * standard.unit.frobenius / Math.sqrt(n));
    const residual = error / standard.unit.frobenius;
    run.accept(residual, target.diagnosis);
    const entropy = Math.max(states.sum(measureEntropy, chemicalPotential), 0);
    const variance = states.sum(measureVariance, chemicalPotential);
    return { matrix, error, chemicalPotential, entropy, variance, residual, weighted };
  }
  throw run.failure(target.diagnosis);
}

/**
 * The steps have squeezed a part of the Fermi function into an end of the interval. That happens with few carriers at
 * a band edge, where the trace points further into the gap than the chemical potential lies.
 */
function correct(stretch: Stretch, estimate: number, last: Correction | undefined, kT: number): Correction {
  let point = Math.min(Math.max(estimate, stretch.invert(-FURTHEST_IMAGE)), stretch.invert(FURTHEST_IMAGE));
  // In a wide gap the estimates overshoot, and would jump from side to side for ever.
  if (last && (point - last.point) / (last.origin - last.point) > 1 / 2) point = last.origin / 2 + last.point / 2;
  const hasMoved = !last || Math.abs(point - last.point) > kT;
  const maxSteps = hasMoved ? last?.maxSteps ?? Infinity : stretch.steps.length - RETREAT;
  return { point, origin: stretch.point, maxSteps };
}

/** Raises the degree until it is enough at the chemical potential that it gives. If none is, that is only an estimate. */
async function findOccupation<M>(
  polynomials: Polynomials<M>,
  { stretch, degree }: Magnified<M>,
  { count, kT, allowedError, countNoise }: Target,
): Promise<Occupation | { chemicalPotential: number }> {
  while (true) {
    const { blockSize } = polynomials;
    // The rest of the last block costs no product.
    degree = blockSize * Math.ceil(degree / blockSize);
    const states = new States(stretch, await polynomials.traces(degree), kT);
    const chemicalPotential = states.findChemicalPotential(count, countNoise);
    const f = (energy: number): number => occupy((energy - chemicalPotential) / kT);
    const series = fitSeries(f, stretch, allowedError, MAX_DEGREE);
    if (!series) return { chemicalPotential };

    const coefficients = interpolateSeries(stretch, degree, f);
    const { lower, upper } = stretch.bounds;
    const samples = surround(chemicalPotential, stretch.bounds).filter((energy) => lower <= energy && energy <= upper);
    for (let j = 0; j < degree; j++) samples.push(stretch.invert(Math.cos(Math.PI * (j + 1 / 2) / degree)));
    const errors = samples.map((energy) => Math.abs(evaluateSeries(coefficients, stretch.map(energy)) - f(energy)));
    const truncationError = Math.max(...errors);
    if (truncationError <= 2 * allowedError + series.roundingError) {
      return { states, chemicalPotential, coefficients, truncationError };
    }
    // The Fermi function has a step at the very end of the interval, which the fit could not see.
    if (degree > 2 * series.coefficients.length) return { chemicalPotential };
    degree = Math.max(degree + 1, Math.min(series.coefficients.length, 2 * degree));
  }
}
