/** What all solvers share: their options, the history, the search for a τ that meets `maxError`, and failure. */
import type { DType } from "../dtype.ts";
import type { Matrix } from "../matrix.ts";
import { checkedAccuracy, checkSupervision, type Execution, type Supervision } from "../multiply/request.ts";
import * as check from "../validate.ts";
import { warnOnce } from "../warn.ts";
import { type Algebra, countCopies, type Terms } from "./algebra.ts";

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
  /** The residual of the last step, measured on the result itself. It is never above 0.01. */
  residual: number;
  /** An estimate of the Frobenius norm of the result's error, rounding included. */
  errorEstimate: number;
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
   * The Frobenius norm of the error that the result may have. The solver chooses τ to suit, and starts again if its
   * `errorEstimate` turns out larger. If rounding puts it out of reach, the solver warns and returns its best.
   */
  maxError?: number;
  /** More steps than this are an error. By default, a solver gives up when more steps could only amplify noise. */
  maxIterations?: number;
}

/** A solver's own part of the message for a failure to converge. `Run.failure` adds the advice on τ and f64. */
export interface Diagnosis {
  cause: string;
  remedy: string;
}

/** The result of one run. */
export interface Outcome<M> {
  /** No later run may need it: it is disposed of if it is not accurate enough. */
  matrix: M;
  /** Of the Frobenius norm of the error, rounding included. */
  errorEstimate: number;
}

/** A problem whose input is checked, and which can be solved at any τ. */
export interface Problem<M> {
  /** The first τ to try for a `maxError`. It should aim at a fifth of that, since a miss costs a second run. */
  chooseTolerance(maxError: number): Promise<number>;
  attempt(run: Run<M>): Promise<Outcome<M>>;
  /** What the attempts share, and is disposed of after the last. */
  temporaries?: M[];
}

/** The unit roundoff. */
export const EPSILON: Record<DType, number> = { f32: 2 ** -24, f64: 2 ** -53 };
/** At this τ, skipping loses about as much as rounding. */
export const DEFAULT_TOLERANCE: Record<DType, number> = { f32: 1e-8, f64: 1e-15 };
const SMALLEST: Record<DType, number> = { f32: 2 ** -149, f64: Number.MIN_VALUE };
/** A result with a larger residual is wrong, not merely inaccurate. */
export const MAX_RESIDUAL = 0.01;
/** The loosest τ that is tried for a `maxError`. */
const LOOSEST_TOLERANCE = 1e-5;
/** The tightest τ that is tried for a `maxError`. Below ten times this, rounding loses more than skipping. */
const TIGHTEST_TOLERANCE: Record<DType, number> = { f32: 1e-10, f64: 1e-17 };

/** A failure that a tighter τ might cure. */
export class ConvergenceError extends RangeError {}

/** The error for a history that has reached `maxIterations`. */
export function makeMaxIterationsError(history: Step[]): RangeError {
  const reached = history.at(-1)!.residual.toPrecision(2);
  return new RangeError(
    `No convergence within maxIterations = ${history.length}: the residual is ${reached}. Raise it, or leave it out`,
  );
}

/** One run of a solver, at one τ. */
export class Run<M> {
  /** The relative error of one product, from skipping or from rounding. */
  readonly noise: number;

  /** @param record Adds a step with this residual to the history. */
  constructor(readonly algebra: Algebra<M>, readonly tolerance: number, readonly record: (residual: number) => void) {
    this.noise = Math.max(tolerance, EPSILON[algebra.dtype]);
  }

  /** A product at `factor` times τ, by default without the tiles that are too small to matter at that accuracy. */
  multiply(a: M, b: M, terms: Terms<M>, factor = 1): Promise<M> {
    const tolerance = Math.min(factor * this.tolerance, Number.MAX_VALUE);
    return this.algebra.multiply(a, b, { dropBelow: tolerance * Math.abs(terms.alpha ?? 1), ...terms, tolerance });
  }

  /** Fails if the residual shows that a result is wrong. */
  requireSmall(residual: number, diagnosis: Diagnosis): void {
    if (!(residual <= MAX_RESIDUAL)) throw this.failure(diagnosis);
  }

  /** Records a step whose residual was measured on its result, or fails if that is too large. */
  accept(residual: number, diagnosis: Diagnosis): void {
    this.requireSmall(residual, diagnosis);
    this.record(residual);
  }

