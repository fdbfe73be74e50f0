import { type Matrix, unwrapMatrix } from "../../matrix.ts";
import { estimate } from "../../multiply/multiply.ts";
import type { Estimate } from "../../multiply/product.ts";
import { orderByDecay } from "../../order/mod.ts";
import { forEachEntry } from "../../tree/entries.ts";
import type { Command } from "../command.ts";
import { readOperands } from "../files.ts";
import { flagsNamed } from "../flags.ts";
import { figure, percent, table } from "../text.ts";

/** Tolerances are these many decades below the square of the largest element. */
const DECADES = [4, 5, 6, 7, 8, 10, 12];
const ADVICE_DECADE = 7;
/** Reordering pays if it leaves at most this share of the work. */
const WORTHWHILE = 0.8;

export const info: Command = {
  summary: "Show a matrix's decay, and the work that each τ leaves",
  operands: ["A"],
  flags: flagsNamed("dtype"),
  examples: ["spamm info A.npy", "spamm info A.mtx --json"],

  async run([path], flags) {
    const [a] = await readOperands([path], flags);
    const isSquare = a.rows === a.cols;
    const largest = a.norm("max");
    const top = largest > 0 ? Math.max(Math.min(Math.round(Math.log10(largest)), 150), -150) : 0;
    const work = DECADES.map((decade) =>
      estimate(a, a, { tolerance: Number(`1e${2 * top - decade}`), transposeB: !isSquare })
    );
    const decay = decayOf(a, top);
    const reordering = isSquare ? adviceFor(a, work[DECADES.indexOf(ADVICE_DECADE)]) : null;
    const facts = {
      ...a,
      norm: a.norm(),
      largest,
      symmetric: a.isSymmetric(),
      tiles: a.tileCount,
      bytes: a.byteLength,
    };

    const text = [
      `${path}: ${a.rows}×${a.cols}, ${a.dtype}${facts.symmetric ? ", symmetric" : ""}`,
      table([
        ["Frobenius norm", figure(facts.norm)],
        ["largest magnitude", figure(largest)],
        ["memory", `${figure(facts.bytes / 1e6)} MB`],
        ["tiles of 16×16", String(facts.tiles)],
      ]),
      "\nDecay",
      table([
        ["magnitude", "share of elements", "mean distance from the diagonal"],
        ...decay.map((band) => [`≥ ${figure(band.magnitude)}`, percent(band.share), figure(band.meanDistance)]),
      ]),
      `\nWork left in ${isSquare ? "A·A" : "A·Aᵀ"}`,
      table([
        ["τ", "share of the dense product", "bound on the error"],
        ...work.map((row) => [figure(row.tolerance), percent(row.volume), figure(row.errorBound)]),
      ]),
      reordering
        ? `\nReordering ${reordering.pays ? "would pay (use --reorder)" : "would not pay"}: at τ = ` +
          `${figure(reordering.tolerance)} it leaves ${percent(reordering.after)} of the dense product, ` +
          `against ${percent(reordering.before)}.`
        : "\nOnly a square matrix can be reordered.",
    ].join("\n");
    return { data: { path, ...facts, decay, work, reordering }, text };
  },
};

/** The elements that reach each of several magnitudes below 10^top. */
function decayOf(a: Matrix, top: number): { magnitude: number; share: number; meanDistance: number }[] {
  const bands = [2, 4, 6, 8, 10].map((decade) => ({ magnitude: Number(`1e${top - decade}`), count: 0, distances: 0 }));
  forEachEntry(unwrapMatrix(a), (i, j, value) => {
    for (let at = bands.length - 1; at >= 0 && Math.abs(value) >= bands[at].magnitude; at--) {
      bands[at].count++;
      bands[at].distances += Math.abs(i - j);
    }
  });
  return bands.map(({ magnitude, count, distances }) => {
    return { magnitude, share: count && count / (a.rows * a.cols), meanDistance: count && distances / count };
  });
}

function adviceFor(a: Matrix, { tolerance, volume: before }: Estimate) {
  const permuted = a.permute(orderByDecay(a));
  const after = estimate(permuted, permuted, { tolerance }).volume;
  return { tolerance, before, after, pays: after < WORTHWHILE * before };
}
