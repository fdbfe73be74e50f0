import { COMPLEX } from "../../complex/kind.ts";
import { isComplex, Matrix, unwrapMagnitudes } from "../../matrix.ts";
import type { Estimate } from "../../multiply/product.ts";
import { orderByDecay } from "../../order/decay.ts";
import type { ProductOptions } from "../../solvers/kind.ts";
import { REAL } from "../../solvers/real.ts";
import { forEachEntry } from "../../tree/entries.ts";
import type { Command } from "../command.ts";
import { selectFlags } from "../flags.ts";
import { describeForecast, forecastDensity } from "../forecast.ts";
import { readOperands } from "../operands.ts";
import type { LocalMatrix } from "../reorder.ts";
import { describeShape, formatNumber, formatPercent, formatTable } from "../text.ts";

/** The table of decay has a row at each of these numbers of decades below the largest element. */
const MAGNITUDE_DECADES = [2, 4, 6, 8, 10];
/** The table of work has a row at each of these numbers of decades below the square of the largest element. */
const TOLERANCE_DECADES = [4, 5, 6, 7, 8, 10, 12];
/** The row of the table of work at which reordering is tried. */
const REORDERING_DECADE = 7;
/** Reordering pays if it leaves less than this share of the work. */
const WORTH_REORDERING = 0.8;
/** Keeps the square of the largest element within the range of a double. */
const MAX_EXPONENT = 150;

/** The elements that reach a magnitude: their share of all elements, and their mean distance from the diagonal. */
interface DecayRow {
  magnitude: number;
  share: number;
  meanDistance: number;
}

/** The shares of the dense product that a tolerance leaves, before and after reordering. */
interface ReorderingTrial {
  tolerance: number;
  before: number;
  after: number;
  pays: boolean;
}

/** `spamm info` */
export const info: Command = {
  summary: "Show a matrix's decay, the work that each τ leaves, and what would pay",
  operands: ["A"],
  flags: selectFlags("dtype"),
  examples: ["spamm info A.npy", "spamm info A.mtx --json"],

  async run([path], flags) {
    const [a] = await readOperands(COMPLEX, [path], flags);
    const { rows, cols, dtype, tileCount: tiles } = a;
    const isSquare = rows === cols;
    const largest = a.norm("max");
    const exponent = roundToDecade(largest);
    const work = TOLERANCE_DECADES.map((decade) =>
      estimateSquare(a, { tolerance: raiseTen(2 * exponent - decade), transposeB: !isSquare })
    );
    const decay = measureDecay(a, exponent);
    const permuted = isSquare ? a.permute(orderByDecay(a)) : null;
    const reordering = permuted && tryReordering(permuted, work[TOLERANCE_DECADES.indexOf(REORDERING_DECADE)]);
    const ordered = reordering && (reordering.after < reordering.before ? permuted : a);
    const forecast = ordered instanceof Matrix ? await forecastDensity(ordered) : null;
    const norm = a.norm();
    const symmetric = a.isSymmetric();
    const bytes = a.byteLength;
    const kind = isComplex(a) ? { complex: true, hermitian: a.isHermitian() } : undefined;

    const text = [
      `${path}: ${describeShape(a)}${kind?.hermitian ? ", Hermitian" : ""}${symmetric ? ", symmetric" : ""}`,
      formatTable([
        ["Frobenius norm", formatNumber(norm)],
        ["largest magnitude", formatNumber(largest)],
        ["memory", `${formatNumber(bytes / 1e6)} MB`],
        ["tiles of 16×16", String(tiles)],
      ]),
      "\nDecay",
      formatTable([
        ["magnitude", "share of elements", "mean distance from the diagonal"],
        ...decay.map((row) => [
          `≥ ${formatNumber(row.magnitude)}`,
          formatPercent(row.share),
          formatNumber(row.meanDistance),
        ]),
      ]),
      `\nWork left in ${isSquare ? "A·A" : "A·Aᵀ"}`,
      formatTable([
        ["τ", "share of the dense product", "bound on the error"],
        ...work.map((row) => [formatNumber(row.tolerance), formatPercent(row.volume), formatNumber(row.errorBound)]),
      ]),
      `\n${reordering ? describeReordering(reordering) : "Only a square matrix can be reordered."}`,
      ...(forecast ? [`\n${describeForecast(forecast)}`] : []),
    ].join("\n");
    return {
      data: {
        path,
        rows,
        cols,
        dtype,
        norm,
        largest,
        symmetric,
        ...kind,
        tiles,
        bytes,
        decay,
        work,
        reordering,
        forecast,
      },
      text,
    };
  },
};

function estimateSquare(a: LocalMatrix, options: ProductOptions): Estimate {
  return a instanceof Matrix ? REAL.estimate(a, a, options) : COMPLEX.estimate(a, a, options);
}

/** The exponent of the nearest power of ten, and 0 for a magnitude of 0. */
function roundToDecade(magnitude: number): number {
  if (magnitude === 0) return 0;
  return Math.max(Math.min(Math.round(Math.log10(magnitude)), MAX_EXPONENT), -MAX_EXPONENT);
}

/** Parsing gives the nearest double, which `10 ** exponent` may miss. */
function raiseTen(exponent: number): number {
  return Number(`1e${exponent}`);
}

/** Counts the elements that reach each of several magnitudes below 10^exponent. */
function measureDecay(a: LocalMatrix, exponent: number): DecayRow[] {
  const sums = MAGNITUDE_DECADES.map((decade) => ({ magnitude: raiseTen(exponent - decade), count: 0, distances: 0 }));
  forEachEntry(unwrapMagnitudes(a), (i, j, value) => {
    for (let row = sums.length - 1; row >= 0 && Math.abs(value) >= sums[row].magnitude; row--) {
      sums[row].count++;
      sums[row].distances += Math.abs(i - j);
    }
  });
  return sums.map(({ magnitude, count, distances }) => {
    if (count === 0) return { magnitude, share: 0, meanDistance: 0 };
    return { magnitude, share: count / (a.rows * a.cols), meanDistance: distances / count };
  });
}

function tryReordering(permuted: LocalMatrix, { tolerance, volume: before }: Estimate): ReorderingTrial {
  const after = estimateSquare(permuted, { tolerance }).volume;
  return { tolerance, before, after, pays: after < WORTH_REORDERING * before };
}

function describeReordering({ tolerance, before, after, pays }: ReorderingTrial): string {
  return `Reordering ${pays ? "would pay (use --reorder)" : "would not pay"}: at τ = ${formatNumber(tolerance)} ` +
    `it leaves ${formatPercent(after)} of the dense product, against ${formatPercent(before)}.`;
}
