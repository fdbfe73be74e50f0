/** What is read off the measurements, for the verdicts, the figures and the prose alike. */
import type { Basis } from "../../data/load.ts";
import { crossover, exact, fitPowerLaw, from, type Points, type PowerLaw, ratio } from "../../harness/analysis.ts";
import { tally } from "../../harness/verdicts.ts";
import { type Cluster, collect, type Curve, last } from "./clusters.ts";
import { DENSE_SIZES, type Results, SMALL_TOLERANCES } from "./measure.ts";
import { type Method, sgemm, spamm16, spamm4, type Tolerances } from "./methods.ts";
import type { Peer } from "./peers.ts";
import { ONSET, TABLE_II } from "./published.ts";
import { formatLastRatio, formatSize, joinWithAnd, round } from "./text.ts";

export const SAVINGS = { blockProducts: "Products, C₁₆/C₄", flops: "Flops, f₁₆/f₄", cycles: "Cycles, T₁₆/T₄" };
export type Saving = keyof typeof SAVINGS;

/** The paper's tolerances for an error. */
export function getTolerances(basis: Basis, error = 1e-6): Tolerances {
  return TABLE_II[basis].get(error)!;
}

/** A quantity of SpAMM(4×4), at the paper's tolerance for an error. */
export function collectFine(
  { clusters }: Results,
  basis: Basis,
  quantity: Parameters<typeof collect>[2],
  error = 1e-6,
): Curve {
  return collect(clusters[basis], spamm4(getTolerances(basis, error)["4x4"]), quantity);
}

/** The power of n, from the size at which the paper sees linear scaling begin. It takes three clusters that large. */
export function fitPower(curve: Points, basis: Basis): PowerLaw | undefined {
  const beyond = from(ONSET[basis], curve);
  return beyond.x.length < 3 ? undefined : fitPowerLaw(beyond);
}

export function divideByLog(points: Points): Points {
  return ratio(points, exact(points.x, points.x.map(Math.log)));
}

/** SpAMM(16×16) over SpAMM(4×4). */
export function computeSaving(results: Results, basis: Basis, quantity: Saving): Points {
  const coarse = collect(results.clusters[basis], spamm16(getTolerances(basis)["16x16"]), quantity);
  return ratio(coarse, collectFine(results, basis, quantity));
}

/** Gives the last ratio, and counts the clusters with a gain, a tie and a loss. */
export function describeGain(ratios: Points): string {
  const { gains, ties, losses } = tally(ratios);
  const counts = Object.entries({ "a gain": gains, "a tie": ties, "a loss": losses }).filter(([, count]) => count > 0);
  const clusters = counts.length === 1
    ? `${counts[0][0]} on all ${counts[0][1]} clusters`
    : `${joinWithAnd(counts.map(([outcome, count]) => `${outcome} on ${count}`))} of the clusters`;
  return `${formatLastRatio(ratios)} at ${formatSize(ratios.x.at(-1)!)}; ${clusters}`;
}

/** The speed-up of a method over an SGEMM, and where its lead becomes more than the noise. */
export function findCrossover(
  clusters: Cluster[],
  method: Method,
  peer: Peer,
): { speedUps: Points; speedUp: number; where: string } {
  const speedUps = ratio(collect(clusters, sgemm(peer), "seconds"), collect(clusters, method, "seconds"));
  const { x } = speedUps;
  const n = crossover(x, speedUps.low);
  const tie = tally(speedUps).losses === 0 ? " after a tie" : "";
  const found = n === 0 ? `already at ${formatSize(x[0])}` : `from n ≈ ${round(n)}${tie}`;
  return { speedUps, speedUp: last(speedUps), where: n < Infinity ? found : "not yet" };
}

/** For each of the small tolerances, the number of clusters on which SpAMM(4×4) has a lower error than SGEMM. */
export function countLowerErrors(clusters: Cluster[], peer: Peer): number[] {
  return SMALL_TOLERANCES.map((tolerance) => {
    return clusters.filter((cluster) => cluster.measureError(spamm4(tolerance)) < cluster.measureError(sgemm(peer)))
      .length;
  });
}

/** One point of a curve, as a curve. */
export function pick({ x, y, low, high }: Points, index: number): Points {
  return { x: [x.at(index)!], y: [y.at(index)!], low: [low.at(index)!], high: [high.at(index)!] };
}

/** The paper's SSE kernel on the largest product, beside the SSE SGEMM: at its peak, and on one tile. */
export function compareKernel({ dense }: Results): Record<"peak" | "shareOfPeak" | "onTile", Points> {
  const ramp = dense.ramps.SSE!;
  const rate = pick(dense.kernels.sse!, -1);
  const peak = pick(ramp, ramp.y.indexOf(Math.max(...ramp.y)));
  return { peak, shareOfPeak: ratio(rate, peak), onTile: ratio(rate, pick(ramp, DENSE_SIZES.indexOf(16))) };
}
