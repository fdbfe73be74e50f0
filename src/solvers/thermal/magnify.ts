/**
 * Magnifies the surroundings of a Fermi level that is not known yet. As in SP2, the trace chooses each step. The steps
 * end once the Fermi function is a short series in the stretched variable.
 */
import type { Spectrum } from "../bounds.ts";
import { fitSeries } from "../chebyshev/series.ts";
import type { StandardForm } from "../chebyshev/standard_form.ts";
import { applyStep, applyStretch, Stretch } from "../chebyshev/stretch.ts";
import { occupy } from "../fermi.ts";
import { trace } from "../operations.ts";
import { NEARLY_IDEMPOTENT } from "../purification/polynomials.ts";
import type { Diagnosis, Run } from "../run.ts";

/** What the occupations must meet. */
export interface Target {
  count: number;
  /** Whether the count fills a whole number of levels, so that it can end at a gap. */
  isWhole: boolean;
  kT: number;
  /** The error allowed in an occupation. */
  allowedError: number;
  /** The error of a trace. */
  countNoise: number;
  diagnosis: Diagnosis;
}

/** What a failed try passes to the next. */
export interface Correction {
  /** The place to magnify. */
  point: number;
  /** The place that the try before magnified. */
  origin: number;
  maxSteps: number;
}

/** What `magnifyFermiLevel` finds. */
export interface Magnified<M> {
  /** Its point is the energy that it maps to 0. */
  stretch: Stretch;
  /** The stretched matrix. */
  y: M;
  /** The degree that the series is likely to need. */
  degree: number;
}

/** Steps that alternate keep the Fermi level's image this far from 0. */
const USUAL_IMAGE = Math.sqrt(5) - 2;
/** The stretch must suit any chemical potential with an image within this distance of 0. */
const IMAGE_MARGIN = 0.2;
const MAX_DEGREE = 256;
/** The count that steers the steps stays this far from a whole number, unless it is one. */
const LEAST_FRACTION = 1 / 4;
/** No series gets shorter once the middle half of the interval stands for fewer kT than this. */
const LEAST_WINDOW = 6;

/**
 * @param correction What an earlier try has shown. The trace then chooses no step.
 * @returns Nothing if a gap turns up that is so wide that the temperature changes no occupation.
 */
export async function magnifyFermiLevel<M>(
  run: Run<M>,
  standard: StandardForm<M>,
  spectrum: Spectrum,
  target: Target,
  correction?: Correction,
): Promise<Magnified<M> | undefined> {
  const { algebra } = run;
  const { n } = algebra;
  const { kT, allowedError, countNoise } = target;
  // A tiny fraction would squeeze its level into the noise at an end. A larger one leads to the same level.
  const whole = Math.floor(target.count);
  const count = target.isWhole
    ? whole
    : whole + Math.min(Math.max(target.count - whole, LEAST_FRACTION), 1 - LEAST_FRACTION);
  const { point = guessFermiLevel(spectrum, count / n), maxSteps = Infinity } = correction ?? {};
  let stretch = new Stretch(spectrum, point);
  let iterate = await applyStretch(run, stretch, standard, []);
  while (true) {
    // The occupied states go to −1.
    const excess = (n - await trace(algebra, iterate.matrix)) / 2 - count;
    const norm = await algebra.norm(iterate.matrix);
    // Noise has pushed eigenvalues out of the interval, where they diverge.
    if (norm ** 2 > 1.01 * n) throw run.failure(target.diagnosis);
    const isInGap = target.isWhole && Math.abs(excess) < 1 / 2 && (n - norm ** 2) / 4 < NEARLY_IDEMPOTENT;
    if (isInGap && n * occupy(measureWindow(stretch, 3 / 4) / 2 / kT) <= allowedError) {
      algebra.dispose(iterate.matrix);
      return undefined;
    }
    // Too many states below 0 mean that the Fermi level's image is negative.
    if (!correction && Math.abs(excess) > countNoise && excess * stretch.map(stretch.point) >= 0) {
      stretch = movePoint(stretch, -Math.sign(excess) * USUAL_IMAGE);
    }
    const next = stretch.extend();
    if (stretch.steps.length >= maxSteps || !isWorthExtending(stretch, next, target)) {
      return {
        stretch: movePoint(stretch, 0),
        y: iterate.matrix,
        degree: Math.min(findDegree(stretch, target), MAX_DEGREE),
      };
    }
    const magnification = Math.max(measureWindow(next, 1 / 2) / (4 * LEAST_WINDOW * kT), 1);
    iterate = await applyStep(run, iterate, next.steps.at(-1)!, magnification);
    stretch = next;
  }
}

function guessFermiLevel({ lower, upper, quadrature }: Spectrum, share: number): number {
  const { nodes = [], weights = [] } = quadrature ?? {};
  let sum = 0;
  for (const [k, node] of nodes.entries()) {
    sum += weights[k];
    if (sum >= share) return node;
  }
  return lower + share * (upper - lower);
}

function movePoint(stretch: Stretch, image: number): Stretch {
  return new Stretch(stretch.bounds, stretch.invert(image), stretch.steps);
}

/** The range of energies that is mapped to within ±image. */
function measureWindow(stretch: Stretch, image: number): number {
  return stretch.invert(image) - stretch.invert(-image);
}

/** Whether more steps would save products. It looks two steps ahead, since one step helps only on one side. */
function isWorthExtending(stretch: Stretch, next: Stretch, target: Target): boolean {
  if (measureWindow(stretch, 1 / 2) < LEAST_WINDOW * target.kT) return false;
  // The traces take as many products as the sum.
  const countProducts = (stretch: Stretch): number => stretch.steps.length + Math.sqrt(8 * findDegree(stretch, target));
  const now = countProducts(stretch);
  return now === Infinity || Math.min(countProducts(next), countProducts(next.extend())) < now;
}

function findDegree(stretch: Stretch, { kT, allowedError }: Target): number {
  if (measureWindow(stretch, 1 / 2) > MAX_DEGREE * kT) return Infinity;
  const degrees = [-IMAGE_MARGIN, IMAGE_MARGIN].map((image) => {
    const mu = stretch.invert(image);
    const series = fitSeries((energy) => occupy((energy - mu) / kT), stretch, allowedError, MAX_DEGREE);
    return series?.coefficients.length ?? Infinity;
  });
  return Math.max(...degrees);
}
