/** The square root and its inverse, by the coupled Newton–Schulz iteration (arXiv:1508.05856). */
import { EPSILON } from "../../../dtype.ts";
import type { Algebra } from "../../algebra/algebra.ts";
import { clamp, minMax } from "../../algebra/vectors.ts";
import { NEWTON } from "../../calibration.ts";
import { Failure } from "../../failure.ts";
import type { Spectrum } from "../../prepare/bounds.ts";
import type { Run } from "../../run.ts";
import { chooseCubicStep, iterate, RESIDUAL } from "./iteration.ts";

/** Y is the square root of A / upper + shift·I, and Z its inverse. */
export interface Roots<M> {
  y: M;
  z: M;
  /** Only for a semidefinite matrix. Y is then corrected to be the root of A / upper. */
  shift?: number;
}

/**
 * Iterates to the roots of a symmetric A.
 *
 * @param wanted The iterate that takes the last step. The other stays one step behind, which saves a product.
 * @throws {Failure} If A is not positive definite.
 */
export async function iterateRoots<M>(
  run: Run<M>,
  a: M,
  { upper, innerLower }: Pick<Spectrum, "upper" | "innerLower">,
  wanted: "y" | "z",
): Promise<Roots<M>> {
  const { algebra } = run;
  const symmetric = upper / innerLower <= NEWTON.wellConditioned;
  const diagonal = algebra.diagonal(a);
  const { min, max } = minMax(diagonal);
  // Skipping must spare the least row, of A and of its root.
  const grading = Math.max(min / max, 0);
  const factor = Math.sqrt(grading);
  // An error in Y acts like an error in A, which the condition number amplifies.
  const yFactor = clamp(innerLower / upper, NEWTON.leastRootShare, grading);
  // An estimate of the square root of the least eigenvalue of Z·Y.
  let least = Math.sqrt(innerLower / upper);
  // The first Z is I, which needs no products.
  const { y, z } = await iterate<M, { y: M; z?: M }>(run, { y: algebra.scale(1 / upper, a) }, {
    residual: ({ y, z }) => {
      return z ? run.multiply(z, y, { alpha: -1, shift: 1, symmetric, ...RESIDUAL }, factor) : algebra.scale(-1, y, 1);
    },
    async advance({ y, z }, residual, progress) {
      const { last, slow } = progress;
      if (slow && slow.value < NEWTON.suspectValue && await isNullVector(algebra, a, diagonal, slow.vector)) {
        throw new Failure("singular");
      }
      const { alpha, beta, isScaled, ...step } = chooseCubicStep(least, progress);
      least = step.least;
      if (!z) z = algebra.scale(alpha, residual, beta);
      else if (!last || wanted === "z") z = await run.multiply(residual, z, { alpha, beta, c: z, symmetric }, factor);
      if (!last || wanted === "y") y = await run.multiply(y, residual, { alpha, beta, c: y, symmetric }, yFactor);
      return { state: { y, z }, isScaled };
    },
    smallest: EPSILON[algebra.dtype],
    rate: 2.25,
    products: 3,
  });
  return { y, z: z! };
}

/** Whether vᵀ·A·v is negative, or so small that rounding A's diagonal could make it so. Then A is not definite. */
async function isNullVector<M>(algebra: Algebra<M>, a: M, diagonal: Float64Array, v: Float64Array): Promise<boolean> {
  const [image] = await algebra.apply(a, [v]);
  const margin = 2 * EPSILON[algebra.dtype];
  return v.reduce((sum, element, i) => sum + element * (image[i] - margin * diagonal[i] * element), 0) <= 0;
}

/**
 * The root of an A that may be singular. With σ just above the rounding, and Y and Z the roots of A + σ·I,
 * Y − σ·Z = A·(A + σ·I)^(−1/2) has A's null space again.
 */
export async function iterateSemidefinite<M>(given: Run<M>, a: M, upper: number): Promise<Roots<M>> {
  const { algebra } = given;
  using scope = algebra.scope();
  const shift = NEWTON.semidefiniteRoundings * EPSILON[algebra.dtype];
  // What Y's products skip must stay below the shift.
  const run = given.with({ tolerance: Math.min(given.tolerance, shift / 3) });
  const shifted = algebra.scale(1, a, shift * upper);
  const { y, z } = await iterateRoots(run, shifted, { upper, innerLower: shift * upper }, "y");
  return scope.keep({ y: algebra.combine([[1, y], [-shift, z]]), z, shift });
}
