/** Checks an inverse on a few vectors. */
import type { Algebra } from "../algebra/algebra.ts";
import { asOperator, compose, type Operator, scaleAndShift } from "../algebra/operators.ts";
import { estimateFrobeniusNorm, estimateTwoNorm } from "./probes.ts";

/** X·A − I */
export function leftResidual<M>(algebra: Algebra<M>, a: M, x: M): Operator {
  return scaleAndShift(1, asOperator(algebra, x, a), -1);
}

/** Estimates the relative error of X, and the larger norm of X·A − I and A·X − I. */
export async function measureInverse<M>(algebra: Algebra<M>, a: M, x: M): Promise<{ error: number; residual: number }> {
  const { n } = algebra;
  const left = leftResidual(algebra, a, x);
  const error = await estimateFrobeniusNorm(n, compose(left, asOperator(algebra, x))) / algebra.norm(x);
  const right = await estimateTwoNorm(n, leftResidual(algebra, x, a));
  return { error, residual: Math.max(await estimateTwoNorm(n, left), right) };
}
