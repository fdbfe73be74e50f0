/** The Chebyshev series of a scalar function on an interval. */
import type { SpectralBounds } from "./bounds.ts";
import { rangeOf } from "./probes.ts";

/** Many samples from the start, so that a narrow peak is seen. */
const FEWEST_SAMPLES = 2 ** 11;
const MOST_SAMPLES = 2 ** 15;
export const HIGHEST_DEGREE = MOST_SAMPLES / 2;
/** Smaller coefficients, relative to the function, are the rounding of its values. */
const ROUNDING = 2 ** -50;

export interface Series {
  /** Of f / size. */
  coefficients: Float64Array;
  /** The sum of the magnitudes of the later coefficients. */
  omitted: number;
  /** The largest magnitude of f. */
  size: number;
}

/** The shortest series that omits no more than is allowed. There is none if f is not finite, or not smooth enough. */
export function seriesOf(
  f: (x: number) => number,
  { lower, upper }: SpectralBounds,
  allowed: (size: number) => number,
): Series | undefined {
  for (let samples = FEWEST_SAMPLES; samples <= MOST_SAMPLES; samples *= 2) {
    // Round the whole circle, on which the series is a Fourier series.
    const values = new Float64Array(2 * samples);
    for (let j = 0; j <= samples; j++) {
      const x = Math.min(lower + (upper - lower) * Math.cos(Math.PI * j / samples / 2) ** 2, upper);
      values[j] = values[(2 * samples - j) % (2 * samples)] = f(x);
    }
    if (!values.every(Number.isFinite)) return;
    const { least, most } = rangeOf(values);
    const size = Math.max(-least, most) || 1;
    const all = fourier(values.map((value) => value / size)).re.subarray(0, samples).map((sum) => sum / samples);
    all[0] /= 2;

    // Both f's values and its arguments are rounded, and the second rules on a narrow interval.
    const rounding = ROUNDING * (1 + ((most - least) / size * Math.max(-lower, upper) / (upper - lower) || 0));
    let degree = samples - 1;
    let omitted = 0;
    for (const limit = allowed(size); degree > 0; degree--) {
      const term = Math.abs(all[degree]) > rounding ? Math.abs(all[degree]) : 0;
      if (omitted + term > limit) break;
      omitted += term;
    }
    if (degree <= samples / 2) return { coefficients: all.slice(0, degree + 1), omitted, size };
  }
}

/** The discrete Fourier transform of real values, whose number is a power of two. */
function fourier(values: Float64Array): { re: Float64Array; im: Float64Array } {
  const { length } = values;
  const bits = Math.log2(length);
  const re = new Float64Array(length);
  const im = new Float64Array(length);
  for (let j = 0; j < length; j++) {
    let reversed = 0;
    for (let bit = 0; bit < bits; bit++) reversed = reversed << 1 | j >> bit & 1;
    re[reversed] = values[j];
  }
  for (let half = 1; half < length; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos(Math.PI * k / half);
      const sin = -Math.sin(Math.PI * k / half);
      for (let even = k, odd = k + half; odd < length; even += 2 * half, odd += 2 * half) {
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
