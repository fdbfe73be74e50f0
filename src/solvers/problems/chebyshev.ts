/** `chebyshev`: any function of a symmetric matrix. */
import { EPSILON } from "../../dtype.ts";
import * as check from "../../validate.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { estimateNormFromImages, makeProbes } from "../algebra/operator.ts";
import type { Scope } from "../algebra/scope.ts";
import { clamp } from "../algebra/vectors.ts";
import { COST, ERROR_PER_TOLERANCE, SCAN, SERIES, TOLERANCE } from "../calibration.ts";
import type { Problem, Verified } from "../driver.ts";
import type { Diagnosis } from "../failure.ts";
import { countWork, expandFunction, type Expansion } from "../methods/series/expansion.ts";
import {
  chooseBlockSize,
  loosenForSeries,
  Polynomials,
  seriesOperator,
  sumSeries,
} from "../methods/series/polynomials.ts";
import { estimateSlope, sumTails } from "../methods/series/series.ts";
import { applyStretch } from "../methods/series/stretch.ts";
import type { ChebyshevOptions, SpectralBounds } from "../options.ts";
import { Basis } from "../prepare/basis.ts";
import { requireWithinRange } from "../prepare/scaling.ts";
import { reduceToStandard, type StandardForm } from "../prepare/standard_form.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import { Run } from "../run.ts";
import { diagnoseOverlap } from "../verify/overlap.ts";
import { evaluateByDiagonalising } from "./dense.ts";

/** f(A) / magnitude in the caller's basis, with its error in those units. */
type Evaluated<M> = Verified<M> & { magnitude: number };

/** Checks and prepares the input of `chebyshev`. */
export async function prepareChebyshev<M>(
  givenFunction: (x: number) => number,
  algebra: Algebra<M>,
  a: M,
  options: ChebyshevOptions<M>,
  scope: Scope,
): Promise<Problem<M, Evaluated<M>>> {
  const { n, dtype } = algebra;
  const { tolerance = Infinity, maxError, overlap } = options;
  if (typeof givenFunction !== "function") {
    throw new TypeError(`f must be a function, but is ${check.shown(givenFunction)}`);
  }
  const f = (x: number): number => checkedValue(givenFunction(x), x);
  const basis = await Basis.prepare(algebra, checkedSymmetric(algebra, a, "a"), { overlap });

  // The expansion does not depend on the τ of a try, so all tries share one.
  let standard: StandardForm<M>;
  let expansion: Promise<Expansion> | undefined;
  let overshoots = false;
  let denseAdvice = ', or use the method "dense"';
  const expand = async (): Promise<Expansion> => {
    // The slope of f amplifies an error in A, and is not known yet. So the way there takes no looser τ than the default.
    const run = new Run(algebra, Math.min(tolerance, TOLERANCE.default[dtype]));
    standard = scope.take(await reduceToStandard(run, basis));
    const found = await expandFunction(algebra, standard, f, (magnitude) => {
      const share = maxError && SERIES.truncationShare * maxError / magnitude / standard.unit.frobenius;
      return clamp(share ?? options.tolerance ?? 0, EPSILON[dtype], SERIES.loosest);
    });
    overshoots = found.overshoots;
    return found;
  };

  return {
    iterations: [{
      name: "chebyshev",
      products: COST.products.chebyshev,
      async run(run) {
        const found = await (expansion ??= expand());
        run.settings.budget?.expect(countWork(algebra, found));
        return sumAndCheck(run, basis, standard, found);
      },
    }],
    dense() {
      denseAdvice = "";
      return evaluateByDiagonalising(basis, f);
    },
    prefersDense: n <= SCAN.searchableSize,
    verify(_run, { matrix, magnitude, residual, errorEstimate }) {
      requireWithinRange(magnitude * (algebra.norm(matrix) / n), dtype, "f(a)");
      return { matrix: algebra.scale(magnitude, matrix), residual, errorEstimate: magnitude * errorEstimate };
    },
    async chooseTolerance(maxError) {
      const { magnitude } = await (expansion ??= expand());
      return maxError / magnitude / standard.unit.frobenius / ERROR_PER_TOLERANCE.series;
    },
    async diagnose(failure, run) {
      const { interval, pole } = failure.evidence;
      if (interval) throw describeRoughness(f, denseAdvice, interval, pole);
      return await diagnoseOverlap(run, basis, failure) ?? diagnoseSteepness(basis, overshoots, denseAdvice);
    },
  };
}

