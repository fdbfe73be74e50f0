/**
 * The polarisability of a molecule from one `response` for each axis, checked against finite fields. Run it with
 * `deno run -A examples/polarisability.ts`. The Hamiltonian does not depend on the charges, so this is the uncoupled one.
 */
import { density, type Matrix, response } from "@spamm/spamm";
import { buildCrystal, buildMatrices, type Crystal } from "./crystal.ts";

/** In atomic units. */
const FIELD = 1e-5;

/** The diagonal element of the tensor along one axis, in cubic bohr, found in both ways. */
export async function findPolarisability(
  molecule: Crystal,
  axis: number,
): Promise<{ byResponse: number; byFields: number }> {
  const { hamiltonian, overlap } = buildMatrices(molecule);
  const options = { overlap, occupied: overlap.rows / 2 };
  // The product of two equal Gaussians is centred between them.
  const position = overlap.map((s, i, j) => s * (molecule.positions[i][axis] + molecule.positions[j][axis]) / 2);
  // Each orbital holds two electrons, of charge −1.
  const findDipole = (p: Matrix): number => -2 * p.dot(position);

  const byResponse = findDipole((await response(hamiltonian, position, options)).matrix);
  const findDipoleIn = async (field: number): Promise<number> => {
    return findDipole(
      (await density(hamiltonian.add(position, { beta: field }), { ...options, tolerance: 1e-15 })).matrix,
    );
  };
  return { byResponse, byFields: (await findDipoleIn(FIELD) - await findDipoleIn(-FIELD)) / (2 * FIELD) };
}

if (import.meta.main) {
  // A cluster of 32 formula units of a salt.
  const { byResponse, byFields } = await findPolarisability(buildCrystal(4), 0);
  console.log(`polarisability ${byResponse.toFixed(4)} bohr³ by response, and ${byFields.toFixed(4)} by finite fields`);
}
