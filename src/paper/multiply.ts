/** The paper's multiply, whole or only its symbolic part. */
import { allocate } from "../ffi/memory.ts";
import { type Matrix, wrapTree } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import type { Cost } from "./cost.ts";
import { countWork, multiplyTiles } from "./numeric.ts";
import {
  checkJob,
  PAPER_OPTIONS,
  type PaperOptions,
  SYMBOLIC_OPTIONS,
  type SymbolicOptions,
  UNSUPPORTED_OPTIONS,
} from "./options.ts";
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
 * @param a The left factor, of dtype f32.
 * @param b The right factor, of dtype f32.
 * @param options The tolerance, and which of the paper's variants to run.
 * @returns The product, with its counts of work and its times.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { paperKernels, paperMultiply } from "@spamm/spamm/paper";
 *
 * const a = Matrix.identity(32).scale(3);
 * for (const kernel of paperKernels()) {
 *   const { matrix, tileProducts, blockProducts } = paperMultiply(a, a, { tolerance: 2e-8, kernel });
 *   console.log(matrix.get(5, 5), tileProducts, blockProducts); // 9 2 8
 * }
 * ```
 */
export function paperMultiply(a: Matrix, b: Matrix, options: PaperOptions = {}): PaperProduct {
  checkOptionNames("paperMultiply", options, PAPER_OPTIONS, UNSUPPORTED_OPTIONS);
  const job = checkJob(a, b, options);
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
 * @param a The left factor, of dtype f32.
 * @param b The right factor, of dtype f32.
 * @param options The tolerance, and which of the paper's symbolic passes to run.
 *
 * @example
 * ```ts
 * import { Matrix } from "@spamm/spamm";
 * import { paperKernels, symbolicMultiply } from "@spamm/spamm/paper";
 *
 * const a = Matrix.identity(48);
 * if (paperKernels().length > 0) console.log([...symbolicMultiply(a, a, { symbolic: "hashtable" }).k]); // [0, 1, 2]
 * ```
 */
export function symbolicMultiply(a: Matrix, b: Matrix, options: SymbolicOptions = {}): TileProducts {
  checkOptionNames("symbolicMultiply", options, SYMBOLIC_OPTIONS, { ...PAPER_OPTIONS, ...UNSUPPORTED_OPTIONS });
  const job = checkJob(a, b, options);
  const { slots, capacity, count, resultKeys, cost } = convolve(job);
  // Turns one of the list's three arrays from slots into rows or columns of tiles.
  const decodeSlots = (first: number, keys: ArrayLike<number>, decode: (key: number) => number): Uint16Array => {
    const bySlot = Uint16Array.from(keys, decode);
    const indices = allocate(Uint16Array, count, "A list of products");
    for (let p = 0; p < count; p++) indices[p] = bySlot[slots[first + p]];
    return indices;
  };
  const firstOfA = 0;
  const firstOfC = 2 * capacity;
  return {
    i: decodeSlots(firstOfC, resultKeys, decodeRow),
    k: decodeSlots(firstOfA, job.a.leaves().keys, decodeCol),
    j: decodeSlots(firstOfC, resultKeys, decodeCol),
    cost,
  };
}
