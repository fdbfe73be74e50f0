/** The public face of a distributed matrix: it checks arguments, keeps the ranks in step, and joins their answers. */
import type { DType } from "../dtype.ts";
import {
  checkedShape,
  checkedTriplets,
  type Matrix,
  requireAlike,
  type Triplets,
  unwrapMatrix,
  wrapTree,
} from "../matrix.ts";
import { absoluteRowSums } from "../tree/reduce.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { curveLength } from "./planning/curve.ts";
import { currentJob } from "./transport/job.ts";
import { distributeDiagonal, distributeEntries, type Part, sumTrees } from "./part.ts";
import type { World } from "./transport/world.ts";

/** This rank's part of a matrix; anything else is a `TypeError` that calls it `name`. Not for users. */
export let unwrapDistributed: (matrix: DistributedMatrix, name?: string) => Part;
/** A matrix that takes over a part. Not for users. */
export let wrapPart: (part: Part) => DistributedMatrix;

/** Runs a collective operation, which the name, the shape and the terms must describe alike on all ranks. */
export function collective<Result>(
  name: string,
  { rows, cols, dtype }: Shape,
  terms: unknown[],
  operation: (world: World) => Result,
): Result {
  return currentJob().collective(`${name}(${[`${rows}×${cols} ${dtype}`, ...terms].join(", ")})`, operation);
}

