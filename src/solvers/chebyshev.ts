/** Any smooth function of a symmetric matrix, as a sum of Chebyshev polynomials. */
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";
import { estimateSpectrum, type SpectralBounds } from "./bounds.ts";
import { checkedSymmetric, identity, shiftAndDivide, symmetricPart } from "./operations.ts";
import { asOperator, axpby, estimateFrobeniusNorm, estimateTwoNorm, type Operator, subtract } from "./probes.ts";
import { EPSILON, type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";
import { fitSeries, MAX_DEGREE, type Series } from "./series.ts";

/**
 * The slacks of the spectral bounds, in the order tried. The second is for a function with a singularity just outside
 * the spectrum, as the logarithm may have.
 */
const SLACKS = [3e-3, 1e-5];
/** The relative truncation error stays below this however large `maxError` is, so that the residual is acceptable. */
const MAX_TRUNCATION_ERROR = 1e-3;

/** Finds an interval that holds A's spectrum, and the series of f on it. */
async function fitToSpectrum<M>(
  algebra: Algebra<M>,
  a: M,
  f: (x: number) => number,
  options: SolverOptions,
): Promise<SpectralBounds & Series> {
  const { tolerance = 0, maxError } = options;
  const { n, dtype } = algebra;
  const allowedError = (maxMagnitude: number): number => {
    if (maxError === undefined) return Math.max(tolerance, EPSILON[dtype]);
    const relative = Math.min(maxError / maxMagnitude / Math.sqrt(n) / 8, MAX_TRUNCATION_ERROR);
    return Math.max(relative, EPSILON[dtype]);
  };
  let bounds!: SpectralBounds;
  for (const slack of SLACKS) {
    bounds = await estimateSpectrum(algebra, a, slack);
    const series = fitSeries(f, bounds, allowedError);
    if (series) return { ...bounds, ...series };
  }
  throw new RangeError(
    `f must be finite and smooth from ${bounds.lower} to ${bounds.upper}, where the eigenvalues lie, but no ` +
      `polynomial of degree ${MAX_DEGREE} matches it. Smooth it, or ask for less accuracy; for a step, use sign`,
  );
}

/** For each k, the sum of the magnitudes from k on. */
function sumTails(values: Float64Array): Float64Array {
  const tails = new Float64Array(values.length + 1);
  for (let k = values.length - 1; k >= 0; k--) tails[k] = tails[k + 1] + Math.abs(values[k]);
  return tails;
}

/** Σ cₖ·Tₖ(X). Both triangles are computed: mirroring one would make the recurrence unstable. */
async function sumSeries<M>(run: Run<M>, x: M, coefficients: Float64Array, truncationError: number): Promise<M> {
  const { algebra } = run;
  const tails = sumTails(coefficients);
  const amplification = sumTails(tails);
  let previous: M = await identity(algebra);
  let current = x;
  let sum = await algebra.add(coefficients[0], previous, coefficients[1] ?? 0, x);
  for (let k = 2; k < coefficients.length; k++) {
    run.record(tails[k] + truncationError);
    // An error in Tₖ enters the sum times amplification[k] at most. So the late terms, which are the least sparse, can
    // take a looser τ.
    const factor = Math.min(1 / amplification[k], 0.01 / run.noise);
    const next = await run.multiply(x, current, { alpha: 2, beta: -1, c: previous }, factor);
    previous = current;
    current = next;
    sum = await algebra.add(1, sum, coefficients[k], current);
  }
  return symmetricPart(algebra, await algebra.dropTiles(sum, run.tolerance));
}

/** Σ cₖ·Tₖ(X) as an operator in double precision, against which the matrix is checked. */
function seriesOperator<M>(algebra: Algebra<M>, x: M, coefficients: Float64Array): Operator {
  return async (vector) => {
    let previous = vector;
    let current = await algebra.apply(x, vector);
    let sum = axpby(coefficients[0], previous, coefficients[1] ?? 0, current);
    for (let k = 2; k < coefficients.length; k++) {
      const next = axpby(2, await algebra.apply(x, current), -1, previous);
      previous = current;
      current = next;
      sum = axpby(1, sum, coefficients[k], current);
    }
    return sum;
  };
}

export function chebyshevIn<M>(
  algebra: Algebra<M>,
  given: M,
  f: (x: number) => number,
  options: SolverOptions,
): Promise<Solution<M>> {
  if (typeof f !== "function") throw new TypeError(`f must be a function, but is ${check.shown(f)}`);
  return runSolver(algebra, options, async () => {
    const a = await checkedSymmetric(algebra, given, "a");
    const { n, dtype } = algebra;
    const { lower, upper, coefficients, truncationError, maxMagnitude } = await fitToSpectrum(algebra, a, f, options);
    const radius = (upper - lower) / 2;
    const x = await shiftAndDivide(algebra, a, lower + radius, radius || 1);
    const diagnosis = { cause: `f varies too fast for ${dtype}`, remedy: "smooth f" };
    return {
      scale: maxMagnitude,
      async attempt(run) {
        const sum = await sumSeries(run, x, coefficients, truncationError);
        const residual = subtract(asOperator(algebra, sum), seriesOperator(algebra, x, coefficients));
        run.accept(await estimateTwoNorm(n, residual) + truncationError, diagnosis);
        const estimateError = async (): Promise<number> =>
          maxMagnitude * (await estimateFrobeniusNorm(n, residual) + truncationError * Math.sqrt(n));
        return { matrix: await algebra.scale(maxMagnitude, sum), estimateError };
      },
    };
  });
}
