/** Every measurement that the notebook draws on. */
import type { Basis } from "../../data/load.ts";
import { type Points, ratio } from "../../harness/analysis.ts";
import { readTrials, repeatUntilSteady, type Timed, Trial } from "../../harness/steady.ts";
import { dropTolerance, exponentialDecay, Matrix, progressBar } from "../../mod.ts";
import { allocateAligned } from "../../src/ffi/memory.ts";
import { type Cost, costOf, paperKernels, paperMultiply, symbolicMultiply } from "../../src/paper/mod.ts";
import { native } from "../../src/paper/native.ts";
import { findSgemm } from "../../src/paper/openblas.ts";
import { BASES, type Cluster, collect, type Curve, gigaflops, loadClusters } from "./clusters.ts";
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
import { buildWithoutPrefetch, Multiplier, timeWithPerfectPrefetch } from "./prefetch.ts";
import { SYMBOLIC_TOLERANCE, TABLE_II } from "./published.ts";
import { STYLES } from "./styles.ts";

export const PASSES = { recursive: "Recursive", hashtable: "Hash table", unrolled: "Unrolled" };
export type Pass = keyof typeof PASSES;

/** Makes a trial of some work, and enters it for the rounds. */
type Enter = <Report extends Timed>(work: () => Report | Promise<Report>) => Trial<Report>;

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
  /** The paper's kernels against the size, with their cycles for each 4×4×4 product at the largest. */
  kernels: Partial<Record<"sse" | "sse4.1", Points & { cycles: number }>>;
  today: number;
}

/** The time without prefetching over the time with it. */
export interface PrefetchGains {
  /** Of SpAMM(4×4), if prefetching were perfect. */
  perfect: Points;
  /** Of today's `multiply`. It takes the compiler. */
  today?: Points;
}

export interface Results {
  peers: Peers;
  clusters: Record<Basis, Cluster[]>;
  symbolic: SymbolicCosts;
  dense: DenseRates;
  /** The cycles of SpAMM(4×4) on a sparsified model with exponential decay. */
  model: Points;
  prefetch: Record<Basis, PrefetchGains>;
  /** Table II: for each error, the loosest tolerances that meet it on the largest cluster. */
  found: Record<Basis, Map<number, Tolerances>>;
  trials: Trial[];
}

/** The tolerances at which the claim of an error below SGEMM's is tested. All are strictly below the paper's limit. */
export const SMALL_TOLERANCES = [0, 1e-8, 1.5e-8];
export const DENSE_SIZES = [4, 8, 16, 32, 64, 128, 256, 512, 1024];
/** A smaller product is over too soon for the clock. */
const KERNEL_SIZES = DENSE_SIZES.filter((n) => n >= 64);
const LADDER = [-10, -9, -8, -7, -6, -5].flatMap((power) => [1, 1.5, 2, 3, 5, 7].map((x) => Number(`${x}e${power}`)));
const MODEL_SIZES = [1000, 2000, 4000, 8000];
/** No product of two norms reaches this. */
const SKIP_ALL = 1e30;

