/** Any smooth function of a symmetric matrix, as a sum of Chebyshev polynomials. */
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";
import { type SpectralBounds, spectrumOf } from "./bounds.ts";
import { checkedSymmetric, identity, shifted, symmetricPart } from "./operations.ts";
import { combination, difference, frobeniusNorm, type Operator, productOf, spectralNorm } from "./probes.ts";
import { EPSILON, type Run, type Solution, solve, type SolverOptions } from "./run.ts";
import { HIGHEST_DEGREE, seriesOf } from "./series.ts";

/** The second is for a function with a singularity just outside the spectrum, as the logarithm may have. */
const SLACKS = [3e-3, 1e-5];
/** However large `maxError` is, so that the residual is acceptable. */
const MOST_OMITTED = 1e-3;

async function fit<M>(algebra: Algebra<M>, a: M, f: (x: number) => number, options: SolverOptions) {
  const { tolerance = 0, maxError } = options;
  const { n, dtype } = algebra;
  const allowed = (size: number): number => {
    const wanted = maxError === undefined ? tolerance : Math.min(maxError / size / Math.sqrt(n) / 8, MOST_OMITTED);
    return Math.max(wanted, EPSILON[dtype]);
  };
  let bounds!: SpectralBounds;
  for (const slack of SLACKS) {
    bounds = await spectrumOf(algebra, a, slack);
    const series = seriesOf(f, bounds, allowed);
    if (series) return { ...bounds, ...series };
  }
  throw new RangeError(
    `f must be finite and smooth from ${bounds.lower} to ${bounds.upper}, where the eigenvalues lie, but no ` +
      `polynomial of degree ${HIGHEST_DEGREE} matches it. Smooth it, or ask for less accuracy; for a step, use sign`,
  );
}

/** For each k, the sum of the magnitudes from k on. */
function tailsOf(values: Float64Array): Float64Array {
  const tails = new Float64Array(values.length + 1);
  for (let k = values.length - 1; k >= 0; k--) tails[k] = tails[k + 1] + Math.abs(values[k]);
  return tails;
}

/** Σ cₖ·Tₖ(X). Both triangles are computed: mirroring one would make the recurrence unstable. */
async function sumOf<M>(run: Run<M>, x: M, coefficients: Float64Array, omitted: number): Promise<M> {
  const { algebra } = run;
  const tails = tailsOf(coefficients);
  const influences = tailsOf(tails);
  let previous: M = await identity(algebra);
  let current = x;
  let sum = await algebra.add(coefficients[0], previous, coefficients[1] ?? 0, x);
  for (let k = 2; k < coefficients.length; k++) {
    run.record(tails[k] + omitted);
    // An error in Tₖ reaches the sum times influences[k] at most, so the wide, late terms can be rough.
    const factor = Math.min(1 / influences[k], 0.01 / run.noise);
    [previous, current] = [current, await run.multiply(x, current, { alpha: 2, beta: -1, c: previous }, factor)];
    sum = await algebra.add(1, sum, coefficients[k], current);
  }
  return symmetricPart(algebra, await algebra.dropTiles(sum, run.tolerance));
}

/** The same sum times a vector, in double precision. */
function operatorOf<M>(algebra: Algebra<M>, x: M, coefficients: Float64Array): Operator {
  return async (vector) => {
    let previous = vector;
    let current = await algebra.apply(x, vector);
    let sum = combination(coefficients[0], previous, coefficients[1] ?? 0, current);
    for (let k = 2; k < coefficients.length; k++) {
      [previous, current] = [current, combination(2, await algebra.apply(x, current), -1, previous)];
      sum = combination(1, sum, coefficients[k], current);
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
  return solve(algebra, options, async () => {
    const a = await checkedSymmetric(algebra, given, "a");
    const { n, dtype } = algebra;
    const { lower, upper, coefficients, omitted, size } = await fit(algebra, a, f, options);
    const radius = (upper - lower) / 2;
    const x = await shifted(algebra, a, lower + radius, radius || 1);
    const diagnosis = { cause: `f varies too fast for ${dtype}`, remedy: "smooth f" };
    return {
      scale: size,
      async attempt(run) {
        const sum = await sumOf(run, x, coefficients, omitted);
        const residual = difference(productOf(algebra, sum), operatorOf(algebra, x, coefficients));
        run.accept(await spectralNorm(n, residual) + omitted, diagnosis);
        const error = async () => size * (await frobeniusNorm(n, residual) + omitted * Math.sqrt(n));
        return { matrix: await algebra.scale(size, sum), error };
      },
    };
  });
}
