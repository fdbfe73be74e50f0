/**
 * A·c = ε·S·c by LAPACK, always in f64. It takes the steps of `dsygvd` or `zhegvd` one by one, so that only the vectors
 * that are used are transformed back.
 */
import { allocate, requireMemory, usableMemory } from "../../../ffi/memory.ts";
import type { Algebra } from "../../algebra/algebra.ts";
import { Operator } from "../../algebra/operator.ts";
import type { Block } from "../../algebra/vectors.ts";
import { Failure } from "../../failure.ts";
import type { Frame } from "../../prepare/basis.ts";
import { type Argument, findLapack } from "./lapack.ts";

/** Above this, the workspace of `dstedc` has more elements than a 32-bit integer counts. */
const MAX_ROWS = 46_000;
/** The dense arrays that are held at once, the result's tiles included. */
const ARRAYS = 7;
/** Workspace for so many columns lets LAPACK use its blocked routines. */
const PANEL = 128;
/** The complex routines that are not named as the real ones are. */
const COMPLEX_NAMES: Record<string, string> = {
  sygst: "hegst",
  sytrd: "hetrd",
  ormtr: "unmtr",
  syrk: "herk",
  syr2k: "her2k",
};

/** Column by column. Real and imaginary parts alternate, as in the algebra's vectors. */
type Columns = Float64Array<ArrayBuffer>;

function countBytes<M>({ n, copies }: Algebra<M>): number {
  return ARRAYS * Float64Array.BYTES_PER_ELEMENT * n * n / copies;
}

/** Whether a solver may choose to diagonalise: with a tuned library, and within the memory that is left. */
export function canDiagonalise<M>(algebra: Algebra<M>): boolean {
  const fits = algebra.n / algebra.copies <= MAX_ROWS && countBytes(algebra) + Deno.memoryUsage().rss <= usableMemory();
  return algebra.local !== undefined && fits && findLapack()?.isTuned === true;
}

/** Throws unless a solver that is told to diagonalise can do so. */
export function requireEigensolver<M>(algebra: Algebra<M>): void {
  const n = algebra.n / algebra.copies;
  if (!algebra.local) throw new RangeError('The method "dense" takes no distributed matrix. Use "iterative"');
  if (n > MAX_ROWS) throw new RangeError(`The method "dense" takes at most ${MAX_ROWS} rows, but there are ${n}`);
  requireMemory(countBytes(algebra), `Diagonalising ${n} rows`);
  if (findLapack()) return;
  throw new RangeError(
    'The method "dense" needs LAPACK, and there is none, or SPAMM_LAPACK is "none". Install OpenBLAS (apt install ' +
      "libopenblas0, or conda install openblas), or set SPAMM_LAPACK to the path of a library that has LAPACK",
  );
}

/** The eigenvalues, and the means to form functions of the matrix. A complex eigenvalue counts once here. */
export class Eigensystem<M> implements Frame {
  /** In ascending order. */
  readonly values: Float64Array<ArrayBuffer>;
  readonly #algebra: Algebra<M>;
  readonly #n: number;
  /** Cholesky's L, with S = L·Lᵀ. */
  readonly #factor: Columns | undefined;
  /** The Householder reflectors that make L⁻¹·A·L⁻ᵀ tridiagonal, and their factors. */
  readonly #reflectors: Columns;
  readonly #tau: Columns;
  readonly #vectors: Columns;
  /** The later vectors are still those of the tridiagonal matrix. */
  #transformed = 0;

