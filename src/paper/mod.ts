/**
 * The algorithms and measures of Bock and Challacombe's "An Optimized Sparse Approximate Matrix Multiply for Matrices
 * with Decay", for those who study or reproduce it. For speed, use `multiply` from the main module.
 *
 * The algorithms are written in SSE, and so need an x86-64 processor.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { maxNormError, paperKernels, paperMultiply, referenceProduct } from "@spamm/spamm/paper";
 *
 * const n = 200;
 * const data = Float32Array.from({ length: n * n }, (_, e) => Math.exp(-Math.abs(e % n - Math.floor(e / n))));
 * const a = Matrix.fromDense(data, { rows: n, cols: n });
 *
 * for (const kernel of paperKernels()) {
 *   const { matrix } = paperMultiply(a, a, { tolerance: 2e-8, kernel });
 *   console.log(kernel, maxNormError(matrix, referenceProduct(a, a))); // below 1e-6
 * }
 * ```
 *
 * @module
 */
export { type Cost, costOf, cycleCounter } from "./cost.ts";
export { effectivePerformance, maxNormError, referenceProduct } from "./measures.ts";
export { paperMultiply, type PaperProduct, symbolicMultiply, type TileProducts } from "./multiply.ts";
export { paperKernels } from "./native.ts";
export type { PaperOptions, SymbolicOptions } from "./options.ts";
