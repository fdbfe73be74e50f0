/** What the solvers take and give, for every kind of matrix. */
import type { Matrix } from "../matrix.ts";
import {
  ACCURACY_OPTIONS,
  type Execution,
  EXECUTION_OPTIONS,
  type Supervision,
  SUPERVISION_OPTIONS,
} from "../multiply/request.ts";
import type { OptionNames } from "../options.ts";

/** One iteration of a solver. */
export interface Step {
  /** Counted from 1. */
  iteration: number;
  /** How far the iterate is from solving its equation, relative to the size of the equation's terms. */
  residual: number;
}

/** What a solver resolves to. */
export interface Solution<M = Matrix> {
  /** The result, in the dtype of the input. */
  matrix: M;
  /** The method that gave it: `"dense"`, or the name of an iteration. */
  method: string;
  /** The length of the history. */
  iterations: number;
  /** The residual of the last step, measured on the result itself. It is never above 0.01. */
  residual: number;
  /** An estimate of the Frobenius norm of the result's error, rounding included. */
  errorEstimate: number;
  /** Every step, as `onProgress` got it. */
  history: Step[];
}

/** The options of every solver. Give `tolerance` or `maxError`, or neither for the solver's default. */
export interface SolverOptions extends Execution, Supervision<Step> {
  /**
   * The τ of the products, on iterates scaled to a 2-norm of about 1, so it does not depend on the input's units.
   * Default: 1e-8 in f32, and 1e-15 in f64, where `density` takes the τ that keeps every element within 1e-8.
   */
  tolerance?: number;
  /**
   * The Frobenius norm of the error that the result may have. The solver chooses τ to suit, and starts again if its
   * `errorEstimate` turns out larger. If rounding puts it out of reach, the solver warns and returns its best.
   */
  maxError?: number;
  /** More steps than this are an error. By default, a solver gives up when more steps could only amplify noise. */
  maxIterations?: number;
  /**
   * `"dense"` diagonalises with the system's LAPACK, and `"iterative"` takes products alone. Default: `"auto"`, the
   * cheaper of the two. `inverse`, `inverseCholesky` and `exp` always iterate.
   */
  method?: "auto" | "dense" | "iterative";
}

/** The options of `chebyshev`. */
export interface ChebyshevOptions<M = Matrix> extends SolverOptions {
  /** The overlap S of a basis that is not orthogonal. The result is then Σ f(εᵢ)·cᵢ·cᵢᵀ, where A·cᵢ = εᵢ·S·cᵢ. */
  overlap?: M;
}

/** The options of `density`. `Given` is what may be passed for a matrix. */
export interface DensityOptions<M = Matrix, Given = M> extends Omit<SolverOptions, "method"> {
  /** The number of occupied orbitals, from 0 to n: an integer at zero temperature. Only `"mcweeny"` can do without. */
  occupied?: number;
  /** The overlap matrix of a basis that is not orthogonal. */
  overlap?: Given;
  /** `"auto"`, `"dense"` or `"iterative"`; or an iteration by name: `"sp2"`, `"trs4"` or `"mcweeny"`. */
  method?: string;
  /** An energy within the gap. `"mcweeny"` needs it, and the other methods do not use it. */
  chemicalPotential?: number;
  /**
   * The solution of a nearby problem, such as the last SCF cycle or MD step. It lends what it has found, also after its
   * matrix is disposed of. A misleading one costs time, never accuracy.
   */
  previous?: Pick<Solution<M>, "matrix">;
  /**
   * Whether to work in another order of the rows, in which products are cheaper. The result is always in the given
   * order. Default: if that pays. Distributed matrices keep their order.
   */
  reorder?: boolean;
  /** kT, in the units of the Fock matrix. Above 0, the occupations are Fermi–Dirac, and need no gap. Default: 0. */
  temperature?: number;
  /** Whether to find `homo`, `lumo` and their orbitals as well. */
  bandEdges?: boolean;
  /** Whether to form the energy-weighted density matrix as well, for Pulay forces. */
  energyWeighted?: boolean;
  /**
   * P and W are wanted only where this is not zero, and are zero elsewhere. The accuracy then holds for each element times
   * its |weight| over the largest. Pass the overlap for charges, energy and forces; or ones, for chosen elements.
   */
  weights?: Given;
}

