/**
 * The matrix operations that the solvers need. Each solver has a generic form that takes an algebra first, as in
 * `densityIn(algebra, fock, options)`, and so runs on any kind of matrix that implements this interface.
 *
 * Every operation may be collective. A solver branches only on the numbers that the algebra returns, so
 * processes that get the same bits make the same calls, one at a time and in the same order.
 */
import type { DType } from "../dtype.ts";
import type { Accuracy, Epilogue } from "../multiply/request.ts";

/** The terms of alpha·op(A)·op(B) + beta·C + shift·I. With `rowSums`, `absoluteRowSums` of the result is free. */
export interface Terms<M> extends Accuracy, Partial<Epilogue> {
  alpha?: number;
  beta?: number;
  c?: M;
  transposeA?: boolean;
  transposeB?: boolean;
  /** The exact result is symmetric, and the computed one must be exactly so. */
  symmetric?: boolean;
}

/** How an algebra changes the order of the rows and columns. */
export interface Reordering<M> {
  /** An order in which functions of these matrices are cheap. Unless `always` is set, there is none if it would not pay. */
  chooseOrder(matrices: M[], always: boolean): Uint32Array | undefined;
  /** `result[i][j] = a[order[i]][order[j]]`, without the tiles whose elements are all below the threshold. */
  permute(a: M, order: Uint32Array, threshold: number): Promise<M>;
}

/**
 * The n×n matrices of one dtype. No operation changes its operands, and vectors are replicated on every process.
 * An algebra holds the user's `threads`, `kernel` and `signal`; `multiply` and `apply` reject once that is aborted.
 */
export interface Algebra<M> {
  readonly n: number;
  readonly dtype: DType;
  /**
   * Whether the user's matrices are complex, of size n / 2. Each element then counts as the 2×2 block [re −im; im re],
   * so that Hermitian is symmetric and the adjoint is the transpose. Vectors alternate real and imaginary parts. The
   * values of `fromDiagonal` must come in equal pairs, as those of `diagonal` and `absoluteRowSums` do.
   */
  readonly isComplex?: boolean;

  fromDiagonal(diagonal: Float64Array): Promise<M>;
  multiply(a: M, b: M, terms: Terms<M>): Promise<M>;
  /** alpha·A + beta·B */
  add(alpha: number, a: M, beta: number, b: M): Promise<M>;
  scale(factor: number, a: M): Promise<M>;
  transpose(a: M): Promise<M>;
  /** Frees tiles whose norm is below the threshold. It may keep some of them, and may return `a` itself. */
  dropTiles(a: M, threshold: number): Promise<M>;

  /** The upper triangular Z with Zᵀ·A·Z = I, for an A with a diagonal of about 1. It may throw a `PivotError`. */
  inverseCholesky?(a: M, tolerance: number): Promise<M>;
  /** Absent if the order of the rows cannot be changed. */
  readonly reordering?: Reordering<M>;

  /** Whether A equals its transpose exactly. */
  isSymmetric(a: M): Promise<boolean>;
  /** The Frobenius norm. */
  norm(a: M): Promise<number>;
  /** The sum of the products of corresponding elements. */
  dot(a: M, b: M): Promise<number>;
  diagonal(a: M): Promise<Float64Array>;
  /** For each row, the sum of its elements' magnitudes. */
  absoluteRowSums(a: M): Promise<Float64Array>;
  /** A · vector, summed in double precision. */
  apply(a: M, vector: Float64Array): Promise<Float64Array>;

  /**
   * Says that matrices will not be used again, so that later results can take their storage. It ignores any that this
   * algebra did not make, such as the user's. Beware of operations that may return their operand itself.
   */
  dispose(...matrices: (M | undefined)[]): void;
}

/**
 * How many times each of the user's rows and eigenvalues is there. Counts, traces and squares of Frobenius norms are so
 * many times the user's, and must be converted wherever the user gives or sees one.
 */
export function countCopies({ isComplex }: Pick<Algebra<never>, "isComplex">): 1 | 2 {
  return isComplex ? 2 : 1;
}

/** The row of the user's matrix that a row of the algebra's belongs to. */
export function toUserRow(algebra: Pick<Algebra<never>, "isComplex">, row: number): number {
  return Math.floor(row / countCopies(algebra));
}
