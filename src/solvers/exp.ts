/** The exponential of any square matrix: a Taylor series for A / 2ˢ, squared s times. */
import type { Algebra } from "./algebra.ts";
import { identity, normBound, shifted } from "./operations.ts";
import { combination, dividedBy, lengthOf, type Operator, probe, productOf, rangeOf, stretches } from "./probes.ts";
import { EPSILON, type Run, type Solution, solve, type SolverOptions } from "./run.ts";

/** A matrix of spectral radius 1 needs 18. */
const MOST_TERMS = 100;
const PROBES = 3;

/** Roughly the spectral radius. The norm can be far larger, and scaling by it would round the diagonal away. */
async function growthOf(n: number, operator: Operator): Promise<number> {
  return (await stretches(n, operator, 8)).slice(4).reduce((mean, factor) => mean * factor ** (1 / 4), 1);
}

/** The Frobenius norm of X − exact, relative to that of X. */
async function relativeError<M>(algebra: Algebra<M>, x: M, exact: Operator): Promise<number> {
  const errors: number[] = [];
  const sizes: number[] = [];
  for (let seed = 1; seed <= PROBES; seed++) {
    const vector = probe(algebra.n, seed);
    const image = await algebra.apply(x, vector);
    errors.push(lengthOf(combination(1, image, -1, await exact(vector))));
    sizes.push(lengthOf(image));
  }
  return Math.hypot(...errors) / Math.hypot(...sizes);
}

/** exp(B) · vector, in double precision. */
function seriesOf<M>(algebra: Algebra<M>, b: M): Operator {
  return async (vector) => {
    let sum = vector;
    for (let k = 1, term = vector; k <= MOST_TERMS && lengthOf(term) > EPSILON[algebra.dtype] / 16; k++) {
      term = dividedBy(k, await algebra.apply(b, term));
      sum = combination(1, sum, 1, term);
    }
    return sum;
  };
}

/** exp(B), at `factor` times τ. */
async function taylor<M>(run: Run<M>, b: M, symmetric: boolean, factor: number): Promise<M> {
  const { algebra } = run;
  const negligible = Math.max(factor * run.tolerance, EPSILON[algebra.dtype]);
  let term = b;
  let sum = b;
  for (let k = 2, size; k <= MOST_TERMS && (size = await normBound(algebra, term)) > negligible; k++) {
    run.record(size);
    term = await run.multiply(term, b, { alpha: 1 / k, symmetric }, factor);
    sum = await algebra.add(1, sum, 1, term);
  }
  return algebra.add(1, sum, 1, await identity(algebra));
}

export function expIn<M>(algebra: Algebra<M>, a: M, options: SolverOptions): Promise<Solution<M>> {
  return solve(algebra, options, async () => {
    const { n, dtype } = algebra;
    const symmetric = await algebra.isSymmetric(a);
    const shift = rangeOf(await algebra.diagonal(a)).most;
    const centred = await shifted(algebra, a, shift, 1);
    const squarings = Math.max(Math.ceil(Math.log2(await growthOf(n, productOf(algebra, centred)))), 0);
    const b = await algebra.scale(2 ** -squarings, centred);
    const diagnosis = { cause: `the norm of a is too large for ${dtype}`, remedy: "scale a down" };
    return {
      scale: Math.exp(shift),
      async attempt(run) {
        // Each squaring doubles the error so far, so the early products are the tightest.
        let x = await taylor(run, b, symmetric, 2 ** -squarings);
        let logarithm = 0;
        let error = await relativeError(algebra, x, seriesOf(algebra, b));
        for (let left = squarings - 1; left >= 0; left--) {
          run.accept(error, diagnosis);
          // The true iterate is X · e^logarithm, so that X stays near 1 in size.
          const growth = await growthOf(n, productOf(algebra, x));
          const squared = productOf(algebra, x, x);
          if (growth === 0) throw run.failure(diagnosis);
          x = await run.multiply(x, x, { alpha: growth ** -2, symmetric }, growth ** 2 * 2 ** -left);
          logarithm = 2 * (logarithm + Math.log(growth));
          error = 2 * error + await relativeError(algebra, x, async (v) => dividedBy(growth ** 2, await squared(v)));
        }
        run.accept(error, diagnosis);

        const factor = Math.exp(shift + logarithm);
        if (factor === Infinity) throw new RangeError("The exponential overflows f64. Subtract a multiple of I from a");
        const matrix = await algebra.scale(factor, x);
        return { matrix, error: async () => error * await algebra.norm(matrix) };
      },
    };
  });
}
