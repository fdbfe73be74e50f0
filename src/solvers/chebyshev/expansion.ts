/** The choice of the cheapest polynomial that matches a function on a matrix's spectrum. */
import { warnOnce } from "../../warn.ts";
import type { Algebra } from "../algebra.ts";
import { estimateSpectrum } from "../bounds.ts";
import { findLevels, type Levels, SEARCHABLE_SIZE, SMALL_SIZE } from "./levels.ts";
import { chooseBlockSize, countProducts } from "./polynomials.ts";
import { sampleFunction, type Samples, scanFunction, surround } from "./sampling.ts";
import { evaluateSeries, fitSeries } from "./series.ts";
import { Stretch } from "./stretch.ts";

/**
 * The slacks of the spectral bounds, in the order tried. The tighter ones are for a function that has a singularity
 * just outside the spectrum, as the logarithm may have, or that grows steeply there.
 */
const SLACKS = [3e-3, 1e-4, 1e-5, 1e-6, 1e-7];
/** A tighter slack than this is not tried for a function that no polynomial matches. */
const LAST_SLACK_IF_ROUGH = 1e-5;
/** Errors are relative to the largest |f| within the bounds, which should be at most this times that on the spectrum. */
const MAX_OVERSHOOT = 8;
/** The highest degree without a stretch, and after one. */
const MAX_DEGREE = 2 ** 14;
const MAX_STRETCHED_DEGREE = 2 ** 8;
/** The highest degree of the first try. */
const MODERATE_DEGREE = 2 ** 9;
/** Rounding in f64 would swamp a function that needs more. */
const MAX_MAGNIFICATION = 2 ** 36;
/** Each degree takes one sum of two matrices, and so many sums cost about as much as a product. */
const SUMS_PER_PRODUCT = 16;

/** f(x) ≈ magnitude · Σ cₖ·Tₖ(stretch.map(x)) */
export interface Expansion {
  stretch: Stretch;
  coefficients: Float64Array;
  /** The largest |f| within the bounds. */
  magnitude: number;
  /** The largest error, relative to the magnitude. */
  truncationError: number;
  /** Whether f is far larger at the bounds than on the spectrum, however tight they were made. */
  overshoots: boolean;
}

type Fit = Pick<Expansion, "stretch" | "coefficients" | "truncationError">;

/** A function of the order of 1, with the samples that a series must reproduce. */
interface Target extends Samples {
  f: (x: number) => number;
  /** What the caller's function was divided by. */
  magnitude: number;
  allowedError: number;
}

/**
 * Bounds the spectrum of a symmetric matrix, widens it by the uncertainty of the eigenvalues, and expands f on it.
 *
 * @param allowError Gives the error allowed, relative to the largest magnitude of f, from that magnitude.
 */
export async function expandFunction<M>(
  algebra: Algebra<M>,
  { matrix: a, uncertainty }: { matrix: M; uncertainty: number },
  f: (x: number) => number,
  allowError: (magnitude: number) => number,
): Promise<Expansion> {
  let levels: Levels | undefined;
  let reason = "";
  for (const slack of SLACKS) {
    const found = await estimateSpectrum(algebra, a, slack);
    const spectrum = { ...found, lower: found.lower - uncertainty, upper: found.upper + uncertainty };
    const { lower, upper, innerLower, innerUpper } = spectrum;
    const scan = scanFunction(f, spectrum, algebra.n > SMALL_SIZE ? algebra.n : 0);
    const looksConstant = scan.steepest === undefined && lower < upper;
    levels ??= await findLevels(algebra, a, spectrum, looksConstant && algebra.n <= SEARCHABLE_SIZE);
    const { steepest = lower } = scan;
    const candidates = [...levels.points, ...surround(steepest, spectrum), ...scan.points, innerLower, innerUpper];
    const samples = sampleFunction(f, spectrum, candidates);
    const { points, values } = samples;
    const isInner = (j: number): boolean => innerLower <= points[j] && points[j] <= innerUpper;
    const interval = `f must be finite and smooth from ${lower} to ${upper}, where the eigenvalues lie`;

    const broken = values.findIndex((value) => !Number.isFinite(value));
    if (broken >= 0) {
      reason = `${interval}, but f(${points[broken]}) is ${values[broken]}`;
      if (values.some((value, j) => isInner(j) && !Number.isFinite(value))) break;
      continue;
    }
    const overshoots = findMagnitude(values) > MAX_OVERSHOOT * findMagnitude(values.filter((_, j) => isInner(j)));
    if (overshoots && slack !== SLACKS.at(-1)) continue;

    const linear = new Stretch(spectrum, steepest);
    let target = buildTarget(f, samples, allowError);
    let fit = findCheapestFit(algebra, target, linear);
    if (!fit && fitTarget(target, linear, MODERATE_DEGREE).missed !== undefined) {
      // f is smooth but for narrow peaks, which a series may leave out if no eigenvalue lies under them.
      const { points: more, isVacant } = await findLevels(algebra, a, spectrum, true);
      const kept = [...more, ...points.filter((x) => !isVacant(x, uncertainty))];
      target = buildTarget(f, sampleFunction(f, spectrum, kept), allowError);
      fit = fitTarget(target, linear, MODERATE_DEGREE).fit;
    }
    if (looksConstant && algebra.n > SEARCHABLE_SIZE && fit?.coefficients.length === 1) {
      warnOnce(
        "constant f",
        `f is ${values[0]} at millions of points from ${lower} to ${upper}, so chebyshev takes it for a ` +
          "constant. If it has a peak between them, widen that",
      );
    }
    if (fit) return { ...fit, magnitude: target.magnitude, overshoots };
    reason = `${interval}, but no polynomial of degree ${MAX_DEGREE} matches it: it has a jump, a kink or a pole, or ` +
      "is too steep or too narrow. Smooth it, or ask for less accuracy; for a step, use sign";
    if (slack <= LAST_SLACK_IF_ROUGH) break;
  }
  throw new RangeError(reason);
}

