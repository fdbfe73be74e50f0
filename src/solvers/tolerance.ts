/** The τ at which a Newton–Schulz iteration is likely to meet a `maxError`. */
import type { Operator } from "./operators.ts";
import { axpby, dot, randomUnitVector, vectorNorm } from "./vectors.ts";

const GRADIENT_STEPS = 24;
/** Five times the error in a row of a well-conditioned result, over τ. That error is 0.1 to 2 from chains to bulk. */
const ERROR_PER_TOLERANCE = 6;

/**
 * Solves B·x = v roughly, by conjugate gradients, for a positive definite B and a random v.
 *
 * @returns Estimates from below of the root mean squares of the eigenvalues of B⁻¹ and of B^(−1/2).
 */
export async function estimateInverseNorms(n: number, b: Operator): Promise<{ ofInverse: number; ofRoot: number }> {
  let residual = randomUnitVector(n);
  let direction = residual;
  let x: Float64Array = new Float64Array(n);
  let squaredResidual = 1;
  let quadraticForm = 0;
  for (let step = 0; step < GRADIENT_STEPS && squaredResidual > 0.01 / n; step++) {
    const image = await b(direction);
    const length = squaredResidual / dot(image, direction);
    if (!(length > 0 && length < Infinity)) return { ofInverse: Infinity, ofRoot: Infinity };
    quadraticForm += length * squaredResidual;
    x = axpby(1, x, length, direction);
    residual = axpby(1, residual, -length, image);
    const next = vectorNorm(residual) ** 2;
    direction = axpby(1, residual, next / squaredResidual, direction);
    squaredResidual = next;
  }
  return { ofInverse: vectorNorm(x), ofRoot: Math.sqrt(quadraticForm) };
}

/**
 * The τ at which the error should be about a fifth of what is allowed.
 *
 * @param allowed The Frobenius norm of the error, relative to the typical singular value of the result.
 * @param condition How strongly the problem amplifies an error, from 1 up.
 */
export function suggestTolerance(n: number, allowed: number, condition: number): number {
  return allowed / (ERROR_PER_TOLERANCE * Math.sqrt(n) * condition);
}
