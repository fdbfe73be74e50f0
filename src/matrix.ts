/** The public face of a tree: it checks arguments, and hands the work to `tree`. */
import { summarize } from "./display/summary.ts";
import { type DType, DTYPES, type Elements } from "./dtype.ts";
import { allocate, requireMemory } from "./ffi/memory.ts";
import { defaultThreads } from "./ffi/threads.ts";
import {
  checkedDense,
  checkedElementFunction,
  checkedRange,
  checkedVectorProduct,
  checkVector,
  requireSquare,
} from "./matrix_checks.ts";
import { checkOptionNames, type OptionNames } from "./options.ts";
import { mapParts, type Parts, takeMagnitudes } from "./tree/complex.ts";
import { pack, unpack } from "./tree/dense.ts";
import * as elementwise from "./tree/elementwise.ts";
import { buildFromEntries, countEntries, forEachEntry, forEachOnDiagonal } from "./tree/entries.ts";
import { permute } from "./tree/permute.ts";
import { buildFromPoints, checkedPoints, POINT_OPTIONS, type PointOptions } from "./tree/points.ts";
import { describeDisposed, describeOverflow, Quadtree } from "./tree/quadtree.ts";
import * as reduce from "./tree/reduce.ts";
import { extractColumn, extractRow, slice } from "./tree/slice.ts";
import { MAX_SIDE, type Shape } from "./tree/tiles.ts";
import * as transform from "./tree/transform.ts";
import { dropElements, dropWithin } from "./tree/truncate.ts";
import * as check from "./validate.ts";

/** Elements in coordinate form: `values[e]` stands in row `i[e]` and column `j[e]`, counted from 0. */
export interface Triplets {
  /** Row indices. */
  i: ArrayLike<number>;
  /** Column indices. */
  j: ArrayLike<number>;
  /** The elements. */
  values: ArrayLike<number>;
}

/** How {@linkcode Matrix.fromDense} reads an array. */
export interface DenseOptions {
  /** The number of rows. */
  rows: number;
  /** The number of columns. */
  cols: number;
  /** Whether rows or columns are contiguous. Default: `"row"`. */
  order?: "row" | "column";
  /** Default: that of the array. */
  dtype?: DType;
  /** Elements of smaller magnitude are left out. Default: 0. */
  threshold?: number;
}

export const SHAPE_OPTIONS: OptionNames<Shape> = { rows: true, cols: true, dtype: true };
/** One object may hold both the entries and their shape. */
export const TRIPLET_FIELDS: OptionNames<Triplets> = { i: true, j: true, values: true };

/** The tree under a matrix; anything else is a `TypeError` that calls it `name`. Not for users. */
export let unwrapMatrix: (matrix: Matrix, name?: string) => Quadtree;
/** A matrix that takes over a tree. Not for users. */
export let wrapTree: (tree: Quadtree) => Matrix;

/**
 * A real matrix of up to 2²⁶ rows and columns, stored as a quadtree of 16×16 tiles. Tiles of zeros take no
 * memory, and every element is finite. Only {@linkcode Matrix.prototype.set} changes a matrix.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 *
 * const a = Matrix.fromRows([[3, 0], [4, 0]]);
 * console.log(a.norm()); // 5
 * console.log(a.add(a.transpose()).toRows()); // [[6, 4], [4, 0]]
 * ```
 */
export class Matrix {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the elements. */
  readonly dtype: DType;
  /** Absent once the matrix is disposed of. */
  #ownTree: Quadtree | undefined;

