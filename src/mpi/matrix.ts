/** The `DistributedMatrix` class. Its methods check their arguments, work on the local part, and reduce over the ranks. */
import { type DType, DTYPES } from "../dtype.ts";
import {
  checkedShape,
  checkedTriplets,
  COMPLEX_ADVICE,
  isComplex,
  Matrix,
  requireAlike,
  SHAPE_OPTIONS,
  TRIPLET_FIELDS,
  type Triplets,
  unwrapMatrix,
  wrapTree,
} from "../matrix.ts";
import { checkedVectorProduct } from "../matrix_checks.ts";
import { checkOptionNames } from "../options.ts";
import { describeDisposed } from "../tree/quadtree.ts";
import { absoluteRowSums, apply } from "../tree/reduce.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { curveLength } from "./planning/curve.ts";
import { currentJob } from "./transport/job.ts";
import { distributeDiagonal, distributeEntries, type Part, sumTrees } from "./part.ts";
import type { World } from "./transport/world.ts";

/** Gets this rank's part of a matrix. For any other value it throws a `TypeError` that calls it `name`. Internal. */
export let unwrapDistributed: (matrix: DistributedMatrix, name?: string) => Part;
/** Makes a matrix from a part, without a copy. Internal. */
export let wrapPart: (part: Part) => DistributedMatrix;

/**
 * Runs a collective operation, after checking that all ranks have the same name, shape and arguments for it.
 *
 * @param args The arguments that must agree. They are compared as text, and appear in the error if they differ.
 * @returns What `operation` returns.
 */
export function collective<Result>(
  name: string,
  shape: Shape,
  args: unknown[],
  operation: (world: World) => Result,
): Result {
  // An error within the operation would end the job.
  if (shape instanceof DistributedMatrix) unwrapDistributed(shape, "The matrix");
  const argumentList = [`${shape.rows}×${shape.cols} ${shape.dtype}`, ...args].join(", ");
  return currentJob().collective(`${name}(${argumentList})`, operation);
}

/** The ranks' terms may each be finite, and their sum not. */
function requireFinite(sum: number, what: string): number {
  if (Number.isFinite(sum)) return sum;
  throw new RangeError(`${what} overflows f64. Scale the input`);
}

/**
 * A matrix whose tiles are spread over the ranks of an MPI job. It never changes. Every method is collective: all
 * ranks call it, with the same arguments unless it says otherwise, and all get the same numbers. Methods mean what
 * they mean on a `Matrix`.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(({ rank, size }) => {
 *   const a = DistributedMatrix.fromTriplets({ i: [rank], j: [rank], values: [2] }, { rows: size, cols: size });
 *   console.log(a.trace()); // 2 for each rank
 * });
 * ```
 */
export class DistributedMatrix {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the elements. */
  readonly dtype: DType;
  /** Absent once the matrix is disposed of. */
  #ownPart: Part | undefined;

  static {
    wrapPart = (part) => new DistributedMatrix(part);
    unwrapDistributed = (matrix, name = "matrix") => {
      if (typeof matrix === "object" && matrix !== null && #ownPart in matrix) {
        if (!matrix.#ownPart) throw new TypeError(describeDisposed(name));
        return matrix.#ownPart;
      }
      const advice = isComplex(matrix) ? `. ${COMPLEX_ADVICE}` : "";
      throw new TypeError(`${name} must be a DistributedMatrix, but is ${check.shown(matrix)}${advice}`);
    };
  }

  private constructor(part: Part) {
    if (!part?.cuts) throw new TypeError("Make a DistributedMatrix with fromTriplets, fromParts or readMatrix");
    this.rows = part.tree.rows;
    this.cols = part.tree.cols;
    this.dtype = part.tree.dtype;
    this.#ownPart = part;
    // While this reader lasts, setting or disposing of the matrix that `local` gives leaves our tree alone.
    part.tree.beginReading();
    Object.freeze(this);
  }

  get #part(): Part {
    return unwrapDistributed(this, "The matrix");
  }

