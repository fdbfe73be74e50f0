/** The paper's claims, each with the rule that judges it. The only rival here is the SGEMM that is held to SSE. */
import type { Basis } from "../../data/load.ts";
import { exponent } from "../../harness/analysis.ts";
import { scientific } from "../../src/plot/text.ts";
import { BASES, BASIS_NAMES, collect, last } from "./clusters.ts";
import { type Pass, type Results, SMALL_TOLERANCES } from "./measure.ts";
import { listPaperMethods, spammSgemm, type Tolerances } from "./methods.ts";
import type { Peer } from "./peers.ts";
import { CROSSOVERS, ONSET, RATIOS, SAFE_TOLERANCE } from "./published.ts";
import * as read from "./readings.ts";
import { capitalize, formatPercent, formatPower, formatSize, formatTimes, joinWithAnd, round } from "./text.ts";

export const VERDICTS = ["holds", "is exceeded", "holds in part", "does not hold", "not measured"] as const;
export type Verdict = typeof VERDICTS[number];
type Finding = [here: string, verdict: Verdict];
export type Claim = [what: string, paper: string, ...Finding];

/** How far a figure may lie from the paper's. Sizes are read off a few clusters, and tolerances off a ladder. */
const MARGIN = 1.25;
const SIZE_MARGIN = 1.5;
const TOLERANCE_MARGIN = 2;
export const POWER_MARGIN = 0.25;

const TOO_SMALL: Finding = ["The clusters are too small", "not measured"];

function judge(holds: boolean, inPart = false): Verdict {
  return holds ? "holds" : inPart ? "holds in part" : "does not hold";
}

/** @param advantage The figure here over the paper's, turned so that more is better. */
function judgeFigure(advantage: number, margin: number, inPart = false): Verdict {
  return advantage > margin ? "is exceeded" : judge(advantage >= 1 / margin, inPart);
}

function judgeGain(here: number, paper: number): Finding {
  return [formatTimes(here), here > 1 ? judgeFigure(here / paper, MARGIN, true) : "does not hold"];
}

function claimGain(what: string, paper: number, here: number): Claim {
  return [what, formatTimes(paper), ...judgeGain(here, paper)];
}

/** An order of growth holds or it does not. */
function judgePower(power: number | undefined, holds: (power: number) => boolean, suffix = ""): Finding {
  return power === undefined ? TOO_SMALL : [formatPower(power) + suffix, judge(holds(power))];
}

function withSgemm({ peers }: Results, find: (peer: Peer) => Finding): Finding {
  return peers.sse ? find(peers.sse) : ["The SSE SGEMM is missing", "not measured"];
}

function judgeKernel(results: Results): Claim[] {
  const { sse, "sse4.1": dotProducts } = results.dense.kernels;
  const judgeShare = (share: number, paper: number, note = ""): Finding => {
    return [formatPercent(share) + note, judgeFigure(share / paper, MARGIN)];
  };
  const smallest = read.collectFine(results, "6-31gss", "gigaflops");
  const ofPeak = withSgemm(results, () => judgeShare(read.compareKernel(results).shareOfPeak, 0.665));
  const onTile = withSgemm(results, () => judgeGain(read.compareKernel(results).onTile, 1.6));
  const whenSmall = withSgemm(results, () => {
    return judgeShare(smallest.y[0] / read.compareKernel(results).peak, 0.5, ` at ${formatSize(smallest.x[0])}`);
  });
  const byDots: Finding = dotProducts
    ? [formatTimes(dotProducts.rate / sse!.rate), judge(dotProducts.rate <= sse!.rate)]
    : ["There is no SSE4.1", "not measured"];
  return [
    ["The kernel reaches most of SGEMM's peak", "64–69%", ...ofPeak],
    ["On one 16×16 tile it beats SGEMM", "1.6×", ...onTile],
    ["As n → 0, SpAMM runs at half of SGEMM's peak", "50%", ...whenSmall],
    ["SSE4.1 is no faster than SSE", "No gain", ...byDots],
  ];
}

function judgeSymbolic(results: Results): Claim[] {
  const compare = (slow: Pass, fast: Pass) => last(results.symbolic.curves[slow]) / last(results.symbolic.curves[fast]);
  const share = last(read.collectFine(results, "6-31gss", "symbolicShare"));
  return [
    claimGain("The unrolled pass is faster than recursion", 4.5, compare("recursive", "unrolled")),
    claimGain("The unrolled pass is faster than the hash table", 2.5, compare("hashtable", "unrolled")),
    claimGain("The hash table is faster than recursion", 4.5 / 2.5, compare("recursive", "hashtable")),
    [
      "The symbolic pass is a small share of the product",
      "12%",
      formatPercent(share),
      judgeFigure(0.12 / share, MARGIN),
    ],
  ];
}