export async function measureAll(): Promise<Results> {
  using bar = progressBar("Measuring");
  const announce = (note: string): Promise<void> => {
    bar.update(undefined, note);
    // The kernel sends the bar only when it gets a turn.
    return new Promise((resume) => setTimeout(resume));
  };
  const peers = loadPeers();
  const clusters = { "sto-2g": await loadClusters("sto-2g"), "6-31gss": await loadClusters("6-31gss") };
  const byBasis = <Value>(find: (basis: Basis) => Value) =>
    Object.fromEntries(BASES.map((basis) => [basis, find(basis)])) as Record<Basis, Value>;

  await announce("building kernels that do not prefetch");
  using stack = new DisposableStack();
  const folder = stack.adopt(Deno.makeTempDirSync(), (folder) => Deno.removeSync(folder, { recursive: true }));
  const library = await buildWithoutPrefetch(folder);
  const multipliers = library ? [new Multiplier(library), new Multiplier()].map((one) => stack.use(one)) : [];

  const trials: Trial[] = BASES.flatMap((basis) => {
    const methods = [
      ...[...TABLE_II[basis].values()].flatMap((tolerances) => listPaperMethods(tolerances, peers)),
      ...listPaperRivals(peers),
      ...listModernMethods(TABLE_II[basis].get(1e-6)!, peers),
    ];
    return clusters[basis].flatMap((cluster) => methods.map((method) => cluster.addTrial(method)));
  });
  const enter: Enter = (work) => {
    const trial = new Trial(work);
    trials.push(trial);
    return trial;
  };
  // Each of these enters its trials, and returns the function that reads them when the rounds are over.
  const readPrefetch = byBasis((basis) => enterPrefetch(enter, clusters[basis], basis, multipliers));
  const readSymbolic = enterSymbolic(enter, clusters["6-31gss"]);
  const readDense = enterDense(enter, peers);
  const readModel = enterModel(enter);

  await repeatUntilSteady(trials, announce);
  stack.dispose();

  for (const cluster of Object.values(clusters).flat()) {
    await announce(`errors of ${cluster.name}`);
    for (const tolerance of SMALL_TOLERANCES) cluster.measureError(spamm4(tolerance));
  }
  await announce("tolerances");
  const found = byBasis((basis) => searchTolerances(clusters[basis].at(-1)!, basis));
  bar.update(1);
  const prefetch = byBasis((basis) => readPrefetch[basis]());
  const timed = { symbolic: readSymbolic(), dense: readDense(), model: readModel(), prefetch };
  return { peers, clusters, found, ...timed, trials };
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

/** @param multipliers One that does not prefetch and one that does, or neither. */
function enterPrefetch(
  enter: Enter,
  clusters: Cluster[],
  basis: Basis,
  multipliers: Multiplier[],
): () => PrefetchGains {
  const tolerance = TABLE_II[basis].get(1e-6)!["4x4"];
  const x = clusters.map(({ n }) => n);
  const perfect = clusters.map(({ density }) => enter(() => timeWithPerfectPrefetch(density, tolerance)));
  const pairs = clusters.map(({ name }) => multipliers.map((one) => enter(() => one.time(name, tolerance))));
  const readTimes = (trials: Trial[]) => readTrials(x, trials, ({ seconds }) => seconds);
  return () => {
    const [without, prefetching] = multipliers.map((_, at) => readTimes(pairs.map((pair) => pair[at])));
    return {
      perfect: ratio(collect(clusters, spamm4(tolerance), "seconds"), readTimes(perfect)),
      today: without && ratio(without, prefetching),
    };
  };
}

function enterSymbolic(enter: Enter, clusters: Cluster[]): () => SymbolicCosts {
  const passes = Object.keys(PASSES) as Pass[];
  const byPass = <Value>(find: (pass: Pass) => Value) =>
    Object.fromEntries(passes.map((pass) => [pass, find(pass)])) as Record<Pass, Value>;
  const enterPasses = (p: Matrix, tolerance: number) =>
    byPass((symbolic) => enter(() => symbolicMultiply(p, p, { tolerance, symbolic }).cost));

  const x = clusters.map(({ n }) => n);
  const rows = clusters.map(({ density }) => enterPasses(density, SYMBOLIC_TOLERANCE));
  const largest = clusters.at(-1)!;
  const fixed = enterPasses(largest.density, SKIP_ALL);
  return () => ({
    curves: byPass((pass) => {
      const points = readTrials(x, rows.map((row) => row[pass]), ({ cycles }) => cycles);
      return { label: PASSES[pass], style: STYLES.passes[pass], ...points };
    }),
    productCount: largest.getTrial(spamm4(SYMBOLIC_TOLERANCE)).median.tileProducts,
    fixed: byPass((pass) => fixed[pass].median.cycles),
  });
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

function enterDense(enter: Enter, { best, sse }: Peers): () => DenseRates {
  const matrices = KERNEL_SIZES.map((n) => Matrix.fromDense(makeDenseArray(n), { rows: n, cols: n }));
  const largest = matrices.at(-1)!;
  const modern = enter(() => today(0).square(largest).total);
  const kernels = paperKernels().map((kernel) => {
    return { kernel, trials: matrices.map((a) => enter(() => paperMultiply(a, a, { kernel }).numeric)) };
  });
  const ramps = [best, sse].filter((peer) => peer !== undefined).map((peer) => {
    return { peer, trials: DENSE_SIZES.map((n) => enter(prepareSgemm(peer, n))) };
  });
  const readRates = (x: number[], trials: Trial<Cost>[]) =>
    readTrials(x, trials, ({ seconds }, n) => gigaflops(n, seconds));
  return () => ({
    today: gigaflops(largest.rows, modern.median.seconds),
    kernels: Object.fromEntries(kernels.map(({ kernel, trials }) => {
      const cycles = trials.at(-1)!.median.cycles / (largest.rows / 4) ** 3;
      return [kernel, { ...readRates(KERNEL_SIZES, trials), cycles }];
    })),
    ramps: Object.fromEntries(ramps.map(({ peer, trials }) => {
      const { label, style } = sgemm(peer);
      return [peer.name, { label, style, ...readRates(DENSE_SIZES, trials) }];
    })),
  });
}

/** Small elements are dropped at the paper's own drop tolerance, as its bound of O(n log n) assumes. */
function enterModel(enter: Enter): () => Points {
  const method = spamm4(SYMBOLIC_TOLERANCE);
  const trials = MODEL_SIZES.map((n) => {
    const model = exponentialDecay(n, { threshold: 1e-14 });
    const sparse = model.truncate({ threshold: dropTolerance(model, model, SYMBOLIC_TOLERANCE) });
    return enter(() => method.square(sparse).total);
  });
  return () => readTrials(MODEL_SIZES, trials, ({ cycles }) => cycles);
}
