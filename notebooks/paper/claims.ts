/** The paper's claims, each with the rule that judges it from the measurements. */
import { type Basis, MOLECULES } from "../../data/load.ts";
import { scientific } from "../../src/plot/text.ts";
import { crossover, exponent, from, onsetOfLinearity, ratio } from "../../harness/analysis.ts";
import { BASIS_NAMES, type Cluster } from "./clusters.ts";
import { granularityRatio } from "./figures.ts";
import { type Method, sgemm, spamm16, spamm4, spammSgemm, today, type Tolerances } from "./methods.ts";
import type { Peer, Peers } from "./peers.ts";
import { CROSSOVER, ONSET, RATIOS, TABLE_II } from "./published.ts";
import { type Curve, type DenseRates, errorOf, type Timings } from "./sweeps.ts";
import { escaped, markdown, rounded, roundedError, table } from "./tables.ts";

export interface Results {
  peers: Peers;
  dense: DenseRates;
  symbolic: Curve[];
  clusters: Record<Basis, Cluster[]>;
  found: Record<Basis, Map<number, Tolerances>>;
  timings: Record<Basis, Timings>;
}

const VERDICTS = ["holds", "holds in part", "does not hold", "not measured"] as const;
type Verdict = typeof VERDICTS[number];
type Claim = [what: string, paper: string, here: string, verdict: Verdict];

const BASES = ["sto-2g", "6-31gss"] as const;
/** How far a figure may lie from the paper's. Sizes are read off a few clusters, and tolerances off a ladder. */
const MARGIN = 1.25;
const SIZE_MARGIN = 1.5;
const TOLERANCE_MARGIN = 2;
const SAVINGS = { blockProducts: "products, C₁₆/C₄", flops: "flops, f₁₆/f₄", cycles: "time, T₁₆/T₄" };

const times = (factor: number) => `${rounded(factor)}×`;
const percent = (share: number) => `${rounded(100 * share)}%`;
const inSentence = (text: string) => text[0].toLowerCase() + text.slice(1);
const size = (n: number) => `n ≈ ${rounded(n, 3)}`;
const judged = (holds: boolean, inPart = false): Verdict =>
  holds ? "holds" : inPart ? "holds in part" : "does not hold";
const near = (here: number, paper: number, margin: number) => Math.max(here / paper, paper / here) <= margin;
const last = ({ y }: { y: number[] }) => y.at(-1)!;

/** A gain holds if it is about the paper's or more, and in part if it is still a gain. */
function judgedGain(paper: number, here: number): [string, Verdict] {
  return [times(here), judged(here > 1 && here >= paper / MARGIN, here > 1)];
}

function gain(what: string, paper: number, here: number): Claim {
  return [what, times(paper), ...judgedGain(paper, here)];
}

/** One claim for each of the two SGEMMs. */
function againstPeers(peers: Peers, what: string, paper: string, judge: (peer: Peer) => [string, Verdict]): Claim[] {
  return ([["SSE", peers.sse], ["best", peers.best]] as const).map(([name, peer]) => {
    const [here, verdict] = peer ? judge(peer) : ["This SGEMM is missing", "not measured"] as const;
    return [`${what} [${name}]`, paper, here, verdict];
  });
}

function symbolicClaims({ symbolic: [recursive, hashtable, unrolled], timings }: Results): Claim[] {
  const share = last(timings["6-31gss"](spamm4(2e-8), "symbolicShare"));
  return [
    gain("The unrolled pass is faster than the recursive", 4.5, last(recursive) / last(unrolled)),
    gain("The unrolled pass is faster than the hash table's", 2.5, last(hashtable) / last(unrolled)),
    ["It is a small share of the whole product", "12%", percent(share), judged(share <= 0.12 * MARGIN)],
  ];
}

function kernelClaims({ dense, peers }: Results): Claim[] {
  const { sse, "sse4.1": dotProducts } = dense.kernels;
  return [
    ...againstPeers(peers, "The kernel reaches most of SGEMM's peak", "64–69%", ({ name }) => {
      const peak = last(dense.ramps[name]);
      return [`${percent(sse / peak)} of ${rounded(peak)} Gflop/s`, judged(sse / peak >= 0.64 / MARGIN)];
    }),
    ...againstPeers(peers, "At 16×16 it beats SGEMM", "1.6×", ({ name }) => {
      return judgedGain(1.6, sse / dense.ramps[name].y[dense.sizes.indexOf(16)]);
    }),
    dotProducts === undefined
      ? ["SSE4.1 is no faster than SSE", "No gain", "There is no SSE4.1", "not measured"]
      : ["SSE4.1 is no faster than SSE", "No gain", times(dotProducts / sse), judged(dotProducts <= sse)],
  ];
}

