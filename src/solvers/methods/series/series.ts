/** The Chebyshev series of a scalar function. */
import { maxAbs } from "../../algebra/vectors.ts";

/** Smaller coefficients, relative to the function, are only the rounding error of its values. */
const ROUNDING = 2 ** -50;

/** Σ cₖ·Tₖ(y), for y from −1 to 1. */
export interface Series {
  coefficients: Float64Array;
  /** The sum of the magnitudes of the coefficients that were cut off. */
  truncationError: number;
  /** How far the series may be from the function through rounding in f64 alone. */
  roundingError: number;
}

/** A change of variable, from the x of a function to the y of its series. */
export interface Variable {
  /** The largest |x|, to which the rounding error of an x is proportional. */
  readonly reach: number;
  /** The x that belongs to a y from −1 to 1. */
  invert(y: number): number;
}

/**
 * Finds the shortest series that is within `allowedError` of f, whose values must be of the order of 1.
 *
 * @param maxDegree A power of two. f is sampled at twice as many points.
 * @returns Nothing if f is not finite, or needs a higher degree.
 */
export function fitSeries(
  f: (x: number) => number,
  variable: Variable,
  allowedError: number,
  maxDegree: number,
): Series | undefined {
  const samples = 2 * maxDegree;
  const points = listChebyshevPoints(samples).map((y) => variable.invert(y));
  const values = points.map((x) => f(x));
  if (!values.every(Number.isFinite)) return;
  const coefficients = transformByCosines(values);

  // The arguments are rounded as well as the values. That dominates where f is steep, or the interval narrow.
  let squares = 0;
  let largest = 0;
  for (let j = 0; j < samples; j++) {
    if (points[j] === points[j + 1]) continue;
    const sensitivity = Math.abs((values[j + 1] - values[j]) * (variable.reach / (points[j + 1] - points[j])));
    squares += sensitivity ** 2;
    largest = Math.max(largest, sensitivity);
  }
  const noise = ROUNDING * (1 + 4 * Math.sqrt(squares) / samples);

  let degree = samples - 1;
  let truncationError = 0;
  for (; degree > 0; degree--) {
    const magnitude = Math.abs(coefficients[degree]);
    const term = magnitude > noise ? magnitude : 0;
    if (truncationError + term > allowedError) break;
    truncationError += term;
  }
  if (degree > maxDegree) return;
  const roundingError = 2 * noise * (degree + 16) + 2 * ROUNDING * largest;
  return { coefficients: coefficients.slice(0, degree + 1), truncationError, roundingError };
}

/** Σ cₖ·Tₖ(y), by Clenshaw's recurrence. */
export function evaluateSeries(coefficients: Float64Array, y: number): number {
  let current = 0;
  let previous = 0;
  for (let k = coefficients.length - 1; k > 0; k--) {
    const next = coefficients[k] + 2 * y * current - previous;
    previous = current;
    current = next;
  }
  return coefficients[0] + y * current - previous;
}

/** Roughly the largest slope of a series, less a function f, by the variable's x. */
export function estimateSlope(coefficients: Float64Array, invert = (y: number) => y, f = (_x: number) => 0): number {
  const points = listChebyshevPoints(Math.min(4 * coefficients.length, 4096));
  const xs = points.map(invert);
  const values = points.map((y, j) => evaluateSeries(coefficients, y) - f(xs[j]));
  return maxAbs(xs.slice(1).map((x, j) => x === xs[j] ? 0 : (values[j + 1] - values[j]) / (x - xs[j])));
}

/** For each k, the sum of the magnitudes from k on. It ends with a 0. */
export function sumTails(values: Float64Array): Float64Array {
  const tails = new Float64Array(values.length + 1);
  for (let k = values.length - 1; k >= 0; k--) tails[k] = tails[k + 1] + Math.abs(values[k]);
  return tails;
}

/** The extrema of the Chebyshev polynomial of this degree, from 1 down to −1. */
export function listChebyshevPoints(degree: number): Float64Array {
  return new Float64Array(degree + 1).map((_, j) => Math.cos(Math.PI * j / degree));
}

/**
 * Turns values at the Chebyshev extrema into the coefficients of the series through them. With y = cos θ, that is a
 * Fourier series in θ. The transform is symmetric, so it also turns the traces of the polynomials into quadrature weights.
 */
export function transformByCosines(values: Float64Array): Float64Array {
  const degree = values.length - 1;
  const onCircle = new Float64Array(2 * degree).map((_, j) => values[Math.min(j, 2 * degree - j)]);
  const sums = findFourierCosines(onCircle);
  return values.map((_, k) => sums[k] / degree / (k === 0 || k === degree ? 2 : 1));
}

/** The real part of the discrete Fourier transform, by Stockham's FFT. An odd factor of the length is summed directly. */
function findFourierCosines(values: Float64Array): Float64Array {
  const { length } = values;
  const cos = values.map((_, j) => Math.cos(2 * Math.PI * j / length));
  const sin = values.map((_, j) => -Math.sin(2 * Math.PI * j / length));
  let [re, im]: Float64Array[] = [values, new Float64Array(length)];
  // Element k·stride + p is term k of the transform of the points p, p + stride, and so on.
  for (let stride = length; stride > 1;) {
    const radix = stride % 2 === 0 ? 2 : stride;
    const terms = length / stride;
    stride /= radix;
    const [nextRe, nextIm] = [new Float64Array(length), new Float64Array(length)];
    for (let k = 0; k < radix * terms; k++) {
      for (let j = 0; j < radix; j++) {
        const turn = j * k * stride % length;
        const from = (k % terms * radix + j) * stride;
        for (let p = 0; p < stride; p++) {
          nextRe[k * stride + p] += cos[turn] * re[from + p] - sin[turn] * im[from + p];
          nextIm[k * stride + p] += cos[turn] * im[from + p] + sin[turn] * re[from + p];
        }
      }
    }
    [re, im] = [nextRe, nextIm];
  }
  return re;
}
