/** The measurements. Whatever is compared takes turns within a round, and a time is the least of the rounds. */
import { loosest } from "../../harness/measure.ts";
import { Matrix, withProgress } from "../../mod.ts";
import { allocateAligned } from "../../src/ffi/memory.ts";
import {
  type Cost,
  costOf,
  effectivePerformance,
  maxNormError,
  paperKernels,
  paperMultiply,
  symbolicMultiply,
} from "../../src/paper/mod.ts";
import { native } from "../../src/paper/native.ts";
import { findSgemm } from "../../src/paper/openblas.ts";
import type { Cluster } from "./clusters.ts";
import { type Method, sgemm, spamm16, spamm4, today, type Tolerances } from "./methods.ts";
import { type Peer, type Peers, present } from "./peers.ts";

/** One quantity against the matrix size. */
export interface Curve {
  label: string;
  style: number;
  x: number[];
  y: number[];
}

const LEAST_ROUNDS = 3;
const MOST_ROUNDS = 25;
const PATIENCE_MS = 8000;

export function gigaflops(n: number, seconds: number): number {
  return effectivePerformance({ m: n, k: n, n }, seconds) / 1e9;
}

/** The fastest round of each trial, since other work on the machine only ever adds time. Quick ones get more rounds. */
function alternate<Report extends Cost>(trials: (() => Report)[]): Report[] {
  const end = performance.now() + PATIENCE_MS;
  const best = trials.map((trial) => trial());
  for (let round = 1; round < LEAST_ROUNDS || (round < MOST_ROUNDS && performance.now() < end); round++) {
    for (const [at, trial] of trials.entries()) {
      const report = trial();
      if (report.seconds < best[at].seconds) best[at] = report;
    }
  }
  return best;
}

/** Test 1: the cycles of the three symbolic passes. */
export async function timeSymbolic(clusters: Cluster[], tolerance: number): Promise<Curve[]> {
  const passes = ["recursive", "hashtable", "unrolled"] as const;
  const rows: Cost[][] = [];
  for await (const { density: p } of withProgress(clusters, "Symbolic passes")) {
    rows.push(alternate(passes.map((symbolic) => () => symbolicMultiply(p, p, { tolerance, symbolic }).cost)));
  }
  return ["Recursive", "Hash table", "SSE"].map((label, at) => {
    return { label, style: [4, 3, 5][at], x: clusters.map(({ n }) => n), y: rows.map((row) => row[at].cycles) };
  });
}

/** Test 2, in Gflop/s. */
export interface DenseRates {
  sizes: number[];
  /** SGEMM against the size, by the peer's name. */
  ramps: Record<string, Curve>;
  /** The paper's kernels at the largest size, by name. */
  kernels: Record<string, number>;
  today: number;
}

function denseArray(n: number): Float32Array<ArrayBuffer> {
  return allocateAligned(Float32Array, n * n, "A matrix").fill(1 / n);
}

/** One call's share of a millisecond or so of them. */
function sgemmTrial({ blas }: Peer, n: number): () => Cost {
  const a = denseArray(n);
  const c = denseArray(n);
  const calls = Math.ceil(2e7 / (n ** 3 + 1000));
  const call = findSgemm(blas.path);
  return () => {
    const { seconds, cycles } = costOf(() => native().paper_repeat_sgemm(c, a, n, calls, call));
    return { seconds: seconds / calls, cycles: cycles / calls };
  };
}

export function timeDense(sizes: number[], peers: Peers): DenseRates {
  const n = sizes.at(-1)!;
  const a = Matrix.fromDense(denseArray(n), { rows: n, cols: n });
  const costs = alternate([
    () => today(0).square(a).total,
    ...paperKernels().map((kernel) => () => paperMultiply(a, a, { kernel }).numeric),
    ...present(peers).flatMap((peer) => sizes.map((size) => sgemmTrial(peer, size))),
  ]);
  const nextRate = (size: number) => gigaflops(size, costs.shift()!.seconds);
  return {
    sizes,
    today: nextRate(n),
    kernels: Object.fromEntries(paperKernels().map((kernel) => [kernel, nextRate(n)])),
    ramps: Object.fromEntries(
      present(peers).map((peer) => [peer.name, { ...sgemm(peer), x: sizes, y: sizes.map(nextRate) }]),
    ),
  };
}

const errors = new Map<string, number>();

/** An error does not change from run to run, so each is measured once. */
export function errorOf(cluster: Cluster, method: Method): number {
  const key = `${cluster.name} ${method.label}`;
  if (!errors.has(key)) errors.set(key, maxNormError(method.square(cluster.density).matrix, cluster.reference));
  return errors.get(key)!;
}

export async function measureErrors(clusters: Cluster[], methods: Method[]): Promise<Curve[]> {
  const curves = methods.map(({ label, style }): Curve => ({ label, style, x: [], y: [] }));
  for await (const cluster of withProgress(clusters, "Errors")) {
    for (const [at, method] of methods.entries()) {
      curves[at].x.push(cluster.n);
      curves[at].y.push(errorOf(cluster, method));
    }
  }
  return curves;
}

/** Table II: for each error, the loosest tolerances that meet it on one cluster. */
export async function searchTolerances(cluster: Cluster, targets: number[]): Promise<Map<number, Tolerances>> {
  const found = new Map<number, Tolerances>();
  for await (const target of withProgress(targets, `Searching on ${cluster.name}`)) {
    const search = async (method: typeof spamm4) =>
      (await loosest((tolerance) => errorOf(cluster, method(tolerance)), target)).threshold;
    found.set(target, { "4x4": await search(spamm4), "16x16": await search(spamm16) });
  }
  return found;
}

type Quantity = "cycles" | "gigaflops" | "symbolicShare" | "blockProducts" | "flops";

/** Gives one quantity of one of the methods that were timed. */
export type Timings = (method: Method, quantity: Quantity) => Curve;

/** Tests 2 to 5 on the clusters. */
export async function timeProducts(clusters: Cluster[], methods: Method[]): Promise<Timings> {
  const rows: Record<Quantity, number>[][] = [];
  for await (const { density, n } of withProgress(clusters, "Timing")) {
    rows.push(alternate(methods.map((method) => () => {
      const { total, symbolic, blockProducts = NaN, flops = NaN } = method.square(density);
      const symbolicShare = (symbolic?.cycles ?? NaN) / total.cycles;
      return { ...total, gigaflops: gigaflops(n, total.seconds), symbolicShare, blockProducts, flops };
    })));
  }
  return ({ label, style }, quantity) => {
    const at = methods.findIndex((method) => method.label === label);
    if (at < 0) throw new RangeError(`${label} was not timed`);
    return { label, style, x: clusters.map(({ n }) => n), y: rows.map((row) => row[at][quantity]) };
  };
}