  /**
   * Hands this rank's storage back, as on a `Matrix`. Not collective. Any later use of the matrix throws, and so does
   * that of a matrix that `local` has given.
   */
  [Symbol.dispose](): void {
    this.#ownPart?.tree.dispose();
    this.#ownPart?.tree.endReading();
    this.#ownPart = undefined;
  }

  /**
   * The sum of all ranks' triplets.
   *
   * @param entries This rank's triplets. They may lie anywhere in the matrix, and there may be none.
   * @param options The shape of the whole matrix, and its dtype, which is `"f32"` by default.
   */
  static fromTriplets(entries: Triplets, options: { rows: number; cols: number; dtype?: DType }): DistributedMatrix {
    checkOptionNames("DistributedMatrix.fromTriplets", options, SHAPE_OPTIONS, TRIPLET_FIELDS);
    const { rows, cols } = check.object(options, "options");
    const shape = checkedShape(rows, cols, options);
    const { i, j, values } = checkedTriplets(entries, shape);
    return new DistributedMatrix(collective("fromTriplets", shape, [], (world) => {
      return distributeEntries(world, shape, (report) => {
        for (let e = 0; e < values.length; e++) report(i[e], j[e], values[e]);
      });
    }));
  }

  /**
   * The sum of one local matrix from each rank.
   *
   * @param part This rank's term of the sum. It has the whole matrix's shape.
   */
  static fromParts(part: Matrix): DistributedMatrix {
    const tree = unwrapMatrix(part, "part");
    return new DistributedMatrix(collective("fromParts", tree, [], (world) => sumTrees(world, tree)));
  }

  /** The n×n identity. The dtype is `"f32"` by default. */
  static identity(n: number, options: { dtype?: DType } = {}): DistributedMatrix {
    checkOptionNames("DistributedMatrix.identity", options, { dtype: true }, SHAPE_OPTIONS);
    const shape = checkedShape(n, n, options);
    return new DistributedMatrix(
      collective("identity", shape, [], (world) => distributeDiagonal(world, shape, () => 1)),
    );
  }

