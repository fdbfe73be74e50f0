// Random problems for the solvers: over condition, scale, units, gap and departure from normality.
import { Matrix, multiply } from "../../mod.ts";
import { distance, matrixFrom, seeded } from "./matrices.ts";
import { diagonalMatrix, geometric, linspace, ROUNDING, withSpectrum } from "./solvers.ts";

/** The seeds of a property test: the first `count`, or as many as SPAMM_TRIALS says. */
export function listSeeds(count) {
  return Array.from({ length: Number(Deno.env.get("SPAMM_TRIALS") ?? count) }, (_, seed) => seed);
}

/** A number between two others, whose logarithm is uniform. */
export function drawMagnitude(random, least, most) {
  return least * (most / least) ** random();
}

/** n magnitudes from 1 down to 1 / condition: spread evenly, geometrically, in two clusters, or with outliers. */
export function drawMagnitudes(random, n, condition) {
  const small = random.pick([1, 2, Math.ceil(n / 2)]);
  return random.pick([
    () => geometric(n, condition),
    () => linspace(n, 1, 1 / condition),
    () => linspace(n, 1, 0.5).map((x, k) => k < n - small ? x : 2 * x / condition),
    () => linspace(n, 1, 0.5).map((x, k) => k < small ? x : 2 * x / condition),
  ])();
}

/** A symmetric f64 matrix with these eigenvalues: dense, banded, or nearly diagonal. */
export function drawSymmetric(random, eigenvalues) {
  const shape = random.pick([{ dense: true }, { layers: 12 }, { layers: 4 }, { layers: 1 }]);
  return withSpectrum(eigenvalues, { seed: random.integer(1, 1e6), ...shape })();
}

/** A matrix with these singular values. The further they are spread, the further it is from normal. */
export function drawGeneral(random, singularValues) {
  const reflection = drawSymmetric(random, singularValues.map(() => random.pick([-1, 1])));
  return multiply(reflection, drawSymmetric(random, singularValues));
}

/** A triangular matrix with these eigenvalues, and elements of up to `departure` that decay away from the diagonal. */
export function drawTriangular(random, eigenvalues, departure) {
  const n = eigenvalues.length;
  const above = (distance) => departure * (2 * random() - 1) * 0.5 ** (distance - 1);
  return matrixFrom(n, n, (i, j) => i === j ? eigenvalues[i] : i < j ? above(j - i) : 0);
}

/** A unit for each row, within a factor `spread` of 1. */
export function drawUnits(random, n, spread) {
  return Array.from({ length: n }, () => drawMagnitude(random, 1 / spread, spread));
}

/** diag(rows) · A · diag(cols). With one list of units, a symmetric A stays exactly symmetric. */
export function applyUnits(a, rows, cols = rows) {
  const symmetric = rows === cols && a.isSymmetric();
  return multiply(multiply(diagonalMatrix(rows), a), diagonalMatrix(cols), { symmetric });
}

/** A in the dtype. Half of the time it is scaled first, so that its largest element lies anywhere in the dtype's range. */
export function drawScale(random, a, dtype) {
  if (random() < 0.5 || a.norm() === 0) return a.astype(dtype);
  const [least, most] = dtype === "f32" ? [-40, 38] : [-312, 305];
  const exponent = random.pick([least, least + 6, most - 6, most, random.integer(least, most)]);
  const root = 10 ** (exponent / 2);
  return a.scale(root / a.norm("max")).scale(root).astype(dtype);
}

/**
 * What all trials draw first.
 *
 * @returns The generator, a dtype, a size, and a condition number, which at times is too high for the dtype.
 */
export function startTrial(seed) {
  const random = seeded(seed);
  const dtype = random.pick(["f32", "f64"]);
  const n = random.pick([1, 2, 3, 8, 20, 40, 70]);
  const condition = drawMagnitude(random, 1, random.pick([100, 0.001 / ROUNDING[dtype], 100 / ROUNDING[dtype]]));
  return { random, dtype, n, condition };
}

/** A solver's options: the defaults, a tolerance, or a maxError relative to the norm of the exact result. */
export function drawAccuracy(random, dtype, exactNorm) {
  const tolerance = random.pick([0, drawMagnitude(random, ROUNDING[dtype], 1e-5)]);
  const maxError = Math.min(exactNorm * drawMagnitude(random, ROUNDING[dtype], 1e-2), Number.MAX_VALUE);
  return random.pick([{}, {}, { tolerance }, { maxError }]);
}

/**
 * Runs a solver, and judges the outcome. A result must be within a few times its errorEstimate, and an error must
 * name a true cause.
 *
 * @param exact The result in f64, or null if there is none.
 * @param causes Patterns, one for each reason that the solver may have to refuse this problem.
 * @returns What is wrong, or undefined.
 */
export async function findFault(solve, exact, causes) {
  let solution;
  try {
    solution = await solve();
  } catch (error) {
    const isTrue = error instanceof RangeError && causes.some((cause) => cause.test(error.message));
    return isTrue ? undefined : `refused: ${error.message}`;
  }
  if (!(exact instanceof Matrix)) return "solved, though there is no solution";
  const error = distance(solution.matrix, exact);
  return error <= 4 * solution.errorEstimate ? undefined : `error ${error}, but estimate ${solution.errorEstimate}`;
}
