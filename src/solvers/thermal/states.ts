/**
 * The density of states as a quadrature rule, from the traces of the Chebyshev polynomials of a stretched matrix. It
 * gives the trace of any function that a series of that degree matches, with no further product.
 */
import { listChebyshevPoints } from "../chebyshev/series.ts";
import type { Stretch } from "../chebyshev/stretch.ts";
import { occupy } from "../fermi.ts";

/** Further from the chemical potential than this many kT, a state is full or empty to the precision of f64. */
export const FERMI_REACH = 40;

/** −f·ln f − (1 − f)·ln(1 − f) for a state x·kT above the chemical potential. */
export function measureEntropy(x: number): number {
  const distance = Math.abs(x);
  return Math.log1p(Math.exp(-distance)) + distance * occupy(distance);
}

/** f·(1 − f) for that state, which is the slope of its occupation. */
export function measureVariance(x: number): number {
  return occupy(x) * occupy(-x);
}

/** The series of this degree that matches a function of the energy at the extrema of its highest polynomial. */
export function interpolateSeries(stretch: Stretch, degree: number, f: (energy: number) => number): Float64Array {
  return transformByCosines(listEnergies(stretch, degree).map(f));
}

/** The energies that map to the Chebyshev points. They include both ends, to which the stretch pushes most states. */
function listEnergies(stretch: Stretch, degree: number): Float64Array {
  return listChebyshevPoints(degree).map((y) => stretch.invert(y));
}

/** The quadrature rule, with its nodes at the Chebyshev points. */
export class States {
  readonly #energies: Float64Array;
  readonly #weights: Float64Array;

  constructor(readonly stretch: Stretch, traces: Float64Array, readonly kT: number) {
    this.#energies = listEnergies(stretch, traces.length - 1);
    this.#weights = transformByCosines(traces);
  }

  /** The sum over all states of g((ε − μ)/kT). It is the trace of the series that interpolates g. */
  sum(g: (x: number) => number, mu: number): number {
    return this.#energies.reduce((sum, energy, j) => sum + this.#weights[j] * g((energy - mu) / this.kT), 0);
  }

  /**
   * Finds the μ that gives the count. The rule holds only near the stretched point, so the search starts there.
   *
   * @param noise A count that is off by less than this at the start is accepted, as it will be across a wide gap.
   */
  findChemicalPotential(count: number, noise: number): number {
    const { stretch: { point, bounds }, kT } = this;
    const findExcess = (mu: number): number => this.sum(occupy, mu) - count;
    if (Math.abs(findExcess(point)) <= noise) return point;
    const direction = -Math.sign(findExcess(point));
    const isPast = (mu: number): boolean => direction * findExcess(mu) >= 0;
    const limit = bounds.upper - bounds.lower + 20 * FERMI_REACH * kT;
    let near = 0;
    let far = kT;
    while (far < limit && !isPast(point + direction * far)) {
      near = far;
      far *= 1.5;
    }
    for (let halving = 0; halving < 60; halving++) {
      const middle = near / 2 + far / 2;
      if (isPast(point + direction * middle)) far = middle;
      else near = middle;
    }
    return point + direction * far;
  }
}

/** The discrete cosine transform that turns values at the Chebyshev extrema into coefficients. It is symmetric. */
function transformByCosines(values: Float64Array): Float64Array {
  const degree = values.length - 1;
  const cosines = new Float64Array(2 * degree).map((_, j) => Math.cos(Math.PI * j / degree));
  const halveEnds = (j: number): number => j === 0 || j === degree ? 1 / 2 : 1;
  return values.map((_, k) => {
    const sum = values.reduce((sum, value, j) => sum + halveEnds(j) * value * cosines[j * k % (2 * degree)], 0);
    return 2 * halveEnds(k) * sum / degree;
  });
}
