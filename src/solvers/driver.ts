/** Prepares a problem, chooses a method, runs it and verifies the result. Nothing else tries again. */
import { type DType, EPSILON, SMALLEST } from "../dtype.ts";
import { checkedAccuracy } from "../multiply/request.ts";
import * as check from "../validate.ts";
import { warnOnce } from "../warn.ts";
import type { Algebra } from "./algebra/algebra.ts";
import type { Scope } from "./algebra/scope.ts";
import { clamp } from "./algebra/vectors.ts";
import { ACCURACY, TOLERANCE } from "./calibration.ts";
import { Budget, isDenseCheaper } from "./cost.ts";
import { attempt, type Diagnosis, Failure, type Reason } from "./failure.ts";
import { History } from "./history.ts";
import { canDiagonalise, requireEigensolver } from "./methods/dense/eigensystem.ts";
import { METHODS, type Solution, type SolveOptions } from "./options.ts";
import { Run } from "./run.ts";

/** One way to a result. It throws a `Failure` if it has none. */
export interface Method<M, Result> {
  /** As the solution gives it. */
  name: string;
  run(run: Run<M>): Promise<Result>;
  /** How many products it takes on a typical input. */
  products?: number;
  /** The failures of the method before it that it may cure. Default: all that are not the input's fault. */
  cures?: Reason[];
}

/** A result in the caller's basis and units, and what its check has measured. */
export interface Verified<M, Extras = unknown> {
  matrix: M;
  /** How far it is from solving its equation, relative to the equation's terms. */
  residual: number;
  /** Of the Frobenius norm of its error. */
  errorEstimate: number;
  /** The norm beside which that error is judged, where the exact result may be 0. Default: the result's own. */
  scale?: number;
  /** For a problem with a `defaultTolerance`: its error over what that default promises. */
  excess?: number;
  /** Further fields of the solution. */
  extras?: Extras;
}

/** A checked and prepared input, which can be solved at any τ. */
export interface Problem<M, Result, Extras = unknown> {
  /** In the order in which they are tried. */
  iterations: Method<M, Result>[];
  /** Diagonalises. */
  dense?(run: Run<M>): Promise<Result>;
  /** Whether a nearby problem has shown that to be cheaper. */
  prefersDense?: boolean;
  /** Whether it would lose digits that the iterations keep, and so must be asked for. */
  avoidsDense?: boolean;
  /** Undoes the preparation, and checks the result against its equations. */
  verify(run: Run<M>, result: Result): Verified<M, Extras> | Promise<Verified<M, Extras>>;
  /** The first τ to try for a `maxError`. It should aim at a fifth of that, since a miss costs a second run. */
  chooseTolerance(maxError: number): Promise<number>;
  /** The first τ to try, if the default is an accuracy and not a τ. */
  defaultTolerance?(): Promise<number>;
  /** What to tell the user when no method is left. It may throw an error of its own instead. */
  diagnose(failure: Failure, run: Run<M>): Diagnosis | Promise<Diagnosis>;
}

const CURABLE: Reason[] = ["diverged", "inaccurate", "wrong bounds", "unsuited", "unresolved"];

/**
 * Solves a problem. A method that fails gives way to the next that may cure its failure, and the last to diagonalising.
 * Unless the user has set τ, that is tightened at most twice: by the excess of the error, and then as far as it goes.
 *
 * @param prepare Checks the input, and does the work that all tries share, which the scope owns. It is not called
 * if n is 0.
 * @param hasDense If not, every `method` means the iteration. A purification's name always does.
 */
