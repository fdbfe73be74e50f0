/** A tree cut into macro-tiles: the nodes 64 wide, at which TypeScript hands over to native code. */
import { allocateLasting, type Allocator } from "../ffi/arena.ts";
import { MACRO_TILE, PANEL_NORMS } from "../ffi/interface.ts";
import { callNow } from "../ffi/jobs.ts";
import { system } from "../ffi/kernels.ts";
import type { Level } from "../tree/level.ts";
import { transposeKey } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { limitPassThreads, type Shape } from "../tree/tiles.ts";
import { chooseExponent } from "./condition.ts";

export const MACRO_TILE_SIDE = 64;
export const ALL_TILES = 0xffff;
const MACRO_TILE_LEVEL = 2;

/** The macro-tiles that have a tile, in Morton order. */
export interface MacroTiles {
  count: number;
  keys: Float64Array;
  norms: Float64Array;
  /** Bit m stands for the tile with Morton number m. */
  masks: Uint32Array<ArrayBuffer>;
  firstSlots: Uint32Array;
}

/** One side of a product. Its scaled norms are norms times 2^exponent, which keeps them within f32. */
export interface Operand extends MacroTiles {
  /** That of the factor, after any transposition. */
  shape: Shape;
  exponent: number;
  /** A native `macro_tile` for each. */
  table: Uint32Array<ArrayBuffer>;
  /** The largest scaled norm of each. */
  maxNorms: Float32Array<ArrayBuffer>;
  /** A native `panel_norms` for each, if an error bound is needed. */
  panelNorms: Float32Array<ArrayBuffer> | null;
}

/** An iterate is often both factors and the addend. A tree gets new levels whenever its keys change. */
const listsByLevel = new WeakMap<Level, MacroTiles>();

/** The arrays are shared: read them only. */
export function listMacroTiles(tree: Quadtree): MacroTiles {
  const levels = tree.levels();
  const known = listsByLevel.get(levels[0]);
  if (known) return known;
  // A matrix smaller than a macro-tile has only the one with key 0, which is its root.
  const { keys, norms, count } = levels[MACRO_TILE_LEVEL] ?? levels.at(-1);
  const both = new Uint32Array(new ArrayBuffer(8 * count));
  const list = { count, keys, norms, masks: both.subarray(0, count), firstSlots: both.subarray(count) };
  system().maskMacroTiles(levels[0].keys, tree.count, list.masks, list.firstSlots);
  listsByLevel.set(levels[0], list);
  return list;
}

/** @param norm That of the whole matrix, if the tree holds only a part of it. */
export function describeOperand(
  tree: Quadtree,
  side: "left" | "right",
  forBound: boolean,
  norm = tree.norm,
  allocate: Allocator = allocateLasting,
  threads = 1,
): Operand {
  const { count, keys, norms, masks, firstSlots } = listMacroTiles(tree);
  const exponent = chooseExponent(norm);
  const table = allocate(Uint32Array, count * MACRO_TILE.words, "A table of norms");
  const maxNorms = allocate(Float32Array, count);
  const panelNorms = forBound ? allocate(Float32Array, count * PANEL_NORMS.words, "A table of norms") : null;
  const job = {
    threads: limitPassThreads(threads, tree.count / 4),
    count,
    tiles: tree.leaves().tiles,
    masks,
    firstSlots,
    onRight: side === "right",
    scale: 2 ** exponent,
    table,
    maxNorms,
    panelNorms,
  };
  callNow({ phase: "describe", dtype: tree.dtype, job });
  const shape = { rows: tree.rows, cols: tree.cols, dtype: tree.dtype };
  return { count, keys, norms, masks, firstSlots, shape, exponent, table, maxNorms, panelNorms };
}

/**
 * Describes the transpose of a tree, without copying it. The panels of the transpose are the tree's strips, so its
 * table is the one that the tree has on the other side. Its macro-tiles stay in the tree's order.
 */
export function describeTranspose(
  tree: Quadtree,
  side: "left" | "right",
  forBound: boolean,
  norm: number,
  allocate: Allocator,
  threads: number,
): Operand {
  const operand = describeOperand(tree, side === "left" ? "right" : "left", forBound, norm, allocate, threads);
  const shape = { rows: tree.cols, cols: tree.rows, dtype: tree.dtype };
  return { ...operand, shape, keys: operand.keys.map(transposeKey) };
}
