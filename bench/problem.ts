/** A matrix to square, with its exact square, for comparisons at equal error. */
import { Matrix, multiply } from "../mod.ts";
import { type Contestant, loosest, maxError } from "../harness/measure.ts";
import type { Dense, OpenBlas } from "../harness/openblas.ts";
import { hasMatrix, loadMatrix } from "../data/load.ts";
import { emptyPool } from "../src/tree/pool.ts";

export const HEADLINE_CLUSTERS = ["water300-sto-2g", "water200-6-31gss"];

export class Problem {
  readonly n: number;
  readonly single: Float32Array;
  readonly double: Float64Array;
  readonly exact: Float64Array;
  /** Enough rounds for a steady median, in a few seconds. */
  readonly rounds: number;

  constructor(readonly name: string, matrix: Matrix, readonly blas: OpenBlas) {
    const n = matrix.rows;
    this.n = n;
    this.single = matrix.toDense() as Float32Array;
    this.double = Float64Array.from(this.single);
    this.exact = blas.gemm(n, n, n, this.double, this.double, new Float64Array(n * n));
    this.rounds = Math.min(Math.max(Math.round(3e11 / n ** 3), 5), 2001);
  }

  /** A new copy, which has nothing cached from an earlier product. */
  freshMatrix(data: Dense = this.single): Matrix {
    return Matrix.fromDense(data, { rows: this.n, cols: this.n });
  }

  /**
   * Work for `race` to time, on a new copy of the matrix in each round.
   *
   * @param disposes Whether the copy and the result are disposed of, as in a loop with `using`.
   */
  onFreshMatrix(work: (a: Matrix) => unknown, data: Dense = this.single, disposes = true): Contestant {
    return () => {
      if (!disposes) emptyPool();
      const a = this.freshMatrix(data);
      return () => {
        const result = work(a);
        if (!disposes) return;
        a[Symbol.dispose]();
        if (result instanceof Matrix) result[Symbol.dispose]();
      };
    };
  }

  /** The same from two dense arrays to one. With disposal, the output exists already, as GEMM's does. */
  onFreshArrays(work: (a: Matrix, b: Matrix) => Matrix, disposes = true): Contestant {
    return () => {
      if (!disposes) emptyPool();
      const into = disposes ? this.single.slice() : undefined;
      const arrays = [this.single.slice(), this.single.slice()];
      return () => {
        const [a, b] = arrays.map((array) => this.freshMatrix(array));
        const c = work(a, b);
        c.toDense({ into });
        if (disposes) [a, b, c].forEach((matrix) => matrix[Symbol.dispose]());
      };
    };
  }

  /** GEMM, in the form that `race` times. Its output is allocated and touched off the clock, which favours it. */
  gemm(data: Dense = this.single): () => () => Dense {
    const { n } = this;
    const output = data.slice();
    return () => {
      const a = data.slice();
      return () => this.blas.gemm(n, n, n, a, a, output);
    };
  }

  /** The largest difference from the exact square. */
  measureError(result: Matrix | Dense): number {
    return maxError(result instanceof Matrix ? result.toDense() : result, this.exact);
  }

  /** The loosest threshold at which `squareAt` meets the error. */
  findThreshold(limit: number, squareAt: (threshold: number) => Matrix): ReturnType<typeof loosest> {
    return loosest((threshold) => this.measureError(squareAt(threshold)), limit);
  }

  /** The loosest τ at which `multiply` meets the error. */
  findTolerance(limit: number, data: Dense = this.single): ReturnType<typeof loosest> {
    const a = this.freshMatrix(data);
    return this.findThreshold(limit, (tolerance) => multiply(a, a, { tolerance }));
  }

  /** The rate of a dense product that takes this long. */
  gigaflops(milliseconds: number): number {
    return 2e-6 * this.n ** 3 / milliseconds;
  }
}

/** Loads each cluster in turn, and says which are missing. */
export async function* problems(names: string[], blas: OpenBlas): AsyncGenerator<Problem> {
  for (const name of names) {
    if (hasMatrix(name)) yield new Problem(name, await loadMatrix(name), blas);
    else console.log(`${name} is left out: set SPAMM_DATA to a folder that has it`);
  }
}