  /** The elements that this rank owns, in a matrix of the whole shape. Not collective, and not a copy. */
  get local(): Matrix {
    return wrapTree(this.#part.tree);
  }

  /**
   * Collects a matrix that fits in one process.
   *
   * @returns The whole matrix on rank 0, and `undefined` on the others.
   */
  gather(): Matrix | undefined {
    return collective("gather", this, [], (world) => {
      // Rank 0's piece is the whole curve, and the other pieces are empty.
      const cuts = new Float64Array(world.size + 1).fill(curveLength(this), 1);
      const { tree } = this.#part.recut(cuts);
      if (world.rank !== 0) return undefined;
      return wrapTree(tree === this.#part.tree ? tree.clone() : tree);
    });
  }

  /** The element in row i and column j, counted from 0. */
  get(i: number, j: number): number {
    const own = this.local.get(i, j);
    return collective("get", this, [i, j], (world) => world.total(own));
  }

  /** The Frobenius norm, the largest magnitude, or the largest sum of magnitudes in a column (`"one"`) or a row. */
  norm(kind: "frobenius" | "max" | "one" | "infinity" = "frobenius"): number {
    check.oneOf(kind, ["frobenius", "max", "one", "infinity"], "norm");
    if (kind === "frobenius") return this.#part.norm;
    return collective("norm", this, [kind], (world) => {
      if (kind === "max") return Math.max(...world.gather(this.local.norm(kind)));
      const local = kind === "one" ? this.local.transpose() : this.local;
      const sums = world.sum(absoluteRowSums(unwrapMatrix(local)));
      return sums.reduce((largest, sum) => Math.max(largest, sum), 0);
    });
  }

  /** The sum of the elements (i, i). */
  trace(): number {
    return collective("trace", this, [], (world) => requireFinite(world.total(this.local.trace()), "The trace"));
  }

  /** The elements (i, i). */
  diagonal(): Float64Array {
    return collective("diagonal", this, [], (world) => world.sum(this.local.diagonal()));
  }

  /** Whether the matrix equals its transpose exactly. */
  isSymmetric(): boolean {
    // A rank owns each of its tiles together with the transposed one, so it can check its part alone.
    return collective("isSymmetric", this, [], (world) => world.total(Number(this.local.isSymmetric())) === world.size);
  }

  /** The sum of the products of corresponding elements. */
  dot(other: DistributedMatrix): number {
    const part = this.#unwrapAlike(other, "take the dot product of");
    return collective("dot", this, [], (world) => {
      return requireFinite(world.total(this.local.dot(this.#align(part))), "The dot product");
    });
  }

  /** this · vector, or with `transpose` thisᵀ · vector. Every rank gives the whole vector, and gets the whole product. */
  multiplyVector(vector: ArrayLike<number>, options: { transpose?: boolean } = {}): Float64Array {
    const { tree } = this.#part;
    const transpose = checkedVectorProduct(this, vector, options);
    return collective("multiplyVector", this, transpose ? ["transpose"] : [], (world) => {
      return world.sum(apply(tree, vector, 1, transpose)).map((sum) => requireFinite(sum, "The product"));
    });
  }

  /** A copy with elements of the given type. */
  astype(dtype: DType): DistributedMatrix {
    return this.#wrapLocal("astype", [check.oneOf(dtype, DTYPES, "dtype")], () => this.local.astype(dtype));
  }

  /** The transpose. */
  transpose(): DistributedMatrix {
    return this.#wrapLocal("transpose", [], () => this.local.transpose());
  }

  /** factor · this */
  scale(factor: number): DistributedMatrix {
    return this.#wrapLocal("scale", [check.finite(factor, "factor")], () => this.local.scale(factor));
  }

  /** alpha · this + beta · other. Both factors are 1 by default. */
  add(other: DistributedMatrix, options: { alpha?: number; beta?: number } = {}): DistributedMatrix {
    checkOptionNames("add", options, { alpha: true, beta: true });
    const { alpha = 1, beta = 1 } = check.object(options, "options");
    const part = this.#unwrapAlike(other, "add");
    const args = [check.finite(alpha, "alpha"), check.finite(beta, "beta")];
    return this.#wrapLocal("add", args, () => this.local.add(this.#align(part), { alpha, beta }));
  }

  /** A copy without small elements. The ranks divide `maxError`² in proportion to their numbers of tiles. */
  truncate(options: { threshold: number } | { maxError: number }): DistributedMatrix {
    const { threshold, maxError } = check.object(options, "options") as { threshold?: number; maxError?: number };
    const args = [threshold, maxError];
    const { local } = this;
    // This checks the options alike on every rank, whatever its tiles.
    Matrix.zeros(0, 0).truncate(options);
    if (maxError === undefined) return this.#wrapLocal("truncate", args, () => local.truncate(options));
    const tiles = collective("truncate", this, args, (world) => world.total(local.tileCount));
    const share = Math.sqrt(local.tileCount / Math.max(tiles, 1));
    return this.#wrapLocal("truncate", args, () => local.truncate({ ...options, maxError: share * maxError }));
  }

  /** Makes a matrix with the same cuts by a local operation. If that fails, as by an overflow, the job ends. */
  #wrapLocal(name: string, args: unknown[], operate: () => Matrix): DistributedMatrix {
    return new DistributedMatrix(collective(name, this, args, () => this.#part.with(unwrapMatrix(operate()))));
  }

  /** Redistributes another matrix by this one's cuts, and returns this rank's elements of it. */
  #align(part: Part): Matrix {
    return wrapTree(part.recut(this.#part.cuts).tree);
  }

  /** Gets the part of a second operand, which must have this shape and dtype. `verb` goes into the error message. */
  #unwrapAlike(other: DistributedMatrix, verb: string): Part {
    const part = unwrapDistributed(other, "other");
    requireAlike(this, other, verb);
    return part;
  }
}
