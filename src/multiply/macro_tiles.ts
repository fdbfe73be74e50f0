/** A tree cut into pages: the nodes 64 wide, at which TypeScript hands over to native code (`native/routines/plan.h`). */
import { routines } from "../ffi/kernels.ts";
import { allocateAligned } from "../ffi/memory.ts";
import type { Quadtree } from "../tree/quadtree.ts";

export const MACRO_TILE_SIDE = 64;
/** The words of the native `page`: 4 lines of 16 gates, then 4 lines of 4 offsets. Weights are laid out as gates. */
export const PAGE = { gates: 0, offsets: 64, words: 80, weightWords: 64 } as const;

/** The pages that have a tile, in Morton order. */
export interface MacroTiles {
  count: number;
  keys: Float64Array;
  norms: Float64Array;
  masks: Uint32Array<ArrayBuffer>;
  firstSlots: Uint32Array;
}

/** One side of a product. Its gates and weights are norms times 2^exponent, which keeps them within f32. */
export interface Operand extends MacroTiles {
  tree: Quadtree;
  exponent: number;
  table: Uint32Array<ArrayBuffer>;
  /** The largest gate of each page. */
  tops: Float32Array<ArrayBuffer>;
  /** Only for error bounds. */
  weights: Float32Array<ArrayBuffer> | null;
}

export function listMacroTiles(tree: Quadtree): MacroTiles {
  const tiers = tree.levels();
  const tileKeys = tiers[0].keys;
  // A matrix smaller than a page has only the one with key 0, which is its root.
  const { keys, norms, count } = tiers[2] ?? tiers.at(-1);
  const masks = new Uint32Array(count);
  const firstSlots = new Uint32Array(count);
  for (let page = 0, slot = 0; page < count; page++) {
    firstSlots[page] = slot;
    for (const base = 16 * keys[page]; slot < tileKeys.length && tileKeys[slot] < base + 16; slot++) {
      masks[page] |= 1 << tileKeys[slot] - base;
    }
  }
  return { count, keys, norms, masks, firstSlots };
}

/** The exponent that brings a matrix of this norm to 2⁵⁰ or a little less. */
export function chooseExponent(norm: number): number {
  return 50 - Math.min(Math.max(Math.ceil(Math.log2(norm)), -900), 1024);
}

/** `norm` is that of the whole matrix, if the tree holds only a part of it. */
export function describeOperand(tree: Quadtree, side: "left" | "right", weighted: boolean, norm = tree.norm): Operand {
  const pages = listMacroTiles(tree);
  const { count, masks } = pages;
  const exponent = chooseExponent(norm);
  const table = allocateAligned(Uint32Array, count * PAGE.words, "A table of norms");
  const tops = new Float32Array(count);
  const weights = weighted ? allocateAligned(Float32Array, count * PAGE.weightWords, "A table of norms") : null;
  routines(tree.dtype).describe(
    tree.leaves().tiles,
    masks,
    count,
    side === "right",
    2 ** exponent,
    table,
    tops,
    weights,
  );
  return { ...pages, tree, exponent, table, tops, weights };
}

/** value · 2^exponent, where the power alone may be past the range of a double. */
export function timesPowerOfTwo(value: number, exponent: number): number {
  return value * 2 ** (exponent >> 1) * 2 ** (exponent - (exponent >> 1));
}

/** No product of two gates is smaller, unless one of them stands for nothing. */
export const LOWEST_THRESHOLD = 2 ** -126;

/** The f32 with which products of gates are compared. It is never above the scaled tolerance, but for the open gate. */
export function scaleTolerance(tolerance: number, left: Operand, right: Operand): number {
  const scaled = Math.min(timesPowerOfTwo(tolerance, left.exponent + right.exponent), 2 ** 120);
  const nearest = Math.fround(scaled);
  return Math.max(nearest <= scaled ? nearest : Math.fround(scaled * (1 - 2 ** -23)), LOWEST_THRESHOLD);
}
