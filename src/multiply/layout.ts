/** Gives each tile of the result its slot, so that threads can write in place. */
import type { DType } from "../dtype.ts";
import { allocateLasting, type Allocator } from "../ffi/arena.ts";
import { TASK } from "../ffi/interface.ts";
import { countBits, lowestBit, transposeMask } from "../tree/masks.ts";
import { transposeKey } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { requireRoom, tilesAcross } from "../tree/tiles.ts";
import type { Plan } from "./plan.ts";

/** The masks of the first 0 to 4 tiles on the diagonal of a macro-tile. */
const DIAGONAL_MASKS = [0, 0x0001, 0x0009, 0x1009, 0x9009];

/** The norms of the addend's tiles, and the least that earns a tile a place where the product has none. */
export interface AddendFilter {
  norms: Float64Array;
  least: number;
}

/**
 * Sets the masks and slots of the tasks, after the symbolic phase. In a symmetric result, each task also writes the
 * mirror image of its macro-tile.
 *
 * @returns The keys of the result's tiles.
 */
export function layOut(
  { count, keys, tasks }: Plan,
  symmetric: boolean,
  dtype: DType,
  filter?: AddendFilter,
  allocate: Allocator = allocateLasting,
): Float64Array<ArrayBuffer> {
  // The mirror image of macro-tile m has the index count + m.
  const macroKeys = allocate(Float64Array, symmetric ? 2 * count : count);
  const masks = allocate(Uint16Array, macroKeys.length);
  let tileCount = 0;
  for (let index = 0; index < count; index++) {
    const task = index * TASK.words;
    let addendMask = tasks[task + TASK.addendMask];
    if (filter) addendMask = filterMask(addendMask, tasks[task + TASK.addendSlot], filter);
    const shiftMask = DIAGONAL_MASKS[tilesAcross(tasks[task + TASK.shiftedRows])];
    let mask = tasks[task + TASK.mask] | (addendMask & tasks[task + TASK.allowed]) | shiftMask;
    macroKeys[index] = keys[index];
    if (symmetric) {
      const mirror = count + index;
      macroKeys[mirror] = transposeKey(keys[index]);
      if (macroKeys[mirror] === keys[index]) mask |= transposeMask(mask);
      else masks[mirror] = transposeMask(mask);
      tileCount += countBits(masks[mirror]);
    }
    masks[index] = mask;
    tasks[task + TASK.mask] = mask;
    tileCount += countBits(mask);
  }
  requireRoom(dtype, tileCount);

  const tileKeys = new Float64Array(tileCount);
  const order = sortedOrder(macroKeys, allocate);
  let slot = 0;
  for (let place = 0; place < order.length; place++) {
    const index = order[place];
    if (index < count) {
      tasks[index * TASK.words + TASK.slot] = slot;
      // This is final on the diagonal. Any other mirror image comes later in Morton order, and overwrites it.
      tasks[index * TASK.words + TASK.mirrorSlot] = slot;
    } else if (masks[index] !== 0) {
      tasks[(index - count) * TASK.words + TASK.mirrorSlot] = slot;
    }
    for (let mask = masks[index]; mask !== 0; mask &= mask - 1) {
      tileKeys[slot++] = 16 * macroKeys[index] + lowestBit(mask);
    }
  }
  return tileKeys;
}

function filterMask(mask: number, firstSlot: number, { norms, least }: AddendFilter): number {
  let kept = 0;
  let slot = firstSlot;
  for (let rest = mask; rest !== 0; rest &= rest - 1) {
    if (norms[slot++] >= least) kept |= rest & -rest;
  }
  return kept;
}
