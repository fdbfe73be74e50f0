/** The water clusters that are here, and what has been measured on each. */
import {
  type Basis,
  CARRIED_FOLDERS,
  clusterName,
  findFile,
  hasMatrix,
  loadMatrix,
  MOLECULES,
} from "../../data/load.ts";
import { exact, type Points } from "../../harness/analysis.ts";
import { readTrials, Trial } from "../../harness/steady.ts";
import type { Matrix } from "../../mod.ts";
import { effectivePerformance, maxNormError, referenceProduct } from "../../src/paper/mod.ts";
import type { Method } from "./methods.ts";

export const BASES = ["sto-2g", "6-31gss"] as const;
export const BASIS_NAMES: Record<Basis, string> = { "sto-2g": "STO-2G", "6-31gss": "6-31G**" };

/** The last four are NaN for all but the paper's algorithms. */
export type Timing = Record<
  "seconds" | "cycles" | "gigaflops" | "symbolicShare" | "tileProducts" | "blockProducts" | "flops",
  number
>;

/** One quantity against the matrix size. */
export interface Curve extends Points {
  label: string;
  style: number;
}

const COUNTS: string[] = ["tileProducts", "blockProducts", "flops"];

/** The effective performance: the flops of a dense product, over the time taken. */
export function gigaflops(n: number, seconds: number): number {
  return effectivePerformance({ m: n, k: n, n }, seconds) / 1e9;
}

const makeKey = ({ label, tolerance }: Method): string => `${label} at τ = ${tolerance}`;

export class Cluster {
  readonly n: number;
  #reference?: Matrix;
  #errors = new Map<string, number>();
  #trials = new Map<string, Trial<Timing>>();

  constructor(readonly name: string, readonly molecules: number, readonly density: Matrix) {
    this.n = density.rows;
  }

  /** The trial that times a method. The error comes from the same product. */
  addTrial(method: Method): Trial<Timing> {
    const trial = new Trial((): Timing => {
      const outcome = method.square(this.density);
      using matrix = outcome.matrix;
      this.#recordError(method, () => matrix);
      const { total, symbolic, tileProducts = NaN, blockProducts = NaN, flops = NaN } = outcome;
      const symbolicShare = (symbolic?.cycles ?? NaN) / total.cycles;
      const rate = gigaflops(this.n, total.seconds);
      return { ...total, gigaflops: rate, symbolicShare, tileProducts, blockProducts, flops };
    });
    this.#trials.set(makeKey(method), trial);
    return trial;
  }

  getTrial(method: Method): Trial<Timing> {
    const trial = this.#trials.get(makeKey(method));
    if (!trial) throw new RangeError(`${makeKey(method)} was not timed on ${this.name}`);
    return trial;
  }

  /** The largest difference from the square in double precision. */
  measureError(method: Method): number {
    return this.#recordError(method, () => method.square(this.density).matrix);
  }

  /** An error does not change from run to run, so each is measured once. */
  #recordError(method: Method, square: () => Matrix): number {
    const key = makeKey(method);
    this.#reference ??= referenceProduct(this.density, this.density);
    if (!this.#errors.has(key)) this.#errors.set(key, maxNormError(square(), this.#reference));
    return this.#errors.get(key)!;
  }
}

/** Whether a clone has the cluster, without `SPAMM_DATA`. */
export function isCarried(molecules: number, basis: Basis): boolean {
  const path = findFile(`${clusterName(molecules, basis)}.density.tri.gz`);
  return CARRIED_FOLDERS.some((folder) => path?.startsWith(folder));
}

export async function loadClusters(basis: Basis): Promise<Cluster[]> {
  const clusters: Cluster[] = [];
  for (const molecules of MOLECULES[basis]) {
    const name = clusterName(molecules, basis);
    if (hasMatrix(name)) clusters.push(new Cluster(name, molecules, await loadMatrix(name)));
  }
  return clusters;
}

export function collect(clusters: Cluster[], method: Method, quantity: keyof Timing | "error"): Curve {
  const x = clusters.map(({ n }) => n);
  const { label, style } = method;
  if (quantity === "error") {
    return {
      label,
      style,
      ...exact(x, clusters.map((cluster) => cluster.measureError(method))),
    };
  }
  const timed = readTrials(x, clusters.map((cluster) => cluster.getTrial(method)), (timing) => timing[quantity]);
  return { label, style, ...COUNTS.includes(quantity) ? exact(x, timed.y) : timed };
}

/** The value at the largest size. */
export function last({ y }: { y: number[] }): number {
  return y.at(-1)!;
}
