/** Every public solver, once, for any kind of matrix. */
import { superviseSolver } from "../display/notebook.ts";
import { requireSameDType } from "../matrix.ts";
import { checkSupervision } from "../multiply/request.ts";
import { checkOptionNames } from "../options.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra/algebra.ts";
import { drive, type Problem } from "./driver.ts";
import type { Kind, Snapshot } from "./kind.ts";
import {
  type ChebyshevOptions,
  type CholeskySolution,
  DENSITY_OPTIONS,
  type DensityOptions,
  type DensitySolution,
  METHODS,
  type PopulationOptions,
  type Solution,
  type SolveOptions,
  SOLVER_OPTIONS,
  type SolverOptions,
  type SpectralBounds,
  type VectorSolution,
} from "./options.ts";
import { estimateSpectrum } from "./prepare/bounds.ts";
import { checkedSymmetric } from "./prepare/symmetry.ts";
import { prepareChebyshev } from "./problems/chebyshev.ts";
import { findDensity } from "./problems/density.ts";
import { prepareExp } from "./problems/exp.ts";
import { prepareInverse } from "./problems/inverse.ts";
import { prepareCholesky } from "./problems/inverse_cholesky.ts";
import { findPopulations } from "./problems/populations.ts";
import { findResponse } from "./problems/response.ts";
import { prepareRoot } from "./problems/roots.ts";
import { prepareSign } from "./problems/sign.ts";
import { solveSystem } from "./problems/solve.ts";

/** A solver that takes one matrix, and no option of its own. */
export type MatrixFunction<M, Given = M> = (a: Given, options?: SolverOptions) => Promise<Solution<M>>;

/** The solvers of one kind of matrix. The modules that export them say what each does. */
export interface Solvers<M, Given = M, Vector = Float64Array, GivenVector = ArrayLike<number>> {
  /** The density matrix of a Fock matrix. */
  density(fock: Given, options: DensityOptions<M, Given>): Promise<DensitySolution<M, Vector>>;
  /** The derivative of that matrix. */
  response(fock: Given, perturbation: Given, options: DensityOptions<M, Given>): Promise<Solution<M>>;
  /** The diagonal of P·S. */
  mullikenPopulations(density: Given, options?: PopulationOptions<Given>): Float64Array;
  /** f(A) */
  chebyshev(a: Given, f: (x: number) => number, options?: ChebyshevOptions<Given>): Promise<Solution<M>>;
  /** A^(1/2) */
  sqrt: MatrixFunction<M, Given>;
  /** A^(−1/2) */
  inverseSqrt: MatrixFunction<M, Given>;
  /** sign(A) */
  sign: MatrixFunction<M, Given>;
  /** A⁻¹ */
  inverse: MatrixFunction<M, Given>;
  /** exp(A) */
  exp: MatrixFunction<M, Given>;
  /** The Z with Zᵀ·A·Z = I. */
  inverseCholesky(a: Given, options?: SolverOptions): Promise<CholeskySolution<M>>;
  /** A⁻¹·b */
  solve(a: Given, b: GivenVector, options?: SolveOptions): Promise<VectorSolution<Vector>>;
  /** An interval that holds the eigenvalues. */
  spectralBounds(a: Given, options?: { signal?: AbortSignal }): Promise<SpectralBounds>;
}

/**
 * The options that a solver ignores in silence, so that one object can serve several calls. An overlap is not among them
 * where ignoring it would solve another problem.
 */
const { overlap: _, ...SHARED_OPTIONS } = DENSITY_OPTIONS;
const DENSITY_MATRICES = ["overlap", "weights"];

/** Options can be shared with `density`: a purification's name means the iteration, and so does "dense" if there is none. */
function checkedMethod({ method = "auto" }: SolverOptions, hasDense: boolean): SolverOptions["method"] {
  const name = check.oneOf(method as string, METHODS, "method");
  return hasDense && (name === "auto" || name === "dense") ? name : "iterative";
}

