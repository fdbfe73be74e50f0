/**
 * The inverse Cholesky factor, by recursion on the quadtree. With S = [A B; Bᵀ C], let A = R₁ᵀR₁, Z₁ = R₁⁻¹ and
 * R = Z₁ᵀB, and let Z₂ be the inverse factor of C − RᵀR. Then Z = [Z₁ −Z₁RZ₂; 0 Z₂].
 *
 * A product with Z₁ stands for a solve with R₁, but its residual is larger by the size of Z₁. Where that matters, one
 * step of iterative refinement makes it as stable as substitution. The Cholesky factor is kept for that alone.
 *
 * Two things keep the time linear for a band. The updates −RᵀR are summed apart from S, which is never copied. And Z
 * stays a list of submatrices until the end, of which each product gets only those that it can reach.
 */
import { EPSILON } from "../../dtype.ts";
import { CONSTANTS } from "../../ffi/interface.ts";
import { routines } from "../../ffi/kernels.ts";
import { allocateAligned } from "../../ffi/memory.ts";
import { product } from "../../multiply/product.ts";
import type { Request } from "../../multiply/request.ts";
import type { Work } from "../../multiply/work.ts";
import { add } from "../../tree/elementwise.ts";
import { release } from "../../tree/pool.ts";
import { type Leaves, Quadtree, reserveLeaves } from "../../tree/quadtree.ts";
import {
  findColumnAbove,
  findRootSide,
  findTopRight,
  joinNodes,
  type Node,
  sliceNode,
  type Submatrix,
  viewNode,
} from "../../tree/submatrix.ts";
import { type Shape, sliceTiles, TILE_SIDE, tilesAcross } from "../../tree/tiles.ts";
import { CHOLESKY } from "../calibration.ts";
import { Failure } from "../failure.ts";

const { FACTOR_SIDE } = CONSTANTS;

/** What the products of a factorization share. */
export type FactorSettings = Pick<Request, "tolerance" | "threads" | "kernel">;

/** What `factorInverse` finds. */
export interface InverseFactor {
  /** Upper triangular, with Zᵀ·S·Z = I. */
  z: Quadtree;
  /** The natural logarithm of the determinant of S. */
  logDeterminant: number;
}

/** The submatrices of a Cholesky factor and of its inverse, each in Morton order. */
type Parts = Record<"r" | "z", Submatrix[]>;

/**
 * Factors a symmetric matrix whose diagonal is about 1. Only its upper triangle is read.
 *
 * @throws {Failure} At the first pivot that is not positive beyond rounding, or where Z grows too large to be right.
 */
export function* factorInverse(s: Quadtree, settings: FactorSettings): Work<InverseFactor> {
  if (s.rows === 0) return { z: Quadtree.empty(s), logDeterminant: 0 };
  const root = { row: 0, col: 0, side: findRootSide(s.rows) };
  using factorization = new Factorization(s, root, settings);
  const parts = yield* factorization.factor(root, { ...root, leaves: Quadtree.empty(s).leaves() });
  for (const { leaves } of parts.r) release(leaves.tiles.buffer);
  const z = joinNodes(parts.z, root, s, settings.threads);
  for (const { leaves } of parts.z) release(leaves.tiles.buffer);
  return { z, logDeterminant: factorization.logDeterminant };
}

function concatenate(...all: Parts[]): Parts {
  return { r: all.flatMap(({ r }) => r), z: all.flatMap(({ z }) => z) };
}

class Factorization {
  logDeterminant = 0;
  readonly #shape: Shape;
  readonly #s: Submatrix;
  readonly #settings: FactorSettings;
  /** What native code works in, and writes to. */
  readonly #scratch: Float64Array<ArrayBuffer>;
  readonly #output: Leaves;
  readonly #pivots = new Float64Array(FACTOR_SIDE);

  constructor(s: Quadtree, root: Node, settings: FactorSettings) {
    this.#shape = s;
    this.#s = { ...root, leaves: s.leaves() };
    this.#settings = settings;
    const across = tilesAcross(Math.min(s.rows, FACTOR_SIDE));
    this.#scratch = allocateAligned(Float64Array, TILE_SIDE * across * FACTOR_SIDE, "The factorization");
    this.#output = reserveLeaves(s.dtype, new Float64Array(across * (across + 1)));
  }

