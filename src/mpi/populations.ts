/** Mulliken populations of a distributed density matrix. */
import { wrapTree } from "../matrix.ts";
import { dotRows, findPopulations, type MatrixKind, type PopulationOptions } from "../solvers/populations.ts";
import { collective, type DistributedMatrix, unwrapDistributed } from "./matrix.ts";

const DISTRIBUTED: MatrixKind<DistributedMatrix> = {
  checked: (matrix, name) => unwrapDistributed(matrix, name) && matrix,
  diagonal: (a) => a.diagonal(),
  adjoint: (a) => a.isSymmetric() ? a : a.transpose(),
  dotRows(a, b) {
    return collective("mullikenPopulations", a, [], (world) => {
      const aligned = unwrapDistributed(b).recut(unwrapDistributed(a).cuts);
      return world.sum(dotRows(a.local, wrapTree(aligned.tree)));
    });
  },
};

/**
 * The Mulliken populations of a density matrix P: the diagonal of P·S, found without forming that product. Collective.
 *
 * @param options Give `overlap` if the basis is not orthogonal, and `atoms` to sum over each atom's functions.
 * @returns On every rank, the population of each basis function, or with `atoms`, of each atom.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, mullikenPopulations, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(() => {
 *   console.log(mullikenPopulations(DistributedMatrix.identity(3), { atoms: [0, 0, 1] })); // 2 and 1
 * });
 * ```
 */
export function mullikenPopulations(
  density: DistributedMatrix,
  options: PopulationOptions<DistributedMatrix> = {},
): Float64Array {
  return findPopulations(DISTRIBUTED, density, options);
}
