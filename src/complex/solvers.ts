/** The solvers of the main module, on complex matrices. What must be symmetric there must be Hermitian here. */
import type { Matrix } from "../matrix.ts";
import { defineSolvers, type Solvers } from "../solvers/api.ts";
import type { ChebyshevOptions, Solution } from "../solvers/options.ts";
import * as check from "../validate.ts";
import { COMPLEX } from "./kind.ts";
import type { ComplexMatrix } from "./matrix.ts";
import type { Complex, ComplexVector } from "./scalar.ts";

/** A real matrix or vector serves wherever a complex one is taken. */
export type ComplexSolvers = Solvers<
  ComplexMatrix,
  ComplexMatrix | Matrix,
  ComplexVector,
  ArrayLike<number> | { re: ArrayLike<number>; im: ArrayLike<number> }
>;

const solvers: ComplexSolvers = defineSolvers(COMPLEX);

/**
 * The density matrix P = Σ fᵢ·cᵢ·cᵢᴴ of a Hermitian Fock matrix. The overlap may be real or Hermitian.
 *
 * @example
 * ```ts
 * import { ComplexMatrix, density } from "@spamm/spamm/complex";
 *
 * const pauliY = ComplexMatrix.fromRows([[0, { re: 0, im: -1 }], [{ re: 0, im: 1 }, 0]]);
 * const { matrix, energy } = await density(pauliY, { occupied: 1 });
 * console.log(matrix.get(0, 1), energy); // 0.5i and −1, to within rounding
 * ```
 */
export const density: ComplexSolvers["density"] = solvers.density;

/** The derivative of the density of `fock` + λ·`perturbation` at λ = 0, for a real λ. */
export const response: ComplexSolvers["response"] = solvers.response;

/**
 * The Mulliken populations of a Hermitian density matrix P: the real part of the diagonal of P·S.
 *
 * @param options Give `overlap` if the basis is not orthogonal, and `atoms` to sum over each atom's functions.
 * @returns The population of each basis function, or with `atoms`, of each atom.
 */
export const mullikenPopulations: ComplexSolvers["mullikenPopulations"] = solvers.mullikenPopulations;

/** A^(−1/2), for a Hermitian positive definite A. */
export const inverseSqrt: ComplexSolvers["inverseSqrt"] = solvers.inverseSqrt;

/** A^(1/2), for a Hermitian positive definite A. */
export const sqrt: ComplexSolvers["sqrt"] = solvers.sqrt;

/** The upper triangular Z with Zᴴ·A·Z = I, and ln det A, for a Hermitian positive definite A. */
export const inverseCholesky: ComplexSolvers["inverseCholesky"] = solvers.inverseCholesky;

/**
 * A⁻¹, for any square A that is not singular.
 *
 * @example
 * ```ts
 * import { tightBinding } from "@spamm/spamm";
 * import { ComplexMatrix, inverse } from "@spamm/spamm/complex";
 *
 * const { hamiltonian } = tightBinding(64);
 * const { matrix: green } = await inverse(new ComplexMatrix(hamiltonian).scale(-1).shift({ re: 1, im: 0.1 }));
 * console.log(-green.trace().im / Math.PI); // the density of states at the energy 1
 * ```
 */
export const inverse: ComplexSolvers["inverse"] = solvers.inverse;

/** Solves A·x = b without forming the inverse, for any square A that is not singular. b may be real. */
export const solve: ComplexSolvers["solve"] = solvers.solve;

/** The sign of a Hermitian A that is not singular. */
export const sign: ComplexSolvers["sign"] = solvers.sign;

/**
 * The exponential of any square A.
 *
 * @example
 * ```ts
 * import { ComplexMatrix, exp } from "@spamm/spamm/complex";
 *
 * const hamiltonian = ComplexMatrix.fromRows([[0, 1], [1, 0]]);
 * const { matrix: propagator } = await exp(hamiltonian.scale({ re: 0, im: -Math.PI / 2 }));
 * console.log(propagator.get(1, 0)); // −i, to within rounding
 * ```
 */
export const exp: ComplexSolvers["exp"] = solvers.exp;

/** An interval that holds the eigenvalues of a Hermitian A, and is at most 1% wider than the spectrum. */
export const spectralBounds: ComplexSolvers["spectralBounds"] = solvers.spectralBounds;

/**
 * f(A), for a Hermitian A and an f that is smooth from the least eigenvalue to the largest. If f has complex values,
 * its two parts are expanded in turn, and each may have half of `maxError`.
 *
 * @example
 * ```ts
 * import { chebyshev, ComplexMatrix } from "@spamm/spamm/complex";
 *
 * const hamiltonian = ComplexMatrix.fromRows([[0, 1], [1, 0]]);
 * const { matrix } = await chebyshev(hamiltonian, (x) => ({ re: Math.cos(x), im: -Math.sin(x) }));
 * console.log(matrix.get(1, 0)); // −i·sin(1)
 * ```
 */
export async function chebyshev(
  a: ComplexMatrix | Matrix,
  f: (x: number) => Complex | number,
  options: ChebyshevOptions<ComplexMatrix | Matrix> = {},
): Promise<Solution<ComplexMatrix>> {
  if (typeof f !== "function") throw new TypeError(`f must be a function, but is ${check.shown(f)}`);
  const takePart = (part: keyof Complex) => (x: number): number => {
    const value = f(x);
    if (typeof value !== "object" || value === null) return part === "re" ? value : 0;
    isComplex = true;
    return value[part];
  };
  let isComplex = false;
  const maxError = typeof options?.maxError === "number" ? options.maxError / 2 : options?.maxError;
  const shared = maxError === undefined ? options : { ...options, maxError };
  const real = await solvers.chebyshev(a, takePart("re"), shared);
  if (!isComplex) return real;

  using re = real.matrix;
  const imaginary = await solvers.chebyshev(a, takePart("im"), shared);
  using im = imaginary.matrix;
  const history = [...real.history, ...imaginary.history].map(({ residual }, k) => ({ iteration: k + 1, residual }));
  const errorEstimate = real.errorEstimate + imaginary.errorEstimate;
  const matrix = re.add(im, { beta: { re: 0, im: 1 } });
  return Object.assign(imaginary, { matrix, errorEstimate, history, iterations: history.length });
}
