/** The paper's multiply, whole or only its symbolic part. */
import { allocate } from "../ffi/memory.ts";
import { type Matrix, wrapTree } from "../matrix.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import type { Cost } from "./cost.ts";
import { countWork, multiplyTiles } from "./numeric.ts";
import { jobOf, type PaperOptions, type SymbolicOptions } from "./options.ts";
import { convolve } from "./symbolic.ts";

/** A product, and what the paper measures of it. */
export interface PaperProduct {
  /** A·B */
  matrix: Matrix;
  /** The number of 16×16×16 products that the symbolic pass found. */
  tileProducts: number;
  /** The number of 4×4×4 products that ran: the paper's complexity. A whole product of tiles counts as 64. */
  blockProducts: number;
  /** Counted: 128 for each 4×4×4 product, 2 for each conditional, and 256 to add each product of tiles to C. */
  flops: number;
  /** Steps 1 to 6 of Algorithm 1, or the recursion. */
  symbolic: Cost;
  /** Steps 7 to 9. */
  numeric: Cost;
  /** Both together. Converting from and to a `Matrix` is not counted. */
  total: Cost;
}

/** Products of tiles, in the order in which they are run: tile (`i[p]`, `k[p]`) of A times (`k[p]`, `j[p]`) of B. */
export interface TileProducts {
  /** Rows of tiles in A and C. */
  i: Uint16Array;
  /** Columns of tiles in A, and rows in B. */
  k: Uint16Array;
  /** Columns of tiles in B and C. */
  j: Uint16Array;
  /** What it took to find them. */
  cost: Cost;
}

/**
 * A·B as the paper computes it: in f32, on one thread of an x86-64 processor, into a dense C. Sides go up to 2¹⁶.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { paperKernels, paperMultiply } from "@spamm/spamm/paper";
 * import { assertEquals } from "@std/assert";
 *
 * const a = Matrix.identity(32).scale(3);
 * for (const kernel of paperKernels()) {
 *   const { matrix, tileProducts, blockProducts } = paperMultiply(a, a, { tolerance: 2e-8, kernel });
 *   assertEquals([matrix.get(5, 5), tileProducts, blockProducts], [9, 2, 8]);
 * }
 * ```
 */
export function paperMultiply(a: Matrix, b: Matrix, options: PaperOptions = {}): PaperProduct {
  const job = jobOf(a, b, options);
  const list = convolve(job);
  const symbolic = list.cost;
  const { tree, cost: numeric } = multiplyTiles(job, list);
  const { blocks, flops } = countWork(job, list);
  const total = { seconds: symbolic.seconds + numeric.seconds, cycles: symbolic.cycles + numeric.cycles };
  return { matrix: wrapTree(tree), tileProducts: list.count, blockProducts: blocks, flops, symbolic, numeric, total };
}

/**
 * The symbolic part of {@linkcode paperMultiply} alone: the products of 16×16 tiles that meet the tolerance.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { paperKernels, symbolicMultiply } from "@spamm/spamm/paper";
 * import { assertEquals } from "@std/assert";
 *
 * const a = Matrix.identity(48);
 * if (paperKernels().length > 0) assertEquals([...symbolicMultiply(a, a, { symbolic: "hashtable" }).k], [0, 1, 2]);
 * ```
 */
export function symbolicMultiply(a: Matrix, b: Matrix, options: SymbolicOptions = {}): TileProducts {
  const job = jobOf(a, b, options);
  const { slots, room, count, resultKeys, cost } = convolve(job);
  const listed = (first: number, keys: ArrayLike<number>, indexOf: (key: number) => number) => {
    const bySlot = Uint16Array.from(keys, indexOf);
    const indices = allocate(Uint16Array, count, "A list of products");
    for (let p = 0; p < count; p++) indices[p] = bySlot[slots[first + p]];
    return indices;
  };
  const k = listed(0, job.a.leaves().keys, decodeCol);
  return { i: listed(2 * room, resultKeys, decodeRow), k, j: listed(2 * room, resultKeys, decodeCol), cost };
}