  [Symbol.dispose](): void {
    release(this.#output.tiles.buffer);
  }

  /** Factors a node on the diagonal of S + `update`. */
  *factor(node: Node, update: Submatrix): Work<Parts> {
    if (node.side <= FACTOR_SIDE) {
      yield;
      return this.#factorNatively(node, update);
    }
    const side = node.side / 2;
    const middle = node.row + side;
    const first = { row: node.row, col: node.row, side };
    const corner = { row: node.row, col: middle, side };
    const second = { row: middle, col: middle, side };
    const firstParts = yield* this.factor(first, update);
    if (middle >= this.#shape.rows) return firstParts;

    const b = this.#addUpdate(corner, update);
    if (b.count === 0) return concatenate(firstParts, yield* this.factor(second, update));
    this.#requireBounded({ ...corner, leaves: b.leaves() });
    const z1 = this.#joinReached(firstParts.z, first, b);
    const { tolerance } = this.#settings;
    const limit = Math.max(CHOLESKY.harmlessElement, tolerance / EPSILON[b.dtype]);
    const isStable = findColumnAbove({ ...first, leaves: z1.leaves() }, limit) === Infinity;
    let r = yield* this.#multiply(z1, b, corner, { transposeA: true });
    if (!isStable) r = yield* this.#refine(r, firstParts, b, corner, { transposeA: true, alpha: 1 });
    const { right } = findTopRight(b);
    b.dispose();

    const c = this.#view(update, second);
    const nextUpdate = yield* this.#multiply(r, r, second, { transposeA: true, alpha: -1, c, symmetric: true });
    const secondParts = yield* this.factor(second, { ...second, leaves: nextUpdate.leaves() });
    nextUpdate.dispose();

    // In this order, the error of the first product enters Zᵀ·S·Z without being amplified.
    const z2 = this.#join(secondParts.z.filter((part) => part.row < middle + right), second);
    const rz2 = yield* this.#multiply(r, z2, corner, {});
    z2.dispose();
    let z12 = yield* this.#multiply(z1, rz2, corner, { alpha: -1 });
    z1.dispose();
    if (!isStable) z12 = yield* this.#refine(z12, firstParts, rz2, corner, { transposeA: false, alpha: -1 });
    rz2.dispose();
    const z = [this.#requireBounded({ ...corner, leaves: z12.leaves() })];
    return concatenate(firstParts, { r: [{ ...corner, leaves: r.leaves() }], z }, secondParts);
  }

  /** Corrects the solution X of op(R₁)·X = alpha·B, and consumes it. */
  *#refine(
    x: Quadtree,
    { r, z }: Parts,
    b: Quadtree,
    corner: Node,
    { transposeA, alpha }: Pick<Request, "transposeA" | "alpha">,
  ): Work<Quadtree> {
    const first = { ...corner, col: corner.row };
    const r1 = this.#joinReached(r, first, x);
    const residual = yield* this.#multiply(r1, x, corner, { transposeA, alpha: -alpha, c: b });
    const z1 = this.#joinReached(z, first, residual);
    const refined = yield* this.#multiply(z1, residual, corner, { transposeA, alpha, c: x });
    for (const tree of [r1, z1, residual, x]) tree.dispose();
    return refined;
  }

  #factorNatively(node: Node, update: Submatrix): Parts {
    const { rows, dtype } = this.#clip(node);
    const s = sliceNode(this.#s, node);
    const u = sliceNode(update, node);
    const { tiles, keys, norms } = this.#output;
    const count = routines(dtype, this.#settings.kernel).factor(
      s.tiles,
      s.keys,
      s.keys.length,
      u.tiles,
      u.keys,
      u.keys.length,
      rows,
      this.#settings.tolerance,
      EPSILON[dtype],
      this.#scratch,
      tiles,
      keys,
      norms,
      this.#pivots,
    );
    for (let row = 0; row < rows; row++) {
      const pivot = this.#pivots[row];
      // Beside a diagonal of about 1, a smaller pivot is lost in the rounding of the elements.
      if (!(pivot > EPSILON[dtype])) throw new Failure("indefinite", { row: node.row + row });
      this.logDeterminant += Math.log(pivot);
    }
    const copy = (start: number, end: number): Submatrix => {
      const leaves = reserveLeaves(dtype, keys.slice(start, end));
      leaves.norms.set(norms.subarray(start, end));
      leaves.tiles.set(sliceTiles(tiles, start, end));
      return { ...node, leaves };
    };
    const startOfZ = keys.lastIndexOf(0, count - 1);
    return { r: [copy(0, startOfZ)], z: [this.#requireBounded(copy(startOfZ, count))] };
  }

  /**
   * An element of Z above 1/√ε shows an eigenvalue of S below the rounding, and one of S shows a negative one. Stopping
   * there also keeps the products from overflowing.
   */
  #requireBounded(part: Submatrix): Submatrix {
    const col = findColumnAbove(part, EPSILON[this.#shape.dtype] ** -0.5);
    if (col < Infinity) throw new Failure("indefinite", { row: col });
    return part;
  }

  /** A node of S + `update`. */
  #addUpdate(node: Node, update: Submatrix): Quadtree {
    const s = this.#view(this.#s, node);
    const u = this.#view(update, node);
    return u.count === 0 ? s : add(1, s, 1, u);
  }

  /** A product that has the shape of `node`. */
  #multiply(a: Quadtree, b: Quadtree, node: Node, terms: Partial<Request>): Work<Quadtree> {
    const { tolerance, threads, kernel } = this.#settings;
    const { rows, cols, dtype } = this.#clip(node);
    const { transposeA = false, alpha = 1, c, symmetric = false } = terms;
    return product({
      a,
      b,
      c,
      transposeA,
      transposeB: false,
      alpha,
      beta: 1,
      symmetric,
      rows,
      cols,
      inner: b.rows,
      dtype,
      tolerance,
      maxError: undefined,
      threads,
      kernel,
      shift: 0,
      dropBelow: tolerance,
      rowSums: false,
    });
  }

  #view(from: Submatrix, node: Node): Quadtree {
    return viewNode(from, node, this.#clip(node));
  }

  #join(parts: Submatrix[], node: Node): Quadtree {
    return joinNodes(parts, node, this.#clip(node), this.#settings.threads);
  }

  /** As much of a triangular node as a product with B needs, whether it is transposed or not. */
  #joinReached(parts: Submatrix[], node: Node, b: Quadtree): Quadtree {
    const { top } = findTopRight(b);
    return this.#join(parts.filter((part) => part.col + part.side > node.row + top), node);
  }

  /** The shape of the part of a node that lies within the matrix. */
  #clip({ row, col, side }: Node): Shape {
    const { rows, cols, dtype } = this.#shape;
    return { rows: Math.min(side, rows - row), cols: Math.min(side, cols - col), dtype };
  }
}
