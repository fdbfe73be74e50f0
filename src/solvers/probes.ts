/** Norms of operators, estimated from their action on a few vectors. An estimate costs far less than one product. */
import type { Algebra } from "./algebra.ts";

/** A linear map, known only by its action on a vector. */
export type Operator = (vector: Float64Array) => Promise<Float64Array>;

const POWER_STEPS = 3;
const FROBENIUS_PROBES = 8;
const FEW_PROBES = 4;
/** With this margin, an estimate from so few probes is below a third of the truth once in 200 times at worst. */
const FEW_PROBES_MARGIN = 1.5;

export const identityOperator: Operator = (vector) => Promise.resolve(vector);

/** The product of the matrices as an operator, which applies them one after another. */
export function asOperator<M>(algebra: Algebra<M>, ...factors: M[]): Operator {
  return compose(...factors.map((factor): Operator => (vector) => algebra.apply(factor, vector)));
}

/** The last operator acts first. */
export function compose(...operators: Operator[]): Operator {
  return async (vector) => {
    for (const operator of operators.toReversed()) vector = await operator(vector);
    return vector;
  };
}

export function subtract(first: Operator, second: Operator): Operator {
  return async (vector) => axpby(1, await first(vector), -1, await second(vector));
}

/** alpha·x + beta·y */
export function axpby(alpha: number, x: Float64Array, beta: number, y: Float64Array): Float64Array {
  const sum = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) sum[i] = alpha * x[i] + beta * y[i];
  return sum;
}

export function divide(x: Float64Array, divisor: number): Float64Array {
  const quotient = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) quotient[i] = x[i] / divisor;
  return quotient;
}

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

export function minMax(x: Float64Array): { min: number; max: number } {
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < x.length; i++) {
    if (x[i] < min) min = x[i];
    if (x[i] > max) max = x[i];
  }
  return { min, max };
}

/** The 2-norm of a vector, safe from overflow. */
export function vectorNorm(x: Float64Array): number {
  const { min, max } = minMax(x);
  const unit = Math.max(-min, max, Number.MIN_VALUE);
  let squares = 0;
  for (let i = 0; i < x.length; i++) squares += (x[i] / unit) ** 2;
  return unit * Math.sqrt(squares);
}

/** A unit vector of random direction. It is seeded, so every run and every process gets the same. */
export function randomUnitVector(n: number, seed = 0): Float64Array {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const uniform = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  // Normal elements, by the Box–Muller transform, make every direction equally likely.
  const vector = new Float64Array(n);
  for (let i = 0; i < n; i++) vector[i] = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return divide(vector, vectorNorm(vector));
}

/** Runs the power method, and returns the factor by which the norm of the vector grew at each step. */
export async function runPowerMethod(n: number, operator: Operator, steps: number): Promise<number[]> {
  const factors: number[] = [];
  let vector = randomUnitVector(n);
  for (let step = 0; step < steps; step++) {
    const image = await operator(vector);
    const norm = vectorNorm(image);
    factors.push(norm);
    vector = divide(image, norm || 1);
  }
  return factors;
}

/** An estimate of the 2-norm, from below. */
export async function estimateTwoNorm(n: number, operator: Operator): Promise<number> {
  return Math.max(...await runPowerMethod(n, operator, POWER_STEPS));
}

/** An estimate of the Frobenius norm. It is below a third of the truth once in a thousand times at worst. */
export async function estimateFrobeniusNorm(n: number, operator: Operator): Promise<number> {
  return estimateNormFromImages(await applyToAll(operator, makeProbes(n, FROBENIUS_PROBES)), 1);
}

/** Fixed random unit vectors. An error can be followed through a calculation by its action on them. */
export function makeProbes(n: number, count = FEW_PROBES): Float64Array[] {
  return Array.from({ length: count }, (_, p) => randomUnitVector(n, p + 1));
}

export async function applyToAll(operator: Operator, vectors: Float64Array[]): Promise<Float64Array[]> {
  const images: Float64Array[] = [];
  for (const vector of vectors) images.push(await operator(vector));
  return images;
}

/** The Frobenius norm of an operator, from its images of the probes. */
export function estimateNormFromImages(images: Float64Array[], margin = FEW_PROBES_MARGIN): number {
  return margin * Math.hypot(...images.map(vectorNorm)) * Math.sqrt(images[0].length / images.length);
}
