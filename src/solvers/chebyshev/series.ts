/** The Chebyshev series of a scalar function. */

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
  const coefficients = interpolate(values);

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

/** Roughly the largest magnitude of the derivative of a series. */
export function estimateSlope(coefficients: Float64Array): number {
  const points = listChebyshevPoints(Math.min(4 * coefficients.length, 4096));
  const values = points.map((y) => evaluateSeries(coefficients, y));
  let slope = 0;
  for (let j = 1; j < points.length; j++) {
    slope = Math.max(slope, Math.abs((values[j] - values[j - 1]) / (points[j] - points[j - 1])));
  }
  return slope;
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

/** The coefficients from the values at the Chebyshev points. With y = cos θ, the series is a Fourier series in θ. */
function interpolate(values: Float64Array): Float64Array {
  const samples = values.length - 1;
  const onCircle = new Float64Array(2 * samples).map((_, j) => values[Math.min(j, 2 * samples - j)]);
  const coefficients = fft(onCircle).re.subarray(0, samples).map((sum) => sum / samples);
  coefficients[0] /= 2;
  return coefficients;
}

/** The discrete Fourier transform of real values, whose number is a power of two. */
function fft(values: Float64Array): { re: Float64Array; im: Float64Array } {
  const { length } = values;
  const bits = Math.log2(length);
  const re = new Float64Array(length);
  const im = new Float64Array(length);
  for (let j = 0; j < length; j++) {
    let reversed = 0;
    for (let bit = 0; bit < bits; bit++) reversed = (reversed << 1) | ((j >> bit) & 1);
    re[reversed] = values[j];
  }
  for (let half = 1; half < length; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos(Math.PI * k / half);
      const sin = -Math.sin(Math.PI * k / half);
      for (let even = k; even < length; even += 2 * half) {
        const odd = even + half;
        const real = cos * re[odd] - sin * im[odd];
        const imaginary = cos * im[odd] + sin * re[odd];
        re[odd] = re[even] - real;
        im[odd] = im[even] - imaginary;
        re[even] += real;
        im[even] += imaginary;
      }
    }
  }
  return { re, im };
}
