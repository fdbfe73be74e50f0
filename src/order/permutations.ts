/** From one order to another. */
import { MAX_SIDE } from "../tree/tiles.ts";
import * as check from "../validate.ts";

/**
 * The order that undoes an order.
 *
 * @param order A permutation of 0 to n − 1.
 * @returns The place of each index in `order`.
 *
 * @example
 * ```ts
 * import { invertOrder, Matrix } from "@spamm/spamm";
 *
 * const a = Matrix.fromRows([[1, 2, 3], [4, 5, 6], [7, 8, 9]]);
 * const order = [2, 0, 1];
 * console.log(a.permute(order).permute(invertOrder(order)).toRows()); // a again
 * ```
 */
export function invertOrder(order: ArrayLike<number>): Uint32Array {
  return check.inversePermutation(order, "order");
}

/**
 * Turns an order of atoms into one of their basis functions. Atom a has `sizes[a]` functions, which stand together in
 * the matrix, after those of atom a − 1.
 *
 * @param order A permutation of the atoms.
 * @param sizes The number of functions of each atom, in the atoms' old order.
 * @returns A permutation of the functions.
 *
 * @example
 * ```ts
 * import { expandOrder } from "@spamm/spamm";
 *
 * // Oxygen has five functions, and each hydrogen one.
 * console.log([...expandOrder([2, 0, 1], [5, 1, 1])]); // [6, 0, 1, 2, 3, 4, 5]
 * ```
 */
export function expandOrder(order: ArrayLike<number>, sizes: ArrayLike<number>): Uint32Array {
  const { length } = invertOrder(order);
  const starts = new Float64Array(length + 1);
  if (check.arrayLike(sizes, "sizes").length !== length) {
    throw new RangeError(`order and sizes must be of equal length, but have ${length} and ${sizes.length}`);
  }
  for (let atom = 0; atom < length; atom++) {
    starts[atom + 1] = starts[atom] + check.integerIn(sizes[atom], 0, MAX_SIDE, `sizes[${atom}]`);
  }

  const expanded = new Uint32Array(check.integerIn(starts[length], 0, MAX_SIDE, "The sum of sizes"));
  let place = 0;
  for (let at = 0; at < length; at++) {
    const atom = order[at];
    for (let index = starts[atom]; index < starts[atom + 1]; index++) expanded[place++] = index;
  }
  return expanded;
}

/** 0, 1, 2, …: the order that changes nothing. */
export function countUp(length: number): Uint32Array {
  const values = new Uint32Array(length);
  for (let at = 0; at < length; at++) values[at] = at;
  return values;
}
