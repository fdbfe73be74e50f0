/** The paper's claims, each with the rule that judges it. The only rival here is the SGEMM that is held to SSE. */
import type { Basis } from "../../data/load.ts";
import { exact, fitPowerLaw, type Points, type PowerLaw, ratio } from "../../harness/analysis.ts";
import {
  allowForNoise,
  judge,
  judgeCrossover,
  judgeGain,
  judgeLevel,
  judgePower,
  MARGIN,
  type Verdict,
} from "../../harness/verdicts.ts";
import { scientific } from "../../src/plot/text.ts";
import { BASES, BASIS_NAMES, collect, last } from "./clusters.ts";
import { type Pass, type Results, SMALL_TOLERANCES } from "./measure.ts";
import { listPaperMethods, spammSgemm, type Tolerances } from "./methods.ts";
import type { Peer } from "./peers.ts";
import { CROSSOVERS, ONSET, PREFETCH_GAIN, RATIOS, SAFE_TOLERANCE } from "./published.ts";
import * as read from "./readings.ts";
import {
  capitalize,
  formatLastRatio,
  formatPercent,
  formatPower,
  formatSize,
  formatTimes,
  joinWithAnd,
  round,
} from "./text.ts";

type Finding = [here: string, verdict: Verdict];
export type Claim = [what: string, paper: string, ...Finding];

/** How far a tolerance may lie from the paper's. They are read off a ladder. */
const TOLERANCE_MARGIN = 2;

const TOO_SMALL: Finding = ["The clusters are too small", "not measured"];

function findGain(ratios: Points, paper: number): Finding {
  return [read.describeGain(ratios), judgeGain(ratios, paper)];
}

function claimGain(what: string, paper: number, ratios: Points): Claim {
  return [what, formatTimes(paper), ...findGain(ratios, paper)];
}

function findPower(law: PowerLaw | undefined, paper: number, better: "lower" | "higher", suffix = ""): Finding {
  return law ? [formatPower(law) + suffix, judgePower(law, paper, better)] : TOO_SMALL;
}

function withSgemm({ peers }: Results, find: (peer: Peer) => Finding): Finding {
  return peers.sse ? find(peers.sse) : ["The SSE SGEMM is missing", "not measured"];
}

function judgeKernel(results: Results): Claim[] {
  const { sse, "sse4.1": dotProducts } = results.dense.kernels;
  const judgeShare = (share: Points, paper: number): Finding => {
    return [`${formatPercent(last(share))} at ${formatSize(share.x[0])}`, judgeLevel(share, paper)];
  };
  const smallest = read.pick(read.collectFine(results, "6-31gss", "gigaflops"), 0);
  const ofPeak = withSgemm(results, () => judgeShare(read.compareKernel(results).shareOfPeak, 0.665));
  const onTile = withSgemm(results, () => {
    const { onTile } = read.compareKernel(results);
    return [formatLastRatio(onTile), judgeGain(onTile, 1.6)];
  });
  const whenSmall = withSgemm(results, () => judgeShare(ratio(smallest, read.compareKernel(results).peak), 0.5));
  const judgeDots = ({ y, low, high }: Points): Finding => {
    const verdict = allowForNoise(judge(Math.max(...high) <= 1), judge(Math.max(...low) <= 1));
    return [`At most ${formatTimes(Math.max(...y))}`, verdict];
  };
  const byDots: Finding = dotProducts ? judgeDots(ratio(dotProducts, sse!)) : ["There is no SSE4.1", "not measured"];
  return [
    ["The kernel reaches most of SGEMM's peak", "64–69%", ...ofPeak],
    ["On one 16×16 tile it beats SGEMM", "1.6×", ...onTile],
    ["As n → 0, SpAMM runs at half of SGEMM's peak", "50%", ...whenSmall],
    ["SSE4.1 is no faster than SSE", "No gain", ...byDots],
  ];
}

