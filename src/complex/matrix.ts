/** The public face of a pair of trees. */
import { summarize } from "../display/summary.ts";
import { ARRAY_OF, type DType } from "../dtype.ts";
import { allocate } from "../ffi/memory.ts";
import {
  checkedShape,
  type DenseOptions,
  Matrix,
  requireAlike,
  unwrapMatrix,
  withinRange,
  wrapTree,
} from "../matrix.ts";
import { checkedDense, checkedVectorProduct, checkVector, requireSquare } from "../matrix_checks.ts";
import { checkOptionNames } from "../options.ts";
import {
  addParts,
  adjoint,
  dropComplexElements,
  findPattern,
  interleave,
  isHermitian,
  mapParts,
  type Parts,
  scaleParts,
  takeMagnitudes,
} from "../tree/complex.ts";
import { Quadtree } from "../tree/quadtree.ts";
import { applyToEach } from "../tree/reduce.ts";
import { skewSymmetrize } from "../tree/transform.ts";
import * as check from "../validate.ts";
import { checkedComplex, type Complex, type ComplexVector, splitVector } from "./scalar.ts";

/** The trees under a complex or a real matrix; anything else is a `TypeError` that calls it `name`. */
export function unwrapParts(matrix: ComplexMatrix | Matrix, name = "The matrix"): Parts {
  if (matrix instanceof ComplexMatrix) return mapParts(matrix, (part) => unwrapMatrix(part, name));
  if (!(matrix instanceof Matrix)) {
    throw new TypeError(`${name} must be a ComplexMatrix or a Matrix, but is ${check.shown(matrix)}`);
  }
  const re = unwrapMatrix(matrix, name);
  return { re, im: Quadtree.empty(re) };
}

/** A matrix that takes over two trees. */
export function wrapParts({ re, im }: Parts): ComplexMatrix {
  return new ComplexMatrix(wrapTree(re), wrapTree(im));
}

/**
 * A complex matrix: two real ones of the same shape and dtype. A part takes memory and time only where it is not zero.
 * Wherever a second matrix is taken, a real one serves too.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { ComplexMatrix } from "@spamm/spamm/complex";
 *
 * const pauliY = new ComplexMatrix(Matrix.zeros(2, 2), Matrix.fromRows([[0, -1], [1, 0]]));
 * console.log(pauliY.get(0, 1), pauliY.isHermitian()); // { re: 0, im: -1 } true
 * ```
 */
export class ComplexMatrix {
  /** The real part. */
  readonly re: Matrix;
  /** The imaginary part. */
  readonly im: Matrix;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of each part's elements: `"f32"` is NumPy's `complex64`. */
  readonly dtype: DType;

  static {
    Object.assign(this.prototype, {
      [Symbol.for("Deno.customInspect")](this: ComplexMatrix) {
        try {
          const { re, im } = unwrapParts(this);
          return summarize(re, im);
        } catch {
          return "ComplexMatrix (disposed)";
        }
      },
      async [Symbol.for("Jupyter.display")](this: ComplexMatrix) {
        const { renderCard } = await import("../display/card.ts");
        const { re, im } = unwrapParts(this);
        return renderCard(re, im);
      },
    });
  }

  /**
   * re + i·im. The parts are not copied: `set` changes them, and disposing of this matrix disposes of them.
   *
   * @param im Default: zero.
   */
  constructor(re: Matrix, im?: Matrix) {
    const { rows, cols, dtype } = unwrapMatrix(re, "re");
    const other = im === undefined ? re : unwrapMatrix(im, "im");
    if (other.dtype !== dtype) {
      throw new TypeError(
        `The parts must have one dtype, but re has ${dtype} and im ${other.dtype}. Convert one with astype`,
      );
    }
    if (other.rows !== rows || other.cols !== cols) {
      throw new RangeError(
        `The parts must have one shape, but re is ${rows}×${cols} and im ${other.rows}×${other.cols}`,
      );
    }
    this.re = re;
    // The parts must be two objects, or `set` would change both at once.
    this.im = im === re ? re.astype(dtype) : im ?? Matrix.zeros(rows, cols, { dtype });
    this.rows = rows;
    this.cols = cols;
    this.dtype = dtype;
    Object.freeze(this);
  }

  /** Disposes of both parts, so that the next results take their storage. It is never required. */
  [Symbol.dispose](): void {
    this.re[Symbol.dispose]();
    this.im[Symbol.dispose]();
  }