function checkedValue(value: unknown, x: number): number {
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  const advice = Object.hasOwn(Object(value), "im") ? ". For a complex f, use chebyshev of @spamm/spamm/complex" : "";
  throw new TypeError(`f must return a real number, but f(${x}) is ${check.shown(value)}${advice}`);
}

function describeRoughness(f: (x: number) => number, advice: string, bounds: SpectralBounds, pole?: number): Error {
  const demand = `f must be finite and smooth from ${bounds.lower} to ${bounds.upper}, where the eigenvalues lie`;
  return new RangeError(
    pole !== undefined
      ? `${demand}, but f(${pole}) is ${f(pole)}`
      : `${demand}, but no polynomial of degree ${SERIES.maxDegree} matches it: it has a jump, a kink or a pole, or is ` +
        `too steep or too narrow. Smooth it, or ask for less accuracy${advice}; for a step, use sign`,
  );
}

function diagnoseSteepness<M>({ algebra, overlap }: Basis<M>, overshoots: boolean, denseAdvice: string): Diagnosis {
  if (overshoots) {
    return {
      cause: "f grows too steeply just outside the spectrum, so that its values on the spectrum are lost in the error",
      remedy: "let f level off there; for an exponential, use exp",
    };
  }
  return {
    cause:
      `f varies too fast for ${algebra.dtype}${overlap ? " at the overlap's condition number" : ""}, or is so much ` +
      "smaller at the eigenvalues than between them that the result is lost in the error",
    remedy: `smooth f, or cap it between the eigenvalues${denseAdvice}`,
  };
}

async function sumAndCheck<M>(
  run: Run<M>,
  basis: Basis<M>,
  standard: StandardForm<M>,
  expansion: Expansion,
): Promise<Evaluated<M>> {
  const { algebra } = run;
  using scope = algebra.scope();
  const { w, wTransposed, unit } = standard;
  const { stretch, coefficients, magnitude, truncationError } = expansion;
  const probes = makeProbes(algebra.n);
  const { y, errors } = await applyStretch(run, stretch, standard, await wTransposed.apply(probes));
  const matrix = await basis.fromOrthogonal(run, await sumExpansion(run, y, expansion));

  // The sum is checked against A itself where that is cheap. Otherwise the error of Y comes on top.
  const isDirect = stretch.steps.length === 0 && !basis.overlap;
  const argument = isDirect ? stretch.mapOperator(standard.exact) : algebra.operator(y);
  const difference = algebra.operator(matrix).minus(w.times(seriesOperator(argument, coefficients), wTransposed));
  const measured = estimateNormFromImages(await difference.apply(probes));
  // The probes are rounded too, and may share the rounding of a tiny matrix.
  const unseen = EPSILON.f64 * stretch.reach / stretch.radius * unit.two;
  const inherited = isDirect
    ? 0
    : estimateSlope(coefficients) * Math.max(estimateNormFromImages(await w.apply(errors)), unseen);
  const residual = await difference.twoNorm() / unit.two + inherited / unit.frobenius + truncationError;
  const isZero = coefficients.every((coefficient) => coefficient === 0);
  const errorEstimate = isZero ? 0 : Math.hypot(measured, inherited, truncationError * unit.frobenius);
  return { matrix: scope.keep(matrix), magnitude, residual, errorEstimate };
}

/** Σ cₖ·Tₖ(Y). Each product is a step of the history, with the terms still to come as its residual. */
async function sumExpansion<M>(run: Run<M>, y: M, { coefficients, truncationError }: Expansion): Promise<M> {
  using scope = run.algebra.scope();
  const tails = sumTails(coefficients);
  let summed = 1;
  const record = (): void => run.record(tails[summed + 1] + truncationError);
  const blockSize = chooseBlockSize(run.algebra, coefficients.length - 1);
  const polynomials = new Polynomials(run, scope, y, blockSize, loosenForSeries(run, coefficients), record);
  const sum = await sumSeries(polynomials, coefficients, (degree) => {
    summed = degree;
    record();
  });
  return scope.keep(sum);
}
