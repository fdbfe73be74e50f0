/** Real matrices as a kind, and their solvers. */
import { readMatrix, writeMatrix, writeVector } from "../io/mod.ts";
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { checkVector } from "../matrix_checks.ts";
import { estimate, multiplyAsync } from "../multiply/multiply.ts";
import { checkedExecution } from "../multiply/request.ts";
import { realAlgebra } from "./algebra/local.ts";
import { defineSolvers, type Solvers } from "./api.ts";
import type { Kind } from "./kind.ts";

export const REAL: Kind<Matrix> = {
  snapshot(given, name) {
    const tree = unwrapMatrix(given, name);
    tree.beginReading();
    return { matrix: wrapTree(tree), edits: tree.edits, [Symbol.dispose]: () => tree.endReading() };
  },
  algebra: (shape, options) => realAlgebra(shape, { ...checkedExecution(options), signal: options.signal }),
  fromVector(given, n, name) {
    checkVector(given as ArrayLike<number>, n, name);
    return Float64Array.from(given as ArrayLike<number>);
  },
  toVector: (vector) => vector,
  multiply: multiplyAsync,
  estimate,
  readMatrix,
  writeMatrix,
  writeVector,
};

const solvers: Solvers<Matrix> = defineSolvers(REAL);

/**
 * The density matrix P of the `occupied` lowest states of a symmetric Fock matrix F. Without a `temperature`, F must
 * have a gap above them. With an overlap S, P is in the basis of F and S: trace(P·S) = occupied.
 *
 * @param fock F, symmetric to within 3e-5 of its norm.
 * @param options `occupied` is required, except by the method `"mcweeny"`.
 * @returns P as `matrix`, and the band energy. It rejects with a `RangeError` if there is no gap.
 *
 * @example
 * ```ts
 * import { density, Matrix } from "@spamm/spamm";
 *
 * const fock = Matrix.fromRows([[-1, -0.8], [-0.8, -1]]);
 * const overlap = Matrix.fromRows([[1, 0.5], [0.5, 1]]);
 * const { matrix, energy } = await density(fock, { overlap, occupied: 1 });
 * console.log(energy); // about -1.2
 * console.log(matrix.dot(overlap)); // about 1
 * ```
 */
export const density: Solvers<Matrix>["density"] = solvers.density;

/**
 * The derivative dP/dλ, at λ = 0, of the {@linkcode density} of `fock` + λ·`perturbation`, at a fixed overlap and count.
 *
 * @param perturbation Symmetric.
 * @param options Those of `density`. `previous` may be a solution of either.
 *
 * @example
 * ```ts
 * import { Matrix, response } from "@spamm/spamm";
 *
 * const [fock, dipole] = [Matrix.fromRows([[-1, 0], [0, 1]]), Matrix.fromRows([[0, 1], [1, 0]])];
 * const { matrix } = await response(fock, dipole, { occupied: 1 });
 * console.log(-2 * matrix.dot(dipole)); // about 2: the polarisability, for both spins
 * ```
 */
export const response: Solvers<Matrix>["response"] = solvers.response;

/**
 * The Mulliken populations of a density matrix P: the diagonal of P·S, found without forming that product.
 *
 * @param density P, as {@linkcode density} gives it. No factor for spin is added.
 * @param options Give `overlap` if the basis is not orthogonal, and `atoms` to sum over each atom's functions.
 * @returns The population of each basis function, or with `atoms`, of each atom up to the highest that it names.
 *
 * @example
 * ```ts
 * import { Matrix, mullikenPopulations } from "@spamm/spamm";
 *
 * const density = Matrix.fromRows([[0.25, 0.25], [0.25, 0.25]]);
 * const overlap = Matrix.fromRows([[1.5, 0.5], [0.5, 1.5]]);
 * console.log(mullikenPopulations(density, { overlap })); // 0.5 and 0.5
 * console.log(mullikenPopulations(density, { overlap, atoms: [0, 0] })); // 1
 * ```
 */
export const mullikenPopulations: Solvers<Matrix>["mullikenPopulations"] = solvers.mullikenPopulations;

/**
 * A^(−1/2), for a symmetric positive definite A.
 *
 * @returns The symmetric root as `matrix`. It rejects with a `RangeError` if A is not positive definite.
 *
 * @example
 * ```ts
 * import { inverseSqrt, Matrix } from "@spamm/spamm";
 *
 * const { matrix } = await inverseSqrt(Matrix.fromRows([[5, 4], [4, 5]]));
 * console.log(matrix.get(0, 1)); // about -1 / 3
 * ```
 */
export const inverseSqrt: Solvers<Matrix>["inverseSqrt"] = solvers.inverseSqrt;

/**
 * A^(1/2), for a symmetric A that is positive definite or semidefinite.
 *
 * @returns The symmetric root as `matrix`. It rejects with a `RangeError` if A has a negative eigenvalue.
 *
 * @example
 * ```ts
 * import { Matrix, sqrt } from "@spamm/spamm";
 *
 * const { matrix } = await sqrt(Matrix.fromRows([[5, 4], [4, 5]], { dtype: "f64" }), { maxError: 1e-9 });
 * console.log(matrix.get(0, 0)); // about 2
 * ```
 */
