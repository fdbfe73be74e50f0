/**
 * Mixed precision. A step whose norms multiply to g is wrong by about 2⁻²³·g in f32. So an f64 product takes the steps
 * with g < 2¹⁸·τ on the f32 kernel, which is twice as fast and reads half as much, and loses far less than it skips.
 */
import type { DType, Elements } from "../dtype.ts";
import { CONSTANTS } from "../ffi/interface.ts";
import { countBits } from "../tree/masks.ts";
import { release } from "../tree/pool.ts";
import { countTiles, limitPassThreads, reserveTiles, tileBytes } from "../tree/tiles.ts";
import type { Operand } from "./macro_tiles.ts";
import type { Request } from "./request.ts";
import type { Work } from "./work.ts";

/** A wider range gains little speed, and its rounding would take most of the bound for `maxError`. */
const SINGLE_RANGE = 2 ** 18;
/** Below this threshold, products in f32 could underflow by more than they round. */
const LOWEST_MIXED_THRESHOLD = 2 ** -80;
/** Copying a tile takes as long as f32 saves on so many steps. */
const STEPS_PER_COPIED_TILE = 8;
/** A copy of so many tiles goes to fresh pages, which cost this much more to fault in. */
const [MANY_TILES, STEPS_PER_FRESH_TILE] = [2 ** 17, 64];

/** An f64 factor. Its elements times 2^exponent fit f32. */
type Source = Operand & { tiles: Elements };

/** For each macro-tile of both factors, the tiles that small steps read. */
export interface Marks {
  left: Uint32Array;
  right: Uint32Array;
}

/** Copies in f32 of the marked tiles of both factors. Their product times 2^exponent is that of the factors. */
export interface SingleCopies {
  a: Elements;
  b: Elements;
  exponent: number;
}

/** The threshold from which a step must be taken in the product's own precision, or 0 if all must. */
export function chooseDoubleThreshold(dtype: DType, threshold: number): number {
  if (dtype === "f32" || threshold < LOWEST_MIXED_THRESHOLD) return 0;
  return Math.min(SINGLE_RANGE * threshold, 2 ** 127);
}

/** Makes the copies, unless there are too few small steps to pay for them. */
export function* copyToSingle(
  request: Request,
  left: Source,
  right: Source,
  { singleSteps, marks }: { singleSteps: number; marks?: Marks },
): Work<SingleCopies | undefined> {
  if (!marks) return undefined;
  const isShared = left.tiles === right.tiles;
  const leftCount = countMarked(marks.left);
  const rightCount = countMarked(marks.right);
  // The two sides of a square mark mostly the same tiles.
  const tileCount = isShared ? Math.max(leftCount, rightCount) : leftCount + rightCount;
  if (singleSteps <= (tileCount < MANY_TILES ? STEPS_PER_COPIED_TILE : STEPS_PER_FRESH_TILE) * tileCount) {
    return undefined;
  }
  const a = yield* demote(request, left, marks.left, leftCount, isShared ? [right.table, marks.right] : undefined);
  const b = isShared ? a : yield* demote(request, right, marks.right, rightCount);
  return { a, b, exponent: -left.exponent - right.exponent };
}

function countMarked(marks: Uint32Array): number {
  let count = 0;
  for (let index = 0; index < marks.length; index++) count += countBits(marks[index]);
  return count;
}

export function releaseCopies({ a, b }: SingleCopies): void {
  release(a.buffer);
  if (b !== a) release(b.buffer);
}

/** @param other The table and the marks of the other side, if it has the same tiles. */
function* demote(
  { kernel, threads }: Request,
  { tiles, exponent, count, firstSlots, table }: Source,
  marks: Uint32Array,
  markedCount: number,
  other?: [Uint32Array, Uint32Array],
): Work<Elements> {
  const to = reserveTiles("f32", countTiles(tiles));
  const job = {
    threads: limitPassThreads(threads, markedCount),
    count,
    firstSlots,
    table,
    marks,
    otherTable: other?.[0] ?? null,
    otherMarks: other?.[1] ?? null,
    from: tiles,
    scale: 2 ** exponent,
    streams: markedCount * tileBytes("f32") > CONSTANTS.CACHED_BYTES,
    to,
  };
  yield { phase: "demote", dtype: "f32", kernel, job, cost: STEPS_PER_COPIED_TILE * markedCount };
  return to;
}