function errorClaims({ clusters, found, peers }: Results, basis: Basis): Claim[] {
  const name = BASIS_NAMES[basis];
  const all = clusters[basis];
  const belowSgemm = againstPeers(peers, `${name}: for τ < 2×10⁻⁸ the error is below SGEMM's`, "Always", (peer) => {
    const worst = (cluster: Cluster) => Math.max(...[0, 1e-8, 2e-8].map((tau) => errorOf(cluster, spamm4(tau))));
    const wins = all.filter((cluster) => worst(cluster) < errorOf(cluster, sgemm(peer))).length;
    const largest = all.at(-1)!;
    const figures = `${roundedError(worst(largest))} against ${roundedError(errorOf(largest, sgemm(peer)))}`;
    return [`On ${wins} of ${all.length} clusters; ${figures} on the largest`, judged(wins === all.length, wins > 0)];
  });
  const tolerances = [...found[basis]].map(([error, here]): Claim => {
    const paper = TABLE_II[basis].get(error)!;
    const pair = (x: Tolerances) => Object.values(x).map(scientific).join(" and ");
    const agree = (["4x4", "16x16"] as const).map((side) => near(here[side], paper[side], TOLERANCE_MARGIN));
    const what = `${name}: τ for an error of ${scientific(error)}, at 4×4 and 16×16`;
    return [what, pair(paper), pair(here), judged(agree.every(Boolean), agree.some(Boolean))];
  });
  return [...belowSgemm, ...tolerances];
}

function scalingClaims({ timings }: Results, basis: Basis): Claim[] {
  const method = spamm4(TABLE_II[basis].get(1e-6)!["4x4"]);
  const paper = ONSET[basis];
  return ([["blockProducts", "the count of 4×4×4 products"], ["cycles", "time"]] as const).map(([quantity, name]) => {
    const claim = [`${BASIS_NAMES[basis]}: ${name} grows linearly`, `From ${size(paper)}`] as const;
    const curve = timings[basis](method, quantity);
    const beyond = from(paper, curve);
    if (beyond.x.length < 3) return [...claim, "The clusters are too small", "not measured"];
    const onset = onsetOfLinearity(curve, MARGIN - 1);
    const power = exponent(beyond);
    const here = `${onset < Infinity ? `A steady slope from ${size(onset)}` : "No steady slope"}; ` +
      `the power of n beyond ${rounded(paper)} is ${rounded(power)}`;
    return [...claim, here, judged(onset <= paper * SIZE_MARGIN && power <= MARGIN, power < 2)];
  });
}

function crossoverOf(timings: Timings, method: Method, peer: Peer): { n: number; text: string; largest: number } {
  const speedUp = ratio(timings(method, "gigaflops"), timings(sgemm(peer), "gigaflops"));
  const n = crossover(speedUp);
  const largest = speedUp.x.at(-1)!;
  const where = n === 0 ? "At every size" : n < Infinity ? `From ${size(Number(n.toPrecision(2)))}` : "Not yet";
  return { n, largest, text: `${where}; ${times(last(speedUp))} at n = ${rounded(largest, 9)}` };
}

function crossoverClaims({ timings, peers }: Results, basis: Basis): Claim[] {
  const { "4x4": fine, "16x16": coarse } = TABLE_II[basis].get(1e-6)!;
  const papers = CROSSOVER[basis];
  const variants: [string, number, (peer: Peer) => Method][] = [
    ["4×4", papers["4x4"], () => spamm4(fine)],
    ["16×16", papers["16x16"], () => spamm16(coarse)],
    ["SGEMM", papers.sgemm, (peer) => spammSgemm(peer, coarse)],
  ];
  return variants.flatMap(([name, paper, methodOn]) =>
    againstPeers(peers, `${BASIS_NAMES[basis]}: SpAMM(${name}) beats SGEMM`, `From ${size(paper)}`, (peer) => {
      const { n, text, largest } = crossoverOf(timings[basis], methodOn(peer), peer);
      const latest = paper * SIZE_MARGIN;
      return [text, n === Infinity && largest < latest ? "not measured" : judged(n <= latest, n < Infinity)];
    })
  );
}

