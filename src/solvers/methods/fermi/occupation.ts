/** The occupation of states at a finite temperature. */
import { checkOptionNames } from "../../../options.ts";
import * as check from "../../../validate.ts";
import { DENSITY_OPTIONS } from "../../options.ts";

/**
 * The Fermi function 1 / (1 + exp((energy − chemicalPotential) / temperature)), for {@linkcode chebyshev}.
 *
 * @param options `temperature` is kT, which must be positive. Both are in the units of the energies.
 * @returns The occupation, from 0 to 1, as a function of the energy.
 *
 * @example
 * ```ts
 * import { fermi } from "@spamm/spamm";
 *
 * const occupation = fermi({ chemicalPotential: 2, temperature: 0.01 });
 * console.log([-100, 2, 100].map(occupation)); // [1, 0.5, 0]
 * ```
 */
export function fermi(options: { chemicalPotential: number; temperature: number }): (energy: number) => number {
  checkOptionNames("fermi", options, { chemicalPotential: true, temperature: true }, DENSITY_OPTIONS);
  const { chemicalPotential, temperature } = check.object(options, "options");
  check.finite(chemicalPotential, "chemicalPotential");
  check.finite(temperature, "temperature");
  if (temperature <= 0) {
    throw new RangeError(`temperature must be positive, but is ${temperature}. At zero temperature, use density`);
  }
  return (energy) => occupy((energy - chemicalPotential) / temperature);
}

/** The occupation of a state x·kT above the chemical potential. */
export function occupy(x: number): number {
  return 1 / (1 + Math.exp(x));
}

/** −f·ln f − (1 − f)·ln(1 − f) for that state. */
export function measureEntropy(x: number): number {
  const distance = Math.abs(x);
  return distance === Infinity ? 0 : Math.log1p(Math.exp(-distance)) + distance * occupy(distance);
}

/** f·(1 − f) for that state, which is the slope of its occupation. */
export function measureVariance(x: number): number {
  return occupy(x) * occupy(-x);
}

/** Further from the chemical potential than this many kT, a state is full or empty to the precision of f64. */
export const FERMI_REACH = 40;

/** The point between two others at which a condition starts to hold. It holds at `far`, and not at `near`. */
export function bisect(near: number, far: number, holds: (x: number) => boolean): number {
  for (let halving = 0; halving < 64; halving++) {
    const middle = near / 2 + far / 2;
    if (holds(middle)) far = middle;
    else near = middle;
  }
  return far;
}
