/** A matrix to square, with its exact square, for comparisons at equal error. */
import { Matrix } from "../mod.ts";
import { loosest, maxError } from "../harness/measure.ts";
import type { Dense, OpenBlas } from "../harness/openblas.ts";
import { hasMatrix, loadMatrix } from "../data/load.ts";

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
    this.rounds = Math.min(Math.max(Math.round(1.5e11 / n ** 3), 5), 201);
  }

  /** A new copy, which has nothing cached from an earlier product. */
  freshMatrix(data: Dense = this.single): Matrix {
    return Matrix.fromDense(data, { rows: this.n, cols: this.n });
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
