/** Where a tree's tiles lie, for native routines that read or write vectors. */
import { system } from "../ffi/kernels.ts";
import type { Quadtree } from "./quadtree.ts";

/** The row and the column of each tile, counted in tiles. */
export interface Places {
  rows: Uint32Array<ArrayBuffer>;
  cols: Uint32Array<ArrayBuffer>;
}

/** A solver applies one matrix many times. A tree gets a new array of keys whenever they change. */
const placesByKeys = new WeakMap<Float64Array, Places>();

export function locateTiles(x: Quadtree): Places {
  const { keys } = x.leaves();
  let places = placesByKeys.get(keys);
  if (places) return places;
  places = { rows: new Uint32Array(keys.length), cols: new Uint32Array(keys.length) };
  system().decodeKeys(keys, keys.length, places.rows, places.cols);
  placesByKeys.set(keys, places);
  return places;
}