/** What `density` resolves to. */
export interface DensitySolution<M = Matrix, Vector = Float64Array> extends Solution<M> {
  /** The band energy trace(matrix · fock), with no factor for spin. */
  energy: number;
  /** The energy at which a state is half full. Across a gap of very many kT it is some energy within the gap. */
  chemicalPotential: number;
  /** −Σ f·ln f + (1 − f)·ln(1 − f), with no factor for spin. The free energy is `energy` − kT·`entropy`. */
  entropy: number;
  /** With `bandEdges`: the highest level that is occupied at zero temperature, if there is one. */
  homo?: number;
  /** With `bandEdges`: the next level, if there is one. */
  lumo?: number;
  /** With `bandEdges`: the c with F·c = homo·S·c and cᵀ·S·c = 1. */
  homoOrbital?: Vector;
  /** And that of `lumo`. */
  lumoOrbital?: Vector;
  /** With `energyWeighted`: W = Σ fᵢ·εᵢ·cᵢ·cᵢᵀ. */
  energyWeighted?: M;
}

/** What `inverseCholesky` resolves to. */
export interface CholeskySolution<M = Matrix> extends Solution<M> {
  /** The natural logarithm of the determinant of A. */
  logDeterminant: number;
}

/** The options of `solve`. Give `tolerance` or `maxError`, or neither for the accuracy of the dtype. */
export interface SolveOptions extends Execution, Supervision<Step> {
  /** The largest residual ‖b − A·x‖ / ‖b‖. Default: 1e-8 in f32, and 1e-15 in f64, or as low as rounding allows. */
  tolerance?: number;
  /** The 2-norm of the error that x may have. If rounding puts it out of reach, the solver warns and returns its best. */
  maxError?: number;
  /** More steps than this are an error. By default, the solver gives up when the residual stagnates. */
  maxIterations?: number;
}

/** What `solve` resolves to. */
export interface VectorSolution<Vector = Float64Array> {
  /** x, in double precision whatever the dtype of A. */
  vector: Vector;
  /** Of the 2-norm of the error of x. It is rough, and mostly too high. */
  errorEstimate: number;
  /** The length of the history. */
  iterations: number;
  /** ‖b − A·x‖ / ‖b‖, measured on `vector` itself. */
  residual: number;
  /** Every step, as `onProgress` got it. The residuals before the last are the method's own estimates. */
  history: Step[];
}

/** The options of `mullikenPopulations`. */
export interface PopulationOptions<M = Matrix> {
  /** The overlap matrix of a basis that is not orthogonal. */
  overlap?: M;
  /** For each basis function, the number of its atom, counted from 0. */
  atoms?: ArrayLike<number>;
}

/** An interval that holds all eigenvalues. */
export interface SpectralBounds {
  /** No eigenvalue is smaller. */
  lower: number;
  /** No eigenvalue is larger. */
  upper: number;
}

export const METHODS = ["auto", "dense", "iterative", "sp2", "trs4", "mcweeny"] as const;

export const SOLVER_OPTIONS: OptionNames<SolverOptions> = {
  ...ACCURACY_OPTIONS,
  maxIterations: true,
  method: true,
  ...SUPERVISION_OPTIONS,
  ...EXECUTION_OPTIONS,
};
export const DENSITY_OPTIONS: OptionNames<DensityOptions> = {
  occupied: true,
  overlap: true,
  chemicalPotential: true,
  previous: true,
  reorder: true,
  temperature: true,
  bandEdges: true,
  energyWeighted: true,
  weights: true,
  ...SOLVER_OPTIONS,
};
