/** The occupation of states at a finite temperature. */
import * as check from "../validate.ts";
import { checkSolverOptionNames } from "./options.ts";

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
  checkSolverOptionNames("fermi", options);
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