function granularityClaims({ timings, peers }: Results, basis: Basis): Claim[] {
  const ratios = (["blockProducts", "flops", "cycles"] as const).map((quantity) => {
    const here = last(granularityRatio(timings[basis], basis, quantity));
    return gain(`${BASIS_NAMES[basis]}: 4×4 blocks save ${SAVINGS[quantity]}`, RATIOS[basis][quantity], here);
  });
  const { "4x4": fine, "16x16": coarse } = TABLE_II[basis].get(1e-6)!;
  const what = `${BASIS_NAMES[basis]}: SpAMM(4×4) beats SpAMM(SGEMM)`;
  const overNaive = againstPeers(peers, what, "Significantly", (peer) => {
    const here = last(
      ratio(timings[basis](spammSgemm(peer, coarse), "cycles"), timings[basis](spamm4(fine), "cycles")),
    );
    return [times(here), judged(here >= MARGIN, here > 1)];
  });
  return [...ratios, ...overNaive];
}

function sections(results: Results): Record<string, Claim[]> {
  const inBothBases = (claims: (results: Results, basis: Basis) => Claim[]) =>
    BASES.flatMap((basis) => claims(results, basis));
  return {
    "The symbolic multiply (Figure 5)": symbolicClaims(results),
    "The kernel (Figure 3)": kernelClaims(results),
    "Errors (Figures 6 and 7, Table II)": inBothBases(errorClaims),
    "Linear scaling (Figures 9 and 10)": inBothBases(scalingClaims),
    "Crossovers at an error of 10⁻⁶ (Figures 8 to 10)": inBothBases(crossoverClaims),
    "Granularity (Figures 9 to 12)": inBothBases(granularityClaims),
  };
}

export function claimTable(results: Results): object {
  const all = sections(results);
  const claims = Object.values(all).flat();
  const rows = Object.entries(all).flatMap(([title, claims]) => [
    [`**${title}**`, "", "", ""],
    ...claims.map(([what, paper, here, verdict]) => {
      return [what, paper, here, verdict === "does not hold" ? `**${verdict}**` : verdict];
    }),
  ]);
  const count = (kind: Verdict) => claims.filter(([, , , verdict]) => verdict === kind).length;
  const tally = table([...VERDICTS], [VERDICTS.map((kind) => `${count(kind)} of ${claims.length}`)]);
  const partial = BASES.filter((basis) => results.clusters[basis].length < MOLECULES[basis].length).map((basis) =>
    `**Clusters are missing** in ${escaped(BASIS_NAMES[basis])}, so its ratios are those of n = ` +
    `${rounded(results.clusters[basis].at(-1)!.n, 9)}, far short of the paper's. Set \`SPAMM_DATA\` to judge them.`
  );
  return markdown(table(["Claim", "The paper", "Here", "Verdict"], rows), tally, ...partial);
}

/** What does not hold, and what has changed since the paper, in sentences. */
export function inPlainWords(results: Results): object {
  const { dense, peers: { best }, timings } = results;
  const failures = Object.values(sections(results)).flat().filter(([, , , verdict]) => verdict === "does not hold")
    .map(([what, paper, here]) => `- ${what}. The paper: ${inSentence(paper)}. Here: ${inSentence(here)}.`);
  const newest = BASES.map((basis) => {
    const tolerance = TABLE_II[basis].get(1e-6)!["4x4"];
    const [now, then] = [today(tolerance), spamm4(tolerance)];
    const speedUp = last(ratio(timings[basis](then, "cycles"), timings[basis](now, "cycles")));
    const dense = best ? ` Ahead of the best SGEMM: ${inSentence(crossoverOf(timings[basis], now, best).text)}.` : "";
    return `- ${BASIS_NAMES[basis]}: on the largest cluster it is ${times(speedUp)} as fast as SpAMM(4×4).${dense}`;
  });
  const rate = best && last(dense.ramps[best.name]);
  return markdown(
    failures.length > 0 ? "**These claims do not hold on this machine.**" : "**No claim that was measured fails.**",
    escaped(failures.join("\n")),
    rate
      ? `The paper's SGEMM ran at 12.6 Gflop/s, and its kernel at 8.1. Here the best SGEMM is ${times(rate / 12.6)} ` +
        `as fast as it was then, and the paper's kernel ${times(dense.kernels.sse / 8.1)}.`
      : "",
    "**Today's kernel**, on one thread and at the same tolerance as SpAMM(4×4):",
    escaped(newest.join("\n")),
  );
}
