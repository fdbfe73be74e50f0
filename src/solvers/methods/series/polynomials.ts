/** The Chebyshev polynomials of a symmetric matrix, their traces, and a series of degree d in about 2√d products. */
import { ARRAY_OF } from "../../../dtype.ts";
import type { Algebra } from "../../algebra/algebra.ts";
import { Operator } from "../../algebra/operator.ts";
import type { Scope } from "../../algebra/scope.ts";
import { addMultiple, axpby, clamp } from "../../algebra/vectors.ts";
import { SERIES } from "../../calibration.ts";
import type { Run } from "../../run.ts";
import { sumTails } from "./series.ts";

/** The products that `sumSeries` takes, those that make the polynomials included. */
export function countProducts(degree: number, blockSize: number): number {
  if (degree <= blockSize) return Math.max(degree - 1, 0);
  const blocks = Math.ceil(degree / blockSize);
  return blockSize - 1 + Math.ceil(Math.log2(blocks)) - 1 + blocks - 1;
}

/** The number of consecutive polynomials to store, which is about √degree where memory allows. */
export function chooseBlockSize({ n, dtype }: Pick<Algebra<never>, "n" | "dtype">, degree: number): number {
  const denseBytes = n * n * ARRAY_OF[dtype].BYTES_PER_ELEMENT;
  const limit = Math.min(clamp(SERIES.storedBytes / denseBytes, SERIES.leastStored, SERIES.mostStored), degree);
  let best = 1;
  for (let size = 2; size <= limit; size++) {
    if (countProducts(degree, size) < countProducts(degree, best)) best = size;
  }
  return best;
}

/**
 * Tₖ(Y) for k up to the block size, and for its multiples. Each is made when it is first needed, from two of about half
 * its degree. Those chains are short, so the products may mirror one triangle, which the three-term recurrence would
 * amplify without bound.
 */
export class Polynomials<M> {
  readonly #stored = new Map<number, M>();
  /** Those found so far. A caller may ask again, for a higher degree. */
  readonly #traces: number[] = [];

  /**
   * @param scope Owns the polynomials.
   * @param y Symmetric, with its spectrum in [−1, 1].
   * @param loosen Gives the multiple of τ at which the polynomial of a degree is made.
   * @param onProduct Is called after each product.
   */
  constructor(
    readonly run: Run<M>,
    readonly scope: Scope,
    readonly y: M,
    readonly blockSize: number,
    readonly loosen: (degree: number) => number = () => 1,
    readonly onProduct: () => void = () => {},
  ) {}

  /** @param degree From 1 to the block size, or a multiple of it. */
  async get(degree: number): Promise<M> {
    if (degree === 1) return this.y;
    if (!this.#stored.has(degree)) this.#stored.set(degree, this.scope.take(await this.#make(degree)));
    return this.#stored.get(degree)!;
  }

  /** Tⱼ₊ₖ = 2·Tⱼ·Tₖ − Tⱼ₋ₖ */
  async #make(degree: number): Promise<M> {
    const unit = degree > this.blockSize ? this.blockSize : 1;
    const low = unit * Math.floor(degree / unit / 2);
    const high = degree - low;
    const addend = high === low ? { shift: -1 } : { beta: -1, c: await this.get(unit) };
    const terms = { alpha: 2, ...addend, symmetric: true };
    const product = await this.run.multiply(await this.get(high), await this.get(low), terms, this.loosen(degree));
    this.onProduct();
    return product;
  }

  /** The trace of Tₖ(Y) for each k up to `degree`. It takes one dot product each, beside the stored polynomials. */
  async traces(degree: number): Promise<Float64Array> {
    const { algebra } = this.run;
    const traces = this.#traces;
    traces[0] = algebra.n;
    for (let k = traces.length; k <= degree; k++) {
      const low = (k - 1) % this.blockSize + 1;
      const high = k - low;
      if (high === 0) traces[k] = algebra.trace(await this.get(k));
      else traces[k] = 2 * algebra.dot(await this.get(high), await this.get(low)) - traces[high - low];
    }
    return Float64Array.from(traces.slice(0, degree + 1));
  }
}

