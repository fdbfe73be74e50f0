/** The options of a product, and their checks. */
import type { DType } from "../dtype.ts";
import { kernels } from "../ffi/kernels.ts";
import { defaultThreads, MAX_THREADS } from "../ffi/threads.ts";
import { type Matrix, requireSameDType, unwrapMatrix } from "../matrix.ts";
import type { OptionNames } from "../options.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import * as check from "../validate.ts";
import { type TileWeights, weighEqually } from "./selection.ts";

export type { TileWeights };

/** How much may be skipped. Give one of the two, or neither to skip nothing. */
export interface Accuracy {
  /** SpAMM's τ: a product of two 4×4 blocks may be skipped if their Frobenius norms multiply to less. Default: 0. */
  tolerance?: number;
  /** A proven bound on the Frobenius norm of all that is skipped, alpha included. Rounding comes on top. */
  maxError?: number;
}

/** What does the work. */
export interface Execution {
  /**
   * The most threads to use. It does not change a bit of the result. Default: `SPAMM_NUM_THREADS`, else
   * `OMP_NUM_THREADS`, else one for each core that the job was given.
   */
  threads?: number;
  /** One of {@linkcode kernels}. Default: the fastest. */
  kernel?: string;
}

/** The options of {@linkcode square}, which every product has. */
export interface SquareOptions extends Accuracy, Execution {
  /**
   * The result has only the elements where this matrix is not zero, and tiles of 16×16 outside it cost nothing. It has
   * the result's shape, and either dtype.
   */
  pattern?: Matrix;
}

/** The terms of alpha·op(A)·op(B) + beta·C. */
export interface MultiplyOptions extends SquareOptions {
  /** Default: 1. */
  alpha?: number;
  /** The factor of `c`. Default: 1. */
  beta?: number;
  /** The matrix to add. It is not changed. */
  c?: Matrix;
  /** Whether op(A) is the transpose of A. */
  transposeA?: boolean;
  /** Whether op(B) is the transpose of B. */
  transposeB?: boolean;
  /**
   * Your word that the exact result is symmetric, as AᵀA is. Only the upper triangle is computed, and the lower
   * is its mirror image: half the work.
   */
  symmetric?: boolean;
}

/** How to follow and stop work that runs in the background. */
export interface Supervision<Report> {
  /** Stops the work. The promise then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called as the work advances. If it throws, the work stops and the promise rejects. */
  onProgress?: (report: Report) => void;
}

export const ACCURACY_OPTIONS: OptionNames<Accuracy> = { tolerance: true, maxError: true };
export const EXECUTION_OPTIONS: OptionNames<Execution> = { threads: true, kernel: true };
export const SUPERVISION_OPTIONS: OptionNames<Supervision<never>> = { signal: true, onProgress: true };
export const SQUARE_OPTIONS: OptionNames<SquareOptions> = { ...ACCURACY_OPTIONS, ...EXECUTION_OPTIONS, pattern: true };
export const MULTIPLY_OPTIONS: OptionNames<MultiplyOptions> = {
  ...SQUARE_OPTIONS,
  alpha: true,
  beta: true,
  c: true,
  transposeA: true,
  transposeB: true,
  symmetric: true,
};

/** What a solver can have done to a product's tiles while they are in the cache, instead of in a pass of its own. */
export interface Epilogue {
  /** Adds this multiple of I to a square result. */
  shift: number;
  /** Tiles of the result whose norm is below this may be left out. */
  dropBelow: number;
  /** Whether to take the sums of the magnitudes in each row. */
  rowSums: boolean;
}

/** A product whose arguments are all valid. */
export interface Request extends Epilogue {
  a: Quadtree;
  b: Quadtree;
  /** Absent when beta is 0. */
  c: Quadtree | undefined;
  transposeA: boolean;
  transposeB: boolean;
  alpha: number;
  beta: number;
  symmetric: boolean;
  /** With `symmetric`: the result is skew-symmetric instead, as the imaginary part of a Hermitian matrix is. */
  skew?: boolean;
  /** With `symmetric`: the tiles below the diagonal are left out, as they may be in an addend to another such product. */
  upperOnly?: boolean;
  /** The tiles of the result that are wanted. By default all are, with weight 1. */
  tileWeights?: TileWeights;
  /** Of those tiles, only the elements are kept where this is not zero. */
  pattern?: Quadtree;
  rows: number;
  cols: number;
  /** The length of the sums. */
  inner: number;
  dtype: DType;
  tolerance: number;
  maxError: number | undefined;
  threads: number;
  kernel: string;
}

