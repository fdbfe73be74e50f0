/** Collects a file's entries, in any order, into a tree. */
import { requireMemory } from "../ffi/memory.ts";
import { treeOfEntries } from "../tree/entries.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { Shape } from "../tree/tiles.ts";

/** Whether to keep the tile that holds rows 16·row to 16·row + 15 and columns 16·col to 16·col + 15. */
export type TileFilter = (row: number, col: number) => boolean;

/** What stands across the diagonal from each entry, as a multiple of it. */
export type Mirror = 0 | 1 | -1;

const PAGE_ENTRIES = 1 << 16;
const ENTRY_BYTES = 16;

interface Page {
  indices: Int32Array;
  values: Float64Array;
}

/** Tiles are made only at the end, when their number is known: entries far apart can need more than there is. */
export class EntryList {
  #keep: TileFilter | undefined;
  #mirror: Mirror;
  #pages: Page[] = [];
  #indices = new Int32Array(0);
  #values = new Float64Array(0);
  /** The entries in the last page. */
  #used = PAGE_ENTRIES;

  /** `promised` entries must fit in memory, unless only some are kept. */
  constructor(keep: TileFilter | undefined, promised = 0, mirror: Mirror = 0) {
    if (!keep) requireMemory(ENTRY_BYTES * promised, `A list of ${promised} entries`);
    this.#keep = keep;
    this.#mirror = mirror;
  }

  /** Indices are in range, and the value is finite. Repeated entries add. Returns whether the entry was kept. */
  add(i: number, j: number, value: number): boolean {
    const keep = this.#keep;
    if (value === 0 || (keep && !keep(i >> 4, j >> 4) && !(this.#mirror !== 0 && keep(j >> 4, i >> 4)))) return false;
    if (this.#used === PAGE_ENTRIES) this.#addPage();
    const e = this.#used++;
    this.#indices[2 * e] = i;
    this.#indices[2 * e + 1] = j;
    this.#values[e] = value;
    return true;
  }

  toTree(shape: Shape): Quadtree {
    const mirror = this.#mirror, keep = mirror === 0 ? undefined : this.#keep;
    return treeOfEntries(shape, (report) => {
      for (const { indices, values } of this.#pages) {
        const count = values === this.#values ? this.#used : PAGE_ENTRIES;
        for (let e = 0; e < count; e++) {
          const i = indices[2 * e], j = indices[2 * e + 1];
          if (!keep || keep(i >> 4, j >> 4)) report(i, j, values[e]);
        }
        // In a loop of their own, so that entries which follow each other still share a tile.
        for (let e = 0; mirror !== 0 && e < count; e++) {
          const j = indices[2 * e], i = indices[2 * e + 1];
          if (i !== j && (!keep || keep(i >> 4, j >> 4))) report(i, j, mirror * values[e]);
        }
      }
    });
  }

  #addPage(): void {
    const count = (this.#pages.length + 1) * PAGE_ENTRIES;
    requireMemory(ENTRY_BYTES * count, `A list of ${count} entries`);
    this.#indices = new Int32Array(2 * PAGE_ENTRIES);
    this.#values = new Float64Array(PAGE_ENTRIES);
    this.#pages.push({ indices: this.#indices, values: this.#values });
    this.#used = 0;
  }
}