/**
 * The multiple of τ that each polynomial can take in a series of the order of 1. An error in Tₖ reaches Tⱼ about j / k
 * times as large. So the high polynomials, which are the least sparse, can take a looser τ.
 */
export function loosenForSeries<M>(run: Run<M>, coefficients: Float64Array): (degree: number) => number {
  const moments = sumTails(coefficients.map((coefficient, j) => j * coefficient));
  return (k) => Math.min(k / moments[k], SERIES.polynomialNoise * (k / coefficients.length) ** 2 / run.noise);
}

/**
 * Σ cₖ·Tₖ(Y), by Paterson and Stockmeyer's scheme: the series is divided by a polynomial of at least half its degree,
 * and so are the quotient and the remainder, until they are sums of stored polynomials.
 *
 * @param onProduct Is called after each product that joins two parts, with the degree up to which the terms are summed.
 */
export function sumSeries<M>(
  polynomials: Polynomials<M>,
  coefficients: Float64Array,
  onProduct: (degree: number) => void = () => {},
): Promise<M> {
  const { run, blockSize } = polynomials;
  const sumPart = async (part: Float64Array, offset: number): Promise<M> => {
    const degree = part.length - 1;
    if (degree <= blockSize) return combine(polynomials, part);
    using scope = run.algebra.scope();
    let half = blockSize;
    while (2 * half < degree) half *= 2;
    const divided = divideSeries(part, half);
    const remainder = await sumPart(divided.remainder, offset);
    const quotient = await sumPart(divided.quotient, offset + half);
    const sum = await run.multiply(quotient, await polynomials.get(half), { beta: 1, c: remainder, symmetric: true });
    onProduct(offset + degree);
    return scope.keep(sum);
  };
  return sumPart(coefficients, 0);
}

/** Writes a series of degree at most 2·half as quotient·T_half + remainder. */
function divideSeries(coefficients: Float64Array, half: number): { quotient: Float64Array; remainder: Float64Array } {
  const quotient = coefficients.slice(half);
  const remainder = coefficients.slice(0, half);
  for (let k = 1; k < quotient.length; k++) {
    remainder[half - k] -= quotient[k];
    quotient[k] *= 2;
  }
  return { quotient, remainder };
}

/** A sum of stored polynomials. The small terms come first, which keeps the rounding error small. */
async function combine<M>(polynomials: Polynomials<M>, coefficients: Float64Array): Promise<M> {
  const { algebra } = polynomials.run;
  const terms: [number, M][] = [];
  for (let k = coefficients.length - 1; k > 0; k--) terms.push([coefficients[k], await polynomials.get(k)]);
  return terms.length > 0 ? algebra.combine(terms, coefficients[0]) : algebra.identity(coefficients[0]);
}

/**
 * Σ cₖ·Tₖ(Y) as an operator in double precision, against which a sum can be checked.
 *
 * @param series With several, each acts on its own equal part of the block, and they share the passes over Y.
 */
export function seriesOperator(y: Operator, ...series: Float64Array[]): Operator {
  return new Operator(y.n, async (block) => {
    const coefficient = (v: number, k: number): number => series[Math.floor(v * series.length / block.length)][k] ?? 0;
    const sums = block.map((vector, v) => axpby(coefficient(v, 0), vector, 0, vector));
    let [previous, current] = [block, block];
    for (let k = 1; series.some(({ length }) => k < length); k++) {
      const images = await y.apply(current);
      [previous, current] = [current, k === 1 ? images : images.map((image, v) => axpby(2, image, -1, previous[v]))];
      sums.forEach((sum, v) => addMultiple(sum, coefficient(v, k), current[v]));
    }
    return sums;
  });
}