function judgeSymbolic(results: Results): Claim[] {
  const compare = (slow: Pass, fast: Pass) => ratio(results.symbolic.curves[slow], results.symbolic.curves[fast]);
  const shares = read.collectFine(results, "6-31gss", "symbolicShare");
  return [
    claimGain("The unrolled pass is faster than recursion", 4.5, compare("recursive", "unrolled")),
    claimGain("The unrolled pass is faster than the hash table", 2.5, compare("hashtable", "unrolled")),
    claimGain("The hash table is faster than recursion", 4.5 / 2.5, compare("recursive", "hashtable")),
    [
      "The symbolic pass is a small share of the product",
      "12%",
      `${formatPercent(Math.min(...shares.y))} to ${formatPercent(Math.max(...shares.y))}`,
      judgeLevel(ratio(exact(shares.x, shares.x.map(() => 0.12)), shares), 1),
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
        const { speedUps, where } = read.findCrossover(clusters, methods[at], peer);
        const verdict = judgeCrossover(speedUps, paper);
        const lead = `${formatLastRatio(speedUps)} at ${formatSize(clusters.at(-1)!.n)}`;
        return verdict === "not measured" ? TOO_SMALL : [`${capitalize(where)}; ${lead}`, verdict];
      });
      const label = methods[at]?.label ?? "SpAMM(SGEMM)";
      const what = `${BASIS_NAMES[basis]}, error ${scientific(error)}: ${label} beats SGEMM`;
      return [what, `From n ≈ ${round(paper, 3)}`, ...finding];
    });
  });
}

function judgeScaling(results: Results): Claim[] {
  const linear = BASES.map((basis): Claim => {
    const power = read.fitPower(read.collectFine(results, basis, "cycles"), basis);
    const what = `${BASIS_NAMES[basis]}, error 10⁻⁶: from n ≈ ${round(ONSET[basis])}, time grows linearly`;
    return [what, "n", ...findPower(power, 1, "lower")];
  });
  const rate = read.fitPower(read.collectFine(results, "6-31gss", "gigaflops"), "6-31gss");
  const onWater = read.fitPower(read.divideByLog(read.collectFine(results, "sto-2g", "cycles")), "sto-2g");
  const onModel = fitPowerLaw(read.divideByLog(results.model));
  return [
    ...linear,
    [
      "6-31G**, error 10⁻⁶: effective performance grows quadratically",
      "n²",
      ...findPower(rate, 2, "higher"),
    ],
    ["STO-2G: the cost is O(n log n)", "n log n", ...findPower(onWater, 1, "lower", " log n")],
    ["A sparsified model: the cost is O(n log n)", "n log n", ...findPower(onModel, 1, "lower", " log n")],
  ];
}

function judgeGranularity(results: Results, basis: Basis): Claim[] {
  const name = BASIS_NAMES[basis];
  const savings = (Object.keys(read.SAVINGS) as read.Saving[]).map((quantity) => {
    const what = `${name}: 4×4 blocks save ${read.SAVINGS[quantity].replace(/^./, (letter) => letter.toLowerCase())}`;
    return claimGain(what, RATIOS[basis][quantity], read.computeSaving(results, basis, quantity));
  });
  const overNaive = withSgemm(results, (peer) => {
    const naive = collect(results.clusters[basis], spammSgemm(peer, read.getTolerances(basis)["16x16"]), "cycles");
    // The paper gives no figure, so the gain holds if it is above the margin, and cannot be exceeded.
    const [here, verdict] = findGain(ratio(naive, read.collectFine(results, basis, "cycles")), MARGIN ** 2);
    return [here, verdict === "is exceeded" ? "holds" : verdict];
  });
  return [...savings, [`${name}: SpAMM(4×4) beats SpAMM(SGEMM)`, "Significantly", ...overNaive]];
}

function judgePrefetch({ prefetch }: Results, basis: Basis): Claim[] {
  const name = BASIS_NAMES[basis];
  const { perfect, today } = prefetch[basis];
  const inFact: Finding = today ? findGain(today, PREFETCH_GAIN) : ["It needs Linux and Zig", "not measured"];
  return [
    [`${name}: perfect prefetching speeds up SpAMM(4×4)`, "2–3×", ...findGain(perfect, PREFETCH_GAIN)],
    [`${name}: prefetching speeds up today's kernel`, "2–3×", ...inFact],
  ];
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
    "Prefetching (the abstract)": BASES.flatMap((basis) => judgePrefetch(results, basis)),
  };
}
