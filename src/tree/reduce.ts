/** Operations that read a tree and give numbers. All sum in double precision. */
import { callNow, limitThreads } from "../ffi/jobs.ts";
import { routines } from "../ffi/kernels.ts";
import { align, mirrored } from "./elementwise.ts";
import { decodeCol, decodeRow } from "./morton.ts";
import type { Quadtree } from "./quadtree.ts";
import { STREAMED_TILES_PER_THREAD, TILE_SIDE, tilesAcross } from "./tiles.ts";

/** A solver applies one matrix many times. A tree gets a new array of keys whenever they change. */
const placesByKeys = new WeakMap<Float64Array, { rows: Uint32Array<ArrayBuffer>; cols: Uint32Array<ArrayBuffer> }>();

function mapKeys(x: Quadtree, decode: (key: number) => number): Uint32Array<ArrayBuffer> {
  const { keys } = x.leaves();
  const places = new Uint32Array(keys.length);
  for (let slot = 0; slot < keys.length; slot++) places[slot] = decode(keys[slot]);
  return places;
}

export function dot(x: Quadtree, y: Quadtree): number {
  const { keys, xSlots, ySlots } = align(x, y);
  return routines(x.dtype).dot(x.leaves().tiles, xSlots, y.leaves().tiles, ySlots, keys.length);
}

export function isSymmetric(x: Quadtree): boolean {
  x.symmetric ??= equalsTranspose(x, 1);
  return x.symmetric;
}

export function isSkewSymmetric(x: Quadtree): boolean {
  return equalsTranspose(x, -1);
}

function equalsTranspose(x: Quadtree, sign: 1 | -1): boolean {
  if (x.rows !== x.cols) return false;
  const { keys, tiles } = x.leaves();
  const mirror = mirrored(x);
  for (let slot = 0; slot < keys.length; slot++) if (keys[slot] !== mirror.keys[slot]) return false;
  return routines(x.dtype).isSymmetric(tiles, mirror.slots, x.count, sign);
}

export function largestMagnitude(x: Quadtree): number {
  return routines(x.dtype).largest(x.leaves().tiles, x.count);
}

/** For each row, the sum of its elements' magnitudes. */
export function absoluteRowSums(x: Quadtree): Float64Array {
  if (x.absoluteRowSums) return x.absoluteRowSums;
  const sums = new Float64Array(TILE_SIDE * tilesAcross(x.rows));
  routines(x.dtype).absoluteSums(x.leaves().tiles, x.count, mapKeys(x, decodeRow), false, sums);
  return sums.subarray(0, x.rows);
}

/** The largest sum of magnitudes along a row or a column. Empty lines of tiles take no memory. */
export function largestAbsoluteSum(x: Quadtree, along: "row" | "column"): number {
  const decodeLine = along === "row" ? decodeRow : decodeCol;
  const groupsByLine = new Map<number, number>();
  const groups = mapKeys(x, (key) => {
    const line = decodeLine(key);
    if (!groupsByLine.has(line)) groupsByLine.set(line, groupsByLine.size);
    return groupsByLine.get(line)!;
  });
  const sums = new Float64Array(TILE_SIDE * groupsByLine.size);
  routines(x.dtype).absoluteSums(x.leaves().tiles, x.count, groups, along === "column", sums);
  return sums.reduce((largest, sum) => Math.max(largest, sum), 0);
}

/** x · vector */
export function apply(x: Quadtree, vector: ArrayLike<number>, threads = 1): Float64Array {
  return applyToEach(x, [vector], threads)[0];
}

/** x times each vector. The tiles come from memory only once. */
export function applyToEach(x: Quadtree, vectors: ArrayLike<number>[], threads = 1): Float64Array[] {
  const { keys, tiles } = x.leaves();
  if (!placesByKeys.has(keys)) placesByKeys.set(keys, { rows: mapKeys(x, decodeRow), cols: mapKeys(x, decodeCol) });
  const { rows, cols } = placesByKeys.get(keys)!;
  const tileRows = tilesAcross(x.rows);
  const tileCols = tilesAcross(x.cols);
  const padded = new Float64Array(vectors.length * TILE_SIDE * tileCols);
  const products = new Float64Array(vectors.length * TILE_SIDE * tileRows);
  vectors.forEach((vector, v) => padded.set(vector, v * TILE_SIDE * tileCols));
  const job = {
    threads: limitThreads(threads, x.count / STREAMED_TILES_PER_THREAD),
    count: x.count,
    tileRows,
    tileCols,
    vectors: vectors.length,
    tiles,
    rows,
    cols,
    x: padded,
    y: products,
  };
  callNow({ phase: "apply", dtype: x.dtype, job });
  return vectors.map((_, v) => products.subarray(v * TILE_SIDE * tileRows).slice(0, x.rows));
}
