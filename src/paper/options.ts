/** The options of the paper's multiply, and their checks. */
import type { Matrix } from "../matrix.ts";
import { checkRequest } from "../multiply/request.ts";
import type { OptionNames } from "../options.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { requireRoom, tilesAcross } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { native } from "./native.ts";

/** How the products are found. */
export interface SymbolicOptions {
  /** The paper's τ: a product of submatrices is skipped if their Frobenius norms multiply to less. Default: 0. */
  tolerance?: number;
  /**
   * Recursion on linked quadtrees; or Algorithm 1, with a hash table and the nested convolution, or with arrays and
   * the convolution unrolled in SSE. All find the same products. Default: `"unrolled"`.
   */
  symbolic?: "recursive" | "hashtable" | "unrolled";
}

/** How the products are found and multiplied. */
export interface PaperOptions extends SymbolicOptions {
  /**
   * The variants of Table I: τ applied to 4×4 blocks, the same kernel without its conditionals, or one call of SGEMM
   * for each product of 16×16 tiles. Default: `"4x4"`.
   */
  numeric?: "4x4" | "16x16" | "sgemm";
  /** The assembly kernel of the first two variants: with dilated A, or with dot products. Default: `"sse"`. */
  kernel?: "sse" | "sse4.1";
  /** The path of a BLAS with 32-bit indices, whose `cblas_sgemm` the third variant calls. Default: OpenBLAS. */
  blas?: string;
}

export const SYMBOLIC_OPTIONS: OptionNames<SymbolicOptions> = { tolerance: true, symbolic: true };
export const PAPER_OPTIONS: OptionNames<PaperOptions> = {
  ...SYMBOLIC_OPTIONS,
  numeric: true,
  kernel: true,
  blas: true,
};

/** A product whose arguments are all valid. */
export interface Job extends Required<Omit<PaperOptions, "blas">> {
  a: Quadtree;
  b: Quadtree;
  blas: string | undefined;
}

/** The array of the unrolled pass has a cell for every tile of the padded square. */
const MAX_SIDE = 2 ** 16;

/** Options of `multiply` that would give another product if they were ignored, and so are refused. */
export const UNSUPPORTED_OPTIONS: Record<string, true> = {
  maxError: true,
  alpha: true,
  beta: true,
  c: true,
  transposeA: true,
  transposeB: true,
};

export function checkJob(first: Matrix, second: Matrix, options: PaperOptions): Job {
  const { symbolic = "unrolled", numeric = "4x4", kernel = "sse", blas } = check.object(options, "options");
  const unsupported = Object.keys(UNSUPPORTED_OPTIONS).find((name) => Reflect.get(options, name) !== undefined);
  if (unsupported) throw new TypeError(`The paper's algorithms have no option ${unsupported}. Use multiply for it`);
  const { a, b, rows, inner, cols, dtype, tolerance } = checkRequest(first, second, { tolerance: options.tolerance });
  if (dtype !== "f32") throw new TypeError(`The paper's algorithms take f32, not ${dtype}. Convert with astype("f32")`);
  check.integerIn(Math.max(rows, inner, cols), 0, MAX_SIDE, "The longest side (the paper's algorithms go up to 2^16)");
  requireRoom(dtype, tilesAcross(rows) * tilesAcross(cols));

  check.oneOf(symbolic, ["recursive", "hashtable", "unrolled"], "symbolic pass");
  check.oneOf(numeric, ["4x4", "16x16", "sgemm"], "numeric variant");
  if (blas !== undefined && typeof blas !== "string") {
    throw new TypeError(`blas must be a path, but is ${check.shown(blas)}`);
  }
  if (check.oneOf(kernel, ["sse", "sse4.1"], "kernel") === "sse4.1" && !native().paper_has_sse41()) {
    throw new Deno.errors.NotSupported('This processor lacks SSE4.1. Use the kernel "sse"');
  }
  return { a, b, tolerance, symbolic, numeric, kernel, blas };
}
