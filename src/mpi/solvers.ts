/** The solvers that users call on distributed matrices. Each takes the same options as the local one. */
import { type SpectralBounds, spectralBoundsIn } from "../solvers/bounds.ts";
import { chebyshevIn, type ChebyshevOptions } from "../solvers/chebyshev/chebyshev.ts";
import { densityIn, type DensityOptions, type DensitySolution, requireFittingOverlap } from "../solvers/density.ts";
import { expIn } from "../solvers/exp/exp.ts";
import { inverseIn } from "../solvers/inverse.ts";
import { checkSolverOptionNames } from "../solvers/options.ts";
import { inverseSqrtIn, sqrtIn } from "../solvers/roots.ts";
import type { Solution, SolverOptions } from "../solvers/run.ts";
import { signIn } from "../solvers/sign.ts";
import { buildAlgebra } from "./algebra.ts";
import { type DistributedMatrix, unwrapDistributed } from "./matrix.ts";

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
export async function density(
  fock: DistributedMatrix,
  options: DensityOptions<DistributedMatrix>,
): Promise<DensitySolution<DistributedMatrix>> {
  checkSolverOptionNames("density", options);
  const algebra = buildAlgebra(fock, "fock", options);
  if (options.overlap !== undefined) requireFittingOverlap(fock, unwrapDistributed(options.overlap, "overlap").tree);
  return await densityIn(algebra, fock, options);
}

/**
 * A^(−1/2), for a symmetric positive definite A.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, inverseSqrt, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { matrix } = await inverseSqrt(DistributedMatrix.identity(100).scale(4));
 *   console.log(matrix.get(7, 7)); // about 0.5
 * });
 * ```
 */
export async function inverseSqrt(
  a: DistributedMatrix,
  options: SolverOptions = {},
): Promise<Solution<DistributedMatrix>> {
  checkSolverOptionNames("inverseSqrt", options);
  return await inverseSqrtIn(buildAlgebra(a, "a", options), a, options);
}

/**
 * A^(1/2), for a symmetric positive definite A.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, sqrt, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { matrix } = await sqrt(DistributedMatrix.identity(100).scale(4));
 *   console.log(matrix.get(7, 7)); // about 2
 * });
 * ```
 */
export async function sqrt(a: DistributedMatrix, options: SolverOptions = {}): Promise<Solution<DistributedMatrix>> {
  checkSolverOptionNames("sqrt", options);
  return await sqrtIn(buildAlgebra(a, "a", options), a, options);
}

/**
 * A⁻¹, for any square A that is not singular.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, inverse, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { matrix } = await inverse(DistributedMatrix.identity(100).scale(4));
 *   console.log(matrix.get(7, 7)); // about 0.25
 * });
 * ```
 */
export async function inverse(a: DistributedMatrix, options: SolverOptions = {}): Promise<Solution<DistributedMatrix>> {
  checkSolverOptionNames("inverse", options);
  return await inverseIn(buildAlgebra(a, "a", options), a, options);
}

/**
 * The sign of a symmetric A that is not singular.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, sign, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { matrix } = await sign(DistributedMatrix.identity(100).scale(-4));
 *   console.log(matrix.get(7, 7)); // about -1
 * });
 * ```
 */
export async function sign(a: DistributedMatrix, options: SolverOptions = {}): Promise<Solution<DistributedMatrix>> {
  checkSolverOptionNames("sign", options);
  return await signIn(buildAlgebra(a, "a", options), a, options);
}

/**
 * The exponential of any square A.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, exp, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { matrix } = await exp(DistributedMatrix.identity(100).scale(-1));
 *   console.log(matrix.get(7, 7)); // about 1 / e
 * });
 * ```
 */
export async function exp(a: DistributedMatrix, options: SolverOptions = {}): Promise<Solution<DistributedMatrix>> {
  checkSolverOptionNames("exp", options);
  return await expIn(buildAlgebra(a, "a", options), a, options);
}

/**
 * f(A) for a symmetric A and a smooth f, by a Chebyshev expansion.
 *
 * @param f Called on every rank, and must give the same values on all of them.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, chebyshev, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { matrix } = await chebyshev(DistributedMatrix.identity(100), Math.cos);
 *   console.log(matrix.get(7, 7)); // about cos(1)
 * });
 * ```
 */
export async function chebyshev(
  a: DistributedMatrix,
  f: (x: number) => number,
  options: ChebyshevOptions<DistributedMatrix> = {},
): Promise<Solution<DistributedMatrix>> {
  checkSolverOptionNames("chebyshev", options);
  const algebra = buildAlgebra(a, "a", options);
  if (options.overlap !== undefined) requireFittingOverlap(a, unwrapDistributed(options.overlap, "overlap").tree, "a");
  return await chebyshevIn(algebra, a, f, options);
}

/**
 * An interval that holds the eigenvalues of a symmetric A.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, spectralBounds, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const { upper } = await spectralBounds(DistributedMatrix.identity(100).scale(3));
 *   console.log(upper); // about 3
 * });
 * ```
 */
export async function spectralBounds(
  a: DistributedMatrix,
  options: { signal?: AbortSignal } = {},
): Promise<SpectralBounds> {
  checkSolverOptionNames("spectralBounds", options);
  return await spectralBoundsIn(buildAlgebra(a, "a", options), a);
}
