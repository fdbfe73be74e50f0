/** What is read off the curves: fits, exponents and crossovers. */

export interface Points {
  x: number[];
  y: number[];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** The points whose x is `least` or more. */
export function from(least: number, { x, y }: Points): Points {
  return { x: x.filter((n) => n >= least), y: y.filter((_, index) => x[index] >= least) };
}

/** The quotient of two curves that have the same x. */
export function ratio(above: Points, below: Points): Points {
  return { x: above.x, y: above.y.map((value, index) => value / below.y[index]) };
}

/** The least-squares polynomial, as a sum of polynomials that are orthogonal on the points. */
export function fitPolynomial({ x, y }: Points, degree: number): (n: number) => number {
  type Term = (n: number) => number;
  const terms: Term[] = [];
  const projection = (values: number[]): Term => {
    const parts = terms.map((term) => {
      const weight = sum(x.map((n, index) => term(n) * values[index])) / sum(x.map((n) => term(n) ** 2));
      return (n: number) => weight * term(n);
    });
    return (n) => sum(parts.map((part) => part(n)));
  };
  for (let power = 0; power <= degree; power++) {
    const known = projection(x.map((n) => n ** power));
    terms.push((n) => n ** power - known(n));
  }
  return projection(y);
}

/** The p of the best fit y ∝ nᵖ. */
export function exponent({ x, y }: Points): number {
  const line = fitPolynomial({ x: x.map(Math.log), y: y.map(Math.log) }, 1);
  return line(1) - line(0);
}

/** The size from which a speed-up stays above 1, by interpolation of logarithms: 0 if always, infinite if never. */
export function crossover({ x, y }: Points): number {
  const behind = y.findLastIndex((speedUp) => speedUp <= 1);
  if (behind < 0) return 0;
  if (behind === x.length - 1) return Infinity;
  const fraction = Math.log(y[behind]) / Math.log(y[behind] / y[behind + 1]);
  return x[behind] * (x[behind + 1] / x[behind]) ** fraction;
}
