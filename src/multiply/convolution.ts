/**
 * Which macro-tiles of A meet which of B: the paper's convolution. With B's rows sorted by norm, a macro-tile of A
 * meets a prefix of one row.
 */
import { allocateLasting, type Allocator } from "../ffi/arena.ts";
import { sortedOrder } from "../tree/sort.ts";
import { MIN_SCALED_NORM, survives } from "./condition.ts";
import type { Operand } from "./macro_tiles.ts";
import { colOf, compressRows, indexOf, maxNormOf, type Rows } from "./rows.ts";

/** The order of an operand's macro-tiles by their largest scaled norms, largest first. */
function sortByNorm({ count, maxNorms }: Operand, allocate: Allocator): Int32Array {
  const sortKeys = allocate(Float64Array, count);
  // Positive floats are in the order of their bits.
  const normBits = new Int32Array(maxNorms.buffer, maxNorms.byteOffset, count);
  for (let index = 0; index < count; index++) sortKeys[index] = 0x7fffffff - normBits[index];
  return sortedOrder(sortKeys, allocate);
}

export class Convolution {
  readonly leftRows: Rows;
  readonly rightRows: Rows;
  readonly rightColumns: Rows;
  /** For each entry of B, the scaled Frobenius norm of its row from there on. */
  #tailNorms: Float64Array | undefined;

  /** @param allocate Gives the arrays of the convolution, and of all that is planned from it. */
  constructor(readonly left: Operand, readonly right: Operand, readonly allocate: Allocator = allocateLasting) {
    this.leftRows = compressRows(left, left.shape.rows, "by rows", allocate);
    this.rightRows = compressRows(right, right.shape.rows, "by rows", allocate, sortByNorm(right, allocate));
    this.rightColumns = compressRows(right, right.shape.cols, "by columns", allocate);
  }

  /** For each entry of A, the first entry in B's matching row whose product with it is skipped. */
  findPrefixEnds(threshold: number): Uint32Array {
    const { leftRows, rightRows } = this;
    const ends = this.allocate(Uint32Array, this.left.count);
    for (let entry = 0; entry < ends.length; entry++) {
      const norm = maxNormOf(leftRows, entry);
      let low = rightRows.starts[colOf(leftRows, entry)];
      let high = rightRows.starts[colOf(leftRows, entry) + 1];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (survives(norm, maxNormOf(rightRows, middle), threshold)) low = middle + 1;
        else high = middle;
      }
      ends[entry] = low;
    }
    return ends;
  }

  /** A scaled bound on the Frobenius norm of the products of all the pairs of macro-tiles that the threshold skips whole. */
  boundSkippedPairs(threshold: number): number {
    const { leftRows } = this;
    const { starts } = leftRows;
    const ends = this.findPrefixEnds(threshold);
    this.#tailNorms ??= this.#measureTails();
    let squares = 0;
    for (let row = 0; row + 1 < starts.length; row++) {
      let sum = 0;
      for (let entry = starts[row]; entry < starts[row + 1]; entry++) {
        if (ends[entry] === this.rightRows.starts[colOf(leftRows, entry) + 1]) continue;
        sum += scaleFrobeniusNorm(this.left, indexOf(leftRows, entry)) * this.#tailNorms[ends[entry]];
      }
      squares += sum * sum;
    }
    return Math.sqrt(squares);
  }

  #measureTails(): Float64Array {
    const { starts } = this.rightRows;
    const tailNorms = new Float64Array(this.right.count);
    for (let row = 0; row + 1 < starts.length; row++) {
      let squares = 0;
      for (let entry = starts[row + 1] - 1; entry >= starts[row]; entry--) {
        squares += scaleFrobeniusNorm(this.right, indexOf(this.rightRows, entry)) ** 2;
        tailNorms[entry] = Math.sqrt(squares);
      }
    }
    return tailNorms;
  }
}

/** Rounded up, so that its square cannot underflow. */
function scaleFrobeniusNorm({ norms, exponent }: Operand, index: number): number {
  return Math.max((norms[index] + 16 * Number.MIN_VALUE) * 2 ** exponent, MIN_SCALED_NORM);
}