  /** The error to throw when the iteration does not converge. It names each possible cause, and each remedy. */
  failure(diagnosis: Diagnosis): RangeError {
    return new ConvergenceError(this.#describe(diagnosis));
  }

  /** The error to throw on seeing the cause itself. It is final, unless a loose τ may have feigned that cause. */
  refusal(diagnosis: Diagnosis): RangeError {
    return this.#isLoose ? this.failure(diagnosis) : new RangeError(this.#describe(diagnosis));
  }

  get #isLoose(): boolean {
    return this.tolerance > 10 * DEFAULT_TOLERANCE[this.algebra.dtype];
  }

  #describe({ cause, remedy }: Diagnosis): string {
    const causes = this.#isLoose ? `the tolerance ${this.tolerance} is too loose, or ${cause}` : cause;
    const remedies: string[] = [];
    if (this.#isLoose) remedies.push("lower the tolerance");
    if (this.algebra.dtype === "f32") remedies.push("use f64");
    remedies.push(remedy);
    return `No convergence: ${causes}. To mend it, ${remedies.join(", or ")}`;
  }
}

/**
 * Checks the options, and attempts the problem until the result is accurate enough.
 *
 * @param prepare Checks the input, and does the work that all attempts share. It is not called if n is 0.
 */
export async function runSolver<M>(
  algebra: Algebra<M>,
  options: SolverOptions,
  prepare: () => Promise<Problem<M>>,
): Promise<Solution<M>> {
  const { maxError } = checkedAccuracy(options);
  const { n, dtype } = algebra;
  const { tolerance = DEFAULT_TOLERANCE[dtype], maxIterations = Number.MAX_SAFE_INTEGER, onProgress } = options;
  check.integerIn(maxIterations, 1, Number.MAX_SAFE_INTEGER, "maxIterations");
  checkSupervision(options);

  const normUnit = Math.sqrt(countCopies(algebra));
  const history: Step[] = [];
  const record = (residual: number): void => {
    if (history.length === maxIterations) throw makeMaxIterationsError(history);
    history.push({ iteration: history.length + 1, residual });
    onProgress?.({ ...history.at(-1)! });
  };
  const toSolution = (result: Outcome<M>, temporaries: M[] = []): Solution<M> => {
    algebra.dispose(...temporaries);
    return { ...result, iterations: history.length, residual: history.at(-1)?.residual ?? 0, history };
  };

  if (n === 0) return toSolution({ matrix: await algebra.fromDiagonal(new Float64Array(0)), errorEstimate: 0 });
  const { chooseTolerance, attempt, temporaries = [] } = await prepare();
  const runAt = async (tau: number): Promise<Outcome<M>> => {
    const { matrix, errorEstimate } = await attempt(new Run(algebra, tau, record));
    // Merely storing the result rounds each element, by a third of the unit roundoff on average, or of the underflow.
    const storage = EPSILON[dtype] / 3 * await algebra.norm(matrix) + SMALLEST[dtype] * Math.ceil(n / 3);
    return { matrix, errorEstimate: Math.max(errorEstimate, storage) / normUnit };
  };
  if (maxError === undefined) return toSolution(await runAt(tolerance), temporaries);

  const guess = await chooseTolerance(normUnit * maxError);
  const result = await meetMaxError(algebra, maxError, Math.min(guess || 0, LOOSEST_TOLERANCE), runAt);
  if (result.errorEstimate > maxError) {
    const remedy = dtype === "f32" ? 'Use f64, with astype("f64"), or raise maxError' : "Raise maxError";
    warnOnce(
      `maxError out of reach in ${dtype}`,
      `maxError = ${maxError} is out of reach: rounding in ${dtype} leaves an error of about ` +
        `${result.errorEstimate.toPrecision(2)}, which the solution has as errorEstimate. ${remedy}`,
    );
  }
  return toSolution(result, temporaries);
}

/** Tries the guessed τ, then the τ that its error suggests, then the tightest. It stops once rounding is the limit. */
async function meetMaxError<M>(
  algebra: Algebra<M>,
  maxError: number,
  guess: number,
  runAt: (tolerance: number) => Promise<Outcome<M>>,
): Promise<Outcome<M>> {
  const tightest = TIGHTEST_TOLERANCE[algebra.dtype];
  let tolerance = guess;
  for (let tries = 0; tries < 2 && tolerance > 10 * tightest; tries++) {
    try {
      const result = await runAt(tolerance);
      const excess = result.errorEstimate / maxError;
      if (excess <= 1) return result;
      algebra.dispose(result.matrix);
      // The error falls a little more slowly than τ.
      tolerance /= (4 * excess) ** 1.2;
    } catch (failure) {
      if (!(failure instanceof ConvergenceError)) throw failure;
      break;
    }
  }
  return runAt(tightest);
}
