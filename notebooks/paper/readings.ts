/** What is read off the measurements, for the verdicts, the figures and the prose alike. */
import type { Basis } from "../../data/load.ts";
import { crossover, exponent, from, type Points, ratio } from "../../harness/analysis.ts";
import { type Cluster, collect, type Curve, last } from "./clusters.ts";
import { DENSE_SIZES, type Results, SMALL_TOLERANCES } from "./measure.ts";
import { type Method, sgemm, spamm16, spamm4, type Tolerances } from "./methods.ts";
import type { Peer } from "./peers.ts";
import { ONSET, TABLE_II } from "./published.ts";
import { formatSize, formatTimes } from "./text.ts";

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
export function fitPower(curve: Points, basis: Basis): number | undefined {
  const beyond = from(ONSET[basis], curve);
  return beyond.x.length < 3 ? undefined : exponent(beyond);
}

export function divideByLog({ x, y }: Points): Points {
  return { x, y: y.map((value, at) => value / Math.log(x[at])) };
}

/** SpAMM(16×16) over SpAMM(4×4). */
export function computeSaving(results: Results, basis: Basis, quantity: Saving): Points {
  const coarse = collect(results.clusters[basis], spamm16(getTolerances(basis)["16x16"]), quantity);
  return ratio(coarse, collectFine(results, basis, quantity));
}

/** Where a method overtakes an SGEMM, and its speed-up on the largest cluster. */
export function findCrossover(
  clusters: Cluster[],
  method: Method,
  peer: Peer,
): { n: number; speedUp: number; where: string; text: string } {
  const speedUps = ratio(collect(clusters, sgemm(peer), "seconds"), collect(clusters, method, "seconds"));
  const n = crossover(speedUps);
  const speedUp = last(speedUps);
  const found = n === 0 ? `already at ${formatSize(clusters[0].n)}` : `from n ≈ ${roundSize(n)}`;
  const where = n < Infinity ? found : "not yet";
  return { n, speedUp, where, text: `${where}; ${formatTimes(speedUp)} at ${formatSize(clusters.at(-1)!.n)}` };
}

function roundSize(n: number): string {
  return n.toLocaleString("en-US", { maximumSignificantDigits: 2 });
}

/** For each of the small tolerances, the number of clusters on which SpAMM(4×4) has a lower error than SGEMM. */
export function countLowerErrors(clusters: Cluster[], peer: Peer): number[] {
  return SMALL_TOLERANCES.map((tolerance) => {
    return clusters.filter((cluster) => cluster.measureError(spamm4(tolerance)) < cluster.measureError(sgemm(peer)))
      .length;
  });
}

/** The paper's SSE kernel beside the SSE SGEMM: at its peak, and on one tile. */
export function compareKernel({ dense }: Results): { peak: number; shareOfPeak: number; onTile: number } {
  const { y } = dense.ramps.SSE!;
  const { rate } = dense.kernels.sse!;
  const peak = Math.max(...y);
  return { peak, shareOfPeak: rate / peak, onTile: rate / y[DENSE_SIZES.indexOf(16)] };
}
