/** The numeric multiply: the variants of Table I, run over a list of products. */
import { routines } from "../ffi/kernels.ts";
import { allocateAligned } from "../ffi/memory.ts";
import { allocateLeaves, Quadtree } from "../tree/quadtree.ts";
import { TILE_SIDE, tileBytes } from "../tree/tiles.ts";
import { type Cost, costOf } from "./cost.ts";
import { native } from "./native.ts";
import { findSgemm } from "./openblas.ts";
import type { Job } from "./options.ts";
import type { ProductList } from "./symbolic.ts";

type Tiles = Float32Array<ArrayBuffer>;

/** A product of two tiles is 4³ products of blocks, each of 2·4³ flops. */
const BLOCKS_PER_PRODUCT = 64;
const FLOPS_PER_BLOCK = 128;
/** Dilation stores each element four times, which adds three copies of a tile's elements. */
const DILATION_BYTES = 3 * TILE_SIDE ** 2 * Float32Array.BYTES_PER_ELEMENT;

/** A tree's tiles, as they are stored. */
export function getTiles(tree: Quadtree): Tiles {
  return tree.leaves().tiles as Tiles;
}

/** Copies a tree's tiles into the form that a kernel takes. */
export function rearrange(tree: Quadtree, form: "dilate" | "transpose_blocks" | "exchange_rows"): Tiles {
  const bytesPerTile = tileBytes("f32") + (form === "dilate" ? DILATION_BYTES : 0);
  const length = tree.count * bytesPerTile / Float32Array.BYTES_PER_ELEMENT;
  const copy = allocateAligned(Float32Array, length, "The kernel's copy of a matrix");
  native()[`paper_${form}`](copy, getTiles(tree), tree.count);
  return copy;
}

function toArguments({ slots, capacity, count }: ProductList): [Uint32Array<ArrayBuffer>, bigint, bigint] {
  return [slots, BigInt(capacity), BigInt(count)];
}

function multiplyByAssembly({ a, b, kernel, numeric, tolerance }: Job, list: ProductList, c: Tiles): Cost {
  const dotProducts = kernel === "sse4.1";
  const products = toArguments(list);
  const left = dotProducts ? getTiles(a) : rearrange(a, "dilate");
  const right = dotProducts ? rearrange(b, "transpose_blocks") : getTiles(b);
  return costOf(() => native().paper_multiply(c, left, right, ...products, dotProducts, numeric === "4x4", tolerance));
}

function multiplyBySgemm({ a, b, blas }: Job, list: ProductList, c: Tiles): Cost {
  const sgemm = findSgemm(blas);
  const products = toArguments(list);
  const left = rearrange(a, "exchange_rows");
  const right = b === a ? left : rearrange(b, "exchange_rows");
  const cost = costOf(() => native().paper_multiply_sgemm(c, left, right, ...products, sgemm));
  native().paper_exchange_rows(c, c, list.resultKeys.length);
  return cost;
}

/** Only the loop over the products is timed. As in the paper, the matrices are already in the kernel's form. */
export function multiplyTiles(job: Job, list: ProductList): { tree: Quadtree; cost: Cost } {
  const leaves = allocateLeaves("f32", new Float64Array(list.resultKeys));
  // Writing to C now keeps its page faults out of the timing.
  const c = leaves.tiles.fill(0) as Tiles;
  const cost = job.numeric === "sgemm" ? multiplyBySgemm(job, list, c) : multiplyByAssembly(job, list, c);
  routines("f32").measure(c, leaves.norms, leaves.keys.length);
  return { tree: new Quadtree({ rows: job.a.rows, cols: job.b.cols, dtype: "f32" }, leaves), cost };
}

/** Counts the products of 4×4 blocks that the numeric multiply runs, and its flops. */
export function countWork({ a, b, numeric, tolerance }: Job, list: ProductList): { blocks: number; flops: number } {
  const conditional = numeric === "4x4";
  const blocks = conditional
    ? Number(native().paper_count_blocks(getTiles(a), getTiles(b), ...toArguments(list), tolerance))
    : BLOCKS_PER_PRODUCT * list.count;
  // Each product of tiles is added to C, and each conditional multiplies two norms and compares.
  const overhead = TILE_SIDE ** 2 + (conditional ? 2 * BLOCKS_PER_PRODUCT : 0);
  return { blocks, flops: FLOPS_PER_BLOCK * blocks + overhead * list.count };
}
