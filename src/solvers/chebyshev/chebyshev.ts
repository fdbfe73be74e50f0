/** Any smooth function of a symmetric matrix, as a sum of Chebyshev polynomials. */
import type { Matrix } from "../../matrix.ts";
import * as check from "../../validate.ts";
import { warnOnce } from "../../warn.ts";
import type { Algebra } from "../algebra.ts";
import { replace, requireWithinRange } from "../operations.ts";
import { applyToAll, asOperator, compose, subtract } from "../operators.ts";
import { estimateNormFromImages, estimateTwoNorm, makeProbes } from "../probes.ts";
import {
  DEFAULT_TOLERANCE,
  EPSILON,
  type Outcome,
  type Run,
  runSolver,
  type Solution,
  type SolverOptions,
} from "../run.ts";
import { checkedSymmetric } from "../symmetry.ts";
import { expandFunction, type Expansion } from "./expansion.ts";
import { chooseBlockSize, loosenForSeries, Polynomials, seriesOperator, sumSeries } from "./polynomials.ts";
import { estimateSlope, sumTails } from "./series.ts";
import { reduceToStandard, type StandardForm } from "./standard_form.ts";
import { applyStretch, type Iterate, type Stretch } from "./stretch.ts";

/** The options of {@linkcode chebyshev}. */
export interface ChebyshevOptions<M = Matrix> extends SolverOptions {
  /** The overlap S of a basis that is not orthogonal. The result is then Σ f(εᵢ)·cᵢ·cᵢᵀ, where A·cᵢ = εᵢ·S·cᵢ. */
  overlap?: M;
}

/** The relative truncation error stays below this however large `maxError` is, so that the residual is acceptable. */
const MAX_TRUNCATION_ERROR = 1e-3;
/** The share of `maxError` that is given to the truncation of the series. */
const TRUNCATION_SHARE = 0.4;
/** Skipping gives an error of about this times τ·√n, relative to the magnitude of f. */
const TYPICAL_ERROR = 20;
/** A result is mostly noise if its error is above this share of it. */
const MAX_NOISE = 0.1;

/** The generic form of `chebyshev`. */
export async function chebyshevIn<M>(
  algebra: Algebra<M>,
  given: M,
  f: (x: number) => number,
  options: ChebyshevOptions<M>,
): Promise<Solution<M>> {
  if (typeof f !== "function") throw new TypeError(`f must be a function, but is ${check.shown(f)}`);
  const { dtype } = algebra;
  const { tolerance = DEFAULT_TOLERANCE[dtype], maxError, overlap } = options;
  return await runSolver(algebra, options, async () => {
    const a = await checkedSymmetric(algebra, given, "a");
    // The slope of f amplifies an error in A, and is not known yet. So the way there takes no looser τ than the default.
    const standard = await reduceToStandard(algebra, a, overlap, Math.min(tolerance, DEFAULT_TOLERANCE[dtype]));
    const toRelative = (error: number, magnitude: number): number => error / magnitude / standard.unit.frobenius;
    const expansion = await expandFunction(algebra, standard, f, (magnitude) => {
      const allowed = maxError === undefined ? options.tolerance : TRUNCATION_SHARE * toRelative(maxError, magnitude);
      return Math.max(Math.min(allowed ?? 0, MAX_TRUNCATION_ERROR), EPSILON[dtype]);
    });
    return {
      chooseTolerance: (maxError) => Promise.resolve(toRelative(maxError, expansion.magnitude) / 5 / TYPICAL_ERROR),
      attempt: (run) => evaluateExpansion(run, standard, expansion, maxError),
      temporaries: [a, standard.matrix].filter((matrix) => matrix !== given),
    };
  });
}

async function evaluateExpansion<M>(
  run: Run<M>,
  standard: StandardForm<M>,
  expansion: Expansion,
  maxError = 0,
): Promise<Outcome<M>> {
  const { algebra } = run;
  const { n, dtype } = algebra;
  const { basis, w, wTransposed, unit } = standard;
  const { stretch, coefficients, magnitude, truncationError } = expansion;
  const probes = makeProbes(n);
  const iterate = await applyStretch(run, stretch, standard, await applyToAll(wTransposed, probes));
  const sum = await basis.fromOrthogonal(run, await sumExpansion(run, iterate.matrix, expansion));

  // The sum is checked against A itself where that is cheap. Otherwise the iterate's error comes on top.
  const isDirect = stretch.steps.length === 0 && !basis.overlap;
  const y = isDirect ? stretch.mapLinearly(standard.exact) : asOperator(algebra, iterate.matrix);
  const residual = subtract(asOperator(algebra, sum), compose(w, seriesOperator(y, coefficients), wTransposed));
  const measured = estimateNormFromImages(await applyToAll(residual, probes));
  const inherited = isDirect ? 0 : estimateSlope(coefficients) * await measureIterate(standard, stretch, iterate);
  const diagnosis = {
    cause: `f varies too fast for ${dtype}${basis.overlap ? " at the overlap's condition number" : ""}`,
    remedy: "smooth f",
  };
  run.accept(await estimateTwoNorm(n, residual) / unit.two + inherited / unit.frobenius + truncationError, diagnosis);
  algebra.dispose(iterate.matrix);

  const error = Math.hypot(measured, inherited, truncationError * unit.frobenius);
  const norm = await algebra.norm(sum);
  const isZero = coefficients.every((coefficient) => coefficient === 0);
  if (!isZero && error > MAX_NOISE * norm && magnitude * error > maxError) reportNoise(run, expansion);
  requireWithinRange(magnitude * (norm / n), dtype, "f(a)");
  const matrix = replace(algebra, sum, await algebra.scale(magnitude, sum));
  return { matrix, errorEstimate: magnitude * error };
}

/** The Frobenius norm of the iterate's error, in the caller's basis. */
async function measureIterate<M>(standard: StandardForm<M>, stretch: Stretch, iterate: Iterate<M>): Promise<number> {
  // The probes are rounded too, and may share the rounding of a tiny matrix.
  const unseen = EPSILON.f64 * stretch.reach / stretch.radius * standard.unit.two;
  return Math.max(estimateNormFromImages(await applyToAll(standard.w, iterate.errors)), unseen);
}

/** Σ cₖ·Tₖ(Y). Each product is a step of the history, with the terms still to come as its residual. */
async function sumExpansion<M>(run: Run<M>, y: M, { coefficients, truncationError }: Expansion): Promise<M> {
  const tails = sumTails(coefficients);
  let summed = 1;
  const record = (): void => run.record(tails[summed + 1] + truncationError);
  const blockSize = chooseBlockSize(run.algebra, coefficients.length - 1);
  using polynomials = new Polynomials(run, y, blockSize, loosenForSeries(run, coefficients), record);
  return await sumSeries(polynomials, coefficients, (degree) => {
    summed = degree;
    record();
  });
}

/** The error is small beside the largest value of f, but not beside the result. */
function reportNoise<M>(run: Run<M>, { overshoots, magnitude }: Expansion): void {
  if (overshoots) {
    throw run.failure({
      cause: "f grows too steeply just outside the spectrum, so that its values on the spectrum are lost in the error",
      remedy: "let f level off there; for an exponential, use exp",
    });
  }
  warnOnce(
    "chebyshev's result is noise",
    `chebyshev's errorEstimate is above a tenth of its result: f reaches ${magnitude.toPrecision(2)}, but is far ` +
      "smaller at most eigenvalues. To resolve the result, ask for more accuracy, or cap f between the eigenvalues",
  );
}
