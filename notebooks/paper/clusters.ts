/** The water clusters that are here, and what has been measured on each. */
import { type Basis, clusterName, hasMatrix, loadMatrix, MOLECULES } from "../../data/load.ts";
import type { Matrix } from "../../mod.ts";
import { maxNormError, referenceProduct } from "../../src/paper/mod.ts";
import type { Method } from "./methods.ts";
import { findFastest, gigaflops } from "./timing.ts";

export const BASES = ["sto-2g", "6-31gss"] as const;
export const BASIS_NAMES: Record<Basis, string> = { "sto-2g": "STO-2G", "6-31gss": "6-31G**" };

/** Of the fastest round. The last four are NaN for all but the paper's algorithms. */
export type Timing = Record<
  "seconds" | "cycles" | "gigaflops" | "symbolicShare" | "tileProducts" | "blockProducts" | "flops",
  number
>;

/** One quantity against the matrix size. */
export interface Curve {
  label: string;
  style: number;
  x: number[];
  y: number[];
}

const makeKey = ({ label, tolerance }: Method): string => `${label} at τ = ${tolerance}`;

export class Cluster {
  readonly n: number;
  #reference?: Matrix;
  #errors = new Map<string, number>();
  #timings = new Map<string, Timing>();

  constructor(readonly name: string, readonly molecules: number, readonly density: Matrix) {
    this.n = density.rows;
  }

  /** Lets the methods take turns. Their errors come from the same products. */
  time(methods: Method[]): void {
    const timings = findFastest(methods.map((method) => (): Timing => {
      const outcome = method.square(this.density);
      const { total, symbolic, tileProducts = NaN, blockProducts = NaN, flops = NaN } = outcome;
      this.#recordError(method, () => outcome.matrix);
      const symbolicShare = (symbolic?.cycles ?? NaN) / total.cycles;
      return {
        ...total,
        gigaflops: gigaflops(this.n, total.seconds),
        symbolicShare,
        tileProducts,
        blockProducts,
        flops,
      };
    }));
    methods.forEach((method, at) => this.#timings.set(makeKey(method), timings[at]));
  }

  getTiming(method: Method): Timing {
    const timing = this.#timings.get(makeKey(method));
    if (!timing) throw new RangeError(`${makeKey(method)} was not timed on ${this.name}`);
    return timing;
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

export async function loadClusters(basis: Basis): Promise<Cluster[]> {
  const clusters: Cluster[] = [];
  for (const molecules of MOLECULES[basis]) {
    const name = clusterName(molecules, basis);
    if (hasMatrix(name)) clusters.push(new Cluster(name, molecules, await loadMatrix(name)));
  }
  return clusters;
}

export function collect(clusters: Cluster[], method: Method, quantity: keyof Timing | "error"): Curve {
  const y = clusters.map((cluster) => {
    return quantity === "error" ? cluster.measureError(method) : cluster.getTiming(method)[quantity];
  });
  return { label: method.label, style: method.style, x: clusters.map(({ n }) => n), y };
}

/** The value at the largest size. */
export function last({ y }: { y: number[] }): number {
  return y.at(-1)!;
}