  /** Copies a dense array in which real and imaginary parts alternate, as in NumPy, C and Fortran. */
  static fromDense(data: Float32Array | Float64Array, options: DenseOptions): ComplexMatrix {
    if (!(data instanceof Float32Array || data instanceof Float64Array)) {
      throw new TypeError(`data must be a Float32Array or a Float64Array, but is ${check.shown(data)}`);
    }
    const { threshold = 0, ...layout } = check.object(options, "options");
    const { rows, cols } = checkedShape(layout.rows, layout.cols, layout);
    if (data.length !== 2 * rows * cols) {
      throw new RangeError(`The length of data must be 2×${rows}×${cols} = ${2 * rows * cols}, but is ${data.length}`);
    }
    const part = allocate(ARRAY_OF[data instanceof Float32Array ? "f32" : "f64"], rows * cols, "A dense part");
    const { re, im } = mapParts({ re: 0, im: 1 }, (first) => {
      for (let e = 0; e < part.length; e++) part[e] = data[2 * e + first];
      return Matrix.fromDense(part, layout);
    });
    const matrix = new ComplexMatrix(re, im);
    return threshold === 0 ? matrix : matrix.truncate({ threshold });
  }

  /** Copies an array of rows. The dtype is `"f32"` by default. */
  static fromRows(rows: (Complex | number)[][], options: { dtype?: DType } = {}): ComplexMatrix {
    const elements = Array.from(check.arrayLike(rows, "rows"), (row, i) => {
      return Array.from(check.arrayLike(row, `rows[${i}]`), (value, j) => checkedComplex(value, `rows[${i}][${j}]`));
    });
    const re = Matrix.fromRows(elements.map((row) => row.map(({ re }) => re)), options);
    return new ComplexMatrix(re, Matrix.fromRows(elements.map((row) => row.map(({ im }) => im)), options));
  }

  /**
   * Builds a matrix from its elements: `re[e] + i·im[e]` stands in row `i[e]` and column `j[e]`. Repeated ones add. The
   * dtype is `"f32"` by default.
   */
  static fromTriplets(
    entries: { i: ArrayLike<number>; j: ArrayLike<number>; re: ArrayLike<number>; im: ArrayLike<number> },
    options: { rows: number; cols: number; dtype?: DType },
  ): ComplexMatrix {
    const { i, j } = check.object(entries, "entries");
    const values = splitVector({ re: entries.re, im: entries.im }, "entries");
    const { re, im } = mapParts(values, (values) => Matrix.fromTriplets({ i, j, values }, options));
    return new ComplexMatrix(re, im);
  }

  /** A matrix of zeros, which takes no memory. The dtype is `"f32"` by default. */
  static zeros(rows: number, cols: number, options: { dtype?: DType } = {}): ComplexMatrix {
    return new ComplexMatrix(Matrix.zeros(rows, cols, options));
  }

  /** The n×n identity. The dtype is `"f32"` by default. */
  static identity(n: number, options: { dtype?: DType } = {}): ComplexMatrix {
    return new ComplexMatrix(Matrix.identity(n, options));
  }

  /** The square matrix with these values on its diagonal. The dtype is `"f32"` by default. */
  static fromDiagonal(
    values: ArrayLike<number> | { re: ArrayLike<number>; im: ArrayLike<number> },
    options: { dtype?: DType } = {},
  ): ComplexMatrix {
    const { re, im } = mapParts(splitVector(values, "values"), (part) => Matrix.fromDiagonal(part, options));
    return new ComplexMatrix(re, im);
  }

  /** The numbers of rows and of columns. */
  get shape(): readonly [number, number] {
    return this.re.shape;
  }

  /** The number of 16×16 tiles that the two parts store together. */
  get tileCount(): number {
    return this.re.tileCount + this.im.tileCount;
  }

  /** The memory that the two parts hold. */
  get byteLength(): number {
    return this.re.byteLength + this.im.byteLength;
  }

  /** The element in row i and column j, counted from 0. */
  get(i: number, j: number): Complex {
    return mapParts(this, (part) => part.get(i, j));
  }

  /** Changes one element. */
  set(i: number, j: number, value: Complex | number): void {
    const { re, im } = checkedComplex(value, "value");
    const before = this.get(i, j);
    this.re.set(i, j, re);
    try {
      this.im.set(i, j, im);
    } catch (overflow) {
      this.re.set(i, j, before.re);
      throw overflow;
    }
  }

  /** A copy of row i, zeros included. */
  row(i: number): ComplexVector {
    return mapParts(this, (part) => part.row(i));
  }

  /** A copy of column j, zeros included. */
  column(j: number): ComplexVector {
    return mapParts(this, (part) => part.column(j));
  }

  /** The elements (i, i). */
  diagonal(): ComplexVector {
    return mapParts(this, (part) => part.diagonal());
  }

