/**
 * Whether `density` is likely to beat diagonalising, judged from the Fock matrix alone.
 *
 * The work of a purification is set by how far its iterates fill in, which F·F does not show: a semi-empirical F is
 * sparse even where its density is full. The iterates are polynomials of F, so this takes a few columns of one such
 * polynomial, and counts the part of its square that survives.
 */
import { Matrix } from "../matrix.ts";
import { estimate, multiply } from "../multiply/multiply.ts";
import { estimateSpectrum, type SpectralBounds } from "../solvers/bounds.ts";
import { solveLocally } from "../solvers/local.ts";
import { MAX_ASYMMETRY } from "../solvers/symmetry.ts";
import { BLOCK_SIDE } from "../tree/panels.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { formatNumber, formatPercent } from "./text.ts";

/** The field `forecast` of `spamm info --json`. */
export interface Forecast {
  faster: "density" | "diagonalising" | "unclear";
  /** The share of a dense product that a step of the purification is expected to take. */
  volume: number;
  /** With a smaller gap than this, in the units of the matrix, the iterates fill in further than `volume` says. */
  leastGap: number;
}

/** Below this, the fixed costs of some dozens of products outweigh LAPACK's n³. */
const LEAST_ROWS = 500;
/**
 * Diagonalising takes as long as about ten dense products. A purification takes some 25 symmetric ones, and with its
 * transforms and all that lies between them, as long as 30 to 100 times `volume`. So the two meet in this range.
 */
const CLOSE_VOLUMES = [0.1, 0.3];
/** The gaps of insulators and semiconductors are at least this share of a typical row's couplings. */
const LEAST_GAP_PER_COUPLING = 0.1;
/** It leaves errors of about 1e-5 in the elements of a density matrix. */
const TOLERANCE = 1e-7;
const MAX_DEGREE = 64;
const SAMPLES = 16;

/**
 * @param fock A square matrix, in the order that the solver would work in.
 * @returns Null if it cannot be a Fock matrix, since it is not symmetric or most of its rows are zero.
 */
export async function forecastDensity(fock: Matrix): Promise<Forecast | null> {
  if (fock.tileCount === 0 || 2 * fock.tileCount < tilesAcross(fock.rows)) return null;
  const unit = fock.norm("max");
  using unsymmetrized = fock.map((value) => value / unit);
  using scaled = unsymmetrized.symmetrize("average");
  using skew = unsymmetrized.add(scaled, { beta: -1 });
  if (2 * skew.norm() > MAX_ASYMMETRY * scaled.norm()) return null;

  const bounds = await solveLocally((algebra, a) => estimateSpectrum(algebra, a, 0.05), scaled, {});
  const coupling = measureCoupling(scaled);
  // Core states widen the spectrum, and push the valence states to one end. There a Chebyshev polynomial of degree d
  // resolves about width / d², and it starts to fill in like a density once that is well below the couplings.
  const degree = Math.min(Math.round(2 * Math.sqrt((bounds.upper - bounds.lower) / coupling)), MAX_DEGREE);
  const columns = sampleChebyshev(scaled, bounds, coupling > 0 ? degree : 0);
  // Each column adds its own term to a product, so these columns give a sample of the whole one.
  const { volume } = estimate(columns, columns, { transposeB: true, tolerance: TOLERANCE });
  return { faster: judge(fock.rows, volume), volume, leastGap: LEAST_GAP_PER_COUPLING * coupling * unit };
}

function judge(n: number, volume: number): Forecast["faster"] {
  if (n < LEAST_ROWS || volume > CLOSE_VOLUMES[1]) return "diagonalising";
  return volume < CLOSE_VOLUMES[0] ? "density" : "unclear";
}

/** The median 2-norm of a row without its diagonal element, among the rows that have others. */
function measureCoupling(a: Matrix): number {
  using squares = a.map((value, i, j) => i === j ? 0 : value ** 2);
  const sums = squares.rowSums().filter((sum) => sum > 0).sort();
  return Math.sqrt(sums[Math.floor(sums.length / 2)] ?? 0);
}

/** Some columns of the Chebyshev polynomial of A on the given interval. */
function sampleChebyshev(a: Matrix, { lower, upper }: SpectralBounds, degree: number): Matrix {
  let current = sampleIdentity(a);
  let previous = current.scale(0);
  for (let step = 0; step < degree; step++) {
    const factor = (step === 0 ? 1 : 2) / (upper - lower);
    const c = current.add(previous, { alpha: -factor * (upper + lower), beta: -1 });
    previous = current;
    current = multiply(a, current, { alpha: 2 * factor, c, tolerance: TOLERANCE / 100 });
  }
  return current;
}

/** Evenly spaced panels of I: a product does or skips the four columns of a panel together. */
function sampleIdentity({ rows, dtype }: Matrix): Matrix {
  const panels = Math.ceil(rows / BLOCK_SIDE);
  const samples = Math.min(SAMPLES, panels);
  const i = Array.from({ length: BLOCK_SIDE * samples }, (_, col) => {
    const panel = Math.floor((Math.floor(col / BLOCK_SIDE) + 1 / 2) * panels / samples);
    return BLOCK_SIDE * panel + col % BLOCK_SIDE;
  }).filter((row) => row < rows);
  const entries = { i, j: i.map((_, col) => col), values: i.map(() => 1) };
  return Matrix.fromTriplets(entries, { rows, cols: i.length, dtype });
}

/** The verdict, its reason, and what it cannot know. */
export function describeForecast({ faster, volume, leastGap }: Forecast, n: number): string {
  const heading = "If this is a Fock matrix,";
  if (n < LEAST_ROWS) {
    return `${heading} diagonalising would be faster than density: it is below about ${LEAST_ROWS} rows.`;
  }
  const work = `a step would take about ${formatPercent(Number(volume.toPrecision(1)))} of a dense product`;
  if (faster === "diagonalising") {
    return `${heading} diagonalising would likely be faster than density:\n  ${work}. Only a larger system lowers that share.`;
  }
  const gap = `a gap of about ${formatNumber(Number(leastGap.toPrecision(1)))} or more`;
  if (faster === "density") {
    return `${heading} density should be faster than diagonalising, given ${gap}:\n  ${work}. ` +
      "The matrix alone does not show the gap.\n  With a much smaller one, or in a metal, the density fills in, and diagonalising may win.";
  }
  return `${heading} diagonalising may well be as fast as density, or faster:\n  ${work}. ` +
    `For density to win, it takes ${gap},\n  a well-conditioned overlap (few diffuse functions), and a loose tolerance.`;
}
