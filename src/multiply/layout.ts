/** Gives each tile of the result its slot, so that threads can write in place. */
import type { DType } from "../dtype.ts";
import { allocateLasting, type Allocator } from "../ffi/arena.ts";
import { TASK } from "../ffi/interface.ts";
import { system } from "../ffi/kernels.ts";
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
  { count, keys, tasks, factors }: Plan,
  symmetric: boolean,
  dtype: DType,
  filter?: AddendFilter,
  allocate: Allocator = allocateLasting,
): Float64Array<ArrayBuffer> {
  // The mirror image of macro-tile m has the index count + m.
  const macroKeys = allocate(Float64Array, symmetric ? 2 * count : count);
  const masks = allocate(Uint32Array, macroKeys.length);
  let tileCount = 0;
  for (let index = 0; index < count; index++) {
    const task = index * TASK.words;
    const addendMask = filter ? filterAddend(tasks, task, factors, filter) : tasks[task + TASK.addendMask];
    const shiftMask = DIAGONAL_MASKS[tilesAcross(tasks[task + TASK.shiftedRows])];
    let mask = tasks[task + TASK.mask] | ((addendMask | shiftMask) & tasks[task + TASK.allowed]);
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
    slot += countBits(masks[index]);
  }
  system().listTiles(macroKeys, masks, order, order.length, tileKeys);
  return tileKeys;
}

/** The addend's tiles that no step reaches, and that are large enough to be kept. */
function filterAddend(tasks: Uint32Array, task: number, factors: Float32Array | null, filter: AddendFilter): number {
  const mask = tasks[task + TASK.addendMask];
  let kept = 0;
  for (let rest = mask & tasks[task + TASK.allowed] & ~tasks[task + TASK.mask]; rest !== 0; rest &= rest - 1) {
    const bit = rest & -rest;
    const factor = factors ? factors[16 * tasks[task + TASK.selected] + lowestBit(bit)] : 1;
    if (filter.norms[tasks[task + TASK.addendSlot] + countBits(mask & bit - 1)] >= filter.least * factor) kept |= bit;
  }
  return kept;
}
