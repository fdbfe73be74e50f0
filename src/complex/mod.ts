/**
 * Complex matrices, as pairs of real ones. The functions mirror those of the main module.
 *
 * @example
 * ```ts
 * import { exponentialDecay } from "@spamm/spamm";
 * import { ComplexMatrix, multiply } from "@spamm/spamm/complex";
 *
 * const a = new ComplexMatrix(exponentialDecay(500, { seed: 1 }), exponentialDecay(500, { seed: 2 }));
 * const gram = multiply(a, a, { adjointA: true, maxError: 1e-6 });
 * console.log(gram.isHermitian()); // true
 * ```
 *
 * @module
 */
export { orderByDecay } from "../order/decay.ts";
export { fermi } from "../solvers/methods/fermi/occupation.ts";
export { readMatrix, readVector, writeMatrix, writeVector } from "./files.ts";
export { ComplexMatrix } from "./matrix.ts";
export { estimate, multiply, multiplyAsync, square } from "./multiply.ts";
export type { MultiplyOptions, SquareOptions } from "./request.ts";
export type { Complex, ComplexVector } from "./scalar.ts";
export {
  chebyshev,
  type ComplexSolvers,
  density,
  exp,
  inverse,
  inverseCholesky,
  inverseSqrt,
  mullikenPopulations,
  response,
  sign,
  solve,
  spectralBounds,
  sqrt,
} from "./solvers.ts";