/**
 * A matrix whose tiles are spread over the ranks of an MPI job. It never changes. Every method is collective: all
 * ranks call it, with the same arguments unless it says otherwise, and all get the same numbers. Methods mean what
 * they mean on a `Matrix`.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, withMpi } from "@spamm/spamm/mpi";
 * import { assertEquals } from "@std/assert";
 *
 * await withMpi(({ rank, size }) => {
 *   const a = DistributedMatrix.fromTriplets({ i: [rank], j: [rank], values: [2] }, { rows: size, cols: size });
 *   assertEquals(a.trace(), 2 * size);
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
  #part: Part;

  static {
    wrapPart = (part) => new DistributedMatrix(part);
    unwrapDistributed = (matrix, name = "matrix") => {
      if (typeof matrix === "object" && matrix !== null && #part in matrix) return matrix.#part;
      throw new TypeError(`${name} must be a DistributedMatrix, but is ${check.shown(matrix)}`);
    };
  }

  private constructor(part: Part) {
    if (!part?.cuts) throw new TypeError("Make a DistributedMatrix with fromTriplets, fromParts or readMatrix");
    this.rows = part.tree.rows;
    this.cols = part.tree.cols;
    this.dtype = part.tree.dtype;
    this.#part = part;
    // As a reader for good, it makes `set` on a local part work on a copy.
    part.tree.readers++;
    Object.freeze(this);
  }

  /** The sum of all ranks' triplets. Each rank gives any that it likes, or none. The dtype is `"f32"` by default. */
  static fromTriplets(entries: Triplets, options: { rows: number; cols: number; dtype?: DType }): DistributedMatrix {
    const { rows, cols } = check.object(options, "options");
    const shape = checkedShape(rows, cols, options);
    const { i, j, values } = checkedTriplets(entries, shape);
    return new DistributedMatrix(collective("fromTriplets", shape, [], (world) => {
      return distributeEntries(world, shape, (report) => {
        for (let e = 0; e < values.length; e++) report(i[e], j[e], values[e]);
      });
    }));
  }

  /** The sum of one local matrix from each rank. All have the whole matrix's shape. */
  static fromParts(part: Matrix): DistributedMatrix {
    const tree = unwrapMatrix(part, "part");
    return new DistributedMatrix(collective("fromParts", tree, [], (world) => sumTrees(world, tree)));
  }

  /** The n×n identity. The dtype is `"f32"` by default. */
  static identity(n: number, options: { dtype?: DType } = {}): DistributedMatrix {
    const shape = checkedShape(n, n, options);
    return new DistributedMatrix(
      collective("identity", shape, [], (world) => distributeDiagonal(world, shape, () => 1)),
    );
  }

  /** The elements that this rank owns, in a matrix of the whole shape. Reading this takes no other rank, nor a copy. */
  get local(): Matrix {
    return wrapTree(this.#part.tree);
  }

  /** The whole matrix on rank 0, and `undefined` on the others. For a matrix that fits one process. */
  gather(): Matrix | undefined {
    return collective("gather", this, [], (world) => {
      const { tree } = this.#part.recut(new Float64Array(world.size + 1).fill(curveLength(this), 1));
      return world.rank === 0 ? wrapTree(tree) : undefined;
    });
  }

  /** The element in row i and column j, counted from 0. */
  get(i: number, j: number): number {
    const own = this.local.get(i, j);
    return collective("get", this, [i, j], (world) => world.total(own));
  }

  /** The Frobenius norm, the largest magnitude, or the largest sum of magnitudes in a column (`"one"`) or a row. */
  norm(kind: "frobenius" | "max" | "one" | "infinity" = "frobenius"): number {
    if (check.oneOf(kind, ["frobenius", "max", "one", "infinity"], "norm") === "frobenius") return this.#part.norm;
    return collective("norm", this, [kind], (world) => {
      if (kind === "max") return Math.max(...world.gather(this.local.norm(kind)));
      const sums = world.sum(absoluteRowSums(unwrapMatrix(kind === "one" ? this.local.transpose() : this.local)));
      return sums.reduce((largest, sum) => Math.max(largest, sum), 0);
    });
  }

  /** The sum of the elements (i, i). */
  trace(): number {
    return collective("trace", this, [], (world) => world.total(this.local.trace()));
  }

  /** The elements (i, i). */
  diagonal(): Float64Array {
    return collective("diagonal", this, [], (world) => world.sum(this.local.diagonal()));
  }

  /** Whether the matrix equals its transpose exactly. */
  isSymmetric(): boolean {
    return collective("isSymmetric", this, [], (world) => world.total(Number(this.local.isSymmetric())) === world.size);
  }

  /** The sum of the products of corresponding elements. */
  dot(other: DistributedMatrix): number {
    const part = this.#like(other, "take the dot product of");
    return collective("dot", this, [], (world) => world.total(this.local.dot(this.#aligned(part))));
  }

  /** this · vector. The vector and the product are whole on every rank. */
  multiplyVector(vector: ArrayLike<number>): Float64Array {
    const own = this.local.multiplyVector(vector);
    return collective("multiplyVector", this, [], (world) => world.sum(own));
  }

  /** A copy with elements of the given type. */
  astype(dtype: DType): DistributedMatrix {
    return this.#mapped("astype", [dtype], this.local.astype(dtype));
  }

  /** The transpose. */
  transpose(): DistributedMatrix {
    return this.#mapped("transpose", [], this.local.transpose());
  }

  /** factor · this */
  scale(factor: number): DistributedMatrix {
    return this.#mapped("scale", [factor], this.local.scale(factor));
  }

  /** alpha · this + beta · other. Both factors are 1 by default. */
  add(other: DistributedMatrix, options: { alpha?: number; beta?: number } = {}): DistributedMatrix {
    const { alpha = 1, beta = 1 } = check.object(options, "options");
    const part = this.#like(other, "add");
    const terms = [check.finite(alpha, "alpha"), check.finite(beta, "beta")];
    const aligned = collective("add", this, terms, () => this.#aligned(part));
    return this.#mapped("add", terms, this.local.add(aligned, { alpha, beta }));
  }

  /** A copy without small elements. Each rank spends a share of `maxError` that follows its share of the tiles. */
  truncate(options: { threshold: number } | { maxError: number }): DistributedMatrix {
    const { threshold, maxError } = check.object(options, "options") as { threshold?: number; maxError?: number };
    const terms = [threshold, maxError];
    const { local } = this;
    if (maxError === undefined) return this.#mapped("truncate", terms, local.truncate(options));
    check.nonNegative(maxError, "maxError");
    const tiles = collective("truncate", this, terms, (world) => world.total(local.tileCount));
    const share = Math.sqrt(local.tileCount / Math.max(tiles, 1));
    return this.#mapped("truncate", terms, local.truncate({ ...options, maxError: share * maxError }));
  }

  #mapped(name: string, terms: unknown[], local: Matrix): DistributedMatrix {
    return new DistributedMatrix(collective(name, this, terms, () => this.#part.with(unwrapMatrix(local))));
  }

  /** The elements of another matrix that lie in this rank's piece of this one. */
  #aligned(part: Part): Matrix {
    return wrapTree(part.recut(this.#part.cuts).tree);
  }

  #like(other: DistributedMatrix, verb: string): Part {
    const part = unwrapDistributed(other, "other");
    requireAlike(this, other, verb);
    return part;
  }
}
