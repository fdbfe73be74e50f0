/** Holds entries that can be listed only once, such as a file's, until a tree can be built from them. */
import { requireMemory } from "../ffi/memory.ts";
import { type LocatedEntries, TreeBuilder } from "./builder.ts";
import type { Quadtree } from "./quadtree.ts";
import { blameScatter } from "./scatter.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { TileSlots } from "./tile_slots.ts";
import { elementOffset, requireRoom, type Shape } from "./tiles.ts";

/** Whether to keep the tile that holds rows 16·row to 16·row + 15 and columns 16·col to 16·col + 15. */
export type TileFilter = (row: number, col: number) => boolean;

/** Whether a filter keeps the tile of element (i, j). Without a filter, every tile is kept. */
export function keepsElement(keep: TileFilter | undefined, i: number, j: number): boolean {
  return !keep || keep(i >> 4, j >> 4);
}

/** Element (j, i) as a multiple of an entry (i, j): 1 if symmetric, −1 if skew-symmetric, and otherwise 0. */
export type SymmetrySign = 0 | 1 | -1;

const BATCH_ENTRIES = 1 << 16;
/** A tile's number, an offset and a value. */
const ENTRY_BYTES = 4 + 1 + 8;

/**
 * Entries in any order. Tiles are allocated only at the end, when their number is known, because scattered entries can
 * need more memory than there is. Each entry's tile is looked up once, with no callback, to keep up with the parsers.
 */
export class EntryList {
  #keep: TileFilter | undefined;
  #symmetrySign: SymmetrySign;
  #tiles = new TileSlots();
  #batches: LocatedEntries[] = [];
  #storedCount = 0;
  /** Entries wait here until they fill a batch, so that their tiles are found in one tight loop. */
  #i = new Int32Array(BATCH_ENTRIES);
  #j = new Int32Array(BATCH_ENTRIES);
  #values = new Float64Array(BATCH_ENTRIES);
  #waitingCount = 0;

  /**
   * @param keep Entries in other tiles are dropped. Without it, all are kept.
   * @param expectedCount If all entries are kept and so many cannot fit in memory, the list is refused at once.
   * @param symmetrySign Unless it is 0, each entry off the diagonal also gives the element across the diagonal.
   */
  constructor(keep: TileFilter | undefined, expectedCount = 0, symmetrySign: SymmetrySign = 0) {
    if (!keep) requireMemory(ENTRY_BYTES * expectedCount, `A list of ${expectedCount} entries`);
    this.#keep = keep;
    this.#symmetrySign = symmetrySign;
  }

  /** Whether the entry at (i, j) is kept, there or across the diagonal. */
  keeps(i: number, j: number): boolean {
    const keep = this.#keep;
    return keepsElement(keep, i, j) || (this.#symmetrySign !== 0 && keepsElement(keep, j, i));
  }

  /** The indices must be in range, and the value finite. Repeated entries add. */
  add(i: number, j: number, value: number): void {
    const e = this.#waitingCount++;
    this.#i[e] = i;
    this.#j[e] = j;
    this.#values[e] = value;
    if (e + 1 === BATCH_ENTRIES) this.#flush();
  }

  /** Builds the tree, and lets go of the entries. */
  toTree(shape: Shape): Quadtree {
    this.#flush();
    const { keys } = this.#tiles;
    const batches = this.#batches.splice(0);
    const builder = this.#takeMemory(() => new TreeBuilder(shape, inOrder(keys, sortedOrder(keys))));
    builder.addLocated(batches, keys);
    if (builder.hasRoundedSums) builder.resumRepeats((sums) => sums.addLocated(batches, keys));
    return builder.toTree();
  }

  #flush(): void {
    this.#storeBatch(this.#i, this.#j, 1, true);
    if (this.#symmetrySign !== 0) this.#storeBatch(this.#j, this.#i, this.#symmetrySign, false);
    this.#waitingCount = 0;
    requireMemory(ENTRY_BYTES * this.#storedCount, `A list of ${this.#storedCount} entries`);
    // The dtype is not known yet, so this assumes the smaller one.
    this.#takeMemory(() => requireRoom("f32", this.#tiles.count));
  }

  #takeMemory<Result>(action: () => Result): Result {
    return blameScatter(this.#tiles.count, () => this.#storedCount, action);
  }

  #storeBatch(rows: Int32Array, cols: Int32Array, factor: number, withDiagonal: boolean): void {
    const capacity = this.#waitingCount;
    const tileNumbers = new Int32Array(capacity);
    const offsets = new Uint8Array(capacity);
    const values = new Float64Array(capacity);
    const count = this.#locate({ tileNumbers, offsets, values }, rows, cols, factor, withDiagonal);
    // A batch that is far from full is copied, so that dropped entries take no memory.
    const trim = count < capacity * 7 / 8 ? "slice" : "subarray";
    this.#batches.push({
      tileNumbers: tileNumbers[trim](0, count),
      offsets: offsets[trim](0, count),
      values: values[trim](0, count),
    });
    this.#storedCount += count;
  }

  /**
   * Fills a batch with the waiting entries that are kept, and returns their number.
   *
   * The loop has a method to itself. V8 compiles it while it runs, and would discard that work on reaching code after
   * the loop that has not run yet.
   */
  #locate(batch: LocatedEntries, rows: Int32Array, cols: Int32Array, factor: number, withDiagonal: boolean): number {
    const { tileNumbers, offsets, values } = batch;
    const waiting = this.#values;
    const keep = this.#keep;
    const tiles = this.#tiles;
    let count = 0;
    for (let e = 0; e < values.length; e++) {
      const i = rows[e];
      const j = cols[e];
      if (waiting[e] === 0 || (i === j && !withDiagonal) || (keep && !keep(i >> 4, j >> 4))) continue;
      tileNumbers[count] = tiles.findOrInsert(i, j);
      offsets[count] = elementOffset(i, j);
      values[count] = factor * waiting[e];
      count++;
    }
    return count;
  }
}