export const sqrt: Solvers<Matrix>["sqrt"] = solvers.sqrt;

/**
 * The inverse Cholesky factor of a symmetric positive definite A: the upper triangular Z with Zᵀ·A·Z = I, so that
 * A⁻¹ = Z·Zᵀ. It orthogonalises a basis as A^(−1/2) does, at a small part of the cost.
 *
 * @returns Z as `matrix`, and ln det A. It rejects with a `RangeError` that names a row if A is not positive definite.
 *
 * @example
 * ```ts
 * import { inverseCholesky, Matrix } from "@spamm/spamm";
 *
 * const { matrix, logDeterminant } = await inverseCholesky(Matrix.fromRows([[4, 2], [2, 2]]));
 * console.log(matrix.toRows()); // [[0.5, -0.5], [0, 1]]
 * console.log(logDeterminant); // 1.386…, which is ln 4
 * ```
 */
export const inverseCholesky: Solvers<Matrix>["inverseCholesky"] = solvers.inverseCholesky;

/**
 * A⁻¹, for any square A that is not singular.
 *
 * @returns The inverse as `matrix`. It rejects with a `RangeError` if A is too ill-conditioned for its dtype.
 *
 * @example
 * ```ts
 * import { inverse, Matrix } from "@spamm/spamm";
 *
 * const { matrix } = await inverse(Matrix.fromRows([[1, 2], [0, 4]]));
 * console.log(matrix.get(0, 1)); // about -0.5
 * ```
 */
export const inverse: Solvers<Matrix>["inverse"] = solvers.inverse;

/**
 * Solves A·x = b without forming the inverse: by conjugate gradients if A is symmetric and definite, by MINRES if it
 * is only symmetric, and otherwise by GMRES.
 *
 * @returns x as `vector`. It rejects with a `RangeError` if A is singular, or so ill-conditioned that x would be wrong.
 *
 * @example
 * ```ts
 * import { Matrix, solve } from "@spamm/spamm";
 *
 * const { vector } = await solve(Matrix.fromRows([[4, 1], [1, 3]]), [6, 7]);
 * console.log(vector); // 1 and 2, to within rounding
 * ```
 */
export const solve: Solvers<Matrix>["solve"] = solvers.solve;

/**
 * The sign of a symmetric A that is not singular: the same eigenvectors, with eigenvalues of −1 and 1.
 *
 * @returns The sign as `matrix`. It rejects with a `RangeError` if an eigenvalue cannot be told from 0.
 *
 * @example
 * ```ts
 * import { Matrix, sign } from "@spamm/spamm";
 *
 * const { matrix } = await sign(Matrix.fromRows([[3, 4], [4, -3]]));
 * console.log(matrix.get(0, 1)); // about 0.8
 * ```
 */
export const sign: Solvers<Matrix>["sign"] = solvers.sign;

/**
 * The exponential of any square A.
 *
 * @returns The exponential as `matrix`. It rejects with a `RangeError` if that overflows the dtype.
 *
 * @example
 * ```ts
 * import { exp, Matrix } from "@spamm/spamm";
 *
 * const { matrix: rotation } = await exp(Matrix.fromRows([[0, -1], [1, 0]]));
 * console.log(rotation.get(1, 0)); // about sin(1)
 * ```
 */
export const exp: Solvers<Matrix>["exp"] = solvers.exp;

/**
 * f(A) for a symmetric A, by a Chebyshev expansion whose degree follows from the accuracy. f must be smooth from the
 * least eigenvalue to the largest. Degree d takes about 2√d products, and one steep place in f far fewer.
 *
 * @param f Is called at thousands to millions of points, in an interval slightly wider than the spectrum.
 * @param options Give `overlap` if the basis is not orthogonal.
 * @returns f(A) as `matrix`. It rejects with a `RangeError` if f is not finite and smooth there.
 *
 * @example
 * ```ts
 * import { chebyshev, fermi, Matrix } from "@spamm/spamm";
 *
 * const hamiltonian = Matrix.fromRows([[0, -1], [-1, 0]]);
 * const { matrix } = await chebyshev(hamiltonian, fermi({ chemicalPotential: 0, temperature: 0.5 }));
 * console.log(matrix.get(0, 1)); // about tanh(1) / 2
 * ```
 */
export const chebyshev: Solvers<Matrix>["chebyshev"] = solvers.chebyshev;

/**
 * An interval that holds the eigenvalues of a symmetric A, and is at most 1% wider than the spectrum.
 * It is Gershgorin's, tightened by Lanczos steps, which miss an eigenvalue with a chance of about one in a million.
 *
 * @example
 * ```ts
 * import { Matrix, spectralBounds } from "@spamm/spamm";
 *
 * const { lower, upper } = await spectralBounds(Matrix.fromRows([[3, 4], [4, -3]]));
 * console.log(lower); // about -5
 * console.log(upper); // about 5
 * ```
 */
export const spectralBounds: Solvers<Matrix>["spectralBounds"] = solvers.spectralBounds;
