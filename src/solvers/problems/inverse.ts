/** `inverse`: the matrix is balanced and scaled to a norm of 1, and what is known of it orders the iterations. */
import { EPSILON } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { Operator } from "../algebra/operator.ts";
import { divide, minMax } from "../algebra/vectors.ts";
import { ACCURACY, ERROR_PER_TOLERANCE, LANCZOS, NEWTON } from "../calibration.ts";
import type { Problem } from "../driver.ts";
import { invertByPolarFactor, invertDefinite, type Invertible, iterateCorrecting } from "../methods/newton/inverse.ts";
import { estimateInverseNorms, estimateSpectrum } from "../prepare/bounds.ts";
import { applyScaling, balance, normalize, requireNoZeros, requireWithinRange } from "../prepare/scaling.ts";
import type { Run } from "../run.ts";

/** Checks and prepares the input of `inverse`. */
export async function prepareInverse<M>(algebra: Algebra<M>, given: M): Promise<Problem<M, M>> {
  const { n, dtype } = algebra;
  const { matrix: balanced, scaling, sums } = balance(algebra, given);
  requireNoZeros(algebra, sums.rows, "row", "a");
  requireNoZeros(algebra, sums.cols, "column", "a");
  const { matrix: normalized, unit: power } = normalize(algebra, balanced);
  const invertible = await divideByNorm(algebra, normalized);
  const { a, isSymmetric, seemsDefinite, least, unit } = invertible;

  // (R·A·C)⁻¹ = C⁻¹·A⁻¹·R⁻¹, so the factors of the rows and the columns change places.
  const swapped = scaling && { rows: scaling.cols, cols: scaling.rows };
  /** The norm in the caller's units. The largest factors are taken out, since the vectors might overflow. */
  const estimateInUnits = async (operator: Operator): Promise<number> => {
    const [left, right] = [swapped?.rows, swapped?.cols].map((factors) => {
      const largest = factors ? minMax(factors).max : 1;
      return { largest, rest: Operator.diagonal(n, factors && divide(factors, largest)) };
    });
    const norm = await left.rest.times(operator, right.rest).frobeniusNorm();
    return norm / Math.abs(unit) / power * left.largest * right.largest;
  };

  const ways: ((run: Run<M>) => Promise<M>)[] = [];
  if (least >= 1 / NEWTON.wellConditioned) ways.push((run) => iterateCorrecting(run, invertible, seemsDefinite));
  else if (seemsDefinite) ways.push((run) => invertDefinite(run, invertible));
  ways.push((run) => invertByPolarFactor(run, invertible));
  // Close to the limit of the dtype, or of τ, a left inverse may still be had.
  ways.push((run) => iterateCorrecting(run, invertible, false));

  return {
    iterations: ways.map((run) => ({ name: "newton", run })),
    async verify(_run, found) {
      using scope = algebra.scope();
      scope.take(found);
      let x = scope.sweep(isSymmetric ? await symmetrizeIfHarmless(algebra, a, found) : found);
      const residual = await algebra.operator(x, a).shift(-1).twoNorm();
      // The error is (X·A − I)·A⁻¹. Dividing A by the unit rounded it, and that error counts too.
      const exactResidual = algebra.operator(x, normalized).scale(1 / unit, -1);
      const errorEstimate = await estimateInUnits(exactResidual.times(algebra.operator(x)));
      if (!(residual <= ACCURACY.residual)) return { matrix: scope.keep(x), residual, errorEstimate };
      requireWithinRange(await estimateInUnits(algebra.operator(x)) / n / 3, dtype, "The inverse");
      x = scope.sweep(applyScaling(algebra, algebra.scale(1 / unit, x), swapped));
      const matrix = scope.keep(power === 1 ? x : algebra.scale(1 / power, x));
      // Undoing the unit has rounded each element again.
      return { matrix, residual, errorEstimate: Math.hypot(errorEstimate, EPSILON[dtype] * algebra.norm(matrix)) };
    },
    async chooseTolerance(maxError) {
      const gram = algebra.transposeOperator(a).times(algebra.operator(a));
      const norms = await estimateInverseNorms(seemsDefinite ? algebra.operator(a) : gram);
      const size = seemsDefinite ? norms.ofInverse : norms.ofRoot;
      const condition = seemsDefinite ? Math.sqrt(size) : size;
      return maxError / (ERROR_PER_TOLERANCE.newton * await estimateInUnits(Operator.diagonal(n)) * size * condition);
    },
    diagnose: () => ({
      cause: `a is singular, or its condition number is too high for ${dtype}`,
      remedy: "add a multiple of I",
    }),
  };
}

/** The unit is negative if B seems to be negative definite. */
async function divideByNorm<M>(algebra: Algebra<M>, b: M): Promise<Invertible<M> & { unit: number }> {
  using scope = algebra.scope();
  const isSymmetric = algebra.isSymmetric(b);
  const divideBy = (unit: number, least: number, seemsDefinite: boolean) => {
    return { a: scope.keep(algebra.scale(1 / unit, b)), isSymmetric, least: least / unit, unit, seemsDefinite };
  };
  const diagonal = algebra.diagonal(b);
  if (isSymmetric && diagonal.every((element) => element * diagonal[0] > 0)) {
    const { lower, upper, innerLower, innerUpper } = await estimateSpectrum(algebra, b, LANCZOS.slack);
    const [unit, nearest] = diagonal[0] > 0 ? [upper, innerLower] : [lower, innerUpper];
    if (nearest / unit > 0) return divideBy(unit, nearest, true);
  }
  const tolerance = NEWTON.normTolerance * algebra.norm(b) ** 2 / algebra.n;
  const gram = await algebra.multiply(b, b, { transposeA: !isSymmetric, symmetric: true, tolerance });
  const { upper, innerLower } = await estimateSpectrum(algebra, gram, LANCZOS.slack);
  // The margin covers what the product skipped.
  return divideBy(1.01 * Math.sqrt(upper), Math.sqrt(Math.max(innerLower, 0)), false);
}

/** The symmetric part of X, unless X is only a left inverse: its transpose would then spoil it. */
async function symmetrizeIfHarmless<M>(algebra: Algebra<M>, a: M, x: M): Promise<M> {
  const part = algebra.symmetricPart(x);
  if (part === x) return x;
  const left = await algebra.operator(x, a).shift(-1).twoNorm();
  const both = await algebra.operator(part, a).shift(-1).twoNorm();
  return both <= Math.min(NEWTON.wellConditioned * left, ACCURACY.residual) ? part : x;
}
