/** Scaling and squaring: the exponential of A / 2ˢ by its Taylor series, squared s times. */
import type { Algebra } from "../algebra.ts";
import { normBound, shiftAndDivide } from "../operations.ts";
import { applyToAll, compose, type Operator, subtract } from "../operators.ts";
import { estimateNormFromImages, makeProbes, runPowerMethod } from "../probes.ts";
import { EPSILON, type Run } from "../run.ts";
import { axpby, divide, vectorNorm } from "../vectors.ts";

/** A limit on the Taylor series. A matrix of spectral radius 1 needs 18 terms. */
const MAX_TERMS = 100;

/**
 * The matrix 2^exponent · (diagonal·I + rest), whose last factor has a spectral radius near 1. The identity is kept
 * apart, since adding it would round away the slow rates of a stiff matrix, which start far below 1.
 */
export interface Power<M> {
  exponent: number;
  diagonal: number;
  rest: M;
}

/** Looks at each iterate: first the Taylor sum, then each square. `exact` is what its last factor should have been. */
export type Observer<M> = (power: Power<M>, exact: Operator) => Promise<void>;

/** diagonal·I + rest */
export function powerOperator<M>(algebra: Algebra<M>, { diagonal, rest }: Power<M>): Operator {
  return async (vector) => axpby(1, await algebra.apply(rest, vector), diagonal, vector);
}

/** Roughly the spectral radius. The norm can be far larger, and scaling by it would take needless squarings. */
export async function estimateSpectralRadius(n: number, operator: Operator, steps: number): Promise<number> {
  const late = (await runPowerMethod(n, operator, steps)).slice(steps / 2);
  return late.reduce((mean, factor) => mean * factor ** (1 / late.length), 1);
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

/** exp(B) − I, with products at `factor` times τ. */
async function sumTaylorSeries<M>(run: Run<M>, b: M, symmetric: boolean, factor: number): Promise<M> {
  const { algebra } = run;
  const negligible = Math.max(factor * run.tolerance, EPSILON[algebra.dtype]);
  let term = b;
  let sum = await algebra.scale(1, b);
  for (let k = 2; k <= MAX_TERMS; k++) {
    const norm = await normBound(algebra, term);
    if (!(norm > negligible)) break;
    run.record(norm);
    const nextTerm = await run.multiply(term, b, { alpha: 1 / k, symmetric, rowSums: true }, factor);
    const nextSum = await algebra.add(1, sum, 1, nextTerm);
    algebra.dispose(sum, term === b ? undefined : term);
    term = nextTerm;
    sum = nextSum;
  }
  if (term !== b) algebra.dispose(term);
  return sum;
}

/** exp(B)^(2^squarings), with τ times `factor` for the last product. */
export async function exponentiate<M>(
  run: Run<M>,
  b: M,
  { squarings, symmetric, factor }: { squarings: number; symmetric: boolean; factor: number },
  observe?: Observer<M>,
): Promise<Power<M>> {
  const { algebra } = run;
  // Each squaring doubles the error so far, so the early products get the tightest τ.
  let power: Power<M> = {
    exponent: 0,
    diagonal: 1,
    rest: await sumTaylorSeries(run, b, symmetric, factor * 2 ** -squarings),
  };
  await observe?.(power, taylorOperator(algebra, b));
  for (let remaining = squarings - 1; remaining >= 0; remaining--) {
    const x = powerOperator(algebra, power);
    const radius = await estimateSpectralRadius(algebra.n, x, symmetric ? 4 : 8) || 1;
    // Once everything has decayed, the rest would cancel the identity.
    if (radius < power.diagonal / 2) power = await absorbDiagonal(algebra, power);
    const { exponent, diagonal, rest } = power;
    const halvings = Math.round(2 * Math.log2(radius));
    const alpha = 2 ** -halvings;
    const terms = { alpha, beta: 2 * alpha * diagonal, c: rest, symmetric };
    const next = {
      exponent: 2 * exponent + halvings,
      diagonal: alpha * diagonal ** 2,
      rest: await run.multiply(rest, rest, terms, factor * 2 ** -remaining / alpha),
    };
    const before = powerOperator(algebra, power);
    await observe?.(next, async (vector) => divide(await compose(before, before)(vector), 1 / alpha));
    algebra.dispose(rest);
    power = next;
  }
  return power;
}

/** The same matrix, all in `rest`. It disposes of the old one. */
export async function absorbDiagonal<M>(algebra: Algebra<M>, power: Power<M>): Promise<Power<M>> {
  if (power.diagonal === 0) return power;
  const rest = await shiftAndDivide(algebra, power.rest, -power.diagonal, 1);
  algebra.dispose(power.rest);
  return { exponent: power.exponent, diagonal: 0, rest };
}

/**
 * Follows the error through the squarings. An error δ in X becomes X·δ + δ·X in X², so it grows by at most 2‖X‖. That
 * bound is close for a normal matrix that is not stiff, and may be far too large for any other.
 */
export class ErrorBound<M> {
  /** On the Frobenius norm of the error of the last iterate, relative to its 2-norm. */
  error = 0;
  /** How much more than doubling the bound has grown. It stays 1 for a normal matrix. */
  excess = 1;
  /** The 2-norm of the last factor of the last iterate. */
  norm = 1;
  #exponent: number | undefined;
  readonly #probes: Float64Array[];

  constructor(readonly run: Run<M>, readonly symmetric: boolean) {
    this.#probes = makeProbes(run.algebra.n);
  }

  readonly observe: Observer<M> = async (power, exact) => {
    const x = powerOperator(this.run.algebra, power);
    const added = estimateNormFromImages(await applyToAll(subtract(x, exact), this.#probes));
    const norm = await this.#estimateTwoNorm(power);
    // The Taylor series of a matrix of norm 1 stays below e. A larger sum may hide cancellation.
    const growth = this.#exponent === undefined
      ? norm / Math.E
      : this.norm ** 2 / norm * 2 ** (2 * this.#exponent - power.exponent);
    const excess = this.symmetric ? 1 : Math.max(growth, 1);
    this.excess *= excess;
    this.error = 2 * excess * this.error + added / norm;
    this.norm = norm;
    this.#exponent = power.exponent;
    this.run.record(added / norm);
  };

  async #estimateTwoNorm(power: Power<M>): Promise<number> {
    const { algebra } = this.run;
    const x = powerOperator(algebra, power);
    if (this.symmetric) return (await runPowerMethod(algebra.n, x, 4)).at(-1)!;
    const rest = await algebra.transpose(power.rest);
    const factors = await runPowerMethod(algebra.n, compose(powerOperator(algebra, { ...power, rest }), x), 3);
    algebra.dispose(rest);
    return Math.sqrt(factors.at(-1)!);
  }
}
