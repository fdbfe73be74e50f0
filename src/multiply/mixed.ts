/**
 * Mixed precision. A step whose norms multiply to g is wrong by about 2⁻²³·g in f32. So an f64 product takes the steps
 * with g < 2¹⁸·τ on the f32 kernel, which is twice as fast and reads half as much, and loses far less than it skips.
 */
import type { DType, Elements } from "../dtype.ts";
import { limitThreads } from "../ffi/jobs.ts";
import { release } from "../tree/pool.ts";
import { countTiles, reserveTiles } from "../tree/tiles.ts";
import type { Request } from "./request.ts";
import type { Work } from "./work.ts";

/** A wider range gains little speed, and its rounding would take most of the bound for `maxError`. */
const SINGLE_RANGE = 2 ** 18;
/** Below this threshold, products in f32 could underflow by more than they round. */
const LOWEST_MIXED_THRESHOLD = 2 ** -80;
/** Copying a tile takes as long as f32 saves on so many steps. */
const STEPS_PER_COPIED_TILE = 8;
const TILES_PER_THREAD = 1024;

/** An f64 factor. Its elements times 2^exponent fit f32. */
interface Source {
  tiles: Elements;
  exponent: number;
}

/** Copies of both factors in f32. Their product times 2^exponent is that of the factors. */
export interface SingleCopies {
  a: Elements;
  b: Elements;
  exponent: number;
}

/** The threshold from which a step must be taken in the product's own precision. It is exact in f32. */
export function chooseDoubleThreshold(dtype: DType, threshold: number): number {
  if (dtype === "f32" || threshold < LOWEST_MIXED_THRESHOLD) return threshold;
  return Math.min(SINGLE_RANGE * threshold, 2 ** 127);
}

/** Makes the copies, unless there are too few small steps to pay for them. */
export function* copyToSingle(
  request: Request,
  left: Source,
  right: Source,
  singleSteps: number,
): Work<SingleCopies | undefined> {
  const isShared = left.tiles === right.tiles;
  const tileCount = countTiles(left.tiles) + (isShared ? 0 : countTiles(right.tiles));
  if (singleSteps <= STEPS_PER_COPIED_TILE * tileCount) return undefined;
  const a = yield* demote(request, left);
  const b = isShared ? a : yield* demote(request, right);
  return { a, b, exponent: -left.exponent - right.exponent };
}

export function releaseCopies({ a, b }: SingleCopies): void {
  release(a.buffer);
  if (b !== a) release(b.buffer);
}

function* demote({ kernel, threads }: Request, { tiles, exponent }: Source): Work<Elements> {
  const count = countTiles(tiles);
  const to = reserveTiles("f32", count);
  const job = {
    threads: limitThreads(threads, count / TILES_PER_THREAD),
    count,
    from: tiles,
    scale: 2 ** exponent,
    to,
  };
  yield { phase: "demote", dtype: "f32", kernel, job, cost: STEPS_PER_COPIED_TILE * count };
  return to;
}