function judgeErrors(results: Results, basis: Basis): Claim[] {
  const name = BASIS_NAMES[basis];
  const clusters = results.clusters[basis];
  const belowSgemm = withSgemm(results, (peer) => {
    const counts = read.countLowerErrors(clusters, peer);
    const here = `On ${joinWithAnd(counts.map(String))} of ${clusters.length} clusters, ` +
      `at τ = ${joinWithAnd(SMALL_TOLERANCES.map(scientific))}`;
    return [here, judge(Math.min(...counts) === clusters.length, Math.max(...counts) === clusters.length)];
  });
  const tolerances = [...results.found[basis]].map(([error, here]): Claim => {
    const paper = read.getTolerances(basis, error);
    const format = (pair: Tolerances) => joinWithAnd(Object.values(pair).map(scientific));
    const agree = (["4x4", "16x16"] as const).map((side) => {
      return Math.max(here[side] / paper[side], paper[side] / here[side]) <= TOLERANCE_MARGIN;
    });
    const what = `${name}: τ for an error of ${scientific(error)}, at 4×4 and 16×16`;
    return [what, format(paper), format(here), judge(agree.every(Boolean), agree.some(Boolean))];
  });
  return [
    [`${name}: for τ < ${scientific(SAFE_TOLERANCE)} the error is below SGEMM's`, "Always", ...belowSgemm],
    ...tolerances,
  ];
}

function judgeCrossovers(results: Results): Claim[] {
  return CROSSOVERS.flatMap(({ basis, error, sizes }) => {
    const clusters = results.clusters[basis];
    const methods = listPaperMethods(read.getTolerances(basis, error), results.peers);
    return sizes.map((paper, at): Claim => {
      const finding = withSgemm(results, (peer) => {
        const { n, text } = read.findCrossover(clusters, methods[at], peer);
        if (n === Infinity && clusters.at(-1)!.n < paper * SIZE_MARGIN) return TOO_SMALL;
        return [capitalize(text), judgeFigure(paper / Math.max(n, clusters[0].n), SIZE_MARGIN, n < Infinity)];
      });
      const label = methods[at]?.label ?? "SpAMM(SGEMM)";
      const what = `${BASIS_NAMES[basis]}, error ${scientific(error)}: ${label} beats SGEMM`;
      return [what, `From n ≈ ${round(paper, 3)}`, ...finding];
    });
  });
}

function judgeScaling(results: Results): Claim[] {
  const isLinear = (power: number) => power <= 1 + POWER_MARGIN;
  const linear = BASES.map((basis): Claim => {
    const power = read.fitPower(read.collectFine(results, basis, "cycles"), basis);
    const what = `${BASIS_NAMES[basis]}: from n ≈ ${round(ONSET[basis])}, time grows linearly`;
    return [what, "n", ...judgePower(power, isLinear)];
  });
  const rate = read.fitPower(read.collectFine(results, "6-31gss", "gigaflops"), "6-31gss");
  const onWater = read.fitPower(read.divideByLog(read.collectFine(results, "sto-2g", "cycles")), "sto-2g");
  const onModel = exponent(read.divideByLog(results.model));
  return [
    ...linear,
    [
      "6-31G**: effective performance grows quadratically",
      "n²",
      ...judgePower(rate, (power) => power >= 2 - POWER_MARGIN),
    ],
    ["STO-2G: the cost is O(n log n)", "n log n", ...judgePower(onWater, isLinear, " log n")],
    ["A sparsified model: the cost is O(n log n)", "n log n", ...judgePower(onModel, isLinear, " log n")],
  ];
}

function judgeGranularity(results: Results, basis: Basis): Claim[] {
  const name = BASIS_NAMES[basis];
  const savings = (Object.keys(read.SAVINGS) as read.Saving[]).map((quantity) => {
    const what = `${name}: 4×4 blocks save ${read.SAVINGS[quantity].replace(/^./, (letter) => letter.toLowerCase())}`;
    return claimGain(what, RATIOS[basis][quantity], last(read.computeSaving(results, basis, quantity)));
  });
  const overNaive = withSgemm(results, (peer) => {
    const naive = collect(results.clusters[basis], spammSgemm(peer, read.getTolerances(basis)["16x16"]), "cycles");
    const gain = last(naive) / last(read.collectFine(results, basis, "cycles"));
    return [formatTimes(gain), judge(gain >= MARGIN, gain > 1)];
  });
  return [...savings, [`${name}: SpAMM(4×4) beats SpAMM(SGEMM)`, "Significantly", ...overNaive]];
}

/** The claims, under the title of their topic. */
export function judgeAll(results: Results): Record<string, Claim[]> {
  return {
    "The kernel (Figures 3 and 8)": judgeKernel(results),
    "The symbolic multiply (Figure 5)": judgeSymbolic(results),
    "Errors (Figures 6 and 7, Table II)": BASES.flatMap((basis) => judgeErrors(results, basis)),
    "Crossovers (Figures 8 to 10)": judgeCrossovers(results),
    "Scaling (Figures 8 to 10)": judgeScaling(results),
    "Granularity (Figures 9 to 12)": BASES.flatMap((basis) => judgeGranularity(results, basis)),
  };
}
