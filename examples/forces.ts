/** Forces from the density and the energy-weighted density. Run it with `deno run -A examples/forces.ts`. */
import { density } from "@spamm/spamm";
import { buildCrystal, buildMatrices, type Crystal, differentiate } from "./crystal.ts";

/**
 * The electrons' free energy, and the force that they put on each atom.
 *
 * @param temperature kT, in hartree.
 * @returns `forces[axis][atom]` is minus the derivative of the free energy.
 */
export async function computeForces(
  crystal: Crystal,
  temperature: number,
): Promise<{ freeEnergy: number; forces: Float64Array[] }> {
  const { hamiltonian, overlap } = buildMatrices(crystal);
  const options = { overlap, occupied: overlap.rows / 2, temperature, energyWeighted: true, weights: overlap };
  const { matrix: p, energyWeighted: w, energy, entropy } = await density(hamiltonian, options);

  const forces = [0, 1, 2].map((axis) => {
    const hellmannFeynman = p.hadamard(differentiate(hamiltonian, crystal, axis));
    const pulay = w!.hadamard(differentiate(overlap, crystal, axis));
    // One factor of 2 is for spin. The other is for the atom's column, which adds as much as its row.
    return pulay.add(hellmannFeynman, { alpha: 4, beta: -4 }).rowSums();
  });
  return { freeEnergy: 2 * (energy - temperature * entropy), forces };
}

if (import.meta.main) {
  for (const temperature of [0, 0.05]) {
    const { freeEnergy, forces } = await computeForces(buildCrystal(6), temperature);
    const corner = forces.map((force) => force[0].toFixed(6)).join(", ");
    console.log(`kT = ${temperature}: free energy ${freeEnergy.toFixed(6)}, force on a corner (${corner})`);
  }
}