  /** The sum of the elements of each row. */
  rowSums(): ComplexVector {
    return mapParts(this, (part) => part.rowSums());
  }

  /** A copy of a rectangular part. Each range includes its start but not its end, and is the whole by default. */
  slice(ranges: { rows?: [start: number, end: number]; cols?: [start: number, end: number] }): ComplexMatrix {
    return this.#mapParts((part) => part.slice(ranges));
  }

  /**
   * All elements, row by row. Real and imaginary parts alternate.
   *
   * @param options `into` is an array of the matrix's dtype and of twice its size, which is overwritten and returned.
   */
  toDense(options: { into?: Float32Array | Float64Array } = {}): Float32Array | Float64Array {
    checkOptionNames("toDense", options, { into: true });
    const { rows, cols, dtype } = this;
    const dense = options?.into === undefined
      ? allocate(ARRAY_OF[dtype], 2 * rows * cols, "A dense complex array")
      : checkedDense(options.into, { rows, cols: 2 * cols, dtype }, "into");
    return interleave(mapParts(this, (part) => part.toDense()), dense);
  }

  /** All elements, as an array of rows. For small matrices: at most 2²² elements. */
  toRows(): Complex[][] {
    const { rows, cols } = this;
    // Each element is an object. Too many would exhaust V8's heap, which ends the process instead of throwing.
    if (rows * cols > 2 ** 22) throw new RangeError(`A ${rows}×${cols} matrix is too large for toRows. Use toDense`);
    const im = this.im.toRows();
    return this.re.toRows().map((row, i) => row.map((re, j) => ({ re, im: im[i][j] })));
  }

  /** The elements that are not zero, in no stated order. */
  toTriplets(): { i: Uint32Array; j: Uint32Array; re: Float64Array; im: Float64Array } {
    const parts = unwrapParts(this);
    using pattern = wrapTree(findPattern(parts));
    const { i, j, values } = pattern.toTriplets();
    return { i, j, ...mapParts(parts, (part) => values.map((_, e) => part.get(i[e], j[e]))) };
  }

  /** A copy whose parts have elements of the given type. */
  astype(dtype: DType): ComplexMatrix {
    return this.#mapParts((part) => part.astype(dtype));
  }

  /** The real matrix of the elements' magnitudes. */
  abs(): Matrix {
    return wrapTree(takeMagnitudes(unwrapParts(this), this.dtype));
  }

  /** The Frobenius norm, the largest magnitude, or the largest sum of magnitudes in a column (`"one"`) or a row. */
  norm(kind: "frobenius" | "max" | "one" | "infinity" = "frobenius"): number {
    if (kind === "frobenius") return Math.hypot(this.re.norm(), this.im.norm());
    using magnitudes = wrapTree(takeMagnitudes(unwrapParts(this)));
    return magnitudes.norm(kind);
  }

  /** The sum of the elements (i, i). */
  trace(): Complex {
    return mapParts(this, (part) => part.trace());
  }

  /** Whether the matrix equals its adjoint exactly. */
  isHermitian(): boolean {
    return isHermitian(unwrapParts(this));
  }

  /** Whether the matrix equals its transpose exactly, without conjugation. */
  isSymmetric(): boolean {
    return this.re.isSymmetric() && this.im.isSymmetric();
  }