function findMagnitude(values: number[]): number {
  return values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
}

function buildTarget(f: (x: number) => number, samples: Samples, allowError: (magnitude: number) => number): Target {
  const magnitude = findMagnitude(samples.values) || 1;
  return {
    f: (x) => f(x) / magnitude,
    points: samples.points,
    values: samples.values.map((value) => value / magnitude),
    magnitude,
    allowedError: allowError(magnitude),
  };
}

/** Tries a series of moderate degree, then series after a stretch, then one of high degree. */
function findCheapestFit<M>(algebra: Algebra<M>, target: Target, linear: Stretch): Fit | undefined {
  const estimateCost = (fit: Fit | undefined): number => {
    if (!fit) return Infinity;
    const degree = fit.coefficients.length - 1;
    const products = countProducts(degree, chooseBlockSize(algebra, degree));
    return fit.stretch.steps.length + products + degree / SUMS_PER_PRODUCT;
  };

  const plain = fitTarget(target, linear, MODERATE_DEGREE);
  let best = plain.fit;
  // A peak that only one of the samples has seen is the steep place, whatever the scan found.
  let stretch = plain.missed === undefined ? linear : new Stretch(linear.bounds, plain.missed);
  while (stretch.steps.length < estimateCost(best) && stretch.magnification() < MAX_MAGNIFICATION) {
    stretch = stretch.extend();
    const { fit } = fitTarget(target, stretch, MAX_STRETCHED_DEGREE);
    if (estimateCost(fit) < estimateCost(best)) best = fit;
    // Once a series is short enough, a step that spoils it has stretched a part of f that is not level.
    if (!fit && best && best.coefficients.length <= MAX_STRETCHED_DEGREE) break;
  }
  for (let maxDegree = 2 * MODERATE_DEGREE; !best && maxDegree <= MAX_DEGREE; maxDegree *= 2) {
    best = fitTarget(target, linear, maxDegree).fit;
  }
  return best;
}

/** Fits a series, and checks it at the samples. `missed` is the one furthest from a series that fails only there. */
function fitTarget(target: Target, stretch: Stretch, maxDegree: number): { fit?: Fit; missed?: number } {
  const { f, points, values, allowedError } = target;
  const series = fitSeries(f, stretch, allowedError, maxDegree);
  if (!series) return {};
  const { coefficients, truncationError, roundingError } = series;
  const errors = points.map((x, j) => Math.abs(evaluateSeries(coefficients, stretch.map(x)) - values[j]));
  const worst = findMagnitude(errors);
  if (!(worst <= 1.5 * allowedError + roundingError)) return { missed: points[errors.indexOf(worst)] };
  return { fit: { stretch, coefficients, truncationError: Math.max(truncationError, worst, Number.EPSILON) } };
}
