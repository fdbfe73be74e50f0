/** `chebyshev`: any function of a symmetric matrix. */
import { EPSILON } from "../../dtype.ts";
import * as check from "../../validate.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { scale } from "../algebra/operations.ts";
import { asOperator, compose, subtract } from "../algebra/operators.ts";
import type { Scope } from "../algebra/scope.ts";
import { minMax } from "../algebra/vectors.ts";
import { ACCURACY, COST, ERROR_PER_TOLERANCE, SCAN, SERIES, TOLERANCE } from "../calibration.ts";
import type { Problem } from "../driver.ts";
import { type Diagnosis, Failure } from "../failure.ts";
import { Eigensystem } from "../methods/dense/eigensystem.ts";
import { estimateRounding, estimateSensitivity } from "../methods/dense/functions.ts";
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
import type { ChebyshevOptions } from "../options.ts";
import { Basis } from "../prepare/basis.ts";
import { requireWithinRange } from "../prepare/scaling.ts";
import { reduceToStandard, type StandardForm } from "../prepare/standard_form.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import { Run } from "../run.ts";
import { measureResiduals } from "../verify/density.ts";
import { diagnoseOverlap, estimateCondition } from "../verify/overlap.ts";
import { estimateFrobeniusNorm, estimateNormFromImages, estimateTwoNorm, makeProbes } from "../verify/probes.ts";

/** f(A) / magnitude in the caller's basis, with its error in those units. */
interface Evaluated<M> {
  matrix: M;
  magnitude: number;
  residual: number;
  error: number;
}

/** Checks and prepares the input of `chebyshev`. */
export async function prepareChebyshev<M>(
  algebra: Algebra<M>,
  scope: Scope,
  given: M,
  givenFunction: (x: number) => number,
  options: ChebyshevOptions<M>,
): Promise<Problem<M, Evaluated<M>>> {
  const { n, dtype } = algebra;
  const { tolerance = Infinity, maxError } = options;
  const f = (x: number): number => checkedValue(givenFunction(x), x);
  const a = checkedSymmetric(algebra, given, "a");
  const overlap = options.overlap && checkedSymmetric(algebra, options.overlap, "overlap");
  const basis = await Basis.prepare(algebra, a, { overlap });

  // The expansion does not depend on the τ of a try, so all tries share one.
  let standard: StandardForm<M>;
  let expansion: Promise<Expansion> | undefined;
  let overshoots = false;
  let denseAdvice = ', or use the method "dense"';
  const expand = async (): Promise<Expansion> => {
    // The slope of f amplifies an error in A, and is not known yet. So the way there takes no looser τ than the default.
    standard = scope.take(
      await reduceToStandard(new Run(algebra, Math.min(tolerance, TOLERANCE.default[dtype])), basis),
    );
    const found = await expandFunction(algebra, standard, f, (magnitude) => {
      const allowed = maxError
        ? SERIES.truncationShare * maxError / magnitude / standard.unit.frobenius
        : options.tolerance;
      return Math.max(Math.min(allowed ?? 0, SERIES.loosest), EPSILON[dtype]);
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
      return diagonalise(basis, f);
    },
    prefersDense: n <= SCAN.searchableSize,
    verify(_run, { matrix, magnitude, residual, error }) {
      requireWithinRange(magnitude * (algebra.norm(matrix) / n), dtype, "f(a)");
      return Promise.resolve({ matrix: scale(algebra, magnitude, matrix), residual, errorEstimate: magnitude * error });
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

function describeRoughness(
  f: (x: number) => number,
  denseAdvice: string,
  { lower, upper }: { lower: number; upper: number },
  pole?: number,
): Error {
  const demand = `f must be finite and smooth from ${lower} to ${upper}, where the eigenvalues lie`;
  return new RangeError(
    pole !== undefined
      ? `${demand}, but f(${pole}) is ${f(pole)}`
      : `${demand}, but no polynomial of degree ${SERIES.maxDegree} matches it: it has a jump, a kink or a pole, or is ` +
        `too steep or too narrow. Smooth it, or ask for less accuracy${denseAdvice}; for a step, use sign`,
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
  const { n } = algebra;
  using scope = algebra.scope();
  const { w, wTransposed, unit } = standard;
  const { stretch, coefficients, magnitude, truncationError } = expansion;
  const probes = makeProbes(n);
  const { y, errors } = await applyStretch(run, stretch, standard, await wTransposed(probes));
  const matrix = await basis.fromOrthogonal(run, await sumExpansion(run, y, expansion));

  // The sum is checked against A itself where that is cheap. Otherwise the error of Y comes on top.
  const isDirect = stretch.steps.length === 0 && !basis.overlap;
  const argument = isDirect ? stretch.mapOperator(standard.exact) : asOperator(algebra, y);
  const difference = subtract(
    asOperator(algebra, matrix),
    compose(w, seriesOperator(argument, coefficients), wTransposed),
  );
  const measured = estimateNormFromImages(await difference(probes));
  // The probes are rounded too, and may share the rounding of a tiny matrix.
  const unseen = EPSILON.f64 * stretch.reach / stretch.radius * unit.two;
  const inherited = isDirect
    ? 0
    : estimateSlope(coefficients) * Math.max(estimateNormFromImages(await w(errors)), unseen);
  const residual = await estimateTwoNorm(n, difference) / unit.two + inherited / unit.frobenius + truncationError;
  const isZero = coefficients.every((coefficient) => coefficient === 0);
  const error = isZero ? 0 : Math.hypot(measured, inherited, truncationError * unit.frobenius);
  return { matrix: scope.keep(matrix), magnitude, residual, error };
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

async function diagonalise<M>(basis: Basis<M>, f: (x: number) => number): Promise<Evaluated<M>> {
  const { algebra, fock, overlap } = basis;
  const { n } = algebra;
  const system = await Eigensystem.find(algebra, fock, overlap);
  const { values } = system;
  const images = values.map((value) => f(value));
  const pole = values.find((_, k) => !Number.isFinite(images[k]));
  if (pole !== undefined) {
    throw new Failure("singular", { interval: { lower: values[0], upper: values.at(-1)! }, pole });
  }
  const magnitude = minMax(images.map(Math.abs)).max || 1;
  const matrix = await system.sum(images.map((image) => image / magnitude));

  const reach = Math.max(-values[0], values.at(-1)!) || 1;
  const { commutator } = await measureResiduals(basis, system, matrix, { width: reach, isProjector: false });
  const rounding = estimateRounding(values) * await estimateCondition(basis, system);
  const scaled = (x: number): number => f(x) / magnitude;
  // An eigenvalue at a jump or a pole, to within the rounding of A's own elements, leaves the result to chance.
  const doubt = Math.max(rounding, EPSILON[algebra.dtype] * reach);
  if (estimateSensitivity(values, scaled, doubt, (changes) => minMax(changes).max) > ACCURACY.residual) {
    throw new Failure("inaccurate");
  }
  const error = Math.hypot(
    Math.sqrt(algebra.copies) * estimateSensitivity(values, scaled, rounding),
    commutator.frobenius / reach,
    4 * EPSILON.f64 * Math.sqrt(n),
  );
  const amplification = await estimateFrobeniusNorm(n, compose(system.w, system.wTransposed)) / Math.sqrt(n);
  return { matrix, magnitude, residual: commutator.two / reach, error: error * amplification };
}
