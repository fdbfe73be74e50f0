/** The numeric multiply: the variants of Table I, run over a list of products. */
import { routines } from "../ffi/kernels.ts";
import { allocateAligned } from "../ffi/memory.ts";
import { allocateLeaves, Quadtree } from "../tree/quadtree.ts";
import { TILE_ELEMENTS, TILE_LENGTH } from "../tree/tiles.ts";
import { type Cost, costOf } from "./cost.ts";
import { native } from "./native.ts";
import { sgemmAddress } from "./openblas.ts";
import type { Job } from "./options.ts";
import type { ProductList } from "./symbolic.ts";

type Tiles = Float32Array<ArrayBuffer>;

const BLOCKS_PER_PRODUCT = 64;
const FLOPS_PER_BLOCK = 128;

const tilesOf = (tree: Quadtree) => tree.leaves().tiles as Tiles;

/** A copy of a tree's tiles in the form that a kernel takes. */
function rearranged(tree: Quadtree, form: "dilate" | "transpose_blocks" | "exchange_rows"): Tiles {
  const length = form === "dilate" ? TILE_LENGTH + 3 * TILE_ELEMENTS : TILE_LENGTH;
  const copy = allocateAligned(Float32Array, tree.count * length, "The kernel's copy of a matrix");
  native()[`paper_${form}`](copy, tilesOf(tree), tree.count);
  return copy;
}

function argumentsOf({ slots, room, count }: ProductList) {
  return [slots, BigInt(room), BigInt(count)] as const;
}

function byAssembly({ a, b, kernel, numeric, tolerance }: Job, list: ProductList, c: Tiles): Cost {
  const dotProducts = kernel === "sse4.1";
  const products = argumentsOf(list);
  const left = dotProducts ? tilesOf(a) : rearranged(a, "dilate");
  const right = dotProducts ? rearranged(b, "transpose_blocks") : tilesOf(b);
  return costOf(() => native().paper_multiply(c, left, right, ...products, dotProducts, numeric === "4x4", tolerance));
}

function bySgemm({ a, b, blas }: Job, list: ProductList, c: Tiles): Cost {
  const sgemm = sgemmAddress(blas);
  const products = argumentsOf(list);
  const left = rearranged(a, "exchange_rows");
  const right = b === a ? left : rearranged(b, "exchange_rows");
  const cost = costOf(() => native().paper_multiply_sgemm(c, left, right, ...products, sgemm));
  native().paper_exchange_rows(c, c, list.resultKeys.length);
  return cost;
}

/** Only the loop over the products is timed. As in the paper, the matrices are already in the kernel's form. */
export function multiplyTiles(job: Job, list: ProductList): { tree: Quadtree; cost: Cost } {
  const leaves = allocateLeaves("f32", new Float64Array(list.resultKeys));
  // Filling C takes its page faults off the clock.
  const c = leaves.tiles.fill(0) as Tiles;
  const cost = job.numeric === "sgemm" ? bySgemm(job, list, c) : byAssembly(job, list, c);
  routines("f32").measure(c, leaves.norms, leaves.keys.length);
  return { tree: new Quadtree({ rows: job.a.rows, cols: job.b.cols, dtype: "f32" }, leaves), cost };
}

export function countWork({ a, b, numeric, tolerance }: Job, list: ProductList): { blocks: number; flops: number } {
  const conditional = numeric === "4x4";
  const blocks = conditional
    ? Number(native().paper_count_blocks(tilesOf(a), tilesOf(b), ...argumentsOf(list), tolerance))
    : BLOCKS_PER_PRODUCT * list.count;
  // Each product of tiles is added to C, and each conditional multiplies two norms and compares.
  const overhead = TILE_ELEMENTS + (conditional ? 2 * BLOCKS_PER_PRODUCT : 0);
  return { blocks, flops: FLOPS_PER_BLOCK * blocks + overhead * list.count };
}
