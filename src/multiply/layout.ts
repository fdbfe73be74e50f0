/** Gives each tile of the result its slot, so that threads can write in place. */
import type { DType } from "../dtype.ts";
import { transposeKey } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { requireRoom } from "../tree/tiles.ts";
import { type Plan, TASK } from "./plan.ts";

function mirrorMask(mask: number): number {
  // Swaps the row's and the column's bit in each tile's Morton number: first the low pair, then the high.
  mask = mask & 0x9999 | (mask & 0x2222) << 1 | (mask & 0x4444) >> 1;
  return mask & 0xf00f | (mask & 0x00f0) << 4 | (mask & 0x0f00) >> 4;
}

function bitCount(mask: number): number {
  let count = 0;
  for (; mask !== 0; mask &= mask - 1) count++;
  return count;
}

/**
 * Sets the masks and slots of surveyed tasks, and returns the keys of the result's tiles.
 * In a symmetric result, each task also writes its page's mirror image.
 */
export function layOut({ count, keys, tasks }: Plan, symmetric: boolean, dtype: DType): Float64Array<ArrayBuffer> {
  // Pages from `count` on are the mirror images.
  const pageKeys = new Float64Array(symmetric ? 2 * count : count);
  const masks = new Uint16Array(pageKeys.length);
  let tileCount = 0;
  for (let page = 0, task = 0; page < count; page++, task += TASK.words) {
    let mask = tasks[task + TASK.mask] | tasks[task + TASK.addendMask] & tasks[task + TASK.allowed];
    pageKeys[page] = keys[page];
    if (symmetric) {
      pageKeys[count + page] = transposeKey(keys[page]);
      if (pageKeys[count + page] === keys[page]) mask |= mirrorMask(mask);
      else tileCount += bitCount(masks[count + page] = mirrorMask(mask));
    }
    tileCount += bitCount(tasks[task + TASK.mask] = masks[page] = mask);
  }
  requireRoom(dtype, tileCount);

  const tileKeys = new Float64Array(tileCount);
  const order = sortedOrder(pageKeys);
  for (let place = 0, slot = 0; place < order.length; place++) {
    const page = order[place];
    // The mirror image of an upper page comes later in Morton order, and that of a diagonal page is the page.
    if (page < count) tasks[page * TASK.words + TASK.slot] = tasks[page * TASK.words + TASK.mirrorSlot] = slot;
    else if (masks[page] !== 0) tasks[(page - count) * TASK.words + TASK.mirrorSlot] = slot;
    for (let mask = masks[page]; mask !== 0; mask &= mask - 1) {
      tileKeys[slot++] = 16 * pageKeys[page] + 31 - Math.clz32(mask & -mask);
    }
  }
  return tileKeys;
}
