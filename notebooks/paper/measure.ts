/** Every measurement that the notebook draws on. */
import { cpuUsage } from "node:process";
import type { Basis } from "../../data/load.ts";
import type { Points } from "../../harness/analysis.ts";
import { dropTolerance, exponentialDecay, Matrix, progressBar } from "../../mod.ts";
import { allocateAligned } from "../../src/ffi/memory.ts";
import { type Cost, costOf, paperKernels, paperMultiply, symbolicMultiply } from "../../src/paper/mod.ts";
import { native } from "../../src/paper/native.ts";
import { findSgemm } from "../../src/paper/openblas.ts";
import { BASES, type Cluster, type Curve, loadClusters } from "./clusters.ts";
import {
  listModernMethods,
  listPaperMethods,
  listPaperRivals,
  sgemm,
  spamm16,
  spamm4,
  today,
  type Tolerances,
} from "./methods.ts";
import { loadPeers, type Peer, type Peers } from "./peers.ts";
import { SYMBOLIC_TOLERANCE, TABLE_II } from "./published.ts";
import { STYLES } from "./styles.ts";
import { findFastest, gigaflops } from "./timing.ts";

export const PASSES = { recursive: "Recursive", hashtable: "Hash table", unrolled: "Unrolled" };
export type Pass = keyof typeof PASSES;

/** Test 1, in cycles. */
export interface SymbolicCosts {
  curves: Record<Pass, Curve>;
  /** On the largest cluster: the products of tiles that are listed, and what each pass takes to list none. */
  productCount: number;
  fixed: Record<Pass, number>;
}

/** Test 2, in Gflop/s. */
export interface DenseRates {
  /** SGEMM against the size. */
  ramps: Partial<Record<Peer["name"], Curve>>;
  /** The paper's kernels at the largest size, with their cycles for each 4×4×4 product. */
  kernels: Partial<Record<"sse" | "sse4.1", { rate: number; cycles: number }>>;
  today: number;
}

export interface Results {
  peers: Peers;
  clusters: Record<Basis, Cluster[]>;
  symbolic: SymbolicCosts;
  dense: DenseRates;
  /** The cycles of SpAMM(4×4) on a sparsified model with exponential decay. */
  model: Points;
  /** Table II: for each error, the loosest tolerances that meet it on the largest cluster. */
  found: Record<Basis, Map<number, Tolerances>>;
  /** The processor time that the run got, over the time that it took. It is below 1 on a busy machine. */
  processorShare: number;
}

/** The tolerances at which the claim of an error below SGEMM's is tested. All are strictly below the paper's limit. */
export const SMALL_TOLERANCES = [0, 1e-8, 1.5e-8];
export const DENSE_SIZES = [4, 8, 16, 32, 64, 128, 256, 512, 1024];
const LADDER = [-10, -9, -8, -7, -6, -5].flatMap((power) => [1, 1.5, 2, 3, 5, 7].map((x) => Number(`${x}e${power}`)));
const MODEL_SIZES = [1000, 2000, 4000, 8000];
/** No product of two norms reaches this. */
const SKIP_ALL = 1e30;

export async function measureAll(): Promise<Results> {
  using bar = progressBar("Measuring");
  const peers = loadPeers();
  const clusters = { "sto-2g": await loadClusters("sto-2g"), "6-31gss": await loadClusters("6-31gss") };

  // The cost of a cluster follows its size, roughly, and the rest counts as much as the largest does.
  const sizes = Object.values(clusters).flat().map(({ n }) => n);
  const total = sizes.reduce((sum, n) => sum + n, Math.max(...sizes));
  let done = 0;
  const start = { time: performance.now(), usage: cpuUsage() };
  const announce = (note: string): Promise<void> => {
    bar.update(done / total, note);
    // The kernel sends the bar only when it gets a turn.
    return new Promise((resume) => setTimeout(resume));
  };

  for (const basis of BASES) {
    const methods = [
      ...[...TABLE_II[basis].values()].flatMap((tolerances) => listPaperMethods(tolerances, peers)),
      ...listPaperRivals(peers),
      ...listModernMethods(TABLE_II[basis].get(1e-6)!, peers),
    ];
    for (const cluster of clusters[basis]) {
      await announce(cluster.name);
      cluster.time(methods);
      for (const tolerance of SMALL_TOLERANCES) cluster.measureError(spamm4(tolerance));
      done += cluster.n;
    }
  }
  await announce("tolerances, symbolic passes and kernels");
  const found = {
    "sto-2g": searchTolerances(clusters["sto-2g"].at(-1)!, "sto-2g"),
    "6-31gss": searchTolerances(clusters["6-31gss"].at(-1)!, "6-31gss"),
  };
  const rest = { symbolic: timeSymbolic(clusters["6-31gss"]), dense: timeDense(peers), model: timeModel() };
  bar.update(1);
  const { user, system } = cpuUsage(start.usage);
  const processorShare = (user + system) / 1000 / (performance.now() - start.time);
  return { peers, clusters, found, ...rest, processorShare };
}

