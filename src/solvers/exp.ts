/** The exponential of any square matrix: a Taylor series for A / 2ˢ, squared s times. */
import type { Algebra } from "./algebra.ts";
import { identity, normBound, shiftAndDivide } from "./operations.ts";
import {
  asOperator,
  axpby,
  divide,
  minMax,
  type Operator,
  randomUnitVector,
  runPowerMethod,
  vectorNorm,
} from "./probes.ts";
import { EPSILON, type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";

/** A limit on the Taylor series. A matrix of spectral radius 1 needs 18 terms. */
const MAX_TERMS = 100;
/** The random vectors from which an error is estimated. */
const PROBES = 3;

/** Roughly the spectral radius. The norm can be far larger, and scaling by it would round the diagonal away. */
async function estimateSpectralRadius(n: number, operator: Operator): Promise<number> {
  const growthFactors = await runPowerMethod(n, operator, 8);
  // The geometric mean of the last four.
  return growthFactors.slice(4).reduce((mean, factor) => mean * factor ** (1 / 4), 1);
}

/** The Frobenius norm of X − exact, relative to that of X. */
async function estimateRelativeError<M>(algebra: Algebra<M>, x: M, exact: Operator): Promise<number> {
  const errors: number[] = [];
  const norms: number[] = [];
  for (let seed = 1; seed <= PROBES; seed++) {
    const vector = randomUnitVector(algebra.n, seed);
    const image = await algebra.apply(x, vector);
    errors.push(vectorNorm(axpby(1, image, -1, await exact(vector))));
    norms.push(vectorNorm(image));
  }
  return Math.hypot(...errors) / Math.hypot(...norms);
}

/** exp(B) · vector, in double precision. */
function taylorOperator<M>(algebra: Algebra<M>, b: M): Operator {
  return async (vector) => {
    let sum = vector;
    let term = vector;
    for (let k = 1; k <= MAX_TERMS && vectorNorm(term) > EPSILON[algebra.dtype] / 16; k++) {
      term = divide(await algebra.apply(b, term), k);
      sum = axpby(1, sum, 1, term);
    }
    return sum;
  };
}

/** exp(B) by its Taylor series, with products at `factor` times τ. */
async function sumTaylorSeries<M>(run: Run<M>, b: M, symmetric: boolean, factor: number): Promise<M> {
  const { algebra } = run;
  const negligible = Math.max(factor * run.tolerance, EPSILON[algebra.dtype]);
  let term = b;
  let sum = b;
  for (let k = 2; k <= MAX_TERMS; k++) {
    const norm = await normBound(algebra, term);
    if (!(norm > negligible)) break;
    run.record(norm);
    term = await run.multiply(term, b, { alpha: 1 / k, symmetric }, factor);
    sum = await algebra.add(1, sum, 1, term);
  }
  return algebra.add(1, sum, 1, await identity(algebra));
}

export function expIn<M>(algebra: Algebra<M>, a: M, options: SolverOptions): Promise<Solution<M>> {
  return runSolver(algebra, options, async () => {
    const { n, dtype } = algebra;
    const symmetric = await algebra.isSymmetric(a);
    const shift = minMax(await algebra.diagonal(a)).max;
    const centred = await shiftAndDivide(algebra, a, shift, 1);
    const radius = await estimateSpectralRadius(n, asOperator(algebra, centred));
    const squarings = Math.max(Math.ceil(Math.log2(radius)), 0);
    const b = await algebra.scale(2 ** -squarings, centred);
    const diagnosis = { cause: `the norm of a is too large for ${dtype}`, remedy: "scale a down" };
    return {
      scale: Math.exp(shift),
      async attempt(run) {
        // Each squaring doubles the error so far, so the early products get the tightest τ.
        let x = await sumTaylorSeries(run, b, symmetric, 2 ** -squarings);
        let logarithm = 0;
        let error = await estimateRelativeError(algebra, x, taylorOperator(algebra, b));
        for (let remaining = squarings - 1; remaining >= 0; remaining--) {
          run.accept(error, diagnosis);
          // The true iterate is X · e^logarithm, so that X stays near 1 in size.
          const growth = await estimateSpectralRadius(n, asOperator(algebra, x));
          const squared = asOperator(algebra, x, x);
          if (growth === 0) throw run.failure(diagnosis);
          x = await run.multiply(x, x, { alpha: growth ** -2, symmetric }, growth ** 2 * 2 ** -remaining);
          logarithm = 2 * (logarithm + Math.log(growth));
          const exact: Operator = async (vector) => divide(await squared(vector), growth ** 2);
          error = 2 * error + await estimateRelativeError(algebra, x, exact);
        }
        run.accept(error, diagnosis);

        const factor = Math.exp(shift + logarithm);
        if (factor === Infinity) throw new RangeError("The exponential overflows f64. Subtract a multiple of I from a");
        const matrix = await algebra.scale(factor, x);
        return { matrix, estimateError: async () => error * await algebra.norm(matrix) };
      },
    };
  });
}
