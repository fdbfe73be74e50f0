/**
 * Whether `density` is likely to iterate or to diagonalise, by the solver's own rule but from the Fock matrix alone.
 *
 * The work of a purification is set by how far its iterates fill in, which F·F does not show: a semi-empirical F is
 * sparse even where its density is full. The iterates are polynomials of F, so this takes a few columns of one such
 * polynomial, and counts the part of its square that survives.
 */
import { Matrix } from "../matrix.ts";
import { estimate, multiply } from "../multiply/multiply.ts";
import { ASYMMETRY, COST, ELEMENTS, TOLERANCE } from "../solvers/calibration.ts";
import { countDenseSteps, isDenseCheaper } from "../solvers/cost.ts";
import type { SpectralBounds } from "../solvers/options.ts";
import { estimateSpectrum } from "../solvers/prepare/bounds.ts";
import { REAL } from "../solvers/real.ts";
import { BLOCK_SIDE } from "../tree/panels.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { formatNumber, formatPercent } from "./text.ts";

/** The field `forecast` of `spamm info --json`. */
export interface Forecast {
  faster: "density" | "diagonalising";
  /** The share of a dense product that a step of the purification is expected to take. */
  volume: number;
  /** With a smaller gap than this, in the units of the matrix, the iterates fill in further than `volume` says. */
  leastGap: number;
}

/** The gaps of insulators and semiconductors are at least this share of a typical row's couplings. */
const LEAST_GAP_PER_COUPLING = 0.1;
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
  if (2 * skew.norm() > ASYMMETRY.ofNorm * scaled.norm()) return null;

  const bounds = await estimateSpectrum(REAL.algebra(scaled, {}), scaled, 0.05);
  const coupling = measureCoupling(scaled);
  // Core states widen the spectrum, and push the valence states to one end. There a Chebyshev polynomial of degree d
  // resolves about width / d², and it starts to fill in like a density once that is well below the couplings.
  const degree = Math.min(Math.round(2 * Math.sqrt((bounds.upper - bounds.lower) / coupling)), MAX_DEGREE);
  const [tolerance, singleShare] = fock.dtype === "f32"
    ? [TOLERANCE.default.f32, 1]
    : [ELEMENTS.firstTolerance, COST.usualSingleShare];
  const columns = sampleChebyshev(scaled, bounds, coupling > 0 ? degree : 0, tolerance);
  // Each column adds its own term to a product, so these columns give a sample of the whole one.
  const { volume } = estimate(columns, columns, { transposeB: true, tolerance });
  const size = { n: fock.rows, copies: 1 };
  // A symmetric product takes half the steps.
  const diagonalises = isDenseCheaper(size, COST.products.density, volume * countDenseSteps(size) / 2, singleShare);
  return {
    faster: diagonalises ? "diagonalising" : "density",
    volume,
    leastGap: LEAST_GAP_PER_COUPLING * coupling * unit,
  };
}

/** The median 2-norm of a row without its diagonal element, among the rows that have others. */
function measureCoupling(a: Matrix): number {
  using squares = a.map((value, i, j) => i === j ? 0 : value ** 2);
  const sums = squares.rowSums().filter((sum) => sum > 0).sort();
  return Math.sqrt(sums[Math.floor(sums.length / 2)] ?? 0);
}

/** Some columns of the Chebyshev polynomial of A on the given interval. */
function sampleChebyshev(a: Matrix, { lower, upper }: SpectralBounds, degree: number, tolerance: number): Matrix {
  let current = sampleIdentity(a);
  let previous = current.scale(0);
  for (let step = 0; step < degree; step++) {
    const factor = (step === 0 ? 1 : 2) / (upper - lower);
    const c = current.add(previous, { alpha: -factor * (upper + lower), beta: -1 });
    previous = current;
    current = multiply(a, current, { alpha: 2 * factor, c, tolerance: tolerance / 100 });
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
export function describeForecast({ faster, volume, leastGap }: Forecast): string {
  const work = `a step would take about ${formatPercent(Number(volume.toPrecision(1)))} of a dense product`;
  if (faster === "diagonalising") return `If this is a Fock matrix, density would likely diagonalise it:\n  ${work}.`;
  return `If this is a Fock matrix, density should iterate, and be faster than diagonalising:\n  ${work}. ` +
    `That takes a gap of about ${formatNumber(Number(leastGap.toPrecision(1)))} or more,\n  which the matrix alone ` +
    "does not show. With a much smaller one, density may choose to diagonalise.";
}
