/**
 * The density of states as a quadrature rule, from the traces of the Chebyshev polynomials of a stretched matrix. It
 * gives the trace of any function that a series of that degree matches, with no further product.
 */
import { listChebyshevPoints, transformByCosines } from "../series/series.ts";
import type { Stretch } from "../series/stretch.ts";
import { bisect, FERMI_REACH, occupy } from "./occupation.ts";

/** The series of this degree that matches a function of the energy at the extrema of its highest polynomial. */
export function interpolateSeries(stretch: Stretch, degree: number, f: (energy: number) => number): Float64Array {
  return transformByCosines(listEnergies(stretch, degree).map(f));
}

/** The energies that map to the Chebyshev points. They include both ends, to which the stretch pushes most states. */
function listEnergies(stretch: Stretch, degree: number): Float64Array {
  return listChebyshevPoints(degree).map((y) => stretch.invert(y));
}

/** The quadrature rule, with its nodes at the Chebyshev points. */
export class DensityOfStates {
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
   * The μ nearest to the stretched point that gives the count. The rule holds only near that point.
   *
   * @param noise A count that is off by no more than this is right, as it is all across a wide gap.
   * @returns The furthest energy that was tried, if there is none.
   */
  findChemicalPotential(count: number, noise: number): number {
    const { stretch: { point }, kT } = this;
    const direction = Math.sign(count - this.sum(occupy, point));
    const isReached = (mu: number): boolean => direction * (this.sum(occupy, mu) - count) >= -noise;
    if (isReached(point)) return point;
    let [near, far] = [0, kT];
    while (far < FERMI_REACH * kT && !isReached(point + direction * far)) [near, far] = [far, 1.5 * far];
    return bisect(point + direction * near, point + direction * far, isReached);
  }
}
