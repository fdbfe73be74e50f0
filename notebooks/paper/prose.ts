/** The findings, and what each figure shows. Whatever depends on the machine or on the clusters here is computed. */
import { type Basis, MOLECULES } from "../../data/load.ts";
import { fitPowerLaw, ratio } from "../../harness/analysis.ts";
import { median } from "../../harness/measure.ts";
import { STEADY } from "../../harness/steady.ts";
import { tally, VERDICTS } from "../../harness/verdicts.ts";
import { scientific } from "../../src/plot/text.ts";
import { judgeAll } from "./claims.ts";
import { BASES, BASIS_NAMES, isCarried, last } from "./clusters.ts";
import { type Pass, PASSES, type Results, SMALL_TOLERANCES } from "./measure.ts";
import { listPaperMethods, sgemm, spamm4, today } from "./methods.ts";
import type { Peer } from "./peers.ts";
import { CROSSOVERS, ONSET, RATIOS, SAFE_TOLERANCE } from "./published.ts";
import * as read from "./readings.ts";
import {
  formatError,
  formatLastRatio,
  formatPercent,
  formatPower,
  formatSize,
  formatTable,
  formatTimes,
  joinWithAnd,
  markdown,
  round,
} from "./text.ts";

const NO_SGEMM = "The SSE SGEMM is missing, so nothing here is compared with it.";
const TOO_SMALL = "Too few of the clusters here are large enough to fit a power of n.";

/** Joins one phrase for each basis set. */
function inEachBasis(describe: (basis: Basis) => string): string {
  return BASES.map((basis) => `${describe(basis)} in ${BASIS_NAMES[basis]}`).join(", and ");
}

function describeSpeedUps({ clusters }: Results, method: typeof spamm4, peer: Peer): string {
  return inEachBasis((basis) => {
    const { speedUp } = read.findCrossover(clusters[basis], method(read.getTolerances(basis)["4x4"]), peer);
    return `${formatTimes(speedUp)} at ${formatSize(clusters[basis].at(-1)!.n)}`;
  });
}

/** The largest of the small tolerances up to which SpAMM(4×4) has a lower error than SGEMM on every cluster. */
function describeSafeTolerance({ clusters, peers }: Results, bases: readonly Basis[]): string {
  if (!peers.sse) return NO_SGEMM;
  const all = bases.flatMap((basis) => clusters[basis]);
  const counts = read.countLowerErrors(all, peers.sse);
  const failure = counts.findIndex((count) => count < all.length);
  const format = (at: number) => `τ = ${scientific(SMALL_TOLERANCES.at(at)!)}`;
  const upTo = (at: number) => `Up to ${format(at)}, the error is below SGEMM's on all ${all.length} clusters.`;
  if (failure < 0) return upTo(-1);
  const failing = `At ${format(failure)}, it is below SGEMM's on ${counts[failure]} of ${all.length}.`;
  return failure === 0 ? failing.replace("it is", "the error is") : `${upTo(failure - 1)} ${failing}`;
}

function describeScaling(results: Results): string {
  const powers = BASES.flatMap((basis) => {
    const power = read.fitPower(read.collectFine(results, basis, "cycles"), basis);
    return power === undefined ? [] : [`${formatPower(power)} in ${BASIS_NAMES[basis]}`];
  });
  const onModel = formatPower(fitPowerLaw(read.divideByLog(results.model)));
  return `The paper's time grows as n. Here it grows as ${joinWithAnd(powers)}: these clusters are small beside the ` +
    `reach of their elements. On a sparsified model that is large beside it, time grows as ${onModel} log n.`;
}

function describeSpread({ trials }: Results): string {
  const spreads = trials.map(({ spread }) => spread);
  const rounds = trials.map(({ rounds }) => rounds);
  return `The ${trials.length} times had ${Math.min(...rounds)} to ${Math.max(...rounds)} rounds each, and ` +
    `${spreads.filter((spread) => spread <= STEADY).length} have a spread within ${formatPercent(STEADY - 1)}. ` +
    `The median spread is ${formatPercent(median(spreads) - 1)}, and the widest ` +
    `${formatPercent(Math.max(...spreads) - 1)}. The verdicts allow for it.`;
}

