/** Which pages of A meet which pages of B. With B's rows sorted by norm, a page of A meets a prefix of one row. */
import { decodeCol, decodeRow } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { MACRO_TILE_SIDE, type Operand } from "./macro_tiles.ts";

/** An operand's pages, row by row. */
export interface Rows {
  /** Row r takes the places from `starts[r]` up to `starts[r + 1]`. */
  starts: Int32Array;
  /** For each place: the page, its column and its largest gate. */
  pages: Int32Array;
  cols: Int32Array;
  tops: Float32Array;
}

function rowsOf({ tree, count, keys, tops }: Operand, order: "by column" | "largest first"): Rows {
  const starts = new Int32Array(Math.ceil(tree.rows / MACRO_TILE_SIDE) + 1);
  const sortKeys = new Float64Array(count);
  // Positive floats are in the order of their bits. Within a row, Morton order is already by column.
  const topBits = new Int32Array(tops.buffer, tops.byteOffset, count);
  for (let page = 0; page < count; page++) {
    const row = decodeRow(keys[page]);
    starts[row + 1]++;
    sortKeys[page] = order === "by column" ? row : row * 2 ** 31 + (0x7fffffff - topBits[page]);
  }
  for (let row = 1; row < starts.length; row++) starts[row] += starts[row - 1];

  const rows = { starts, pages: sortedOrder(sortKeys), cols: new Int32Array(count), tops: new Float32Array(count) };
  for (let place = 0; place < count; place++) {
    rows.cols[place] = decodeCol(keys[rows.pages[place]]);
    rows.tops[place] = tops[rows.pages[place]];
  }
  return rows;
}

export class Convolution {
  readonly leftRows: Rows;
  readonly rightRows: Rows;
  /** For each place in B's rows, the scaled norm of the row's pages from there on. */
  #tails: Float64Array | undefined;

  constructor(readonly left: Operand, readonly right: Operand) {
    this.leftRows = rowsOf(left, "by column");
    this.rightRows = rowsOf(right, "largest first");
  }

  /** For each place in A's rows, the first place in B's matching row whose product with it is below the gate. */
  reach(gate: number): Int32Array {
    const { cols, tops } = this.leftRows;
    const { starts, tops: rightTops } = this.rightRows;
    const ends = new Int32Array(cols.length);
    for (let place = 0; place < cols.length; place++) {
      let low = starts[cols[place]];
      let high = starts[cols[place] + 1];
      while (low < high) {
        const middle = low + high >>> 1;
        // Rounded as native code rounds it, so that the two agree on what is skipped.
        if (Math.fround(tops[place] * rightTops[middle]) >= gate) low = middle + 1;
        else high = middle;
      }
      ends[place] = low;
    }
    return ends;
  }

  /** A scaled bound on the Frobenius norm of the products of all the pairs of pages that are out of reach. */
  boundBeyondReach(gate: number): number {
    const { left, leftRows: { starts, pages, cols }, rightRows } = this;
    const ends = this.reach(gate);
    const tails = this.#tails ??= this.#rowTails();
    let squares = 0;
    for (let row = 0; row + 1 < starts.length; row++) {
      let sum = 0;
      for (let place = starts[row]; place < starts[row + 1]; place++) {
        if (ends[place] < rightRows.starts[cols[place] + 1]) sum += weightOf(left, pages[place]) * tails[ends[place]];
      }
      squares += sum * sum;
    }
    return Math.sqrt(squares);
  }

  #rowTails(): Float64Array {
    const { starts, pages } = this.rightRows;
    const tails = new Float64Array(pages.length);
    for (let row = 0; row + 1 < starts.length; row++) {
      for (let place = starts[row + 1] - 1, squares = 0; place >= starts[row]; place--) {
        squares += weightOf(this.right, pages[place]) ** 2;
        tails[place] = Math.sqrt(squares);
      }
    }
    return tails;
  }
}

/** A page's scaled norm, rounded up so that its square cannot underflow. */
function weightOf({ norms, exponent }: Operand, page: number): number {
  return Math.max((norms[page] + 16 * Number.MIN_VALUE) * 2 ** exponent, 2 ** -63);
}
