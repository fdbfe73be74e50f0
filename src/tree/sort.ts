/** The indices that put integer keys below 2⁵³ in ascending order. A radix sort: stable, and linear in time. */
export function sortedOrder(keys: Float64Array): Int32Array<ArrayBuffer> {
  const count = keys.length;
  let order = new Int32Array(count);
  let largest = 0;
  for (let i = 0; i < count; i++) {
    order[i] = i;
    if (keys[i] > largest) largest = keys[i];
  }

  const radix = count < 1024 ? 64 : 2048;
  const starts = new Int32Array(radix + 1);
  let next = new Int32Array(count);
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

/** `values[order[0]]`, `values[order[1]]`, … */
export function inOrder(values: Float64Array, order: Int32Array): Float64Array<ArrayBuffer> {
  const picked = new Float64Array(order.length);
  for (let i = 0; i < order.length; i++) picked[i] = values[order[i]];
  return picked;
}
