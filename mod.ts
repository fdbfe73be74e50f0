/**
 * Fast products of matrices with decay: dense matrices whose elements fall off quickly. SpAMM keeps a norm for
 * every block, and skips each product of blocks whose norms multiply to less than a tolerance.
 *
 * It needs Deno 2.8.2 or later, and these permissions:
 *
 * | For | Run Deno with |
 * | --- | --- |
 * | Any use on Linux | `--allow-ffi` |
 * | Any use on macOS and Windows, which cache the native library | `--allow-ffi --allow-env --allow-read --allow-write` |
 * | Reading files, and drawing a PNG | `--allow-read` as well |
 * | Writing files | `--allow-write` as well |
 *
 * @example
 * ```ts
 * import { exponentialDecay, multiply } from "@spamm/spamm";
 *
 * const a = exponentialDecay(2000); // A model. For your own matrix: readMatrix("P.npy"), or Matrix.fromDense.
 * const fast = multiply(a, a, { maxError: 1e-3 });
 * console.log(fast.add(multiply(a, a), { beta: -1 }).norm()); // below 1e-3
 * ```
 *
 * @module
 */
export type { DType } from "./src/dtype.ts";
export { kernels } from "./src/ffi/kernels.ts";
export { type DenseOptions, Matrix, type Triplets } from "./src/matrix.ts";
export type { PointOptions } from "./src/tree/points.ts";
export { dropTolerance, estimate, multiply, multiplyAsync, square } from "./src/multiply/multiply.ts";
export type { Estimate } from "./src/multiply/product.ts";
export type { Accuracy, Execution, MultiplyOptions, SquareOptions, Supervision } from "./src/multiply/request.ts";
export { type ProgressBar, progressBar, withProgress } from "./src/display/progress.ts";
export {
  type Atom,
  readAtoms,
  readMatrix,
  type ReadOptions,
  readVector,
  type ReadVectorOptions,
  writeMatrix,
  type WriteOptions,
  writeVector,
} from "./src/io/mod.ts";
export { algebraicDecay, exponentialDecay } from "./src/models/decay.ts";
export type { ModelOptions } from "./src/models/model.ts";
export type { DecayOptions, TightBindingOptions } from "./src/models/options.ts";
export { tightBinding } from "./src/models/tight_binding.ts";
export { orderByCurve } from "./src/order/curves.ts";
export { orderByDecay } from "./src/order/decay.ts";
export { expandOrder, invertOrder } from "./src/order/permutations.ts";
export type { MatrixFunction, Solvers } from "./src/solvers/api.ts";
export { fermi } from "./src/solvers/methods/fermi/occupation.ts";
export type {
  ChebyshevOptions,
  CholeskySolution,
  DensityOptions,
  DensitySolution,
  PopulationOptions,
  Solution,
  SolveOptions,
  SolverOptions,
  SpectralBounds,
  Step,
  VectorSolution,
} from "./src/solvers/options.ts";
export {
  chebyshev,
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
} from "./src/solvers/real.ts";
