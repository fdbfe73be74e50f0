/** The symbolic multiply: which tiles of A and B are multiplied, and into which tile of C. */
import { allocateAligned } from "../ffi/memory.ts";
import { encodeKey } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { type Cost, costOf } from "./cost.ts";
import { native } from "./native.ts";
import type { Job } from "./options.ts";

export interface ProductList {
  /** The slots in A, in B and in C, as three arrays of `room` entries. */
  slots: Uint32Array<ArrayBuffer>;
  room: number;
  count: number;
  /** The keys of C's slots: every tile of the result, in Morton order. */
  resultKeys: Uint32Array<ArrayBuffer>;
  cost: Cost;
}

/** The unrolled convolution writes four products at a time. */
const SPARE_ROOM = 4;

function everyKey(rows: number, cols: number): Uint32Array<ArrayBuffer> {
  const down = tilesAcross(rows);
  const across = tilesAcross(cols);
  const keys = new Uint32Array(down * across);
  for (let at = 0; at < keys.length; at++) keys[at] = encodeKey(Math.floor(at / across), at % across);
  return keys.sort();
}

/** Rounded up like the norms of blocks, so that rounding never skips a product. */
function singlePrecisionNorms(tree: Quadtree): Float32Array<ArrayBuffer> {
  return new Float32Array(tree.leaves().norms.map((norm) => norm * (1 + 2 ** -22) + 2 ** -149));
}

/** Only the convolution is timed. As in the paper, the three trees exist before it starts. */
export function convolve({ a, b, tolerance, symbolic }: Job): ProductList {
  const store = native()[`paper_store_${symbolic}`];
  const pass = native()[`paper_convolve_${symbolic}`];
  const depth = Math.ceil(Math.log2(tilesAcross(Math.max(a.rows, a.cols, b.cols, 1))));
  const stored = (keys: Uint32Array<ArrayBuffer>, norms: Float32Array<ArrayBuffer>) => {
    const tree = allocateAligned(Uint8Array, Number(store(null, keys, norms, keys.length, depth)), "A tree");
    store(tree, keys, norms, keys.length, depth);
    return tree;
  };
  const resultKeys = everyKey(a.rows, b.cols);
  const result = stored(resultKeys, new Float32Array(resultKeys.length));
  const [left, right] = [a, b].map((tree) => stored(new Uint32Array(tree.leaves().keys), singlePrecisionNorms(tree)));

  const count = Number(pass(left, right, result, tolerance, null, 0n));
  const room = count + SPARE_ROOM;
  // Filling the list takes its page faults off the clock.
  const slots = allocateAligned(Uint32Array, 3 * room, `A list of ${count} products`).fill(0);
  const cost = costOf(() => pass(left, right, result, tolerance, slots, BigInt(room)));
  return { slots, room, count, resultKeys, cost };
}
