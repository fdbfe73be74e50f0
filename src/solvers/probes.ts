/** Norms of operators, estimated from their action on a few vectors. It costs far less than one product. */
import type { Algebra } from "./algebra.ts";

export type Operator = (vector: Float64Array) => Promise<Float64Array>;

const POWER_STEPS = 3;
const FROBENIUS_PROBES = 8;

export const unchanged: Operator = (vector) => Promise.resolve(vector);

/** The product of the matrices, never formed. */
export function productOf<M>(algebra: Algebra<M>, ...factors: M[]): Operator {
  return composition(...factors.map((factor): Operator => (vector) => algebra.apply(factor, vector)));
}

/** The last operator acts first. */
export function composition(...operators: Operator[]): Operator {
  return async (vector) => {
    for (const operator of operators.toReversed()) vector = await operator(vector);
    return vector;
  };
}

export function difference(first: Operator, second: Operator): Operator {
  return async (vector) => combination(1, await first(vector), -1, await second(vector));
}

export function combination(alpha: number, x: Float64Array, beta: number, y: Float64Array): Float64Array {
  const sum = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) sum[i] = alpha * x[i] + beta * y[i];
  return sum;
}

export function dividedBy(divisor: number, x: Float64Array): Float64Array {
  const quotient = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) quotient[i] = x[i] / divisor;
  return quotient;
}

export function sumOf(x: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i];
  return sum;
}

export function rangeOf(x: Float64Array): { least: number; most: number } {
  let least = Infinity;
  let most = -Infinity;
  for (let i = 0; i < x.length; i++) {
    if (x[i] < least) least = x[i];
    if (x[i] > most) most = x[i];
  }
  return { least, most };
}

/** The Euclidean length, safe from overflow. */
export function lengthOf(x: Float64Array): number {
  const { least, most } = rangeOf(x);
  const unit = Math.max(-least, most, Number.MIN_VALUE);
  let squares = 0;
  for (let i = 0; i < x.length; i++) squares += (x[i] / unit) ** 2;
  return unit * Math.sqrt(squares);
}

/** A unit vector of random direction. It is seeded, so every run and every process gets the same. */
export function probe(n: number, seed = 0): Float64Array {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const uniform = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  const vector = new Float64Array(n);
  for (let i = 0; i < n; i++) vector[i] = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return dividedBy(lengthOf(vector), vector);
}

/** The factor by which each step of the power method stretches its vector. */
export async function stretches(n: number, operator: Operator, steps: number): Promise<number[]> {
  const factors: number[] = [];
  for (let vector = probe(n); factors.length < steps;) {
    const image = await operator(vector);
    const length = lengthOf(image);
    factors.push(length);
    vector = dividedBy(length || 1, image);
  }
  return factors;
}

/** An estimate of the 2-norm, from below. */
export async function spectralNorm(n: number, operator: Operator): Promise<number> {
  return Math.max(...await stretches(n, operator, POWER_STEPS));
}

/** An estimate of the Frobenius norm. It is below a third of the truth once in a thousand times at worst. */
export async function frobeniusNorm(n: number, operator: Operator): Promise<number> {
  const lengths: number[] = [];
  for (let seed = 1; seed <= FROBENIUS_PROBES; seed++) lengths.push(lengthOf(await operator(probe(n, seed))));
  return Math.hypot(...lengths) * Math.sqrt(n / FROBENIUS_PROBES);
}