export async function drive<M, Result, Extras>(
  algebra: Algebra<M>,
  options: SolveOptions & { method?: string },
  prepare: (scope: Scope) => Problem<M, Result, Extras> | Promise<Problem<M, Result, Extras>>,
  hasDense = true,
): Promise<Solution<M> & Partial<Extras>> {
  const { maxError } = checkedAccuracy(options);
  const history = new History(options);
  const method = check.oneOf(options.method ?? "auto", METHODS, "method");
  const choice = hasDense ? method : "iterative";
  const conclude = ({ matrix, errorEstimate, extras }: Verified<M, Extras>, method: string) => {
    const { steps } = history;
    const residual = steps.at(-1)?.residual ?? 0;
    return { matrix, errorEstimate, method, iterations: steps.length, residual, history: steps, ...extras! };
  };
  if (algebra.n === 0) return conclude({ matrix: algebra.identity(), residual: 0, errorEstimate: 0 }, "none");
  if (choice === "dense") requireEigensolver(algebra);

  using scope = algebra.scope();
  const problem = await prepare(scope);
  const dense: Method<M, Result> | undefined = problem.dense && { name: "dense", run: problem.dense };
  let methods = choice === "dense" ? [dense!] : problem.iterations;
  let mayDiagonalise = choice === "auto" && dense !== undefined && !problem.avoidsDense;
  const isDenseOpen = (): boolean => mayDiagonalise &&= canDiagonalise(algebra);
  const switchToDense = (rest: Method<M, Result>[]): void => {
    methods = [dense!, ...rest];
    mayDiagonalise = false;
  };

  const usual = TOLERANCE.default[algebra.dtype];
  const tightest = TOLERANCE.tightest[algebra.dtype];
  const guessDefault = options.tolerance === undefined ? problem.defaultTolerance : undefined;
  const guessTolerance = maxError === undefined
    ? guessDefault
    : () => problem.chooseTolerance(Math.sqrt(algebra.copies) * maxError);
  let tolerance = options.tolerance ?? usual;
  let tightenings = guessTolerance ? 2 : 0;
  const isSmall = isDenseCheaper(algebra, methods.at(-1)!.products ?? 0, 0, 0);
  if ((problem.prefersDense || isSmall) && isDenseOpen()) switchToDense(methods);
  if (guessTolerance && methods[0] !== dense) {
    // A method will meet the same failure, and it is dealt with then.
    const guess = await attempt(guessTolerance());
    tolerance = clamp(guess instanceof Failure ? 0 : guess || 0, tightest, TOLERANCE.loosest);
  }
  /** Near the tightest τ, rounding loses more than skipping. */
  const tighten = (factor: number): boolean => {
    if (tightenings-- <= 0 || tolerance <= tightest) return false;
    tolerance = tightenings > 0 && tolerance * factor > TOLERANCE.alike * tightest ? tolerance * factor : tightest;
    return true;
  };

  let budget: Budget | undefined;
  while (true) {
    if (budget?.rulesOut(algebra, methods[0].products)) switchToDense(methods);
    const [method, ...rest] = methods;
    budget = mayDiagonalise ? new Budget(method.products ?? 0, isDenseOpen) : undefined;
    const run = new Run(algebra, method === dense ? 0 : tolerance, { record: history.record, budget });
    using ofTry = algebra.scope();
    try {
      const result = accept(run, await problem.verify(run, await method.run(run)), maxError);
      const excess = maxError === undefined ? result.excess ?? 0 : result.errorEstimate / maxError;
      if (excess > 1 && method !== dense && tighten((TOLERANCE.margin * excess) ** -TOLERANCE.overErrorPower)) continue;
      if (excess > 1 && guessTolerance && isDenseOpen()) throw new Failure("costly");
      if (excess > 1 && maxError !== undefined) {
        warnOutOfReach(algebra.dtype, "maxError", maxError, result.errorEstimate);
      }
      return scope.keep(ofTry.keep(conclude(result, method.name)));
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      const { reason } = failure;
      const isLoose = run.tolerance > TOLERANCE.alike * usual;
      // At a loose τ, noise may have feigned a fault of the input.
      const isCurable = CURABLE.includes(reason) || isLoose;
      const next = rest.findIndex(({ cures = CURABLE }) => cures.includes(reason));
      if (reason === "costly") switchToDense(methods);
      else if (next >= 0) methods = rest.slice(next);
      else if (isCurable && isDenseOpen()) switchToDense([]);
      else if ((isCurable || reason === "indefinite") && method !== dense && tighten(0)) methods = problem.iterations;
      else throw describeFailure(await problem.diagnose(failure, run), run, isLoose);
    }
  }
}

/** Ends the history with the result's residual, and gives its error in the user's terms. Noise is no result. */
function accept<M, Result extends Verified<M>>(run: Run<M>, result: Result, maxError = 0): Result {
  const { n, dtype, copies } = run.algebra;
  const norm = run.algebra.norm(result.matrix);
  // Merely storing the result rounds each element, by a third of the unit roundoff on average, or of the underflow.
  const storage = EPSILON[dtype] / 3 * norm + SMALLEST[dtype] * Math.ceil(n / 3);
  const allowed = Math.max(ACCURACY.noiseShare * (result.scale ?? norm), 8 * storage, Math.sqrt(copies) * maxError);
  if (!(result.residual <= ACCURACY.residual && result.errorEstimate <= allowed)) throw new Failure("inaccurate");
  run.record(result.residual);
  return { ...result, errorEstimate: Math.max(result.errorEstimate, storage) / Math.sqrt(copies) };
}

/** Names each possible cause, and each remedy. */
function describeFailure<M>({ cause, remedy }: Diagnosis, { algebra, tolerance }: Run<M>, isLoose: boolean): Error {
  const causes = isLoose ? `the tolerance ${tolerance} is too loose, or ${cause}` : cause;
  const remedies = [isLoose && "lower the tolerance", algebra.dtype === "f32" && "use f64", remedy].filter(Boolean);
  return new RangeError(`No convergence: ${causes}. To mend it, ${remedies.join(", or ")}`);
}

/** The result is then as good as the dtype allows, and the solution says how good that is. */
export function warnOutOfReach(dtype: DType, option: "maxError" | "tolerance", asked: number, reached: number): void {
  const field = option === "maxError" ? "errorEstimate" : "residual";
  const remedy = dtype === "f32" ? 'Use f64, with astype("f64"), or raise' : "Raise";
  warnOnce(
    `${option} out of reach in ${dtype}`,
    `${option} = ${asked} is out of reach: rounding in ${dtype} leaves about ${reached.toPrecision(2)}, which the ` +
      `solution has as ${field}. ${remedy} ${option}`,
  );
}
