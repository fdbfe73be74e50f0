/** The ways to square a matrix that the figures compare, all on one thread. */
import { Matrix, multiply } from "../../mod.ts";
import { type Cost, costOf, paperMultiply, type PaperOptions, type PaperProduct } from "../../src/paper/mod.ts";
import type { Peer, Peers } from "./peers.ts";
import { STYLES } from "./styles.ts";

/** Only the paper's algorithms report more than the product and its total cost. */
export type Outcome = Partial<PaperProduct> & { matrix: Matrix; total: Cost };

export interface Method {
  label: string;
  style: number;
  /** A dense product has none. */
  tolerance?: number;
  square(p: Matrix): Outcome;
}

/** The tolerances that give one error at the two granularities. */
export interface Tolerances {
  "4x4": number;
  "16x16": number;
}

function definePaperMethod(label: string, style: number, options: PaperOptions): Method {
  return { label, style, tolerance: options.tolerance, square: (p) => paperMultiply(p, p, options) };
}

export function spamm4(tolerance: number): Method {
  return definePaperMethod("SpAMM(4×4)", STYLES.fine, { numeric: "4x4", tolerance });
}

export function spamm16(tolerance: number): Method {
  return definePaperMethod("SpAMM(16×16)", STYLES.coarse, { numeric: "16x16", tolerance });
}

export function spammSgemm({ name, blas }: Peer, tolerance: number): Method {
  const options = { numeric: "sgemm", blas: blas.path, tolerance } as const;
  const label = name === "SSE" ? "SpAMM(SGEMM)" : "SpAMM(today's SGEMM)";
  return definePaperMethod(label, STYLES.tilesBySgemm[name], options);
}

/** The whole of `multiply`, allocation included. It is not told that the matrix is symmetric. */
export function today(tolerance: number): Method {
  return {
    label: "Today's multiply",
    style: STYLES.today,
    tolerance,
    square(p) {
      using fresh = p.scale(1);
      let matrix!: Matrix;
      const total = costOf(() => matrix = multiply(fresh, fresh, { tolerance, threads: 1 }));
      return { matrix, total };
    },
  };
}

export function sgemm({ name, label, blas }: Peer): Method {
  return {
    label,
    style: STYLES.sgemm[name],
    square(p) {
      // Filling C takes its page faults off the clock, as the paper's algorithms do.
      const n = p.rows;
      const dense = p.toDense() as Float32Array;
      const c = new Float32Array(n * n).fill(1);
      const total = costOf(() => blas.gemm(n, n, n, dense, dense, c));
      return { matrix: Matrix.fromDense(c, { rows: n, cols: n }), total };
    },
  };
}

/** Tests 3 to 5 of Table I, at the tolerances for one error. */
export function listPaperMethods({ "4x4": fine, "16x16": coarse }: Tolerances, { sse }: Peers): Method[] {
  return [spamm4(fine), spamm16(coarse), ...sse ? [spammSgemm(sse, coarse)] : []];
}

/** Test 2 of Table I, unless its SGEMM is missing. */
export function listPaperRivals({ sse }: Peers): Method[] {
  return sse ? [sgemm(sse)] : [];
}

/** What has the instructions of this processor, and not only the paper's. */
export function listModernMethods({ "4x4": fine, "16x16": coarse }: Tolerances, { best }: Peers): Method[] {
  return [today(fine), ...best ? [spammSgemm(best, coarse), sgemm(best)] : []];
}
