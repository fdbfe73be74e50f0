import type { Allocator } from "../ffi/arena.ts";

/** So few keys are sorted by insertion. */
const FEW_KEYS = 24;

/**
 * The indices that put integer keys below 2⁵³ in ascending order. A radix sort: stable, and linear in time.
 *
 * @param allocate Gives the result, and the work arrays.
 */
export function sortedOrder(
  keys: Float64Array,
  allocate: Allocator = (Type, length) => new Type(new ArrayBuffer(length * Type.BYTES_PER_ELEMENT), 0, length),
): Int32Array<ArrayBuffer> {
  const count = keys.length;
  let order = allocate(Int32Array, count);
  let largest = 0;
  let isSorted = true;
  for (let i = 0; i < count; i++) {
    order[i] = i;
    if (keys[i] >= largest) largest = keys[i];
    else isSorted = false;
  }
  if (isSorted) return order;
  if (count <= FEW_KEYS) return sortByInsertion(keys, order);

  const radix = count < 1024 ? 64 : 2048;
  const starts = allocate(Int32Array, radix + 1);
  let next = allocate(Int32Array, count);
  for (let unit = 1; unit <= largest; unit *= radix) {
    const scale = 1 / unit;
    starts.fill(0);
    for (let i = 0; i < count; i++) starts[(keys[i] * scale & radix - 1) + 1]++;
    for (let digit = 0; digit < radix; digit++) starts[digit + 1] += starts[digit];
    for (let i = 0; i < count; i++) next[starts[keys[order[i]] * scale & radix - 1]++] = order[i];
    [order, next] = [next, order];
  }
  return order;
}

function sortByInsertion(keys: Float64Array, order: Int32Array<ArrayBuffer>): Int32Array<ArrayBuffer> {
  for (let index = 1; index < keys.length; index++) {
    let place = index;
    for (; place > 0 && keys[order[place - 1]] > keys[index]; place--) order[place] = order[place - 1];
    order[place] = index;
  }
  return order;
}

/** `values[order[0]]`, `values[order[1]]`, … */
export function inOrder(values: Float64Array, order: Int32Array): Float64Array<ArrayBuffer> {
  const picked = new Float64Array(order.length);
  for (let i = 0; i < order.length; i++) picked[i] = values[order[i]];
  return picked;
}

/** Counts how many of some ascending values are below the limit, by bisection. The count is from `low` to `high`. */
export function countBelow(values: ArrayLike<number>, limit: number, low = 0, high: number = values.length): number {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
