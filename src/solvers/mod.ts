/** Density matrices and matrix functions, from products alone. */
export type { SpectralBounds } from "./bounds.ts";
export type { DensityOptions, DensitySolution } from "./density.ts";
export { fermi } from "./fermi.ts";
export type { Solution, SolverOptions, Step } from "./run.ts";
export { chebyshev, density, exp, inverse, inverseSqrt, sign, spectralBounds, sqrt } from "./solvers.ts";
