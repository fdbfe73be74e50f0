/** Roots, the sign and any other function of a symmetric matrix, from its eigenvectors. */
import { EPSILON } from "../../../dtype.ts";
import type { Algebra } from "../../algebra/algebra.ts";
import { axpby, minMax, vectorNorm } from "../../algebra/vectors.ts";
import { BALANCE, DENSE, NEWTON } from "../../calibration.ts";
import { Failure } from "../../failure.ts";
import type { Run } from "../../run.ts";
import type { Polar } from "../newton/polar.ts";
import type { Roots } from "../newton/roots.ts";
import { Eigensystem } from "./eigensystem.ts";

/** How far rounding in f64 may have moved an eigenvalue, for a well-conditioned overlap. */
export function estimateEigenvalueError(values: Float64Array): number {
  const reach = Math.max(-values[0], values.at(-1)!);
  return (DENSE.roundings + Math.sqrt(values.length)) * EPSILON.f64 * reach;
}

/**
 * Whether diagonalising would lose digits that the Newton–Schulz iterations keep. Its errors are roundings of the
 * largest row, where theirs are relative to each row. The elements span up to the square of the rows' ratio.
 */
export function isGraded<M>(algebra: Algebra<M>, a: M): boolean {
  const { min, max } = minMax(algebra.absoluteRowSums(a).filter((sum) => sum > 0));
  return max / min > BALANCE.ratio * Math.sqrt(EPSILON[algebra.dtype] / EPSILON.f64);
}

/** The roots of A / upper. The one that is not wanted serves the estimate of the error. */
export async function diagonaliseRoots<M>(run: Run<M>, a: M, upper: number, wanted: "y" | "z"): Promise<Roots<M>> {
  const { algebra } = run;
  const system = await Eigensystem.find(algebra, a);
  const values = system.values.map((value) => value / upper);
  const shift = NEWTON.semidefiniteRoundings * EPSILON[algebra.dtype];
  if (values[0] < -shift) throw new Failure("singular");
  if (wanted === "z") {
    // Rows in very different units have small eigenvalues that only the iteration resolves.
    if (values[0] <= shift) throw new Failure("inaccurate");
    const z = await system.sum(values.map((value) => value ** -0.5));
    return { y: z, z };
  }
  const y = await system.sum(values.map((value) => Math.sqrt(Math.max(value, 0))));
  if (values[0] > shift) return { y, z: await system.sum(values.map((value) => value ** -0.5)) };
  return { y, z: await system.sum(values.map((value) => (Math.max(value, 0) + shift) ** -0.5)), shift };
}

/** The sign. Its slow vector mixes the two eigenvectors that lie nearest to 0, and stands for their clusters. */
export async function diagonaliseSign<M>({ algebra }: Run<M>, a: M, radius: number): Promise<Polar<M>> {
  const system = await Eigensystem.find(algebra, a);
  const { values } = system;
  const least = values.reduce((least, value) => Math.min(least, Math.abs(value)), Infinity);
  if (least <= estimateEigenvalueError(values)) throw new Failure("singular");
  const factor = await system.sum(values.map(Math.sign));
  const first = values.findIndex((value) => value > 0);
  if (first <= 0) return { factor, gap: least / radius, slowVectors: [] };
  const vector = axpby(Math.SQRT1_2, await system.findVector(first - 1), Math.SQRT1_2, await system.findVector(first));
  const countNear = (edge: number): number =>
    values.filter((value) => value * edge > 0 && Math.abs(value - edge) <= values[first] - values[first - 1]).length;
  const weight = 2 * Math.sqrt(countNear(values[first - 1]) * countNear(values[first])) / values.length;
  return { factor, gap: least / radius, slowVectors: [{ vector, weight, value: 0 }] };
}

/**
 * The Frobenius norm by which f(A) may change, in an orthogonal basis, if A is off by `distance`. Each eigenvalue moves
 * along f, and each eigenvector mixes with its neighbours.
 *
 * @param norm Combines the changes along the eigenvectors.
 */
export function estimateSensitivity(
  values: Float64Array,
  f: (x: number) => number,
  distance: number,
  norm = vectorNorm,
): number {
  const images = values.map((value) => f(value));
  return norm(values.map((value, k) => {
    // At the end of its domain, f is taken to be level.
    const moves = [f(value - distance), f(value + distance)].map((image) => Math.abs(image - images[k]) || 0);
    const slope = k > 0 ? Math.abs(images[k] - images[k - 1]) / Math.max(value - values[k - 1], distance) : 0;
    return Math.max(...moves, slope * distance || 0);
  }));
}
