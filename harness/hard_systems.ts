/** Seeded systems on which a purification loses digits: small gaps, degenerate levels, and nearly dependent bases. */
import { Matrix } from "../mod.ts";
import { seeded } from "./random.ts";

/** In f64. */
export interface Model {
  fock: Matrix;
  overlap?: Matrix;
  occupied: number;
}

function buildSymmetric(n: number, element: (i: number, j: number) => number): Matrix {
  const elements = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) elements[i * n + j] = elements[j * n + i] = element(i, j);
  }
  return Matrix.fromDense(elements, { rows: n, cols: n });
}

/**
 * A rock-salt lattice with a wide gap, in which two defects put one full and one empty level about `gap` apart. Both are
 * localised, so the error between them falls on few elements.
 *
 * @param sides The sites along each axis. The first is even.
 */
export function latticeWithDefects(sides: number[], gap: number, seed = 0): Model {
  const random = seeded(seed);
  const n = sides.reduce((x, y) => x * y);
  const locate = (site: number): number[] => {
    return sides.map((side, axis) => Math.floor(site / sides.slice(axis + 1).reduce((x, y) => x * y, 1)) % side);
  };
  const places = Array.from({ length: n }, (_, site) => locate(site));
  const signs = places.map((place) => place.reduce((x, y) => x + y) % 2 ? 1 : -1);
  const full = signs.indexOf(-1, random.integer(n >> 2, n >> 1));
  const empty = signs.indexOf(1, full + random.integer(1, 40));
  const isDefect = (site: number): boolean => site === full || site === empty;
  const fock = buildSymmetric(n, (i, j) => {
    if (i === j) return signs[i] * (isDefect(i) ? gap / 2 : 1 + 0.2 * random());
    const distance = Math.hypot(...places[i].map((x, axis) => x - places[j][axis]));
    const coupling = isDefect(i) || isDefect(j) ? Math.sqrt(gap) / 8 : 0.5 / sides.length;
    return distance < 3 ? -coupling * (0.8 + 0.4 * random()) * Math.exp(3 * (1 - distance)) : 0;
  });
  return { fock, occupied: n / 2 };
}

/** A chain whose bonds alternate by this share, which makes its gap four times that. Its P decays slowly. */
export function dimerisedChain(n: number, alternation: number): Model {
  const bond = (i: number): number => i % 2 ? alternation - 1 : -alternation - 1;
  return { fock: buildSymmetric(n, (i, j) => i - j === 1 ? bond(j) : 0), occupied: n / 2 };
}

/**
 * A row of Gaussian wells, each with three even-tempered Gaussian functions and one electron. The overlap's condition
 * number is about 1e2 for a least exponent of 0.4, 1e4 for 0.15, and 1e7 for 0.07.
 */
export function gaussianChain(atoms: number, leastExponent: number, seed = 0): Model {
  const random = seeded(seed);
  const centres = Array.from({ length: atoms }, (_, atom) => 2.5 * atom + 0.2 * random());
  const describePair = (i: number, j: number) => {
    const [a, b] = [i, j].map((k) => leastExponent * 3 ** (k % 3));
    const [x, y] = [i, j].map((k) => centres[Math.floor(k / 3)]);
    const [sum, reduced] = [a + b, a * b / (a + b)];
    const overlap = Math.sqrt(2 * Math.sqrt(a * b) / sum) * Math.exp(-reduced * (x - y) ** 2);
    return { overlap, sum, centre: (a * x + b * y) / sum, kinetic: reduced * (1 - 2 * reduced * (x - y) ** 2) };
  };
  const fock = buildSymmetric(3 * atoms, (i, j) => {
    const { overlap, sum, centre, kinetic } = describePair(i, j);
    if (overlap < 1e-30) return 0;
    const wells = centres.reduce((total, x) => total + Math.exp(-2 * sum / (sum + 2) * (centre - x) ** 2), 0);
    return overlap * (kinetic - 4 * Math.sqrt(sum / (sum + 2)) * wells);
  });
  return { fock, overlap: buildSymmetric(3 * atoms, (i, j) => describePair(i, j).overlap), occupied: atoms };
}
