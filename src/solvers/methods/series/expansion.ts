/** The choice of the cheapest polynomial that matches a function on a matrix's spectrum. */
import type { Algebra } from "../../algebra/algebra.ts";
import { maxAbs } from "../../algebra/vectors.ts";
import { SCAN, SERIES } from "../../calibration.ts";
import { type Evidence, Failure } from "../../failure.ts";
import { estimateSpectrum } from "../../prepare/bounds.ts";
import { findLevels, type Levels } from "./levels.ts";
import { chooseBlockSize, countProducts } from "./polynomials.ts";
import { sampleFunction, type Samples, scanFunction, surround } from "./sampling.ts";
import { evaluateSeries, fitSeries } from "./series.ts";
import { Stretch } from "./stretch.ts";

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
 * @throws {Failure} If no polynomial matches f.
 */
export async function expandFunction<M>(
  algebra: Algebra<M>,
  { matrix: a, uncertainty }: { matrix: M; uncertainty: number },
  f: (x: number) => number,
  allowError: (magnitude: number) => number,
): Promise<Expansion> {
  let levels: Levels | undefined;
  let evidence: Evidence = {};
  for (const slack of SERIES.slacks) {
    const found = await estimateSpectrum(algebra, a, slack);
    const spectrum = { ...found, lower: found.lower - uncertainty, upper: found.upper + uncertainty };
    const { lower, upper, innerLower, innerUpper } = spectrum;
    const scan = scanFunction(f, spectrum, algebra.n > SCAN.smallSize ? SCAN.finePoints : SCAN.coarsePoints);
    const looksConstant = scan.steepest === undefined && lower < upper;
    levels ??= await findLevels(algebra, a, spectrum, looksConstant && algebra.n <= SCAN.searchableSize);
    const { steepest = lower } = scan;
    // 0 is an eigenvalue that users know exactly, and so may put a narrow peak on.
    const candidates = [0, ...levels.points, ...surround(steepest, spectrum), ...scan.points, innerLower, innerUpper];
    const samples = sampleFunction(f, spectrum, candidates);
    const { points, values } = samples;
    const isInner = (j: number): boolean => innerLower <= points[j] && points[j] <= innerUpper;

    const broken = values.findIndex((value) => !Number.isFinite(value));
    evidence = { interval: { lower, upper }, pole: points[broken] };
    if (broken >= 0) {
      if (values.some((value, j) => isInner(j) && !Number.isFinite(value))) break;
      continue;
    }
    const overshoots = maxAbs(values) > SERIES.overshoot * maxAbs(values.filter((_, j) => isInner(j)));
    if (overshoots && slack !== SERIES.slacks.at(-1)) continue;

    const linear = new Stretch(spectrum, steepest);
    let target = buildTarget(f, samples, allowError);
    let fit = findCheapestFit(algebra, target, linear);
    if (!fit && fitTarget(target, linear, SERIES.moderateDegree).missed !== undefined) {
      // f is smooth but for narrow peaks, which a series may leave out if no eigenvalue lies under them.
      const { points: more, isVacant } = await findLevels(algebra, a, spectrum, true);
      const kept = [...more, ...points.filter((x) => !isVacant(x, uncertainty))];
      target = buildTarget(f, sampleFunction(f, spectrum, kept), allowError);
      fit = fitTarget(target, linear, SERIES.moderateDegree).fit;
    }
    if (fit) return { ...fit, magnitude: target.magnitude, overshoots };
    if (slack <= SERIES.lastSlackIfRough) break;
  }
  throw new Failure("unsuited", evidence);
}

function buildTarget(f: (x: number) => number, samples: Samples, allowError: (magnitude: number) => number): Target {
  const magnitude = maxAbs(samples.values) || 1;
  return {
    f: (x) => f(x) / magnitude,
    points: samples.points,
    values: samples.values.map((value) => value / magnitude),
    magnitude,
    allowedError: allowError(magnitude),
  };
}

/** The products that a fit takes, with its sums counted as a share of one each. */
export function countWork<M>(algebra: Algebra<M>, { stretch, coefficients }: Fit): number {
  const degree = coefficients.length - 1;
  const products = countProducts(degree, chooseBlockSize(algebra, degree));
  return stretch.steps.length + products + degree / SERIES.sumsPerProduct;
}

/** Tries a series of moderate degree, then series after a stretch, then one of high degree. */
function findCheapestFit<M>(algebra: Algebra<M>, target: Target, linear: Stretch): Fit | undefined {
  const estimateCost = (fit: Fit | undefined): number => fit ? countWork(algebra, fit) : Infinity;
  const plain = fitTarget(target, linear, SERIES.moderateDegree);
  let best = plain.fit;
  // A peak that only one of the samples has seen is the steep place, whatever the scan found.
  let stretch = plain.missed === undefined ? linear : new Stretch(linear.bounds, plain.missed);
  while (stretch.steps.length < estimateCost(best) && stretch.magnification() < SERIES.magnification) {
    stretch = stretch.extend();
    const { fit } = fitTarget(target, stretch, SERIES.stretchedDegree);
    if (estimateCost(fit) < estimateCost(best)) best = fit;
    // Once a series is short enough, a step that spoils it has stretched a part of f that is not level.
    if (!fit && best && best.coefficients.length <= SERIES.stretchedDegree) break;
  }
  for (let maxDegree = 2 * SERIES.moderateDegree; !best && maxDegree <= SERIES.maxDegree; maxDegree *= 2) {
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
  const worst = maxAbs(errors);
  if (!(worst <= 1.5 * allowedError + roundingError)) return { missed: points[errors.indexOf(worst)] };
  return { fit: { stretch, coefficients, truncationError: Math.max(truncationError, worst, Number.EPSILON) } };
}
