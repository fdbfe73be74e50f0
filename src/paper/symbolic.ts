/** The symbolic multiply: which tiles of A and B are multiplied, and into which tile of C. */
import { allocateAligned } from "../ffi/memory.ts";
import { encodeKey } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { type Cost, costOf } from "./cost.ts";
import { native } from "./native.ts";
import type { Job } from "./options.ts";

/** The products of tiles that a symbolic pass found. */
export interface ProductList {
  /** The slots in A, in B and in C, as three arrays of `capacity` entries. */
  slots: Uint32Array<ArrayBuffer>;
  capacity: number;
  count: number;
  /** The keys of C's slots: every tile of the result, in Morton order. */
  resultKeys: Uint32Array<ArrayBuffer>;
  cost: Cost;
}

/** The unrolled convolution writes four products at a time. */
const EXTRA_CAPACITY = 4;

function listAllKeys(rows: number, cols: number): Uint32Array<ArrayBuffer> {
  const down = tilesAcross(rows);
  const across = tilesAcross(cols);
  const keys = new Uint32Array(down * across);
  for (let at = 0; at < keys.length; at++) keys[at] = encodeKey(Math.floor(at / across), at % across);
  return keys.sort();
}

/** Converts the tiles' norms to f32, rounded up like the norms of blocks, so that rounding never skips a product. */
function roundNormsUp(tree: Quadtree): Float32Array<ArrayBuffer> {
  return new Float32Array(tree.leaves().norms.map((norm) => norm * (1 + 2 ** -22) + 2 ** -149));
}

/** Only the convolution is timed. As in the paper, the three trees exist before it starts. */
export function convolve({ a, b, tolerance, symbolic }: Job): ProductList {
  const store = native()[`paper_store_${symbolic}`];
  const pass = native()[`paper_convolve_${symbolic}`];
  const depth = Math.ceil(Math.log2(tilesAcross(Math.max(a.rows, a.cols, b.cols, 1))));
  const buildTree = (keys: Uint32Array<ArrayBuffer>, norms: Float32Array<ArrayBuffer>): Uint8Array<ArrayBuffer> => {
    const bytes = Number(store(null, keys, norms, keys.length, depth));
    const tree = allocateAligned(Uint8Array, bytes, "A tree");
    store(tree, keys, norms, keys.length, depth);
    return tree;
  };
  const resultKeys = listAllKeys(a.rows, b.cols);
  const result = buildTree(resultKeys, new Float32Array(resultKeys.length));
  const left = buildTree(new Uint32Array(a.leaves().keys), roundNormsUp(a));
  const right = buildTree(new Uint32Array(b.leaves().keys), roundNormsUp(b));

  // Given no list, the pass only counts.
  const count = Number(pass(left, right, result, tolerance, null, 0n));
  const capacity = count + EXTRA_CAPACITY;
  // Writing to the list now keeps its page faults out of the timing.
  const slots = allocateAligned(Uint32Array, 3 * capacity, `A list of ${count} products`).fill(0);
  const cost = costOf(() => pass(left, right, result, tolerance, slots, BigInt(capacity)));
  return { slots, capacity, count, resultKeys, cost };
}