export function findings(results: Results): object {
  const { clusters, peers: { sse, best } } = results;
  const topics = Object.entries(judgeAll(results));
  const rows = [...topics, ["**All claims**", topics.flatMap(([, claims]) => claims)] as const].map(
    ([title, claims]) => {
      return [title, ...VERDICTS.map((kind) => `${claims.filter(([, , , verdict]) => verdict === kind).length || ""}`)];
    },
  );
  const describeSaving = (quantity: read.Saving) =>
    inEachBasis((basis) => formatTimes(last(read.computeSaving(results, basis, quantity))));
  const losses = BASES.reduce((sum, basis) => sum + tally(read.computeSaving(results, basis, "cycles")).losses, 0);
  const speed = sse
    ? "At an error of about 10⁻⁶, the speed-up of the paper's kernel over an SSE SGEMM is " +
      `${describeSpeedUps(results, spamm4, sse)}.`
    : NO_SGEMM;
  const bullets = [
    `**Speed.** ${speed}`,
    `**Accuracy.** ${describeSafeTolerance(results, BASES)}`,
    `**Scaling.** ${describeScaling(results)}`,
    "**Granularity.** On the largest clusters, testing 4×4 blocks in place of 16×16 tiles cuts the products " +
    `${describeSaving("blockProducts")}. The speed-up is ${describeSaving("cycles")}, and it is clearly slower on ` +
    `${losses} of the ${Object.values(clusters).flat().length} clusters.`,
    "**Prefetching.** The paper expects 2 to 3× from it. Perfect prefetching speeds up the paper's kernel by at most " +
    `${inEachBasis((basis) => formatTimes(Math.max(...results.prefetch[basis].perfect.y)))}.`,
    best &&
    "**Today.** Over today's SGEMM, the speed-up of the paper's kernel is " +
      `${describeSpeedUps(results, spamm4, best)}. That of this package's \`multiply\` is ` +
      `${describeSpeedUps(results, today, best)}.`,
    `**Noise.** ${describeSpread(results)}`,
  ];
  const gaps = BASES.flatMap((basis) => {
    const here = clusters[basis];
    const carried = here.filter(({ molecules }) => isCarried(molecules, basis));
    const added = here.filter((cluster) => !carried.includes(cluster)).map(({ n }) => round(n, 6));
    return [
      here.length < MOLECULES[basis].length
        ? `Clusters are missing in ${BASIS_NAMES[basis]}, so its figures end at ${formatSize(here.at(-1)!.n)}, far ` +
          "short of the paper's. `SPAMM_DATA` adds them."
        : "",
      added.length > 0
        ? `**A clone cannot redo n = ${joinWithAnd(added)} in ${BASIS_NAMES[basis]}.** Those matrices are too large ` +
          "to carry, and [making them anew](../data/README.md#making-the-larger-matrices) gives close ones, not the " +
          `same. Without them that basis set ends at ${formatSize(carried.at(-1)!.n)}, too soon for its powers and ` +
          "some of its crossovers."
        : "",
    ];
  });
  return markdown(
    bullets.filter(Boolean).map((bullet) => `- ${bullet}`).join("\n"),
    "The paper's claims, scored on its own terms:",
    formatTable(["", ...VERDICTS], rows),
    ...gaps,
  );
}

export function kernel(results: Results): object {
  const { sse, "sse4.1": dotProducts } = results.dense.kernels;
  const compared = results.peers.sse && read.compareKernel(results);
  return markdown(
    compared
      ? `SGEMM climbs to ${round(last(compared.peak))} Gflop/s. On the largest product the SSE kernel runs at ` +
        `${formatPercent(last(compared.shareOfPeak))} of that, and at ${
          formatTimes(last(compared.onTile))
        } SGEMM's speed ` +
        "on a single tile, which is the size that matters."
      : NO_SGEMM,
    dotProducts &&
      `**Why the SSE4.1 kernel runs at ${formatTimes(last(ratio(dotProducts, sse!)))} the speed of the SSE ` +
        "one.** For a 4×4×4 product, the SSE kernel issues 16 pairs of `mulps` and `addps`, in which every " +
        "lane does useful work. The SSE4.1 kernel issues 16 `dpps`. Each does the arithmetic of one such " +
        "pair, but must sum across lanes, so the processor splits it into a multiplication and a chain of " +
        `shuffles and additions. Here a product takes ${round(sse!.cycles / 16)} cycles for each pair, and ` +
        `${round(dotProducts.cycles / 16)} for each \`dpps\`. The gain of SSE4.1 is that A is not stored four ` +
        "times, which helps only where memory is the limit.",
  );
}

export function symbolic(results: Results): object {
  const { curves, fixed, productCount } = results.symbolic;
  const perProduct = (pass: Pass) => round((last(curves[pass]) - fixed[pass]) / productCount);
  const rows = (Object.keys(PASSES) as Pass[]).map((pass) => {
    return [PASSES[pass], round(last(curves[pass]) / 1e6), (fixed[pass] / 1e6).toFixed(1), perProduct(pass)];
  });
  const share = last(read.collectFine(results, "6-31gss", "symbolicShare"));
  return markdown(
    `At ${formatSize(curves.unrolled.x.at(-1)!)} the passes list ${round(productCount)} products of tiles, ` +
      `and the unrolled one takes ${formatPercent(share)} of the whole multiply. A run that lists nothing ` +
      "gives their fixed cost:",
    formatTable(["Pass", "Cycles (10⁶)", "Of which fixed: sorting", "Cycles for each product listed"], rows),
    `**Why the hash table runs at ${formatTimes(last(curves.recursive) / last(curves.hashtable))} the ` +
      "speed of recursion** (the paper: 1.8×). Recursion pays for calls and tests, but sorts nothing and " +
      "looks nothing up: it walks down C's tree beside A's and B's, so each product's tile of C is one " +
      "pointer away. The hash table first sorts every tile, and then finds C's tile anew for each product, " +
      "by Jenkins's hash and two dependent loads from scattered addresses. That takes " +
      `${perProduct("hashtable")} cycles, where the calls that it saves take ${perProduct("recursive")}. The ` +
      "unrolled pass has the same sort, but indexes an array, four products at a time. The recursion here is " +
      "our own, since the paper does not list the one that it timed.",
  );
}

