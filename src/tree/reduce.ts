/** Operations that read a tree and give numbers. All sum in double precision, in an order that threads do not change. */
import { CONSTANTS } from "../ffi/interface.ts";
import { callNow } from "../ffi/jobs.ts";
import { routines } from "../ffi/kernels.ts";
import { allocateAligned } from "../ffi/memory.ts";
import { align, mirrored } from "./elementwise.ts";
import { locateTiles } from "./places.ts";
import { acquire, release } from "./pool.ts";
import type { Quadtree } from "./quadtree.ts";
import { limitPassThreads, TILE_SIDE, tilesAcross } from "./tiles.ts";

/** Native code takes several vectors in groups of so many, whose elements alternate. */
const GROUP_WIDTH = 4;

export function dot(x: Quadtree, y: Quadtree, threads = 1): number {
  const { keys: { length: count }, xSlots, ySlots } = align(x, y);
  const sums = new Float64Array(count);
  const operands = { x: x.leaves().tiles, xSlots, y: y.leaves().tiles, ySlots };
  callNow({
    phase: "dot",
    dtype: x.dtype,
    job: { threads: limitPassThreads(threads, count), count, ...operands, sums },
  });
  return sumPairwise(sums, 0, count);
}

/** Its rounding grows only as the logarithm of the length. */
function sumPairwise(values: Float64Array, first: number, end: number): number {
  const middle = (first + end) >>> 1;
  if (end - first > 32) return sumPairwise(values, first, middle) + sumPairwise(values, middle, end);
  let sum = 0;
  for (let i = first; i < end; i++) sum += values[i];
  return sum;
}

export function isSymmetric(x: Quadtree, threads = 1): boolean {
  x.symmetric ??= equalsTranspose(x, 1, threads);
  return x.symmetric;
}

export function isSkewSymmetric(x: Quadtree, threads = 1): boolean {
  return equalsTranspose(x, -1, threads);
}

function equalsTranspose(x: Quadtree, sign: 1 | -1, threads: number): boolean {
  if (x.rows !== x.cols) return false;
  const { keys } = x.leaves();
  const mirror = mirrored(x);
  for (let slot = 0; slot < keys.length; slot++) if (keys[slot] !== mirror.keys[slot]) return false;
  return equalsMirrors(x, mirror.slots, sign, threads);
}

/** Whether each tile is the transpose of the one in its mirror slot, times the sign. */
export function equalsMirrors(x: Quadtree, mirrors: Int32Array, sign: 1 | -1, threads: number): boolean {
  const { count, dtype } = x;
  const differs = new Uint32Array(new ArrayBuffer(4));
  const job = { threads: limitPassThreads(threads, count), count, tiles: x.leaves().tiles, mirrors, sign, differs };
  callNow({ phase: "compareMirrors", dtype, job });
  return differs[0] === 0;
}

export function largestMagnitude(x: Quadtree): number {
  return routines(x.dtype).largest(x.leaves().tiles, x.count);
}

/** For each row, the sum of its elements' magnitudes. */
export function absoluteRowSums(x: Quadtree, threads = 1): Float64Array {
  if (x.absoluteRowSums) return x.absoluteRowSums;
  return sumMagnitudes(x, locateTiles(x).rows, tilesAcross(x.rows), false, threads).subarray(0, x.rows);
}

/** The largest sum of magnitudes along a row or a column. Empty lines of tiles take no memory. */
export function largestAbsoluteSum(x: Quadtree, along: "row" | "column"): number {
  const { rows, cols } = locateTiles(x);
  const groupsByLine = new Map<number, number>();
  const groups = (along === "row" ? rows : cols).map((line) => {
    if (!groupsByLine.has(line)) groupsByLine.set(line, groupsByLine.size);
    return groupsByLine.get(line)!;
  });
  const sums = sumMagnitudes(x, groups, groupsByLine.size, along === "column", 1);
  return sums.reduce((largest, sum) => Math.max(largest, sum), 0);
}

