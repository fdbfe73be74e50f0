/** A tight-binding model of an ionic crystal, in hartree and bohr: one s orbital and one electron to an atom. */
import { Matrix } from "@spamm/spamm";

/** The atoms. */
export interface Crystal {
  positions: number[][];
  /** The energy of each atom's orbital. */
  levels: number[];
}

/** The distance between neighbours. */
const SPACING = 4;
const ANION_LEVEL = -0.5;
const CATION_LEVEL = -0.25;
/** Orbitals at a distance r overlap by exp(−EXPONENT·r²). */
const EXPONENT = 0.125;
/** Beyond this distance, that is below 1e-12. */
const CUTOFF = 15;
/** Wolfsberg and Helmholz's ratio of a coupling to the overlap times the mean of the two levels. */
const COUPLING = 1.75;

/** A cube of rock salt. An even `side` makes it neutral. */
export function buildCrystal(side: number): Crystal {
  const sites = Array.from({ length: side ** 3 }, (_, i) => [1, side, side ** 2].map((s) => Math.floor(i / s) % side));
  return {
    positions: sites.map((site) => site.map((coordinate) => SPACING * coordinate)),
    levels: sites.map(([x, y, z]) => (x + y + z) % 2 === 0 ? ANION_LEVEL : CATION_LEVEL),
  };
}

/** H and S, in f64. */
export function buildMatrices({ positions, levels }: Crystal): { hamiltonian: Matrix; overlap: Matrix } {
  const overlap = Matrix.fromPoints(positions, (r) => Math.exp(-EXPONENT * r ** 2), { cutoff: CUTOFF, dtype: "f64" });
  const hamiltonian = overlap.map((s, i, j) => i === j ? levels[i] : COUPLING * s * (levels[i] + levels[j]) / 2);
  return { hamiltonian, overlap };
}

/**
 * The derivative of each element (i, j) of H or S by one coordinate of atom i. Both are a constant times the same
 * Gaussian, so one rule serves for the two.
 */
export function differentiate(matrix: Matrix, { positions }: Crystal, axis: number): Matrix {
  return matrix.map((value, i, j) => -2 * EXPONENT * (positions[i][axis] - positions[j][axis]) * value);
}
