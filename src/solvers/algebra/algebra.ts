/**
 * The matrix operations that the solvers need. Real, complex and distributed matrices each implement them.
 *
 * Every operation may be collective. A solver branches only on the numbers that the algebra returns, so processes that
 * get the same bits make the same calls, one at a time and in the same order.
 */
import type { DType } from "../../dtype.ts";
import type { Matrix } from "../../matrix.ts";
import type { Epilogue, TileWeights } from "../../multiply/request.ts";
import { Operator } from "./operator.ts";
import type { Scope } from "./scope.ts";
import { type Block, minMax, sum } from "./vectors.ts";

/** Is told the work of a product before it is done, in steps of the kernel and the share of them in f32. It may throw. */
export type WorkMeter = (steps: number, singleShare: number) => void;

/** The terms of alpha·op(A)·op(B) + beta·C + shift·I. With `rowSums`, `absoluteRowSums` of the result is free. */
export interface Terms<M> extends Partial<Epilogue> {
  tolerance?: number;
  alpha?: number;
  beta?: number;
  c?: M;
  transposeA?: boolean;
  transposeB?: boolean;
  /** The exact result is symmetric, and the computed one must be exactly so. */
  symmetric?: boolean;
  /** The result has only the elements where this is not zero. */
  pattern?: M;
  /** For a local algebra. */
  tileWeights?: TileWeights;
}

/** What only matrices that lie in one process can do. */
export interface LocalOperations<M> {
  readonly threads: number;
  readonly signal: AbortSignal | undefined;
  /** The upper triangular Z with Zᵀ·A·Z = I, and ln det A, for a diagonal of about 1. It may throw a `Failure`. */
  inverseCholesky(a: M, tolerance: number, meter?: WorkMeter): Promise<{ z: M; logDeterminant: number }>;
  /** An order in which functions of these matrices are cheap. Unless `always` is set, there is none if it would not pay. */
  chooseOrder(matrices: M[], always: boolean): Uint32Array | undefined;
  /** `result[i][j] = a[order[i]][order[j]]`, without the tiles whose elements are all below the threshold. */
  permute(a: M, order: Uint32Array, threshold: number): M;
  /** A matrix with an element for each tile of A: the sum of its squares. */
  measureTiles(a: M): Matrix;
  /** All elements in f64, row by row. Real and imaginary parts alternate. */
  toDense(a: M): Float64Array<ArrayBuffer>;
  fromDense(elements: Float64Array<ArrayBuffer>): M;
}

/**
 * The n×n matrices of one dtype. No operation changes its operands, and vectors are replicated on every process.
 * Each new matrix belongs to the innermost open scope. `multiply` and `apply` reject once the user's signal is aborted.
 */
export interface Primitives<M> {
  readonly n: number;
  readonly dtype: DType;
  /**
   * 2 if the user's matrices are complex, of size n / 2. Each element then counts as the 2×2 block [re −im; im re], so
   * that Hermitian is symmetric and the adjoint is the transpose. Vectors alternate real and imaginary parts. Rows,
   * counts, traces and squares of norms are twice the user's, and a value for each row must come twice.
   */
  readonly copies: 1 | 2;
  readonly local?: LocalOperations<M>;

  scope(): Scope;
  fromDiagonal(diagonal: Float64Array): M;
  multiply(a: M, b: M, terms: Terms<M>, meter?: WorkMeter): Promise<M>;
  /** Σ factor·matrix + shift·I, in one pass and in double precision. Tiles of a norm below `dropBelow` may be left out. */
  combine(terms: [factor: number, matrix: M][], shift?: number, dropBelow?: number): M;
  /** diag(rows)·A·diag(cols) */
  scaleRowsAndColumns(a: M, rows: Float64Array, cols: Float64Array): M;
  transpose(a: M): M;
  cast(a: M, dtype: DType): M;

  /** Whether A equals its transpose exactly. */
  isSymmetric(a: M): boolean;
  /** Those that are stored. It takes no pass over the matrix. */
  countTiles(a: M): number;
  /** The Frobenius norm. */
  norm(a: M): number;
  /** The largest magnitude of an element. */
  largest(a: M): number;
  /** The sum of the products of corresponding elements. */
  dot(a: M, b: M): number;
  /** That sum for each row. */
  dotRows(a: M, b: M): Float64Array;
  diagonal(a: M): Float64Array;
  /** For each row, the sum of its elements' magnitudes. */
  absoluteRowSums(a: M): Float64Array;
  /** A, or its transpose, times each vector, summed in double precision. */
  apply(a: M, block: Block, transposed?: boolean): Promise<Block>;
}

export interface Algebra<M> extends Primitives<M> {}

/** The primitives of a kind of matrix, and the operations that follow from them. */
export class Algebra<M> {
  constructor(primitives: Primitives<M>) {
    Object.assign(this, primitives);
  }

  /** factor·I */
  identity(factor = 1): M {
    return this.fromDiagonal(new Float64Array(this.n).fill(factor));
  }

  /** factor·A + shift·I */
  scale(factor: number, a: M, shift = 0): M {
    return this.combine([[factor, a]], shift);
  }

  trace(a: M): number {
    return sum(this.diagonal(a));
  }

  /** The Frobenius or the infinity norm, whichever is less. It bounds the 2-norm of a symmetric matrix. */
  normBound(a: M): number {
    return Math.min(this.norm(a), minMax(this.absoluteRowSums(a)).max);
  }

  absoluteColumnSums(a: M): Float64Array {
    using _scope = this.scope();
    return this.absoluteRowSums(this.transpose(a));
  }

  /** (A + Aᵀ) / 2, which is A itself if that is symmetric. */
  symmetricPart(a: M): M {
    using scope = this.scope();
    return this.isSymmetric(a) ? a : scope.keep(this.combine([[0.5, a], [0.5, this.transpose(a)]]));
  }

  /** factor·A, with only the elements at which the pattern is not zero, if there is one. */
  async keepPattern(factor: number, a: M, pattern: M | undefined): Promise<M> {
    if (!pattern) return this.scale(factor, a);
    using scope = this.scope();
    const zero = this.identity(0);
    return scope.keep(await this.multiply(zero, zero, { c: a, beta: factor, pattern }));
  }

  /** The product of the matrices, which applies them one after another. */
  operator(first: M, ...others: M[]): Operator {
    return new Operator(this.n, (block) => this.apply(first, block)).times(...others.map((a) => this.operator(a)));
  }

  transposeOperator(a: M): Operator {
    return new Operator(this.n, (block) => this.apply(a, block, true));
  }

  /** The row of the user's matrix that a row of the algebra's belongs to. */
  toUserRow(row: number): number {
    return Math.floor(row / this.copies);
  }
}
