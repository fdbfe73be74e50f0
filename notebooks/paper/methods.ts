/** The ways to square a matrix that the figures compare, all on one thread. */
import { Matrix, multiply } from "../../mod.ts";
import { type Cost, costOf, paperMultiply, type PaperOptions, type PaperProduct } from "../../src/paper/mod.ts";
import { scientific } from "../../src/plot/text.ts";
import { type Peer, type Peers, present } from "./peers.ts";

/** Only the paper's algorithms report more than the product and its total cost. */
export type Outcome = Partial<PaperProduct> & { matrix: Matrix; total: Cost };

export interface Method {
  label: string;
  /** The colour and marker that it has in every figure. */
  style: number;
  square(p: Matrix): Outcome;
}

/** The tolerances that give one error at the two granularities. */
export interface Tolerances {
  "4x4": number;
  "16x16": number;
}

function byThePaper(name: string, style: number, options: PaperOptions & { tolerance: number }): Method {
  const label = `SpAMM(${name}), τ = ${scientific(options.tolerance)}`;
  return { label, style, square: (p) => paperMultiply(p, p, options) };
}

export function spamm4(tolerance: number): Method {
  return byThePaper("4×4", 0, { numeric: "4x4", tolerance });
}

export function spamm16(tolerance: number): Method {
  return byThePaper("16×16", 1, { numeric: "16x16", tolerance });
}

export function spammSgemm({ name, blas }: Peer, tolerance: number): Method {
  return byThePaper(`SGEMM, ${name}`, name === "SSE" ? 4 : 3, { numeric: "sgemm", blas: blas.path, tolerance });
}

/** The whole of `multiply`, allocation included. It is not told that the matrix is symmetric. */
export function today(tolerance: number): Method {
  return {
    label: `Today's kernel, τ = ${scientific(tolerance)}`,
    style: 2,
    square(p) {
      const fresh = p.scale(1);
      let matrix!: Matrix;
      const total = costOf(() => matrix = multiply(fresh, fresh, { tolerance, threads: 1 }));
      return { matrix, total };
    },
  };
}

export function sgemm({ name, blas }: Peer): Method {
  return {
    label: `SGEMM, ${name}`,
    // Style 47 is the colour of 7, with a marker that no SpAMM beside it has.
    style: name === "SSE" ? 47 : 6,
    square(p) {
      // Filling C takes its page faults off the clock, as the paper's algorithms do.
      const n = p.rows;
      const dense = p.toDense() as Float32Array;
      const c = new Float32Array(n * n).fill(1);
      const total = costOf(() => blas.gemm(n, n, n, dense, dense, c));
      return { matrix: Matrix.fromDense(c, p), total };
    },
  };
}

/** Tests 3 to 5 of Table I, and today's kernel, at the tolerances for one error. */
export function variants(tolerances: Tolerances, peers: Peers): Method[] {
  const { "4x4": fine, "16x16": coarse } = tolerances;
  return [spamm4(fine), spamm16(coarse), ...present(peers).map((peer) => spammSgemm(peer, coarse)), today(fine)];
}
