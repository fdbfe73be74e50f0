/** What all solvers share: their options, the history, the search for a τ that meets `maxError`, and failure. */
import type { DType } from "../dtype.ts";
import type { Matrix } from "../matrix.ts";
import { checkedAccuracy, checkSupervision, type Execution, type Supervision } from "../multiply/request.ts";
import * as check from "../validate.ts";
import type { Algebra, Terms } from "./algebra.ts";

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
  /** The length of the history. */
  iterations: number;
  /** That of the last step, measured on the result itself. It is never above 0.01. */
  residual: number;
  /** Every step, as `onProgress` got it. */
  history: Step[];
}

/** The options of every solver. Give `tolerance` or `maxError`, or neither for the accuracy of the dtype. */
export interface SolverOptions extends Execution, Supervision<Step> {
  /**
   * The τ of the products, on iterates scaled to a 2-norm of about 1, so it does not depend on the input's units.
   * Default: 1e-8 in f32, and 1e-15 in f64.
   */
  tolerance?: number;
  /**
   * The Frobenius norm of the error that the result may have. The solver estimates its error, and starts again with a
   * tighter τ if that is too large. Rounding comes on top.
   */
  maxError?: number;
  /** More steps than this are an error. By default, a solver gives up when more steps could only amplify noise. */
  maxIterations?: number;
}

/** Why an iteration may have failed, apart from τ, and what helps, apart from f64. */
export interface Diagnosis {
  cause: string;
  remedy: string;
}

/** The result of one run. */
export interface Outcome<M> {
  matrix: M;
  /** Estimates the Frobenius norm of the error. */
  error(): Promise<number>;
}

export const EPSILON: Record<DType, number> = { f32: 2 ** -24, f64: 2 ** -53 };
const DEFAULT_TOLERANCE: Record<DType, number> = { f32: 1e-8, f64: 1e-15 };
/** A result with a larger residual is wrong, not merely inaccurate. */
const LARGEST_RESIDUAL = 0.01;
/** For `maxError`: the error of a well-conditioned problem per row and unit of τ, and the loosest τ to try. */
const TYPICAL_ERROR = 1e3;
const LOOSEST = 1e-5;
/** An estimate of the error may be low by this factor. */
const SAFETY = 3;

/** A failure that a tighter τ might cure. */
class Unconverged extends RangeError {}

/** One run of a solver, at one τ. */
export class Run<M> {
  /** The relative size of what one product gets wrong. */
  readonly noise: number;

  constructor(readonly algebra: Algebra<M>, readonly tolerance: number, readonly record: (residual: number) => void) {
    this.noise = Math.max(tolerance, EPSILON[algebra.dtype]);
  }

  /** A product at `factor` times τ, without the tiles that are too small to matter at that accuracy. */
  async multiply(a: M, b: M, terms: Terms<M>, factor = 1): Promise<M> {
    const tolerance = Math.min(factor * this.tolerance, Number.MAX_VALUE);
    const product = await this.algebra.multiply(a, b, { ...terms, tolerance });
    return this.algebra.dropTiles(product, tolerance * Math.abs(terms.alpha ?? 1));
  }

  requireSmall(residual: number, diagnosis: Diagnosis): void {
    if (!(residual <= LARGEST_RESIDUAL)) throw this.failure(diagnosis);
  }

  /** Records a step whose residual was measured on its result, or fails if that is too large. */
  accept(residual: number, diagnosis: Diagnosis): void {
    this.requireSmall(residual, diagnosis);
    this.record(residual);
  }

  failure({ cause, remedy }: Diagnosis): RangeError {
    const { tolerance, algebra: { dtype } } = this;
    const loose = tolerance > 10 * DEFAULT_TOLERANCE[dtype];
    const causes = loose ? `the tolerance ${tolerance} is too loose, or ${cause}` : cause;
    const remedies = [loose && "lower the tolerance", dtype === "f32" && "use f64", remedy].filter(Boolean);
    return new Unconverged(`No convergence: ${causes}. To mend it, ${remedies.join(", or ")}`);
  }
}

/** Checks the options, and runs `attempt` until it is accurate enough. `scale` guesses the result's 2-norm. */
export async function solve<M>(
  algebra: Algebra<M>,
  options: SolverOptions,
  prepare: () => Promise<{ scale: number; attempt: (run: Run<M>) => Promise<Outcome<M>> }>,
): Promise<Solution<M>> {
  const { maxError } = checkedAccuracy(options);
  const { n, dtype } = algebra;
  const { tolerance = DEFAULT_TOLERANCE[dtype], maxIterations = Number.MAX_SAFE_INTEGER, onProgress } = options;
  check.integerIn(maxIterations, 1, Number.MAX_SAFE_INTEGER, "maxIterations");
  checkSupervision(options);

  const history: Step[] = [];
  const record = (residual: number): void => {
    if (history.length === maxIterations) {
      const reached = history.at(-1)!.residual.toPrecision(2);
      throw new RangeError(
        `No convergence within maxIterations = ${maxIterations}: the residual is ${reached}. Raise it, or leave it out`,
      );
    }
    history.push({ iteration: history.length + 1, residual });
    onProgress?.({ ...history.at(-1)! });
  };
  const solution = (matrix: M): Solution<M> => {
    return { matrix, iterations: history.length, residual: history.at(-1)?.residual ?? 0, history };
  };

  if (n === 0) return solution(await algebra.fromDiagonal(new Float64Array(0)));
  const { scale, attempt } = await prepare();
  const runAt = (tau: number) => attempt(new Run(algebra, tau, record));
  if (maxError === undefined) return solution((await runAt(tolerance)).matrix);
  const guess = Math.min(maxError / (TYPICAL_ERROR * Math.sqrt(n) * scale) || 0, LOOSEST);
  return solution(await within(maxError, guess, DEFAULT_TOLERANCE[dtype] / 100, runAt));
}

/** Tries the guess, then what its error suggests, then the tightest τ, below which rounding rules. */
async function within<M>(
  maxError: number,
  guess: number,
  tightest: number,
  runAt: (tolerance: number) => Promise<Outcome<M>>,
): Promise<M> {
  for (let tolerance = guess, tries = 0; tries < 2 && tolerance > tightest; tries++) {
    try {
      const { matrix, error } = await runAt(tolerance);
      const excess = SAFETY * await error() / maxError;
      if (excess <= 1) return matrix;
      // The error falls a little more slowly than τ.
      tolerance /= 4 * excess ** 1.3;
    } catch (failure) {
      if (!(failure instanceof Unconverged)) throw failure;
      break;
    }
  }
  return (await runAt(tightest)).matrix;
}
