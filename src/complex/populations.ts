/** Mulliken populations of a complex density matrix. */
import type { Matrix } from "../matrix.ts";
import { dotRows, findPopulations, type MatrixKind, type PopulationOptions } from "../solvers/populations.ts";
import { type ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";

const COMPLEX: MatrixKind<ComplexMatrix, ComplexMatrix | Matrix> = {
  checked: (matrix, name) => wrapParts(unwrapParts(matrix, name)),
  diagonal: (a) => a.re.diagonal(),
  adjoint: (a) => a.isHermitian() ? a : a.adjoint(),
  dotRows(a, b) {
    const imaginary = dotRows(a.im, b.im);
    return dotRows(a.re, b.re).map((sum, i) => sum + imaginary[i]);
  },
};

/**
 * The Mulliken populations of a Hermitian density matrix P: the real part of the diagonal of P·S.
 *
 * @param options Give `overlap` if the basis is not orthogonal, and `atoms` to sum over each atom's functions.
 * @returns The population of each basis function, or with `atoms`, of each atom.
 */
export function mullikenPopulations(
  density: ComplexMatrix | Matrix,
  options: PopulationOptions<ComplexMatrix | Matrix> = {},
): Float64Array {
  return findPopulations(COMPLEX, density, options);
}