export function checkedAccuracy(options: Accuracy): { tolerance: number; maxError: number | undefined } {
  const { tolerance, maxError } = check.object(options, "options");
  if (tolerance !== undefined && maxError !== undefined) {
    throw new TypeError("Give either tolerance or maxError, and not both");
  }
  return {
    tolerance: tolerance === undefined ? 0 : check.nonNegative(tolerance, "tolerance"),
    maxError: maxError === undefined ? undefined : check.nonNegative(maxError, "maxError"),
  };
}

export function checkedExecution(options: Execution): Required<Execution> {
  const available = kernels();
  const { threads = defaultThreads(), kernel = available[0] } = options;
  return {
    threads: check.integerIn(threads, 1, MAX_THREADS, "threads"),
    kernel: check.oneOf(kernel, available, "kernel"),
  };
}

export function checkSupervision({ signal, onProgress }: Supervision<never>): void {
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw new TypeError(`signal must be an AbortSignal, but is ${check.shown(signal)}`);
  }
  if (onProgress !== undefined && typeof onProgress !== "function") {
    throw new TypeError(`onProgress must be a function, but is ${check.shown(onProgress)}`);
  }
}

/** The trees that a product reads. */
export function listOperands({ a, b, c, pattern }: Request): Quadtree[] {
  return [a, b, c, pattern].filter((tree) => tree !== undefined);
}

export function checkRequest(first: Matrix, second: Matrix, options: MultiplyOptions): Request {
  const a = unwrapMatrix(first, "a");
  const b = unwrapMatrix(second, "b");
  const { tolerance, maxError } = checkedAccuracy(options);
  const c = options.c === undefined ? undefined : unwrapMatrix(options.c, "c");
  const { alpha = 1, beta = 1 } = options;
  check.finite(alpha, "alpha");
  check.finite(beta, "beta");
  const transposeA = check.flag(options.transposeA, "transposeA");
  const transposeB = check.flag(options.transposeB, "transposeB");
  const symmetric = check.flag(options.symmetric, "symmetric");

  requireSameDType(a, b, "multiply");
  const [rows, inner] = transposeA ? [a.cols, a.rows] : [a.rows, a.cols];
  const [innerOfB, cols] = transposeB ? [b.cols, b.rows] : [b.rows, b.cols];
  if (inner !== innerOfB) {
    throw new RangeError(
      `Cannot multiply shapes ${rows}×${inner} and ${innerOfB}×${cols}: ` +
        `the first has ${inner} columns, and the second ${innerOfB} rows`,
    );
  }
  if (c) requireSameDType(a, c, "add");
  const pattern = options.pattern === undefined ? undefined : unwrapMatrix(options.pattern, "pattern");
  for (const [name, tree] of [["c", c], ["pattern", pattern]] as const) {
    if (!tree || (tree.rows === rows && tree.cols === cols)) continue;
    throw new RangeError(
      `The shape of ${name} must be the product's, ${rows}×${cols}, but is ${tree.rows}×${tree.cols}`,
    );
  }
  if (symmetric && rows !== cols) throw new RangeError(`A product of shape ${rows}×${cols} cannot be symmetric`);

  const { threads, kernel } = checkedExecution(options);
  return {
    a,
    b,
    c: beta === 0 ? undefined : c,
    transposeA,
    transposeB,
    alpha,
    beta,
    symmetric,
    tileWeights: pattern && weighEqually(pattern.leaves().keys),
    pattern,
    rows,
    cols,
    inner,
    dtype: a.dtype,
    tolerance,
    maxError,
    threads,
    kernel,
    shift: 0,
    dropBelow: 0,
    rowSums: false,
  };
}
