// Random matrices of the families on which solvers lose digits: Gaussian, degenerate and graded ones. All are in f64.
import { matrixFrom } from "./matrices.ts";
import { geometric } from "./solvers.ts";
import { applyUnits, drawMagnitude, drawMagnitudes, drawSymmetric } from "./trials.ts";

/** The overlap of even-tempered Gaussians on a row of atoms, or a smooth covariance, with I / condition added. */
export function drawGaussian(random, n, condition) {
  const [perAtom, least, ratio] = [random.integer(3, 6), drawMagnitude(random, 0.05, 0.3), 2 + random()];
  const overlap = (i, j) => {
    const [a, b] = [i, j].map((k) => least * ratio ** (k % perAtom));
    const distance = 2.5 * (Math.floor(i / perAtom) - Math.floor(j / perAtom));
    return Math.sqrt(2 * Math.sqrt(a * b) / (a + b)) * Math.exp(-a * b / (a + b) * distance ** 2);
  };
  const length = drawMagnitude(random, 3, 3 + n / 3);
  const heights = Array.from({ length: n }, () => n * random());
  const onLine = (i, j) => Math.exp(-(((i - j) / length) ** 2));
  const inPlane = (i, j) => Math.exp(-((i - j) ** 2 + (heights[i] - heights[j]) ** 2) / (n / 3) ** 2);
  return matrixFrom(n, n, random.pick([overlap, onLine, inPlane])).shift(1 / condition);
}

/** A few levels from 1 down to 1 / condition, each of them many times. */
export function drawLevels(random, n, condition) {
  const levels = geometric(random.integer(2, 5), condition);
  return Array.from({ length: n }, (_, k) => levels[k] ?? random.pick(levels));
}

/** D·A·D, where D² falls or rises steadily by this factor, or takes those values in any order. */
export function grade(random, a, range) {
  const units = geometric(a.rows, Math.sqrt(range));
  return applyUnits(a, random.pick([units, units.toReversed(), units.map(() => random.pick(units))]));
}

/** Makers of a positive definite matrix with about this condition number. */
export const FAMILIES = {
  gaussian: drawGaussian,
  degenerate: (random, n, condition) => drawSymmetric(random, drawLevels(random, n, condition)),
  graded: (random, n, condition) => grade(random, drawSymmetric(random, drawMagnitudes(random, n, 10)), condition),
};
