/** Collects a file's entries, in any order, into a tree. */
import type { Elements } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { requireMemory } from "../ffi/memory.ts";
import { allocateLeaves, describeOverflow, Quadtree } from "../tree/quadtree.ts";
import { inOrder, sortedOrder } from "../tree/sort.ts";
import { elementOffset, requireRoom, type Shape, TILE_LENGTH } from "../tree/tiles.ts";
import { TileSlots } from "./slots.ts";

/** Whether to keep the tile that holds rows 16·row to 16·row + 15 and columns 16·col to 16·col + 15. */
export type TileFilter = (row: number, col: number) => boolean;

/** What stands across the diagonal from each entry, as a multiple of it. */
export type Mirror = 0 | 1 | -1;

const PAGE_ENTRIES = 1 << 16;
const ENTRY_BYTES = 13;

/** Elements, each with the slot of its tile and its offset there. */
interface Page {
  slots: Int32Array;
  offsets: Uint8Array;
  values: Float64Array;
}

/**
 * Tiles are made only at the end, when their number is known: entries far apart can need more than there is.
 * Unlike `treeOfEntries`, this finds each entry's tile once and with no callback, which matters beside a fast parser.
 */
export class EntryList {
  #keep: TileFilter | undefined;
  #mirror: Mirror;
  #tiles = new TileSlots();
  #pages: Page[] = [];
  #stored = 0;
  /** Entries wait here until they fill a page, so that their tiles are found in one tight loop. */
  #i = new Int32Array(PAGE_ENTRIES);
  #j = new Int32Array(PAGE_ENTRIES);
  #values = new Float64Array(PAGE_ENTRIES);
  #waiting = 0;

  /** `promised` entries must fit in memory, unless only some are kept. */
  constructor(keep: TileFilter | undefined, promised = 0, mirror: Mirror = 0) {
    if (!keep) requireMemory(ENTRY_BYTES * promised, `A list of ${promised} entries`);
    this.#keep = keep;
    this.#mirror = mirror;
  }

  /** Whether the entry at (i, j), or its image, is kept. */
  wants(i: number, j: number): boolean {
    const keep = this.#keep;
    return !keep || keep(i >> 4, j >> 4) || (this.#mirror !== 0 && keep(j >> 4, i >> 4));
  }

  /** Indices are in range, and the value is finite. Repeated entries add. */
  add(i: number, j: number, value: number): void {
    this.#i[this.#waiting] = i;
    this.#j[this.#waiting] = j;
    this.#values[this.#waiting] = value;
    if (++this.#waiting === PAGE_ENTRIES) this.#flush();
  }

  toTree(shape: Shape): Quadtree {
    this.#flush();
    const { keys } = this.#tiles;
    const order = sortedOrder(keys);
    const places = new Int32Array(order.length);
    for (let place = 0; place < order.length; place++) places[order[place]] = place;
    const leaves = allocateLeaves(shape.dtype, inOrder(keys, order));
    for (const page of this.#pages.splice(0)) scatter(page, places, leaves.tiles);
    routines(shape.dtype).measure(leaves.tiles, leaves.norms, order.length);
    return new Quadtree(shape, leaves, describeOverflow("An entry", shape.dtype));
  }

  #flush(): void {
    this.#addPage(this.#i, this.#j, 1, true);
    if (this.#mirror !== 0) this.#addPage(this.#j, this.#i, this.#mirror, false);
    this.#waiting = 0;
    requireMemory(ENTRY_BYTES * this.#stored, `A list of ${this.#stored} entries`);
    requireRoom("f32", this.#tiles.count);
  }

  #addPage(is: Int32Array, js: Int32Array, factor: number, withDiagonal: boolean): void {
    const most = this.#waiting;
    const page = { slots: new Int32Array(most), offsets: new Uint8Array(most), values: new Float64Array(most) };
    const count = this.#fill(page, is, js, factor, withDiagonal);
    // A page that is far from full is copied, so that memory follows what is kept.
    const cut = count < most * 7 / 8 ? "slice" : "subarray";
    const { slots, offsets, values } = page;
    this.#pages.push({ slots: slots[cut](0, count), offsets: offsets[cut](0, count), values: values[cut](0, count) });
    this.#stored += count;
  }

  /** Nothing follows the loop: V8 compiles it as it runs, and would throw that away at code it has not yet seen. */
  #fill(
    { slots, offsets, values }: Page,
    is: Int32Array,
    js: Int32Array,
    factor: number,
    withDiagonal: boolean,
  ): number {
    const given = this.#values;
    const keep = this.#keep;
    const tiles = this.#tiles;
    let count = 0;
    for (let e = 0; e < values.length; e++) {
      const i = is[e];
      const j = js[e];
      if (given[e] === 0 || (i === j && !withDiagonal) || (keep && !keep(i >> 4, j >> 4))) continue;
      slots[count] = tiles.slotOf(i >> 4, j >> 4);
      offsets[count] = elementOffset(i, j);
      values[count++] = factor * given[e];
    }
    return count;
  }
}

function scatter({ slots, offsets, values }: Page, places: Int32Array, tiles: Elements): void {
  for (let e = 0; e < values.length; e++) tiles[places[slots[e]] * TILE_LENGTH + offsets[e]] += values[e];
}