  static {
    wrapTree = (tree) => new Matrix(tree);
    unwrapMatrix = (matrix, name = "matrix") => {
      if (typeof matrix !== "object" || matrix === null || !(#ownTree in matrix)) {
        const advice = isComplex(matrix) ? `. ${COMPLEX_ADVICE}` : "";
        throw new TypeError(`${name} must be a Matrix, but is ${check.shown(matrix)}${advice}`);
      }
      if (!matrix.#ownTree) throw new TypeError(describeDisposed(name));
      return matrix.#ownTree;
    };
    Object.assign(this.prototype, {
      [Symbol.for("Deno.customInspect")](this: Matrix) {
        if (!(#ownTree in this)) return "Matrix";
        return this.#ownTree ? summarize(this.#ownTree) : "Matrix (disposed)";
      },
      async [Symbol.for("Jupyter.display")](this: Matrix) {
        return (await import("./display/card.ts")).renderCard(this.#tree);
      },
    });
  }

  private constructor(tree: Quadtree) {
    if (!(tree instanceof Quadtree)) throw new TypeError("Make a Matrix with Matrix.fromRows, fromDense or the like");
    this.rows = tree.rows;
    this.cols = tree.cols;
    this.dtype = tree.dtype;
    this.#ownTree = tree;
    Object.freeze(this);
  }

  get #tree(): Quadtree {
    return unwrapMatrix(this, "The matrix");
  }

  /**
   * Hands the storage back, so that the next result takes it instead of fresh memory, which is slow to fault in.
   * `using` calls this at the end of a block. It is never required, and is safe to call twice, or while work in the
   * background still reads the matrix. Any later use of the matrix throws.
   *
   * @example
   * ```ts
   * import { exponentialDecay, multiply } from "@spamm/spamm";
   *
   * const a = exponentialDecay(1000);
   * for (const tolerance of [1e-4, 1e-6, 1e-8]) {
   *   using c = multiply(a, a, { tolerance });
   *   console.log(c.trace());
   * }
   * ```
   */
  [Symbol.dispose](): void {
    this.#ownTree?.dispose();
    this.#ownTree = undefined;
  }

  /** Copies a dense array. */
  static fromDense(data: Float32Array | Float64Array, options: DenseOptions): Matrix {
    checkOptionNames("Matrix.fromDense", options, { ...SHAPE_OPTIONS, order: true, threshold: true });
    if (!(data instanceof Float32Array || data instanceof Float64Array)) {
      throw new TypeError(`data must be a Float32Array or a Float64Array, but is ${check.shown(data)}`);
    }
    const given = data instanceof Float32Array ? "f32" : "f64";
    const { rows, cols, order = "row", dtype = given, threshold = 0 } = check.object(options, "options");
    checkedShape(rows, cols, { dtype });
    check.nonNegative(threshold, "threshold");
    const byColumn = check.oneOf(order, ["row", "column"], "order") === "column";
    if (data.length !== rows * cols) {
      throw new RangeError(`The length of data must be ${rows}×${cols} = ${rows * cols}, but is ${data.length}`);
    }

    const stored: Shape = byColumn ? { rows: cols, cols: rows, dtype: given } : { rows, cols, dtype: given };
    const describeNonFinite = (i: number, j: number): string => {
      return `Element (${byColumn ? `${j}, ${i}` : `${i}, ${j}`}) must be finite, but is ${data[i * stored.cols + j]}`;
    };
    const threads = defaultThreads();
    let tree = pack(data as Elements, stored, threshold, describeNonFinite, threads);
    if (byColumn && !tree.symmetric) tree = elementwise.transpose(tree, threads);
    return new Matrix(dtype === given ? tree : elementwise.cast(tree, dtype, threads));
  }

  /** Copies an array of rows. The dtype is `"f32"` by default. */
  static fromRows(rows: number[][], options: { dtype?: DType } = {}): Matrix {
    checkOptionNames("Matrix.fromRows", options, { dtype: true }, SHAPE_OPTIONS);
    const { length } = check.arrayLike(rows, "rows");
    const shape = checkedShape(length, length > 0 ? check.arrayLike(rows[0], "rows[0]").length : 0, options);
    for (let i = 0; i < length; i++) {
      const row = check.arrayLike(rows[i], `rows[${i}]`);
      if (row.length !== shape.cols) {
        throw new RangeError(`Rows must be of equal length, but row 0 has ${shape.cols} and row ${i} ${row.length}`);
      }
      for (let j = 0; j < row.length; j++) if (!Number.isFinite(row[j])) check.finite(row[j], `Element (${i}, ${j})`);
    }
    return new Matrix(buildFromEntries(shape, (report) => {
      for (let i = 0; i < length; i++) for (let j = 0; j < shape.cols; j++) report(i, j, rows[i][j]);
    }));
  }

  /** Builds a matrix from its elements, with no dense array. Repeated ones add. The dtype is `"f32"` by default. */
  static fromTriplets(entries: Triplets, options: { rows: number; cols: number; dtype?: DType }): Matrix {
    checkOptionNames("Matrix.fromTriplets", options, SHAPE_OPTIONS, TRIPLET_FIELDS);
    const { rows, cols } = check.object(options, "options");
    const shape = checkedShape(rows, cols, options);
    const { i, j, values } = checkedTriplets(entries, shape);
    const { length } = values;
    return new Matrix(buildFromEntries(shape, (report) => {
      for (let e = 0; e < length; e++) report(i[e], j[e], values[e]);
    }));
  }

  /** A matrix of zeros, which takes no memory. The dtype is `"f32"` by default. */
  static zeros(rows: number, cols: number, options: { dtype?: DType } = {}): Matrix {
    checkOptionNames("Matrix.zeros", options, { dtype: true }, SHAPE_OPTIONS);
    return new Matrix(Quadtree.empty(checkedShape(rows, cols, options)));
  }

  /** The n×n identity. The dtype is `"f32"` by default. */
  static identity(n: number, options: { dtype?: DType } = {}): Matrix {
    checkOptionNames("Matrix.identity", options, { dtype: true }, SHAPE_OPTIONS);
    return new Matrix(transform.buildIdentity(checkedShape(n, n, options)));
  }

  /** The square matrix with these values on its diagonal. The dtype is `"f32"` by default. */
  static fromDiagonal(values: ArrayLike<number>, options: { dtype?: DType } = {}): Matrix {
    checkOptionNames("Matrix.fromDiagonal", options, { dtype: true }, SHAPE_OPTIONS);
    const { length } = check.arrayLike(values, "values");
    const shape = checkedShape(length, length, options);
    checkVector(values, length, "values");
    return new Matrix(transform.buildDiagonal(shape, (i) => values[i]));
  }

  /**
   * The matrix of a function of the Euclidean distances between points, such as a covariance.
   *
   * @param points One for each row, with any number of coordinates. Sort many points with
   * {@linkcode orderByCurve} first: in a random order, nearly every pair takes a tile of its own.
   * @param kernel Gives element (i, j). It is called once for each ordered pair within the cutoff, (i, i) included.
   * @param options The `cutoff`; and for a rectangular matrix, `columns`: a second set of points.
   *
   * @example
   * ```ts
   * import { Matrix } from "@spamm/spamm";
   *
   * const a = Matrix.fromPoints([[0, 0], [3, 4], [30, 40]], (distance) => 10 - distance, { cutoff: 10 });
   * console.log(a.toRows()); // [[10, 5, 0], [5, 10, 0], [0, 0, 10]]
   * ```
   */
  static fromPoints(
    points: ArrayLike<number>[],
    kernel: (distance: number, i: number, j: number) => number,
    options: PointOptions,
  ): Matrix {
    checkOptionNames("Matrix.fromPoints", options, POINT_OPTIONS, SHAPE_OPTIONS);
    const { length } = check.arrayLike(points, "points");
    const element = checkedElementFunction(kernel, "kernel");
    const { cutoff, columns = points } = check.object(options, "options");
    const shape = checkedShape(length, check.arrayLike(columns, "columns").length, options);
    const ofRows = checkedPoints(points, "points");
    const ofColumns = columns === points ? ofRows : checkedPoints(columns, "columns");
    return new Matrix(buildFromPoints(shape, ofRows, ofColumns, cutoff, element));
  }

  /** The numbers of rows and of columns. */
  get shape(): readonly [number, number] {
    return Object.freeze([this.rows, this.cols] as const);
  }

  /** The number of 16×16 tiles that are stored: those with an element that is not zero. */
  get tileCount(): number {
    return this.#tree.count;
  }

  /** The memory that the matrix holds, norms and index included. */
  get byteLength(): number {
    return this.#tree.byteLength;
  }

  /** The element in row i and column j, counted from 0. */
  get(i: number, j: number): number {
    this.#checkIndices(i, j);
    return this.#tree.get(i, j);
  }

  /** Changes one element, in O(log n) on average. A product that is running keeps the old value. */
  set(i: number, j: number, value: number): void {
    this.#checkIndices(i, j);
    check.finite(value, "value");
    const stored = this.dtype === "f32" ? Math.fround(value) : value;
    if (!Number.isFinite(stored)) throw new RangeError(describeOverflow(`The value ${value}`, this.dtype)(i, j));
    if (this.#tree.isBeingRead) this.#ownTree = this.#tree.clone();
    this.#tree.set(i, j, stored);
  }

  /** A copy of row i, zeros included. */
  row(i: number): Float64Array {
    return extractRow(this.#tree, check.integerIn(i, 0, this.rows - 1, "The row index"));
  }

  /** A copy of column j, zeros included. */
  column(j: number): Float64Array {
    return extractColumn(this.#tree, check.integerIn(j, 0, this.cols - 1, "The column index"));
  }

  /**
   * A copy of a rectangular part: `a.slice({ rows: [2, 5] })` is NumPy's `a[2:5, :]`.
   *
   * @param ranges Each includes its start but not its end, and must lie within the matrix. By default it is the whole.
   */
  slice(ranges: { rows?: [start: number, end: number]; cols?: [start: number, end: number] }): Matrix {
    if (Array.isArray(ranges)) throw new TypeError("slice takes { rows: [start, end], cols: [start, end] }");
    checkOptionNames("slice", ranges, { rows: true, cols: true });
    const { rows, cols } = check.object(ranges, "ranges");
    return new Matrix(slice(this.#tree, checkedRange(rows, this.rows, "rows"), checkedRange(cols, this.cols, "cols")));
  }

  /**
   * All elements, row by row.
   *
   * @param options `into` is an array of the matrix's dtype and size, which is overwritten and returned. In a loop,
   * that saves the time that fresh memory takes.
   */
  toDense(options: { into?: Float32Array | Float64Array } = {}): Float32Array | Float64Array {
    checkOptionNames("toDense", options, { into: true });
    const into = options?.into;
    return unpack(this.#tree, into === undefined ? undefined : checkedDense(into, this, "into"), defaultThreads());
  }

  /** All elements, as an array of rows. For small matrices: at most 2²⁶ elements and 2²² rows. */
  toRows(): number[][] {
    const { rows, cols } = this;
    // Past this, V8 runs out of heap, which ends the process instead of throwing.
    if (rows * cols > 2 ** 26 || rows > 2 ** 22) {
      throw new RangeError(`A ${rows}×${cols} matrix is too large for toRows. Use toDense or toTriplets`);
    }
    const dense = this.toDense();
    return Array.from({ length: rows }, (_, i) => Array.from(dense.subarray(i * cols, (i + 1) * cols)));
  }

  /** The elements that are not zero, in no stated order. */
  toTriplets(): { i: Uint32Array; j: Uint32Array; values: Float64Array } {
    const count = countEntries(this.#tree);
    const what = `A list of ${count} triplets`;
    requireMemory(16 * count, what);
    const i = allocate(Uint32Array, count, what);
    const j = allocate(Uint32Array, count, what);
    const values = allocate(Float64Array, count, what);
    let e = 0;
    forEachEntry(this.#tree, (row, col, value) => {
      i[e] = row;
      j[e] = col;
      values[e++] = value;
    });
    return { i, j, values };
  }

  /** A copy with elements of the given type. */
  astype(dtype: DType): Matrix {
    return new Matrix(elementwise.cast(this.#tree, check.oneOf(dtype, DTYPES, "dtype")));
  }

  /** The Frobenius norm, the largest magnitude, or the largest sum of magnitudes in a column (`"one"`) or a row. */
  norm(kind: "frobenius" | "max" | "one" | "infinity" = "frobenius"): number {
    switch (check.oneOf(kind, ["frobenius", "max", "one", "infinity"], "norm")) {
      case "frobenius":
        return this.#tree.norm;
      case "max":
        return reduce.largestMagnitude(this.#tree);
      case "one":
        return reduce.largestAbsoluteSum(this.#tree, "column");
      case "infinity":
        return reduce.largestAbsoluteSum(this.#tree, "row");
    }
  }

  /** The sum of the elements (i, i). */
  trace(): number {
    let sum = 0;
    forEachOnDiagonal(this.#tree, (_, value) => sum += value);
    return withinRange(sum, "The trace");
  }

  /** The elements (i, i). */
  diagonal(): Float64Array {
    const diagonal = new Float64Array(Math.min(this.rows, this.cols));
    forEachOnDiagonal(this.#tree, (i, value) => diagonal[i] = value);
    return diagonal;
  }

  /** The sum of the elements of each row, in double precision. */
  rowSums(): Float64Array {
    return transform.sumRows(this.#tree);
  }

  /** Whether the matrix equals its transpose exactly. */
  isSymmetric(): boolean {
    return reduce.isSymmetric(this.#tree);
  }

  /** The sum of the products of corresponding elements: the trace of thisᵀ · other. */
  dot(other: Matrix): number {
    return withinRange(reduce.dot(this.#tree, this.#like(other, "take the dot product of")), "The dot product");
  }

  /** this · vector, or with `transpose` thisᵀ · vector, summed in double precision. */
  multiplyVector(vector: ArrayLike<number>, options: { transpose?: boolean } = {}): Float64Array {
    const transpose = checkedVectorProduct(this, vector, options);
    const product = reduce.apply(this.#tree, vector, 1, transpose);
    for (const value of product) withinRange(value, "The product");
    return product;
  }

  /** The transpose. */
  transpose(): Matrix {
    return new Matrix(elementwise.transpose(this.#tree));
  }

  /** factor · this */
  scale(factor: number): Matrix {
    return new Matrix(elementwise.scale(this.#tree, check.finite(factor, "factor")));
  }

  /** alpha · this + beta · other. Both factors are 1 by default. */
  add(other: Matrix, options: { alpha?: number; beta?: number } = {}): Matrix {
    checkOptionNames("add", options, { alpha: true, beta: true });
    const { alpha = 1, beta = 1 } = check.object(options, "options");
    const tree = this.#like(other, "add");
    return new Matrix(elementwise.add(check.finite(alpha, "alpha"), this.#tree, check.finite(beta, "beta"), tree));
  }

  /** this + sigma · I, for a square matrix. */
  shift(sigma: number): Matrix {
    requireSquare(this, "shifted");
    return new Matrix(transform.shift(this.#tree, check.finite(sigma, "sigma")));
  }

  /** The products of corresponding elements. */
  hadamard(other: Matrix): Matrix {
    return new Matrix(transform.hadamard(this.#tree, this.#like(other, "take the Hadamard product of")));
  }

  /**
   * A copy in which each element that is not zero is replaced. Zeros stay zero.
   *
   * @param f Is called once for each such element, in no stated order, with its value as it was when `map` was called.
   */
  map(f: (value: number, i: number, j: number) => number): Matrix {
    return new Matrix(transform.map(this.#tree, checkedElementFunction(f, "f")));
  }

  /**
   * An exactly symmetric matrix, made from a square one.
   *
   * @param from The triangle that is mirrored, or `"average"` for (A + Aᵀ) / 2.
   */
  symmetrize(from: "upper" | "lower" | "average"): Matrix {
    requireSquare(this, "symmetrized");
    return new Matrix(transform.symmetrize(this.#tree, check.oneOf(from, ["upper", "lower", "average"], "triangle")));
  }

  /**
   * A copy without the elements whose magnitude is below `threshold`, or without small ones whose Frobenius
   * norm together is at most `maxError`.
   */
  truncate(options: { threshold: number } | { maxError: number }): Matrix {
    checkOptionNames("truncate", options, { threshold: true, maxError: true });
    const { threshold, maxError } = check.object(options, "options") as { threshold?: number; maxError?: number };
    if ((threshold === undefined) === (maxError === undefined)) {
      throw new TypeError("truncate takes either threshold or maxError, and not both");
    }
    if (threshold !== undefined) return new Matrix(dropElements(this.#tree, check.nonNegative(threshold, "threshold")));
    return new Matrix(dropWithin(this.#tree, check.nonNegative(maxError, "maxError")));
  }

  /** Reorders the rows and columns of a square matrix: `result[i][j] = this[order[i]][order[j]]`. */
  permute(order: ArrayLike<number>): Matrix {
    const { rows } = this;
    const { length } = check.arrayLike(order, "order");
    requireSquare(this, "permuted");
    if (length !== rows) throw new RangeError(`The length of order must be ${rows}, but is ${length}`);
    return new Matrix(permute(this.#tree, check.inversePermutation(order, "order")));
  }

  #checkIndices(i: number, j: number): void {
    check.integerIn(i, 0, this.rows - 1, "The row index");
    check.integerIn(j, 0, this.cols - 1, "The column index");
  }

  /** The tree of a matrix that has this one's shape and dtype. */
  #like(other: Matrix, verb: string): Quadtree {
    const tree = unwrapMatrix(other, "other");
    requireAlike(this, tree, verb);
    return tree;
  }
}

export const COMPLEX_ADVICE = 'Complex matrices have their functions in "@spamm/spamm/complex", and do not run on MPI';

/** Knows a `ComplexMatrix` by its parts, so that the main module need not load that class. */
export function isComplex(value: unknown): value is Parts<Matrix> {
  const { re, im } = Object(value);
  return re instanceof Matrix && im instanceof Matrix;
}

/** For what looks only at magnitudes: the tree of a real matrix, or a new one with those of a complex matrix. */
export function unwrapMagnitudes(matrix: Matrix | Parts<Matrix>, name = "matrix"): Quadtree {
  if (!isComplex(matrix)) return unwrapMatrix(matrix, name);
  const parts = mapParts(matrix, (part) => unwrapMatrix(part, name));
  requireAlike(parts.re, parts.im, "pair");
  return takeMagnitudes(parts);
}

export function checkedShape(rows: number, cols: number, options: { dtype?: DType }): Shape {
  return {
    rows: check.integerIn(rows, 0, MAX_SIDE, "The number of rows (the limit is 2^26)"),
    cols: check.integerIn(cols, 0, MAX_SIDE, "The number of cols (the limit is 2^26)"),
    dtype: check.oneOf(check.object(options, "options").dtype ?? "f32", DTYPES, "dtype"),
  };
}

export function checkedTriplets(entries: Triplets, { rows, cols }: Shape): Triplets {
  const { i, j, values } = check.object(entries, "entries");
  const { length } = check.arrayLike(values, "values");
  if (check.arrayLike(i, "i").length !== length || check.arrayLike(j, "j").length !== length) {
    throw new RangeError(`i, j and values must be of equal length, but have ${i.length}, ${j.length} and ${length}`);
  }
  for (let e = 0; e < length; e++) {
    if (!check.isIndex(i[e], rows)) check.integerIn(i[e], 0, rows - 1, `The row index i[${e}]`);
    if (!check.isIndex(j[e], cols)) check.integerIn(j[e], 0, cols - 1, `The column index j[${e}]`);
    if (!Number.isFinite(values[e])) check.finite(values[e], `values[${e}]`);
  }
  return { i, j, values };
}

export function requireSameDType(x: Shape, y: Shape, verb: string): void {
  if (x.dtype === y.dtype) return;
  throw new TypeError(`Cannot ${verb} matrices of dtypes ${x.dtype} and ${y.dtype}. Convert one with astype`);
}

/** The same dtype and the same shape. */
export function requireAlike(x: Shape, y: Shape, verb: string): void {
  requireSameDType(x, y, verb);
  if (x.rows === y.rows && x.cols === y.cols) return;
  throw new RangeError(`Cannot ${verb} matrices of shapes ${x.rows}×${x.cols} and ${y.rows}×${y.cols}`);
}

export function withinRange(value: number, name: string): number {
  if (!Number.isFinite(value)) throw new RangeError(`${name} overflows f64. Scale the input`);
  return value;
}