  private constructor(algebra: Algebra<M>, a: M, overlap: M | undefined) {
    this.#algebra = algebra;
    this.#n = algebra.n / algebra.copies;
    this.values = new Float64Array(this.#n);
    this.#tau = new Float64Array(algebra.n);
    this.#reflectors = this.#toColumns(a);
    this.#factor = overlap && this.#toColumns(overlap);
    this.#vectors = this.#allocate(this.#n);
  }

  /** @throws {Failure} If the overlap is not positive definite. */
  static async find<M>(algebra: Algebra<M>, a: M, overlap?: M): Promise<Eigensystem<M>> {
    const system = new Eigensystem(algebra, a, overlap);
    await system.#diagonalise();
    return system;
  }

  /** L⁻ᵀ */
  get w(): Operator {
    return new Operator(this.#algebra.n, (block) => this.#solveBlock(this.#adjoint, block));
  }

  get wTransposed(): Operator {
    return new Operator(this.#algebra.n, (block) => this.#solveBlock("N", block));
  }

  /** Eigenvector k, with cᵀ·S·c = 1. */
  async findVector(k: number): Promise<Float64Array> {
    const { n } = this.#algebra;
    return (await this.#transform(k + 1)).slice(k * n, (k + 1) * n);
  }

  /** Σ weights[k]·cₖ·cₖᵀ */
  async sum(weights: Float64Array): Promise<M> {
    const n = this.#n;
    const length = this.#algebra.n;
    const count = weights.findLastIndex((weight) => weight !== 0) + 1;
    const vectors = await this.#transform(count);
    const isProjector = weights.subarray(0, count).every((weight) => weight === 1);
    const scaled = isProjector ? vectors : this.#allocate(count);
    const result = this.#allocate(n);
    // A rank-k update takes half the work of a product, but only weights of one sign.
    for (const sign of [1, -1]) {
      const states = [...weights.keys()].filter((k) => sign * weights[k] > 0);
      for (const [column, k] of isProjector ? [] : states.entries()) {
        const root = Math.sqrt(sign * weights[k]);
        for (let i = 0; i < length; i++) scaled[column * length + i] = root * vectors[k * length + i];
      }
      await this.#call("syrk", ["L", "N", n, states.length, scalar(sign), scaled, n, scalar(1), result, n]);
    }
    return this.#fromLowerTriangle(result);
  }

  /**
   * The derivative of a function of the matrix along V, at a fixed trace: C·(K ∘ (Cᵀ·V·C − shift·I))·Cᵀ.
   *
   * @param quotient K, the function's divided differences. It is 0 unless an index is below `states`.
   */
  async differentiate(v: M, states: number, quotient: (i: number, j: number) => number): Promise<M> {
    const n = this.#n;
    const { copies, n: length } = this.#algebra;
    const vectors = await this.#transform(n);
    const [images, block] = [this.#allocate(states), this.#allocate(states)];
    const multiply = (operation: string, a: Columns, b: Columns, c: Columns): Promise<void> => {
      return this.#call("gemm", [operation, "N", n, states, n, scalar(1), a, n, b, n, scalar(0), c, n]);
    };
    await multiply("N", this.#toColumns(v), vectors, images);
    await multiply(this.#adjoint, vectors, images, block);

    let [weighted, total] = [0, 0];
    for (let k = 0; k < states; k++) {
      weighted += quotient(k, k) * block[k * length + copies * k];
      total += quotient(k, k);
    }
    for (let j = 0; j < states; j++) {
      block[j * length + copies * j] -= weighted / total || 0;
      for (let i = 0; i < n; i++) {
        // The update below adds the adjoint, which counts these rows twice.
        const factor = i < states ? quotient(i, j) / 2 : quotient(i, j);
        for (let part = 0; part < copies; part++) block[j * length + copies * i + part] *= factor;
      }
    }
    await multiply("N", vectors, block, images);
    const result = this.#allocate(n);
    await this.#call("syr2k", ["L", "N", n, states, scalar(1), images, n, vectors, n, scalar(0), result, n]);
    return this.#fromLowerTriangle(result);
  }

  async #diagonalise(): Promise<void> {
    const n = this.#n;
    const [a, factor, vectors] = [this.#reflectors, this.#factor, this.#vectors];
    if (factor) {
      const row = await this.#callLapack("potrf", ["L", n, factor, n]) - 1;
      if (row >= 0) throw new Failure("indefinite", { row: this.#algebra.copies * row });
      await this.#callLapack("sygst", [1, "L", n, a, n, factor, n]);
    }
    const offDiagonal = new Float64Array(n);
    await this.#callLapack("sytrd", ["L", n, a, n, this.values, offDiagonal, this.#tau, ...this.#workspace()]);
    if (!this.values.every(Number.isFinite)) throw new Failure("indefinite");
    const work = allocate(Float64Array, n * n + 4 * n + 1, "LAPACK's workspace");
    const integers = new BigInt64Array(5 * n + 3);
    const args = ["I", n, this.values, offDiagonal, vectors, n, work, work.length, integers, integers.length];
    if (await this.#callLapack("stedc", args, 1) !== 0) throw new Failure("diverged");
    work.buffer.transfer(0);
    if (this.#algebra.copies === 1) return;
    for (let e = n * n - 1; e >= 0; e--) [vectors[2 * e], vectors[2 * e + 1]] = [vectors[e], 0];
  }

  /** All vectors, of which at least the first `count` are in the caller's basis. */
  async #transform(count: number): Promise<Columns> {
    const n = this.#n;
    const more = count - this.#transformed;
    if (more > 0) {
      const columns = this.#vectors.subarray(this.#transformed * this.#algebra.n);
      const args = ["L", "L", "N", n, more, this.#reflectors, n, this.#tau, columns, n, ...this.#workspace()];
      await this.#callLapack("ormtr", args);
      if (this.#factor) await this.#solve(this.#adjoint, columns, more);
      this.#transformed = count;
    }
    return this.#vectors;
  }

  async #solveBlock(operation: string, block: Block): Promise<Block> {
    if (!this.#factor) return block;
    const { n } = this.#algebra;
    const columns = this.#allocate(block.length);
    block.forEach((vector, v) => columns.set(vector, v * n));
    await this.#solve(operation, columns, block.length);
    return block.map((_, v) => columns.slice(v * n, (v + 1) * n));
  }

  #solve(operation: string, columns: Columns, count: number): Promise<void> {
    const n = this.#n;
    return this.#call("trsm", ["L", "L", operation, "N", n, count, scalar(1), this.#factor!, n, columns, n]);
  }

  get #adjoint(): string {
    return this.#algebra.copies === 1 ? "T" : "C";
  }

  #allocate(columns: number): Columns {
    return allocate(Float64Array, this.#algebra.n * columns, `A dense array of ${this.#n} rows`);
  }

  /** The array, and its length in real or complex elements. */
  #workspace(): Argument[] {
    const length = PANEL * (this.#n + PANEL);
    return [new Float64Array(this.#algebra.copies * length), length];
  }

  /** The rows of a Hermitian matrix are the conjugates of its columns. */
  #toColumns(a: M): Columns {
    const elements = this.#algebra.local!.toDense(a);
    if (this.#algebra.copies === 2) {
      for (let e = 1; e < elements.length; e += 2) elements[e] = -elements[e];
    }
    return elements;
  }

  /** Fills in the matrix row by row. Its lower triangle by columns lies where its upper one by rows does. */
  #fromLowerTriangle(elements: Columns): M {
    const n = this.#n;
    const { copies, local } = this.#algebra;
    // Bands of rows keep the strided accesses in the cache.
    for (let band = 0; band < n; band += 8) {
      for (let j = band; j < n; j++) {
        for (let i = band; i < Math.min(band + 8, j + 1); i++) {
          const [upper, lower] = [copies * (i * n + j), copies * (j * n + i)];
          elements[lower] = elements[upper];
          if (copies === 1) continue;
          const imaginary = i === j ? 0 : elements[upper + 1];
          elements[upper + 1] = -imaginary;
          elements[lower + 1] = imaginary;
        }
      }
    }
    return local!.fromDense(elements);
  }

  /** @param routine The real one's name, without the letter for its type. */
  #call(routine: string, args: Argument[], copies: number = this.#algebra.copies): Promise<void> {
    const { threads, signal } = this.#algebra.local!;
    const name = copies === 1 ? `d${routine}` : `z${COMPLEX_NAMES[routine] ?? routine}`;
    return findLapack()!.call(name, args, threads, signal);
  }

  /** Calls a routine whose last argument is its status, and returns that. */
  async #callLapack(routine: string, args: Argument[], copies?: number): Promise<number> {
    const status = new Int32Array(2);
    await this.#call(routine, [...args, status], copies);
    return status[0];
  }
}

/** A real number, which also serves as a complex one. */
function scalar(value: number): Columns {
  return Float64Array.of(value, 0);
}