  /** The trace of thisᴴ · other. This matrix is conjugated, as by NumPy's `vdot`. */
  dot(other: ComplexMatrix | Matrix): Complex {
    const { re, im } = mapParts(this.#like(other, "take the dot product of"), wrapTree);
    const sum = { re: this.re.dot(re) + this.im.dot(im), im: this.re.dot(im) - this.im.dot(re) };
    return mapParts(sum, (part) => withinRange(part, "The dot product"));
  }

  /**
   * this · vector, summed in double precision. The vector may be real.
   *
   * @param options With `transpose` it is thisᵀ · vector, without conjugation.
   */
  multiplyVector(
    vector: ArrayLike<number> | { re: ArrayLike<number>; im: ArrayLike<number> },
    options: { transpose?: boolean } = {},
  ): ComplexVector {
    const parts = splitVector(vector, "vector");
    const transpose = checkedVectorProduct(this, parts.re, options);
    checkVector(parts.im, parts.re.length, "vector.im");
    const trees = unwrapParts(this);
    const [re, im] = applyToEach(trees.re, [parts.re, parts.im], 1, transpose);
    const [imTimesRe, imTimesIm] = applyToEach(trees.im, [parts.re, parts.im], 1, transpose);
    for (let i = 0; i < re.length; i++) {
      re[i] = withinRange(re[i] - imTimesIm[i], "The product");
      im[i] = withinRange(im[i] + imTimesRe[i], "The product");
    }
    return { re, im };
  }

  /** The transpose, without conjugation. */
  transpose(): ComplexMatrix {
    return this.#mapParts((part) => part.transpose());
  }

  /** The complex conjugate. */
  conjugate(): ComplexMatrix {
    return new ComplexMatrix(this.re.astype(this.dtype), this.im.scale(-1));
  }

  /** The conjugate transpose. */
  adjoint(): ComplexMatrix {
    return wrapParts(adjoint(unwrapParts(this)));
  }

  /**
   * An exactly Hermitian matrix, made from a square one.
   *
   * @param from The triangle that is mirrored, or `"average"` for (A + Aᴴ) / 2.
   */
  hermitize(from: "upper" | "lower" | "average"): ComplexMatrix {
    requireSquare(this, "made Hermitian");
    return new ComplexMatrix(this.re.symmetrize(from), wrapTree(skewSymmetrize(unwrapParts(this).im, from)));
  }

  /** factor · this */
  scale(factor: Complex | number): ComplexMatrix {
    return wrapParts(scaleParts(unwrapParts(this), checkedComplex(factor, "factor")));
  }

  /** alpha · this + beta · other. Both factors are 1 by default. */
  add(
    other: ComplexMatrix | Matrix,
    options: { alpha?: Complex | number; beta?: Complex | number } = {},
  ): ComplexMatrix {
    checkOptionNames("add", options, { alpha: true, beta: true });
    const { alpha = 1, beta = 1 } = check.object(options, "options");
    const parts = this.#like(other, "add");
    return wrapParts(addParts(checkedComplex(alpha, "alpha"), unwrapParts(this), checkedComplex(beta, "beta"), parts));
  }

  /** this + sigma · I, for a square matrix. */
  shift(sigma: Complex | number): ComplexMatrix {
    const { re, im } = checkedComplex(sigma, "sigma");
    return new ComplexMatrix(this.re.shift(re), this.im.shift(im));
  }

  /** The products of corresponding elements. */
  hadamard(other: ComplexMatrix | Matrix): ComplexMatrix {
    const parts = mapParts(this.#like(other, "take the Hadamard product of"), wrapTree);
    const { re, im } = mapParts(parts, (part) => this.re.hadamard(part));
    const rest = mapParts(parts, (part) => this.im.hadamard(part));
    return new ComplexMatrix(re.add(rest.im, { beta: -1 }), im.add(rest.re));
  }

  /** A copy in which each element that is not zero is replaced by `f` of it. Zeros stay zero. */
  map(f: (value: Complex, i: number, j: number) => Complex | number): ComplexMatrix {
    if (typeof f !== "function") throw new TypeError(`f must be a function, but is ${check.shown(f)}`);
    const { i, j, re, im } = this.toTriplets();
    for (let e = 0; e < i.length; e++) {
      const value = checkedComplex(f({ re: re[e], im: im[e] }, i[e], j[e]), "The result of f");
      re[e] = value.re;
      im[e] = value.im;
    }
    const { rows, cols, dtype } = this;
    return ComplexMatrix.fromTriplets({ i, j, re, im }, { rows, cols, dtype });
  }

  /**
   * A copy without the elements whose magnitude is below `threshold`, or without small parts of elements whose
   * Frobenius norm together is at most `maxError`.
   */
  truncate(options: { threshold: number } | { maxError: number }): ComplexMatrix {
    checkOptionNames("truncate", options, { threshold: true, maxError: true });
    const { threshold, maxError } = check.object(options, "options") as { threshold?: number; maxError?: number };
    if ((threshold === undefined) === (maxError === undefined)) {
      throw new TypeError("truncate takes either threshold or maxError, and not both");
    }
    if (threshold !== undefined) {
      return wrapParts(dropComplexElements(unwrapParts(this), check.nonNegative(threshold, "threshold")));
    }
    const budget = check.nonNegative(maxError, "maxError");
    return this.#mapParts((part) =>
      part.truncate({ maxError: budget * Math.sqrt(part.tileCount / this.tileCount || 0) })
    );
  }

  /** Reorders the rows and columns of a square matrix: `result[i][j] = this[order[i]][order[j]]`. */
  permute(order: ArrayLike<number>): ComplexMatrix {
    return this.#mapParts((part) => part.permute(order));
  }

  #mapParts(f: (part: Matrix) => Matrix): ComplexMatrix {
    return new ComplexMatrix(f(this.re), f(this.im));
  }

  /** The trees of a matrix that has this one's shape and dtype. */
  #like(other: ComplexMatrix | Matrix, verb: string): Parts {
    const parts = unwrapParts(other, "other");
    requireAlike(this, parts.re, verb);
    return parts;
  }
}
