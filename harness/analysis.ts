/** What is read off the curves: fits, exponents and crossovers, with the noise of their points. */

export interface Points {
  x: number[];
  y: number[];
  /** The least and the most that each y may be. For a count, both are y. */
  low: number[];
  high: number[];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Points that have no noise. */
export function exact(x: number[], y: number[]): Points {
  return { x, y, low: y, high: y };
}

/** The points whose x is `least` or more. */
export function from(least: number, { x, y, low, high }: Points): Points {
  const keep = (values: number[]): number[] => values.filter((_, index) => x[index] >= least);
  return { x: keep(x), y: keep(y), low: keep(low), high: keep(high) };
}

/** The quotient of two curves that have equally many points. */
export function ratio({ x, y, low, high }: Points, below: Points): Points {
  const divide = (values: number[], by: number[]): number[] => values.map((value, index) => value / by[index]);
  return { x, y: divide(y, below.y), low: divide(low, below.high), high: divide(high, below.low) };
}

/** The least-squares line. Its slope is the sum of the y, each times its weight. */
export function fitLine(x: number[], y: number[]): { slope: number; weights: number[]; at(x: number): number } {
  const meanX = sum(x) / x.length;
  const meanY = sum(y) / y.length;
  const squares = sum(x.map((value) => (value - meanX) ** 2));
  const weights = x.map((value) => (value - meanX) / squares);
  const slope = sum(y.map((value, index) => weights[index] * value));
  return { slope, weights, at: (x) => meanY + slope * (x - meanX) };
}

export interface PowerLaw {
  power: number;
  /** The power's standard error, from the scatter about the fit, plus the most that the noise can change it. */
  error: number;
  at(n: number): number;
}

/** The best fit y ∝ nᵖ to three points or more. */
export function fitPowerLaw({ x, y, low, high }: Points): PowerLaw {
  const { slope, weights, at } = fitLine(x.map(Math.log), y.map(Math.log));
  const scatter = Math.hypot(...x.map((n, index) => Math.log(y[index]) - at(Math.log(n)))) / Math.sqrt(x.length - 2);
  const fromNoise = sum(weights.map((weight, index) => Math.abs(weight) * Math.log(high[index] / low[index]) / 2));
  return { power: slope, error: scatter * Math.hypot(...weights) + fromNoise, at: (n) => Math.exp(at(Math.log(n))) };
}

/** The size from which a speed-up stays above 1, by interpolation of logarithms: 0 if always, infinite if never. */
export function crossover(x: number[], y: number[]): number {
  const behind = y.findLastIndex((speedUp) => speedUp <= 1);
  if (behind < 0) return 0;
  if (behind === x.length - 1) return Infinity;
  const fraction = Math.log(y[behind]) / Math.log(y[behind] / y[behind + 1]);
  return x[behind] * (x[behind + 1] / x[behind]) ** fraction;
}
