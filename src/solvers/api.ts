/** Every public solver, once, for any kind of matrix. */
import { superviseSolver } from "../display/notebook.ts";
import { requireSameDType } from "../matrix.ts";
import { checkSupervision } from "../multiply/request.ts";
import { checkOptionNames } from "../options.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra/algebra.ts";
import type { Scope } from "./algebra/scope.ts";
import { drive, type Problem } from "./driver.ts";
import type { Kind, Snapshot } from "./kind.ts";
import {
  type ChebyshevOptions,
  type CholeskySolution,
  DENSITY_OPTIONS,
  type DensityOptions,
  type DensitySolution,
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

/** Ignoring an overlap would solve another problem, unless the matrix may be the overlap itself. */
const { overlap: _, ...ALL_BUT_OVERLAP } = DENSITY_OPTIONS;

/** For each solver its options, and those of `density` that it ignores, so that one object can serve several calls. */
const OPTIONS = {
  density: [DENSITY_OPTIONS, {}],
  response: [DENSITY_OPTIONS, {}],
  chebyshev: [{ overlap: true, ...SOLVER_OPTIONS }, ALL_BUT_OVERLAP],
  sqrt: [SOLVER_OPTIONS, DENSITY_OPTIONS],
  inverseSqrt: [SOLVER_OPTIONS, DENSITY_OPTIONS],
  inverse: [SOLVER_OPTIONS, DENSITY_OPTIONS],
  inverseCholesky: [SOLVER_OPTIONS, DENSITY_OPTIONS],
  solve: [SOLVER_OPTIONS, DENSITY_OPTIONS],
  sign: [SOLVER_OPTIONS, ALL_BUT_OVERLAP],
  exp: [SOLVER_OPTIONS, ALL_BUT_OVERLAP],
  spectralBounds: [{ signal: true }, ALL_BUT_OVERLAP],
} as const;
const ALWAYS_ITERATE = ["inverse", "inverseCholesky", "exp"];

/** Checks and prepares the input of a function of one matrix. The scope owns what all tries share. */
type Prepare<M, Result, Extras> = (
  algebra: Algebra<M>,
  a: M,
  options: ChebyshevOptions<M>,
  scope: Scope,
) => Problem<M, Result, Extras> | Promise<Problem<M, Result, Extras>>;

/** The matrices of a call besides its first. */
type Others<M> = { perturbation?: M; overlap?: M; weights?: M };

/** Gives the solvers their checks, their snapshots of the input, and in a notebook a bar and the Stop button. */
export function defineSolvers<M extends Shape & Given, Given, Vector, GivenVector = ArrayLike<number>>(
  kind: Kind<M, Given, Vector>,
): Solvers<M, Given, Vector, GivenVector> {
  /** Snapshots of the named matrices. The first must be square, and the others like it. */
  function open(stack: DisposableStack, given: Record<string, Given>): [M, Others<M>] {
    const [[name, a], ...others] = Object.entries(given).map(([name, matrix]) => {
      return [name, stack.use(kind.snapshot(matrix, name)).matrix] as const;
    });
    const n = a.rows;
    if (a.cols !== n) throw new RangeError(`${name} must be square, but is ${n}×${a.cols}`);
    for (const [other, b] of others) {
      if (other !== "weights") requireSameDType(a, b, `use ${name} and ${other}`);
      if (b.rows === n && b.cols === n) continue;
      throw new RangeError(`${other} must be ${n}×${n} like ${name}, but is ${b.rows}×${b.cols}`);
    }
    return [a, Object.fromEntries(others)];
  }

  /** Runs a solver on snapshots of its matrices, those among the options included. */
  async function call<Options extends SolveOptions, Result>(
    name: keyof typeof OPTIONS,
    given: Record<string, Given>,
    options: Options,
    solve: (algebra: Algebra<M>, a: M, options: Options & Others<M>) => Promise<Result>,
  ): Promise<Result> {
    const [names, ignored] = OPTIONS[name];
    checkOptionNames<object>(name, options, names, ignored);
    return await superviseSolver(options, async (options) => {
      using stack = new DisposableStack();
      const optional = ["overlap", "weights"].filter((key) => key in names && Object(options)[key] !== undefined);
      const [a, others] = open(stack, {
        ...given,
        ...Object.fromEntries(optional.map((key) => [key, Object(options)[key]])),
      });
      checkSupervision(check.object(options, "options"));
      const algebra = kind.algebra(a, options);
      if (algebra.local) options.signal?.throwIfAborted();
      return await solve(algebra, a, { ...options, ...others });
    });
  }

  /** A function of one matrix. */
  function define<Result, Extras>(name: keyof typeof OPTIONS, prepare: Prepare<M, Result, Extras>) {
    return (a: Given, options: SolverOptions = {}) => {
      return call(name, { a }, options, (algebra, a, options) => {
        return drive(algebra, options, (scope) => prepare(algebra, a, options, scope), !ALWAYS_ITERATE.includes(name));
      });
    };
  }

  return {
    sqrt: define("sqrt", (algebra, a) => prepareRoot(algebra, a, "y")),
    inverseSqrt: define("inverseSqrt", (algebra, a) => prepareRoot(algebra, a, "z")),
    sign: define("sign", prepareSign),
    inverse: define("inverse", prepareInverse),
    exp: define("exp", prepareExp),
    chebyshev: (a, f, options) => define("chebyshev", (...input) => prepareChebyshev(f, ...input))(a, options),
    async inverseCholesky(a, options) {
      const solution = await define("inverseCholesky", prepareCholesky)(a, options);
      // An empty matrix has had no factorization. A copy of the solution would lose its card in a notebook.
      return Object.assign(solution, { logDeterminant: solution.logDeterminant ?? 0 });
    },
    response: (fock, perturbation, options) => call("response", { fock, perturbation }, options, findResponse),

    density(fock, options) {
      return call("density", { fock }, options, async (...input) => {
        const snapshot = (matrix: M): Snapshot<M> => kind.snapshot(matrix, "previous");
        const { homoOrbital, lumoOrbital, ...solution } = await findDensity(...input, snapshot);
        return {
          ...solution,
          ...homoOrbital && { homoOrbital: kind.toVector(homoOrbital) },
          ...lumoOrbital && { lumoOrbital: kind.toVector(lumoOrbital) },
        };
      });
    },

    solve(a, b, options = {}) {
      return call("solve", { a }, options, async (algebra, a, options) => {
        const solution = await solveSystem(algebra, a, kind.fromVector(b, a.rows, "b"), options);
        return { ...solution, vector: kind.toVector(solution.vector) };
      });
    },

    spectralBounds(a, options = {}) {
      return call("spectralBounds", { a }, options, async (algebra, a) => {
        if (algebra.n === 0) return { lower: 0, upper: 0 };
        using _scope = algebra.scope();
        // The manual promises bounds that are at most 1% too wide.
        const { lower, upper } = await estimateSpectrum(algebra, checkedSymmetric(algebra, a, "a"), 0.005);
        return { lower, upper };
      });
    },

    mullikenPopulations(density, options = {}) {
      using stack = new DisposableStack();
      const [p, { overlap }] = open(stack, {
        density,
        ...options?.overlap !== undefined && { overlap: options.overlap },
      });
      // The populations of P alone would look plausible, so this slip must not pass.
      if ("dtype" in check.object(options, "options") && "rows" in options) {
        throw new TypeError("options must be an object such as { overlap }, but is a matrix");
      }
      checkOptionNames("mullikenPopulations", options, { overlap: true, atoms: true });
      return findPopulations(kind.algebra(p, {}), p, { overlap, atoms: options.atoms });
    },
  };
}
