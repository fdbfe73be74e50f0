/** Arithmetic on vectors, in double precision. */
import { OverflowError } from "../../tree/quadtree.ts";

/** Vectors that go through a matrix together, so that its tiles come from memory only once. */
export type Block = Float64Array[];

/** alpha·x + beta·y */
export function axpby(alpha: number, x: Float64Array, beta: number, y: Float64Array): Float64Array {
  const sum = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) sum[i] = alpha * x[i] + beta * y[i];
  return sum;
}

/** The same for each vector of two blocks. */
export function addBlocks(alpha: number, x: Block, beta: number, y: Block): Block {
  return x.map((vector, v) => axpby(alpha, vector, beta, y[v]));
}

/** y += factor·x */
export function addMultiple(y: Float64Array, factor: number, x: Float64Array): void {
  for (let i = 0; i < y.length; i++) y[i] += factor * x[i];
}

/** x / divisor */
export function divide(x: Float64Array, divisor: number): Float64Array {
  const quotient = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) quotient[i] = x[i] / divisor;
  return quotient;
}

/** The products of corresponding elements. */
export function multiplyElements(x: Float64Array, y: Float64Array): Float64Array {
  const product = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) product[i] = x[i] * y[i];
  return product;
}

/** xᵀ·y */
export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

export function sum(x: Float64Array | number[]): number {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

export function clamp(x: number, lower: number, upper: number): number {
  return Math.min(Math.max(x, lower), upper);
}

/** The largest magnitude of an element. */
export function maxAbs(x: ArrayLike<number>): number {
  const { min, max } = minMax(x);
  return Math.max(-min, max, 0);
}

/** The least and the largest element. */
export function minMax(x: ArrayLike<number>): { min: number; max: number } {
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
  const unit = maxAbs(x) || Number.MIN_VALUE;
  let squares = 0;
  for (let i = 0; i < x.length; i++) squares += (x[i] / unit) ** 2;
  return unit * Math.sqrt(squares);
}

/** The unit vector along x, or 0 if x is. */
export function toUnitVector(x: Float64Array): Float64Array {
  return divide(x, vectorNorm(x) || 1);
}

/** Returns the product of a matrix and a vector, unless it has overflowed. */
export function requireFinite(x: Float64Array): Float64Array {
  if (Number.isFinite(dot(x, x)) || x.every(Number.isFinite)) return x;
  throw new OverflowError("A product overflows f64. Scale the input");
}

/** A column of the identity. */
export function makeUnitVector(n: number, index: number): Float64Array {
  return new Float64Array(n).fill(1, index, index + 1);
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
  return toUnitVector(vector);
}
