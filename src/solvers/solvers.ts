/** The solvers that users call: each runs its generic form on the local algebra. */
import type { Matrix } from "../matrix.ts";
import { type SpectralBounds, spectralBoundsIn } from "./bounds.ts";
import { chebyshevIn, type ChebyshevOptions } from "./chebyshev/chebyshev.ts";
import { densityIn, type DensityOptions, type DensitySolution, requireFittingOverlap } from "./density.ts";
import { expIn } from "./exp/exp.ts";
import { inverseIn } from "./inverse.ts";
import { solveLocally, withSnapshot } from "./local.ts";
import { checkSolverOptionNames } from "./options.ts";
import { inverseSqrtIn, sqrtIn } from "./roots.ts";
import type { Solution, SolverOptions } from "./run.ts";
import { signIn } from "./sign.ts";
import { solveIn, type SolveOptions, type VectorSolution } from "./solve.ts";

/** Calls `use` with options whose overlap, if they have one, is a snapshot that fits `a`. */
function withOverlap<Options extends { overlap?: Matrix }, Result>(
  a: Matrix,
  name: string,
  options: Options,
  use: (options: Options) => Promise<Result>,
): Promise<Result> {
  if (options.overlap === undefined) return use(options);
  return withSnapshot(options.overlap, "overlap", (overlap) => {
    requireFittingOverlap(a, overlap, name);
    return use({ ...options, overlap });
  });
}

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
export function density(fock: Matrix, options: DensityOptions): Promise<DensitySolution> {
  checkSolverOptionNames("density", options);
  return solveLocally(
    (algebra, fock, options) => withOverlap(fock, "fock", options, (options) => densityIn(algebra, fock, options)),
    fock,
    options,
    "fock",
  );
}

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
export function inverseSqrt(a: Matrix, options: SolverOptions = {}): Promise<Solution> {
  checkSolverOptionNames("inverseSqrt", options);
  return solveLocally(inverseSqrtIn, a, options);
}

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
export function sqrt(a: Matrix, options: SolverOptions = {}): Promise<Solution> {
  checkSolverOptionNames("sqrt", options);
  return solveLocally(sqrtIn, a, options);
}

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
export function inverse(a: Matrix, options: SolverOptions = {}): Promise<Solution> {
  checkSolverOptionNames("inverse", options);
  return solveLocally(inverseIn, a, options);
}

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
export function solve(a: Matrix, b: ArrayLike<number>, options: SolveOptions = {}): Promise<VectorSolution> {
  checkSolverOptionNames("solve", options);
  return solveLocally((algebra, a, options) => solveIn(algebra, a, b, options), a, options);
}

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
export function sign(a: Matrix, options: SolverOptions = {}): Promise<Solution> {
  checkSolverOptionNames("sign", options);
  return solveLocally(signIn, a, options);
}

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
export function exp(a: Matrix, options: SolverOptions = {}): Promise<Solution> {
  checkSolverOptionNames("exp", options);
  return solveLocally(expIn, a, options);
}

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
export function chebyshev(a: Matrix, f: (x: number) => number, options: ChebyshevOptions = {}): Promise<Solution> {
  checkSolverOptionNames("chebyshev", options);
  return solveLocally(
    (algebra, a, options) => withOverlap(a, "a", options, (options) => chebyshevIn(algebra, a, f, options)),
    a,
    options,
  );
}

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
export function spectralBounds(a: Matrix, options: { signal?: AbortSignal } = {}): Promise<SpectralBounds> {
  checkSolverOptionNames("spectralBounds", options);
  return solveLocally(spectralBoundsIn, a, options);
}