export function errors(results: Results, basis: Basis): object {
  const largest = results.clusters[basis].at(-1)!;
  const describe = (tolerance: number) => formatError(largest.measureError(spamm4(tolerance)));
  const { sse } = results.peers;
  const targets = [1e-6, 1e-5].map((error) => describe(read.getTolerances(basis, error)["4x4"]));
  return markdown(
    `On the largest cluster, SpAMM(4×4) has an error of ${describe(0)} from rounding alone, and of ` +
      `${describe(SAFE_TOLERANCE)} at the paper's limit, the dashed line. ` +
      (sse ? `SGEMM's is ${formatError(largest.measureError(sgemm(sse)))}. ` : "") +
      `${describeSafeTolerance(results, [basis])} The paper's tolerances for 10⁻⁶ and 10⁻⁵ give ` +
      `${joinWithAnd(targets)}.`,
  );
}

export function effective(results: Results): object {
  const rates = read.collectFine(results, "6-31gss", "gigaflops");
  const power = read.fitPower(rates, "6-31gss");
  const start = results.peers.sse &&
    `, which is ${formatPercent(rates.y[0] / last(read.compareKernel(results).peak))} of SGEMM's peak`;
  return markdown(
    `At the tighter τ, SpAMM starts at ${round(rates.y[0])} Gflop/s${start ?? ""}, and reaches ` +
      `${round(last(rates))} at ${formatSize(rates.x.at(-1)!)}. ` +
      (power === undefined
        ? TOO_SMALL
        : `Beyond n = ${round(ONSET["6-31gss"])} it grows as ${formatPower(power)}, where the paper has n².`),
  );
}

export function scaling(results: Results, basis: Basis): object {
  const { clusters, peers } = results;
  const [time, tiles, blocks] = (["cycles", "tileProducts", "blockProducts"] as const).map((quantity) => {
    return read.fitPower(read.collectFine(results, basis, quantity), basis);
  });
  const published = CROSSOVERS.find((row) => row.basis === basis)!.sizes;
  const crossovers = peers.sse && listPaperMethods(read.getTolerances(basis), peers).map((method, at) => {
    const { where } = read.findCrossover(clusters[basis], method, peers.sse!);
    return `${method.label} ${where} (the paper: ${round(published[at], 3)})`;
  });
  return markdown(
    crossovers ? `Ahead of SGEMM at an error of 10⁻⁶: ${crossovers.join("; ")}.` : NO_SGEMM,
    time === undefined ? TOO_SMALL : `Beyond n = ${round(ONSET[basis])}, the time of SpAMM(4×4) grows as ` +
      `${formatPower(time)}. Its work does not depend on the machine: the products of tiles grow as ` +
      `${formatPower(tiles!)}, and those of 4×4 blocks as ${formatPower(blocks!)}.`,
  );
}

export function savings(results: Results): object {
  const rows = BASES.map((basis) => [
    BASIS_NAMES[basis],
    ...(["blockProducts", "cycles"] as const).map((quantity) => {
      const here = read.describeGain(read.computeSaving(results, basis, quantity));
      return `${here}. The paper ends at ${formatTimes(RATIOS[basis][quantity])}`;
    }),
  ]);
  return markdown(
    formatTable(["", "Products", "Time"], rows),
    "An atom has fewer rows in STO-2G, so a tile there mixes more large and small blocks.",
  );
}

export function prefetch({ prefetch }: Results): object {
  const gains = inEachBasis((basis) => formatLastRatio(prefetch[basis].perfect));
  const inFact = prefetch["sto-2g"].today
    ? `Today's kernel gains ${inEachBasis((basis) => formatLastRatio(prefetch[basis].today!))}.`
    : "Today's kernel is left out: building it without its prefetches takes Linux and [Zig](../docs/development.md).";
  return markdown(`On the largest clusters, perfect prefetching gains ${gains}. ${inFact}`);
}

export function modern(results: Results): object {
  const { kernels, ramps, today: rate } = results.dense;
  const rival = ramps.best ? `today's SGEMM at ${round(last(ramps.best))}, ` : "";
  const gains = inEachBasis((basis) => {
    const cluster = results.clusters[basis].at(-1)!;
    const tolerance = read.getTolerances(basis)["4x4"];
    return formatTimes(
      cluster.getTrial(spamm4(tolerance)).median.seconds / cluster.getTrial(today(tolerance)).median.seconds,
    );
  });
  return markdown(
    "On a dense product, the paper's SGEMM ran at 12.6 Gflop/s, and its kernel at 8.1. Here that kernel " +
      `runs at ${round(last(kernels.sse!))}, ${rival}and \`multiply\` at ${round(rate)}. On the largest ` +
      `clusters, the speed-up of \`multiply\` over SpAMM(4×4) is ${gains}.`,
  );
}
