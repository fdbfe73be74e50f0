/** The solvers of the main module, on distributed matrices. Each is collective, and takes the same options. */
import { defineSolvers, type Solvers } from "../solvers/api.ts";
import { DISTRIBUTED } from "./kind.ts";
import type { DistributedMatrix } from "./matrix.ts";

const solvers: Solvers<DistributedMatrix> = defineSolvers(DISTRIBUTED);

/**
 * The density matrix of the `occupied` lowest states of a symmetric Fock matrix.
 *
 * @param options `occupied` is required. Give `overlap` if the basis is not orthogonal.
 * @returns The density matrix, with the band energy and the history of the iteration.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, density, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const fock = DistributedMatrix.fromTriplets({ i: [0, 1], j: [0, 1], values: [-1, 1] }, { rows: 2, cols: 2 });
 *   console.log((await density(fock, { occupied: 1 })).matrix.get(0, 0)); // about 1
 * });
 * ```
 */
export const density: Solvers<DistributedMatrix>["density"] = solvers.density;

/** The derivative of the density of `fock` + λ·`perturbation` at λ = 0. */
export const response: Solvers<DistributedMatrix>["response"] = solvers.response;

/** The Mulliken populations of a density matrix, on every rank. */
export const mullikenPopulations: Solvers<DistributedMatrix>["mullikenPopulations"] = solvers.mullikenPopulations;

/** A^(−1/2), for a symmetric positive definite A. */
export const inverseSqrt: Solvers<DistributedMatrix>["inverseSqrt"] = solvers.inverseSqrt;

/** A^(1/2), for a symmetric A that is positive definite or semidefinite. */
export const sqrt: Solvers<DistributedMatrix>["sqrt"] = solvers.sqrt;

/** A⁻¹, for any square A that is not singular. */
export const inverse: Solvers<DistributedMatrix>["inverse"] = solvers.inverse;

/** Solves A·x = b. Every rank gives the whole of b, and gets the whole of x. */
export const solve: Solvers<DistributedMatrix>["solve"] = solvers.solve;

/** The sign of a symmetric A that is not singular. */
export const sign: Solvers<DistributedMatrix>["sign"] = solvers.sign;

/** The exponential of any square A. */
export const exp: Solvers<DistributedMatrix>["exp"] = solvers.exp;

/** f(A) for a symmetric A and a smooth f, which must give the same values on every rank. */
export const chebyshev: Solvers<DistributedMatrix>["chebyshev"] = solvers.chebyshev;

/** An interval that holds the eigenvalues of a symmetric A. */
export const spectralBounds: Solvers<DistributedMatrix>["spectralBounds"] = solvers.spectralBounds;
