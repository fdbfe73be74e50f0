/**
 * The Fermi function of a matrix, for a given count. After the stretch, one set of Chebyshev polynomials serves twice:
 * their traces give the chemical potential and the entropy, and their sum gives the density.
 */
import { EPSILON } from "../../../dtype.ts";
import { clamp } from "../../algebra/vectors.ts";
import { ERROR_PER_TOLERANCE, FERMI, SERIES } from "../../calibration.ts";
import { Failure } from "../../failure.ts";
import type { Spectrum } from "../../prepare/bounds.ts";
import type { Run } from "../../run.ts";
import { chooseBlockSize, Polynomials, sumSeries } from "../series/polynomials.ts";
import { surround } from "../series/sampling.ts";
import type { Stretch } from "../series/stretch.ts";
import { findDegree, magnifyFermiLevel, measureMisfit, type Target } from "./magnify.ts";
import { measureEntropy, measureVariance, occupy } from "./occupation.ts";
import { DensityOfStates, interpolateSeries } from "./states.ts";

/** A density in the orthogonal basis, as a series in the stretched matrix Y. */
export interface FermiExpansion<M> {
  density: M;
  y: M;
  stretch: Stretch;
  coefficients: Float64Array;
  /** The largest error of an occupation. The series is exact at both ends, and errs only on the states between them. */
  truncationError: number;
  statesBetween: number;
  chemicalPotential: number;
  entropy: number;
  /** Σ f·(1 − f), which is kT times the slope of the count by the chemical potential. */
  variance: number;
}

/** The error that a run may leave in an occupation. It is that of a purification at the same τ. */
export function findAllowedError<M>({ algebra, tolerance }: Run<M>): number {
  return clamp(ERROR_PER_TOLERANCE.series * tolerance, EPSILON[algebra.dtype], SERIES.loosest);
}

/**
 * One stretch gives the count only for a μ near its point. That nearly always holds the μ that is sought, and otherwise
 * shows on which side it lies. So the next point is the estimate of μ, or the middle of the bracket if that is not inside.
 */
export async function expandFermi<M>(
  run: Run<M>,
  fock: M,
  spectrum: Spectrum,
  { count, kT }: { count: number; kT: number },
): Promise<FermiExpansion<M>> {
  const { algebra } = run;
  const { n } = algebra;
  const target = { count, kT, allowedError: findAllowedError(run), countNoise: Math.sqrt(n) * run.noise };
  let [low, high] = [-Infinity, Infinity];
  let point: number | undefined;
  for (let stretches = 0; stretches < FERMI.maxStretches; stretches++) {
    using scope = algebra.scope();
    const { stretch, y } = await magnifyFermiLevel(run, fock, spectrum, target, point);
    const firstDegree = Math.min(findDegree(stretch, stretch.point, target, FERMI.maxDegree), FERMI.maxDegree);
    // The traces need every multiple of the block size, which favours blocks as for twice the degree.
    const blockSize = chooseBlockSize(algebra, 2 * firstDegree);
    run.settings.budget?.expect(blockSize + 2 * firstDegree / blockSize);
    const polynomials = new Polynomials(run, scope, y, blockSize, undefined, () => run.record(1));
    const statesBetween = clamp(4 * (n - algebra.norm(y) ** 2), 4, n);
    const seriesError = statesBetween * target.allowedError;
    const approach = await approachFermiLevel(polynomials, stretch, target, firstDegree, seriesError);
    const { states, degree, estimate, mu } = approach;

    // The rounding of μ itself changes the count too.
    const allowed = 2 * (target.countNoise + seriesError);
    const misses = (side: number): boolean => {
      return mu !== undefined &&
        side * (states.sum(occupy, mu - side * 4 * EPSILON.f64 * stretch.reach) - count) > allowed;
    };
    if (misses(1)) high = mu!;
    if (misses(-1)) low = mu!;
    if (mu === undefined || misses(1) || misses(-1)) {
      const middle = low / 2 + high / 2;
      point = (low < estimate && estimate < high) || !Number.isFinite(middle) ? estimate : middle;
      continue;
    }

    const f = (energy: number): number => occupy((energy - mu) / kT);
    const coefficients = interpolateSeries(stretch, degree, f);
    const between = Array.from({ length: degree }, (_, j) => stretch.invert(Math.cos(Math.PI * (j + 1 / 2) / degree)));
    return scope.keep({
      density: await sumSeries(polynomials, coefficients, () => run.record(1)),
      y,
      stretch,
      coefficients,
      truncationError: measureMisfit(stretch, coefficients, f, [...between, ...surround(mu, stretch.bounds)]),
      statesBetween,
      chemicalPotential: mu,
      entropy: Math.max(states.sum(measureEntropy, mu), 0),
      variance: states.sum(measureVariance, mu),
    });
  }
  throw new Failure("diverged");
}

/**
 * Raises the degree until it is enough at the μ that the traces give.
 *
 * @returns Their estimate of μ, and as `mu` a point on the way to it at which they can be trusted: the estimate itself,
 * unless no affordable series matches the Fermi function there. There may be no such point.
 */
async function approachFermiLevel<M>(
  polynomials: Polynomials<M>,
  stretch: Stretch,
  target: Target,
  degree: number,
  seriesError: number,
): Promise<{ states: DensityOfStates; degree: number; estimate: number; mu?: number }> {
  const { blockSize } = polynomials;
  while (true) {
    // The rest of the last block costs no product.
    degree = blockSize * Math.ceil(degree / blockSize);
    const states = new DensityOfStates(stretch, await polynomials.traces(degree), target.kT);
    // In a gap, the error of the series may outweigh the carriers. A search for the exact count would then go astray.
    const [exact, rough] = [0, seriesError].map((error) => {
      return states.findChemicalPotential(target.count, target.countNoise + error);
    });
    const estimate = Math.abs(exact - rough) < target.kT ? exact : rough;
    let mu = estimate;
    let needed: number;
    while ((needed = findDegree(stretch, mu, target, FERMI.maxDegree)) === Infinity) {
      if (Math.abs(mu - stretch.point) < target.kT / 2) return { states, degree, estimate };
      mu = mu / 2 + stretch.point / 2;
    }
    if (needed <= degree) return { states, degree, estimate, mu };
    degree = Math.min(needed, 2 * degree);
  }
}
