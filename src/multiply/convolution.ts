/**
 * Which macro-tiles of A meet which of B: the paper's convolution. With B's rows sorted by norm, a macro-tile of A
 * meets a prefix of one row.
 */
import { allocateLasting, type Allocator } from "../ffi/arena.ts";
import { decodeCol, decodeRow } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { MIN_SCALED_NORM, survives } from "./condition.ts";
import { MACRO_TILE_SIDE, type Operand } from "./macro_tiles.ts";

/** An operand's macro-tiles in compressed sparse rows. */
export interface Rows {
  /** Row r has the entries from `starts[r]` up to `starts[r + 1]`. */
  starts: Int32Array;
  /** For each entry: its index in the operand, its column and its largest scaled norm. */
  indices: Int32Array;
  cols: Int32Array;
  maxNorms: Float32Array;
}

function compressRows(
  { shape, count, keys, maxNorms }: Operand,
  order: "by column" | "largest first",
  allocate: Allocator,
): Rows {
  const starts = allocate(Int32Array, Math.ceil(shape.rows / MACRO_TILE_SIDE) + 1);
  const sortKeys = allocate(Float64Array, count);
  // Positive floats are in the order of their bits. Within a row, Morton order is already by column, transposed or not.
  const normBits = new Int32Array(maxNorms.buffer, maxNorms.byteOffset, count);
  for (let index = 0; index < count; index++) {
    const row = decodeRow(keys[index]);
    starts[row + 1]++;
    sortKeys[index] = order === "by column" ? row : row * 2 ** 31 + (0x7fffffff - normBits[index]);
  }
  for (let row = 1; row < starts.length; row++) starts[row] += starts[row - 1];

  const indices = sortedOrder(sortKeys, allocate);
  const rows = { starts, indices, cols: allocate(Int32Array, count), maxNorms: allocate(Float32Array, count) };
  for (let entry = 0; entry < count; entry++) {
    rows.cols[entry] = decodeCol(keys[indices[entry]]);
    rows.maxNorms[entry] = maxNorms[indices[entry]];
  }
  return rows;
}

export class Convolution {
  readonly leftRows: Rows;
  readonly rightRows: Rows;
  /** For each entry of B, the scaled Frobenius norm of its row from there on. */
  #tailNorms: Float64Array | undefined;

  /** @param allocate Gives the arrays of the convolution, and of all that is planned from it. */
  constructor(readonly left: Operand, readonly right: Operand, readonly allocate: Allocator = allocateLasting) {
    this.leftRows = compressRows(left, "by column", allocate);
    this.rightRows = compressRows(right, "largest first", allocate);
  }

  /** For each entry of A, the first entry in B's matching row whose product with it is skipped. */
  findPrefixEnds(threshold: number): Int32Array {
    const { leftRows, rightRows } = this;
    const ends = this.allocate(Int32Array, leftRows.cols.length);
    for (let entry = 0; entry < ends.length; entry++) {
      const norm = leftRows.maxNorms[entry];
      let low = rightRows.starts[leftRows.cols[entry]];
      let high = rightRows.starts[leftRows.cols[entry] + 1];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (survives(norm, rightRows.maxNorms[middle], threshold)) low = middle + 1;
        else high = middle;
      }
      ends[entry] = low;
    }
    return ends;
  }

  /** A scaled bound on the Frobenius norm of the products of all the pairs of macro-tiles that are skipped whole. */
  boundSkippedPairs(threshold: number): number {
    const { starts, indices, cols } = this.leftRows;
    const ends = this.findPrefixEnds(threshold);
    this.#tailNorms ??= this.#measureTails();
    let squares = 0;
    for (let row = 0; row + 1 < starts.length; row++) {
      let sum = 0;
      for (let entry = starts[row]; entry < starts[row + 1]; entry++) {
        if (ends[entry] === this.rightRows.starts[cols[entry] + 1]) continue;
        sum += scaleFrobeniusNorm(this.left, indices[entry]) * this.#tailNorms[ends[entry]];
      }
      squares += sum * sum;
    }
    return Math.sqrt(squares);
  }

  #measureTails(): Float64Array {
    const { starts, indices } = this.rightRows;
    const tailNorms = new Float64Array(indices.length);
    for (let row = 0; row + 1 < starts.length; row++) {
      let squares = 0;
      for (let entry = starts[row + 1] - 1; entry >= starts[row]; entry--) {
        squares += scaleFrobeniusNorm(this.right, indices[entry]) ** 2;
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