function searchTolerances(cluster: Cluster, basis: Basis): Map<number, Tolerances> {
  return new Map(Array.from(TABLE_II[basis], ([target, paper]) => {
    // Each try is a whole product, so the search steps out from the paper's τ, whose error is known.
    const search = (method: typeof spamm4, start: number): number => {
      const meets = (at: number): boolean => cluster.measureError(method(LADDER[at])) <= target;
      let at = LADDER.findLastIndex((tolerance) => tolerance <= start);
      while (at > 0 && !meets(at)) at--;
      while (at + 1 < LADDER.length && meets(at + 1)) at++;
      return LADDER[at];
    };
    return [target, { "4x4": search(spamm4, paper["4x4"]), "16x16": search(spamm16, paper["16x16"]) }];
  }));
}

function timeSymbolic(clusters: Cluster[]): SymbolicCosts {
  const passes = Object.keys(PASSES) as Pass[];
  const byPass = <Value>(find: (pass: Pass, at: number) => Value) =>
    Object.fromEntries(passes.map((pass, at) => [pass, find(pass, at)])) as Record<Pass, Value>;
  const timePasses = (p: Matrix, tolerance: number): Cost[] =>
    findFastest(passes.map((symbolic) => () => symbolicMultiply(p, p, { tolerance, symbolic }).cost));

  const x = clusters.map(({ n }) => n);
  const rows = clusters.map(({ density }) => timePasses(density, SYMBOLIC_TOLERANCE));
  const largest = clusters.at(-1)!;
  const fixed = timePasses(largest.density, SKIP_ALL);
  return {
    curves: byPass((pass, at) => {
      return { label: PASSES[pass], style: STYLES.passes[pass], x, y: rows.map((row) => row[at].cycles) };
    }),
    productCount: largest.getTiming(spamm4(SYMBOLIC_TOLERANCE)).tileProducts,
    fixed: byPass((_, at) => fixed[at].cycles),
  };
}

function makeDenseArray(n: number): Float32Array<ArrayBuffer> {
  return allocateAligned(Float32Array, n * n, "A matrix").fill(1 / n);
}

/** One call's share of a millisecond or so of them. */
function prepareSgemm({ blas }: Peer, n: number): () => Cost {
  const a = makeDenseArray(n);
  const c = makeDenseArray(n);
  const calls = Math.ceil(2e7 / (n ** 3 + 1000));
  const call = findSgemm(blas.path);
  return () => {
    const { seconds, cycles } = costOf(() => native().paper_repeat_sgemm(c, a, n, calls, call));
    return { seconds: seconds / calls, cycles: cycles / calls };
  };
}

function timeDense({ best, sse }: Peers): DenseRates {
  const n = DENSE_SIZES.at(-1)!;
  const a = Matrix.fromDense(makeDenseArray(n), { rows: n, cols: n });
  const peers = [best, sse].filter((peer) => peer !== undefined);
  const costs = findFastest([
    () => today(0).square(a).total,
    ...paperKernels().map((kernel) => () => paperMultiply(a, a, { kernel }).numeric),
    ...peers.flatMap((peer) => DENSE_SIZES.map((size) => prepareSgemm(peer, size))),
  ]);
  const takeRate = (size: number): number => gigaflops(size, costs.shift()!.seconds);
  return {
    today: takeRate(n),
    kernels: Object.fromEntries(
      paperKernels().map((kernel) => {
        const { seconds, cycles } = costs.shift()!;
        return [kernel, { rate: gigaflops(n, seconds), cycles: cycles / (n / 4) ** 3 }];
      }),
    ),
    ramps: Object.fromEntries(peers.map((peer) => {
      const { label, style } = sgemm(peer);
      return [peer.name, { label, style, x: DENSE_SIZES, y: DENSE_SIZES.map(takeRate) }];
    })),
  };
}

/** Small elements are dropped at the paper's own drop tolerance, as its bound of O(n log n) assumes. */
function timeModel(): Points {
  const method = spamm4(SYMBOLIC_TOLERANCE);
  const costs = findFastest(MODEL_SIZES.map((n) => {
    const model = exponentialDecay(n, { threshold: 1e-14 });
    const sparse = model.truncate({ threshold: dropTolerance(model, model, SYMBOLIC_TOLERANCE) });
    return () => method.square(sparse).total;
  }));
  return { x: MODEL_SIZES, y: costs.map(({ cycles }) => cycles) };
}