/** Each tile adds to the 16 sums of its group. */
function sumMagnitudes(
  x: Quadtree,
  groups: Uint32Array,
  groupCount: number,
  ofColumns: boolean,
  threads: number,
): Float64Array {
  const sums = new Float64Array(TILE_SIDE * groupCount);
  const pass = { threads: limitPassThreads(threads, x.count), count: x.count, tiles: x.leaves().tiles };
  callNow({ phase: "absoluteSums", dtype: x.dtype, job: { ...pass, groupCount, groups, ofColumns, sums } });
  return sums;
}

/** x · vector, or xᵀ · vector. */
export function apply(x: Quadtree, vector: ArrayLike<number>, threads = 1, transposed = false): Float64Array {
  return applyWhole(x, [vector], threads, transposed)[0];
}

/**
 * x, or xᵀ, times each vector. The tiles come from memory only once, so four vectors cost about as much as one. For a
 * single vector, the last bits depend on whether x is known to be symmetric.
 */
export function applyToEach(
  x: Quadtree,
  vectors: ArrayLike<number>[],
  threads = 1,
  transposed = false,
): Float64Array[] {
  // With fewer tiles in a row, the sums of the shares would cost more than reading half of the tiles saves.
  const isWide = x.count > CONSTANTS.SYMMETRIC_SHARES * tilesAcross(x.rows);
  if (vectors.length === 1 && x.symmetric && isWide) return [applySymmetric(x, vectors[0], threads)];
  return applyWhole(x, vectors, threads, transposed);
}

function applySymmetric(x: Quadtree, vector: ArrayLike<number>, threads: number): Float64Array {
  const tileRows = tilesAcross(x.rows);
  const input = new Float64Array(TILE_SIDE * tileRows);
  const y = allocateAligned(
    Float64Array,
    CONSTANTS.SYMMETRIC_SHARES * input.length,
    "A product with a vector",
    acquire,
  );
  input.set(vector);
  const pass = { threads: limitPassThreads(threads, x.count), count: x.count, tiles: x.leaves().tiles };
  callNow({ phase: "applySymmetric", dtype: x.dtype, job: { ...pass, tileRows, ...locateTiles(x), x: input, y } });
  const product = y.slice(0, x.rows);
  release(y.buffer);
  return product;
}

function applyWhole(x: Quadtree, vectors: ArrayLike<number>[], threads: number, transposed: boolean): Float64Array[] {
  if (vectors.length === 0) return [];
  const transposes = transposed && !x.symmetric;
  const places = locateTiles(x);
  const [rows, cols] = transposes ? [places.cols, places.rows] : [places.rows, places.cols];
  const [height, length] = transposes ? [x.cols, x.rows] : [x.rows, x.cols];
  const tileRows = tilesAcross(height);
  const tileCols = tilesAcross(length);
  const width = vectors.length > 1 || transposed ? GROUP_WIDTH : 1;
  const groups = Math.ceil(vectors.length / width);
  const findStart = (v: number, tiles: number): number => (v - v % width) * TILE_SIDE * tiles + v % width;

  const inputs = new Float64Array(groups * width * TILE_SIDE * tileCols);
  const outputs = new Float64Array(groups * width * TILE_SIDE * tileRows);
  vectors.forEach((vector, v) => {
    for (let j = 0, at = findStart(v, tileCols); j < length; j++, at += width) inputs[at] = vector[j];
  });
  const pass = { threads: limitPassThreads(threads, x.count), count: x.count, tiles: x.leaves().tiles };
  const layout = { tileRows, tileCols, rows, cols, groups: width === 1 ? 0 : groups, transposes };
  callNow({ phase: "apply", dtype: x.dtype, job: { ...pass, ...layout, x: inputs, y: outputs } });
  return vectors.map((_, v) => {
    const product = new Float64Array(height);
    for (let i = 0, at = findStart(v, tileRows); i < height; i++, at += width) product[i] = outputs[at];
    return product;
  });
}
