/** The solvers of the main module, on complex matrices. What must be symmetric there must be Hermitian here. */
import { superviseSolver } from "../display/notebook.ts";
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { checkVector } from "../matrix_checks.ts";
import type { Execution, Supervision } from "../multiply/request.ts";
import type { Algebra } from "../solvers/algebra.ts";
import { type SpectralBounds, spectralBoundsIn } from "../solvers/bounds.ts";
import { chebyshevIn, type ChebyshevOptions } from "../solvers/chebyshev/chebyshev.ts";
import { densityIn, type DensityOptions, type DensitySolution, requireFittingOverlap } from "../solvers/density.ts";
import { expIn } from "../solvers/exp/exp.ts";
import { inverseIn } from "../solvers/inverse.ts";
import { type CholeskySolution, inverseCholeskyIn } from "../solvers/inverse_cholesky.ts";
import { localAlgebra } from "../solvers/local.ts";
import { checkSolverOptionNames } from "../solvers/options.ts";
import { inverseSqrtIn, sqrtIn } from "../solvers/roots.ts";
import type { Solution, SolverOptions } from "../solvers/run.ts";
import { signIn } from "../solvers/sign.ts";
import { solveIn, type SolveOptions, type VectorSolution } from "../solvers/solve.ts";
import { deinterleave, interleave } from "../tree/complex.ts";
import { embed, extractEmbedded } from "../tree/embedding.ts";
import { whileReading } from "../tree/quadtree.ts";
import { complexAlgebra } from "./algebra.ts";
import { type ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";
import { type ComplexVector, splitVector } from "./scalar.ts";

/** Calls `use` with a copy-on-write snapshot of `a`, which a later `a.set` does not change. */
async function withSnapshot<Result>(
  a: ComplexMatrix | Matrix,
  name: string,
  use: (a: ComplexMatrix) => Promise<Result>,
): Promise<Result> {
  const parts = unwrapParts(a, name);
  return await whileReading([parts.re, parts.im], () => use(wrapParts(parts)));
}

/** Calls `use` with a snapshot of the overlap, if there is one, which must fit `a`. */
function withOverlap<Result>(
  a: ComplexMatrix,
  name: string,
  overlap: ComplexMatrix | Matrix | undefined,
  use: (overlap: ComplexMatrix | undefined) => Promise<Result>,
): Promise<Result> {
  if (overlap === undefined) return use(undefined);
  return withSnapshot(overlap, "overlap", (overlap) => {
    requireFittingOverlap(a, overlap, name);
    return use(overlap);
  });
}

/** Runs the generic form of a solver on a complex matrix. */
function solveComplex<Options extends Execution & Supervision<never>, Result>(
  solver: (algebra: Algebra<ComplexMatrix>, a: ComplexMatrix, options: Options) => Promise<Result>,
  a: ComplexMatrix | Matrix,
  options: Options,
  name = "a",
): Promise<Result> {
  return superviseSolver(options, (options) => {
    return withSnapshot(a, name, (snapshot) => solver(complexAlgebra(snapshot, name, options), snapshot, options));
  });
}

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
export function density(
  fock: ComplexMatrix | Matrix,
  options: Omit<DensityOptions<ComplexMatrix>, "overlap"> & { overlap?: ComplexMatrix | Matrix },
): Promise<DensitySolution<ComplexMatrix>> {
  checkSolverOptionNames("density", options);
  return solveComplex(
    (algebra, fock, options) => {
      return withOverlap(fock, "fock", options.overlap, (overlap) => densityIn(algebra, fock, { ...options, overlap }));
    },
    fock,
    options,
    "fock",
  );
}

/** A^(−1/2), for a Hermitian positive definite A. */
export function inverseSqrt(a: ComplexMatrix | Matrix, options: SolverOptions = {}): Promise<Solution<ComplexMatrix>> {
  checkSolverOptionNames("inverseSqrt", options);
  return solveComplex(inverseSqrtIn, a, options);
}

/** A^(1/2), for a Hermitian positive definite A. */
export function sqrt(a: ComplexMatrix | Matrix, options: SolverOptions = {}): Promise<Solution<ComplexMatrix>> {
  checkSolverOptionNames("sqrt", options);
  return solveComplex(sqrtIn, a, options);
}

/** The upper triangular Z with Zᴴ·A·Z = I, and ln det A, for a Hermitian positive definite A. */
export function inverseCholesky(
  a: ComplexMatrix | Matrix,
  options: SolverOptions = {},
): Promise<CholeskySolution<ComplexMatrix>> {
  checkSolverOptionNames("inverseCholesky", options);
  return solveComplex(
    async (_algebra, a, options) => {
      // The factorization works on trees, so here the real matrix of twice the size is really formed.
      using embedded = wrapTree(embed(unwrapParts(a)));
      const algebra = { ...localAlgebra(embedded, "a", options), isComplex: true };
      const solution = await inverseCholeskyIn(algebra, embedded, options);
      using z = solution.matrix;
      return { ...solution, matrix: wrapParts(extractEmbedded(unwrapMatrix(z))) };
    },
    a,
    options,
  );
}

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
export function inverse(a: ComplexMatrix | Matrix, options: SolverOptions = {}): Promise<Solution<ComplexMatrix>> {
  checkSolverOptionNames("inverse", options);
  return solveComplex(inverseIn, a, options);
}

/** Solves A·x = b without forming the inverse, for any square A that is not singular. b may be real. */
export function solve(
  a: ComplexMatrix | Matrix,
  b: ArrayLike<number> | { re: ArrayLike<number>; im: ArrayLike<number> },
  options: SolveOptions = {},
): Promise<Omit<VectorSolution, "vector"> & { vector: ComplexVector }> {
  checkSolverOptionNames("solve", options);
  return solveComplex(
    async (algebra, a, options) => {
      const parts = splitVector(b, "b");
      checkVector(parts.re, a.rows, "b");
      checkVector(parts.im, a.rows, "b.im");
      const solution = await solveIn(algebra, a, interleave(parts, new Float64Array(algebra.n)), options);
      return { ...solution, vector: deinterleave(solution.vector) };
    },
    a,
    options,
  );
}

/** The sign of a Hermitian A that is not singular. */
export function sign(a: ComplexMatrix | Matrix, options: SolverOptions = {}): Promise<Solution<ComplexMatrix>> {
  checkSolverOptionNames("sign", options);
  return solveComplex(signIn, a, options);
}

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
export function exp(a: ComplexMatrix | Matrix, options: SolverOptions = {}): Promise<Solution<ComplexMatrix>> {
  checkSolverOptionNames("exp", options);
  return solveComplex(expIn, a, options);
}

/** f(A), for a Hermitian A and a real f that is smooth from the least eigenvalue to the largest. */
export function chebyshev(
  a: ComplexMatrix | Matrix,
  f: (x: number) => number,
  options: ChebyshevOptions<ComplexMatrix | Matrix> = {},
): Promise<Solution<ComplexMatrix>> {
  checkSolverOptionNames("chebyshev", options);
  return solveComplex(
    (algebra, a, options) => {
      return withOverlap(a, "a", options.overlap, (overlap) => chebyshevIn(algebra, a, f, { ...options, overlap }));
    },
    a,
    options,
  );
}

/** An interval that holds the eigenvalues of a Hermitian A, and is at most 1% wider than the spectrum. */
export function spectralBounds(
  a: ComplexMatrix | Matrix,
  options: { signal?: AbortSignal } = {},
): Promise<SpectralBounds> {
  checkSolverOptionNames("spectralBounds", options);
  return solveComplex(spectralBoundsIn, a, options);
}
