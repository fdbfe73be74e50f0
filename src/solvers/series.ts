/** The Chebyshev series of a scalar function on an interval. */
import type { SpectralBounds } from "./bounds.ts";
import { minMax } from "./probes.ts";

/** The first try already takes many samples, so that it does not miss a narrow peak. */
const MIN_SAMPLES = 2 ** 11;
const MAX_SAMPLES = 2 ** 15;
export const MAX_DEGREE = MAX_SAMPLES / 2;
/** Smaller coefficients, relative to the function, are only the rounding error of its values. */
const ROUNDING = 2 ** -50;

export interface Series {
  /** The coefficients of f / maxMagnitude. */
  coefficients: Float64Array;
  /** The sum of the magnitudes of the coefficients that were cut off. */
  truncationError: number;
  /** The largest magnitude of f. */
  maxMagnitude: number;
}

/**
 * Finds the shortest series that is accurate enough.
 *
 * @param allowedError Gives the truncation error allowed, relative to the largest magnitude of f, from that magnitude.
 * @returns Nothing if f is not finite, or not smooth enough.
 */
export function fitSeries(
  f: (x: number) => number,
  bounds: SpectralBounds,
  allowedError: (maxMagnitude: number) => number,
): Series | undefined {
  const { lower, upper } = bounds;
  for (let samples = MIN_SAMPLES; samples <= MAX_SAMPLES; samples *= 2) {
    const values = sampleOnCircle(f, bounds, samples);
    if (!values.every(Number.isFinite)) return;
    const { min, max } = minMax(values);
    const maxMagnitude = Math.max(-min, max) || 1;
    const { re } = fft(values.map((value) => value / maxMagnitude));
    const coefficients = re.subarray(0, samples).map((sum) => sum / samples);
    coefficients[0] /= 2;

    // Both f's values and its arguments are rounded. On a narrow interval, the error from the arguments dominates.
    const sensitivity = (max - min) / maxMagnitude * Math.max(-lower, upper) / (upper - lower) || 0;
    const rounding = ROUNDING * (1 + sensitivity);
    const limit = allowedError(maxMagnitude);
    let degree = samples - 1;
    let truncationError = 0;
    while (degree > 0) {
      const magnitude = Math.abs(coefficients[degree]);
      const term = magnitude > rounding ? magnitude : 0;
      if (truncationError + term > limit) break;
      truncationError += term;
      degree--;
    }
    if (degree <= samples / 2) {
      return { coefficients: coefficients.slice(0, degree + 1), truncationError, maxMagnitude };
    }
  }
}

/**
 * The values of f at the Chebyshev points x = cos θ, mapped to the interval, for 2·samples angles θ round the whole
 * circle. As a function of θ, the Chebyshev series is a Fourier series.
 */
function sampleOnCircle(f: (x: number) => number, { lower, upper }: SpectralBounds, samples: number): Float64Array {
  const values = new Float64Array(2 * samples);
  for (let j = 0; j <= samples; j++) {
    const x = Math.min(lower + (upper - lower) * Math.cos(Math.PI * j / samples / 2) ** 2, upper);
    values[j] = f(x);
    if (j > 0) values[2 * samples - j] = values[j];
  }
  return values;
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
