/**
 * Magnifies the surroundings of the Fermi level, until the Fermi function is a short series in the stretched variable.
 * While that level is not known, the trace chooses each step, as in SP2.
 */
import { clamp, maxAbs } from "../../algebra/vectors.ts";
import { FERMI, SERIES } from "../../calibration.ts";
import { Failure } from "../../failure.ts";
import type { Spectrum } from "../../prepare/bounds.ts";
import type { Run } from "../../run.ts";
import { surround } from "../series/sampling.ts";
import { evaluateSeries, fitSeries } from "../series/series.ts";
import { applyStep, Stretch } from "../series/stretch.ts";
import { occupy } from "./occupation.ts";

/** What the occupations must meet. */
export interface Target {
  count: number;
  kT: number;
  /** The error allowed in an occupation. */
  allowedError: number;
  /** The error of a trace. */
  countNoise: number;
}

/** Steps that alternate keep the Fermi level's image this far from 0. */
const USUAL_IMAGE = Math.sqrt(5) - 2;

/**
 * @param point The place to magnify. Without it, the trace chooses, and the place ends up as the one that is mapped to 0.
 * @returns The stretch, and the stretched Fock matrix.
 */
export async function magnifyFermiLevel<M>(
  run: Run<M>,
  fock: M,
  spectrum: Spectrum,
  target: Target,
  point?: number,
): Promise<{ stretch: Stretch; y: M }> {
  const { algebra } = run;
  const { n } = algebra;
  using scope = algebra.scope();
  const { kT, countNoise } = target;
  // A tiny fraction would squeeze its level into the noise at an end. A larger one leads to the same level.
  const fraction = target.count % 1;
  const count = Math.floor(target.count) + (fraction === 0 ? 0 : clamp(fraction, 1 / 4, 3 / 4));
  const isSteered = point === undefined;
  // The point must lie well inside the interval. One that is narrower than kT would be stretched to no purpose.
  const [inside, margin] = isSteered ? [spectrum.lower / 2 + spectrum.upper / 2, kT / 2] : [point, FERMI.window * kT];
  const bounds = { lower: Math.min(spectrum.lower, inside - margin), upper: Math.max(spectrum.upper, inside + margin) };
  let stretch = new Stretch(bounds, point ?? guessFermiLevel(spectrum, count / n));
  let y = stretch.mapMatrix(run, fock);
  while (true) {
    // Noise has pushed eigenvalues out of the interval, where they diverge.
    if (algebra.norm(y) ** 2 > 1.01 * n) throw new Failure("diverged");
    // The occupied states go to −1, so too many states below 0 mean that the Fermi level's image is negative.
    const excess = (n - algebra.trace(y)) / 2 - count;
    if (isSteered && Math.abs(excess) > countNoise && excess * stretch.map(stretch.point) >= 0) {
      stretch = movePoint(stretch, -Math.sign(excess) * USUAL_IMAGE);
    }
    const next = stretch.extend();
    if (!isWorthExtending(stretch, next, target, point)) {
      return { stretch: isSteered ? movePoint(stretch, 0) : stretch, y: scope.keep(y) };
    }
    const magnification = Math.max(measureWindow(next) / (4 * FERMI.window * kT), 1);
    run.settings.budget?.expect(FERMI.seriesProducts + Math.log(magnification) / Math.log(1 + USUAL_IMAGE));
    y = scope.sweep(await applyStep(run, y, next.steps.at(-1)!, magnification));
    stretch = next;
  }
}

/** The degree of a series that matches the Fermi function for this μ. It is infinite if it would be above `most`. */
export function findDegree(stretch: Stretch, mu: number, { kT, allowedError }: Target, most: number): number {
  const f = (energy: number): number => occupy((energy - mu) / kT);
  const series = fitSeries(f, stretch, allowedError, most);
  if (!series) return Infinity;
  // The fit cannot see a step that has been squeezed into the very end of the interval.
  const error = measureMisfit(stretch, series.coefficients, f, surround(mu, stretch.bounds));
  return error <= 2 * allowedError + series.roundingError ? series.coefficients.length : Infinity;
}

/** The largest error of a series at those of the energies that lie within the bounds. */
export function measureMisfit(
  stretch: Stretch,
  coefficients: Float64Array,
  f: (energy: number) => number,
  energies: number[],
): number {
  const { lower, upper } = stretch.bounds;
  const within = energies.filter((energy) => lower <= energy && energy <= upper);
  return maxAbs(within.map((energy) => evaluateSeries(coefficients, stretch.map(energy)) - f(energy)));
}

function guessFermiLevel({ lower, upper, quadrature }: Spectrum, share: number): number {
  const { nodes = [], weights = [] } = quadrature ?? {};
  let sum = 0;
  return nodes.find((_, k) => (sum += weights[k]) >= share) ?? lower + share * (upper - lower);
}

function movePoint(stretch: Stretch, image: number): Stretch {
  return new Stretch(stretch.bounds, stretch.invert(image), stretch.steps);
}

/** The range of energies that is mapped to the middle half of the interval. */
function measureWindow(stretch: Stretch): number {
  return stretch.invert(1 / 2) - stretch.invert(-1 / 2);
}

/** Whether more steps would save products. It looks two steps ahead, since one step helps only on one side. */
function isWorthExtending(stretch: Stretch, next: Stretch, target: Target, point: number | undefined): boolean {
  if (measureWindow(stretch) < FERMI.window * target.kT) return false;
  const countProducts = (stretch: Stretch): number => {
    if (measureWindow(stretch) > SERIES.stretchedDegree * target.kT) return Infinity;
    // The stretch must suit any μ near the one that is expected.
    const near = point === undefined
      ? [stretch.invert(-FERMI.imageMargin), stretch.invert(FERMI.imageMargin)]
      : [point - target.kT, point + target.kT];
    const degree = Math.max(...near.map((mu) => findDegree(stretch, mu, target, SERIES.stretchedDegree)));
    // The traces take as many products as the sum.
    return stretch.steps.length + Math.sqrt(8 * degree);
  };
  const now = countProducts(stretch);
  return now === Infinity || Math.min(countProducts(next), countProducts(next.extend())) < now;
}