/** Gives the solvers their checks, their snapshots of the input, and in a notebook a bar and the Stop button. */
export function defineSolvers<M extends Shape & Given, Given, Vector, GivenVector = ArrayLike<number>>(
  kind: Kind<M, Given, Vector>,
): Solvers<M, Given, Vector, GivenVector> {
  /** Snapshots of the matrices, by their names. The first must be square, and the others absent or like it. */
  function open(stack: DisposableStack, given: Record<string, Given | undefined>, optional: string[] = []): M[] {
    const [name] = Object.keys(given);
    const matrices = Object.entries(given).map(([name, matrix]) => {
      return matrix === undefined && optional.includes(name)
        ? undefined!
        : stack.use(kind.snapshot(matrix!, name)).matrix;
    });
    const [{ rows: n, cols }] = matrices;
    if (n !== cols) throw new RangeError(`${name} must be square, but is ${n}×${cols}`);
    for (const [index, other] of Object.keys(given).entries()) {
      const { rows, cols } = matrices[index] ?? matrices[0];
      if (other !== "weights") {
        requireSameDType(matrices[0], matrices[index] ?? matrices[0], `use ${name} and ${other}`);
      }
      if (rows !== n || cols !== n) {
        throw new RangeError(`${other} must be ${n}×${n} like ${name}, but is ${rows}×${cols}`);
      }
    }
    return matrices;
  }

  /** Runs a solver on snapshots of the matrices, and of the options that are matrices. */
  function supervise<Options extends SolveOptions, Result>(
    given: Record<string, Given>,
    options: Options,
    matrixOptions: string[],
    solve: (algebra: Algebra<M>, matrices: M[], options: Options) => Promise<Result>,
  ): Promise<Result> {
    return superviseSolver(options, async (options) => {
      using stack = new DisposableStack();
      const optional = matrixOptions.map((name) => [name, Object(options)[name]]);
      const matrices = open(stack, { ...given, ...Object.fromEntries(optional) }, matrixOptions);
      checkSupervision(check.object(options, "options"));
      const algebra = kind.algebra(matrices[0], options);
      if (algebra.local) options.signal?.throwIfAborted();
      return await solve(algebra, matrices, options);
    });
  }

  /** @param related The options that it ignores. */
  function defineFunction<Result, Extras>(
    name: string,
    hasDense: boolean,
    related: Record<string, true>,
    prepare: (
      algebra: Algebra<M>,
      a: M,
      options: SolverOptions,
    ) => Problem<M, Result, Extras> | Promise<Problem<M, Result, Extras>>,
  ): (a: Given, options?: SolverOptions) => Promise<Solution<M> & Extras> {
    return async (given, options = {}) => {
      checkOptionNames(name, options, SOLVER_OPTIONS, related);
      return await supervise({ a: given }, options, [], async (algebra, [a], options) => {
        const method = checkedMethod(options, hasDense);
        const { extras, ...solution } = await drive(
          algebra,
          { ...options, method },
          () => prepare(algebra, a, options),
        );
        return { ...solution, ...extras! };
      });
    };
  }

  const factor = defineFunction("inverseCholesky", false, DENSITY_OPTIONS, prepareCholesky);
  return {
    sqrt: defineFunction("sqrt", true, DENSITY_OPTIONS, (...input) => prepareRoot(...input, "y")),
    inverseSqrt: defineFunction("inverseSqrt", true, DENSITY_OPTIONS, (...input) => prepareRoot(...input, "z")),
    sign: defineFunction("sign", true, SHARED_OPTIONS, prepareSign),
    inverse: defineFunction("inverse", false, DENSITY_OPTIONS, prepareInverse),
    exp: defineFunction("exp", false, SHARED_OPTIONS, prepareExp),
    async inverseCholesky(a, options) {
      const solution = await factor(a, options);
      // An empty matrix has had no factorization.
      return Object.assign(solution, { logDeterminant: solution.logDeterminant ?? 0 });
    },

    async density(given, options) {
      checkOptionNames("density", options, DENSITY_OPTIONS);
      return await supervise(
        { fock: given },
        options,
        DENSITY_MATRICES,
        async (algebra, [fock, overlap, weights], options) => {
          const snapshot = (matrix: M): Snapshot<M> => kind.snapshot(matrix, "previous");
          const found = await findDensity(algebra, fock, { ...options, overlap, weights }, snapshot);
          const { homoOrbital, lumoOrbital, ...solution } = found;
          return {
            ...solution,
            ...homoOrbital && { homoOrbital: kind.toVector(homoOrbital) },
            ...lumoOrbital && { lumoOrbital: kind.toVector(lumoOrbital) },
          };
        },
      );
    },

    async response(fock, perturbation, options) {
      checkOptionNames("response", options, DENSITY_OPTIONS);
      return await supervise({ fock, perturbation }, options, DENSITY_MATRICES, (algebra, matrices, options) => {
        const [fock, perturbation, overlap, weights] = matrices;
        return findResponse(algebra, fock, perturbation, { ...options, overlap, weights });
      });
    },

    async chebyshev(given, f, options = {}) {
      checkOptionNames("chebyshev", options, { overlap: true, ...SOLVER_OPTIONS }, SHARED_OPTIONS);
      return await supervise({ a: given }, options, ["overlap"], async (algebra, [a, overlap], options) => {
        if (typeof f !== "function") throw new TypeError(`f must be a function, but is ${check.shown(f)}`);
        const checked = { ...options, overlap, method: checkedMethod(options, true) };
        const { extras: _, ...solution } = await drive(
          algebra,
          checked,
          (scope) => prepareChebyshev(algebra, scope, a, f, checked),
        );
        return solution;
      });
    },

    async solve(given, b, options = {}) {
      checkOptionNames<SolverOptions>("solve", options, SOLVER_OPTIONS, DENSITY_OPTIONS);
      return await supervise({ a: given }, options, [], async (algebra, [a], options) => {
        const solution = await solveSystem(algebra, a, kind.fromVector(b, a.rows, "b"), options);
        return { ...solution, vector: kind.toVector(solution.vector) };
      });
    },

    async spectralBounds(given, options = {}) {
      checkOptionNames("spectralBounds", options, { signal: true }, SHARED_OPTIONS);
      return await supervise({ a: given }, options, [], async (algebra, [a]) => {
        if (algebra.n === 0) return { lower: 0, upper: 0 };
        using _scope = algebra.scope();
        const { lower, upper } = await estimateSpectrum(algebra, checkedSymmetric(algebra, a, "a"), 0.005);
        return { lower, upper };
      });
    },

    mullikenPopulations(given, options = {}) {
      using stack = new DisposableStack();
      const [density, overlap] = open(stack, { density: given, overlap: options?.overlap }, ["overlap"]);
      // The populations of P alone would look plausible, so this slip must not pass.
      if ("dtype" in check.object(options, "options") && "rows" in options) {
        throw new TypeError("options must be an object such as { overlap }, but is a matrix");
      }
      checkOptionNames("mullikenPopulations", options, { overlap: true, atoms: true });
      return findPopulations(kind.algebra(density, {}), density, { overlap, atoms: options.atoms });
    },
  };
}
