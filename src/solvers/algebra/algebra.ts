/**
 * The matrix operations that the solvers need. Real, complex and distributed matrices each implement them.
 *
 * Every operation may be collective. A solver branches only on the numbers that the algebra returns, so processes that
 * get the same bits make the same calls, one at a time and in the same order.
 */
import type { DType } from "../../dtype.ts";
import type { Matrix } from "../../matrix.ts";
import type { Accuracy, Epilogue, TileWeights } from "../../multiply/request.ts";
import type { Scope } from "./scope.ts";

/** Vectors that go through a matrix together, so that its tiles come from memory only once. */
export type Block = Float64Array[];

/** Is told the work of a product before it is done, in steps of the kernel and the share of them in f32. It may throw. */
export type WorkMeter = (steps: number, singleShare: number) => void;

/** The terms of alpha·op(A)·op(B) + beta·C + shift·I. With `rowSums`, `absoluteRowSums` of the result is free. */
export interface Terms<M> extends Accuracy, Partial<Epilogue> {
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
export interface Algebra<M> {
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
  /** A bound on the number of rows that are not zero. It takes no pass over the matrix. */
  boundRank(a: M): number;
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

/** The row of the user's matrix that a row of the algebra's belongs to. */
export function toUserRow({ copies }: { copies: number }, row: number): number {
  return Math.floor(row / copies);
}
