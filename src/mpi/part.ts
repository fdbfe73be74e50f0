/** One rank's part of a distributed matrix, and the ways to make one. */
import { ARRAY_OF } from "../dtype.ts";
import { listMacroTiles } from "../multiply/macro_tiles.ts";
import { TreeBuilder } from "../tree/builder.ts";
import { findTouchedTiles, type Visitor } from "../tree/entries.ts";
import { encodeKey } from "../tree/morton.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { inOrder } from "../tree/sort.ts";
import { Level } from "../tree/level.ts";
import { TileSum } from "../tree/tile_sum.ts";
import { gatherTiles, type Shape, TILE_SIDE, tileBytes } from "../tree/tiles.ts";
import {
  accumulateWeights,
  cutEvenly,
  type Cuts,
  findTileOwner,
  macroTileKey,
  sameCuts,
  shareRows,
} from "./planning/curve.ts";
import { replicateTopTree, type TopTree } from "./planning/top_tree.ts";
import type { World } from "./transport/world.ts";

/** The most that a rank sends in one all-to-all, while a matrix is being distributed. */
const BATCH_BYTES = 4 << 20;
/** An entry is sent as three doubles: its row, its column and its value. */
const ENTRY_LENGTH = 3;
/** The entries in a batch. Each takes one more double, for its owner. */
const BATCH_ENTRIES = BATCH_BYTES / ((ENTRY_LENGTH + 1) * Float64Array.BYTES_PER_ELEMENT);

/** The tiles of a distributed matrix that this rank owns. The constructor and every method are collective. */
export class Part {
  /** The Frobenius norm of the whole matrix. */
  readonly norm: number;
  #topTree: TopTree | undefined;

  /**
   * @param tree Has the whole matrix's shape, but only the tiles that this rank owns.
   * @param cuts Say which rank owns which macro-tiles.
   */
  constructor(readonly world: World, readonly tree: Quadtree, readonly cuts: Cuts) {
    this.norm = Math.hypot(...world.gather(tree.norm));
  }

  /** The upper levels of the whole matrix's tree. The first call replicates them on every rank. */
  topTree(): TopTree {
    if (this.#topTree) return this.#topTree;
    const { keys, norms } = listMacroTiles(this.tree);
    this.#topTree = replicateTopTree(this.world, new Level(keys.slice(), norms.slice()));
    return this.#topTree;
  }

  /** Makes a part of another matrix with the same cuts. */
  with(tree: Quadtree): Part {
    return new Part(this.world, tree, this.cuts);
  }

  /** Moves the tiles to the ranks that own them under other cuts. */
  recut(cuts: Cuts): Part {
    return sameCuts(cuts, this.cuts) ? this : sumTrees(this.world, this.tree, cuts);
  }
}

/** Finds cuts that give the ranks equal numbers of tiles, from the keys that each rank holds now. */
function cutByTiles(world: World, shape: Shape, tileKeys: Float64Array): Cuts {
  const countBefore = accumulateWeights(tileKeys.map(macroTileKey), new Float64Array(tileKeys.length).fill(1));
  return cutEvenly((places) => world.sum(countBefore(places)), shape, world.size);
}

/** Sends each key to its tile's owner, and returns the distinct keys that this rank gets, in ascending order. */
function collectOwnKeys(world: World, cuts: Cuts, tileKeys: Float64Array): Float64Array<ArrayBuffer> {
  const { route, order } = world.routeTo(tileKeys.map((key) => findTileOwner(cuts, key)));
  const received = route.allToAll(inOrder(tileKeys, order)).sort();
  return received.filter((key, index) => index === 0 || key !== received[index - 1]);
}

/**
 * Sums one tree from each rank into a distributed matrix. Collective.
 *
 * @param tree May hold any tiles, whichever rank is to own them.
 * @param cuts By default, those that give the ranks equal numbers of tiles.
 */
export function sumTrees(world: World, tree: Quadtree, cuts: Cuts = cutByTiles(world, tree, tree.leaves().keys)): Part {
  const { dtype } = tree;
  const { keys, tiles } = tree.leaves();
  const sum = new TileSum(tree, collectOwnKeys(world, cuts, keys));
  const owners = keys.map((key) => findTileOwner(cuts, key));
  const outgoing: number[] = [];
  for (let slot = 0; slot < keys.length; slot++) {
    if (owners[slot] === world.rank) sum.add(keys[slot], tiles, slot);
    else outgoing.push(slot);
  }

  const recordWidth = tileBytes(dtype) / ARRAY_OF[dtype].BYTES_PER_ELEMENT;
  const batchTiles = Math.floor(BATCH_BYTES / tileBytes(dtype));
  // Every rank takes part in as many batches as the rank with the most to send.
  const mostOutgoing = Math.max(...world.gather(outgoing.length));
  for (let first = 0; first < mostOutgoing; first += batchTiles) {
    const slots = Int32Array.from(outgoing.slice(first, first + batchTiles));
    const { route, order } = world.routeTo(inOrder(owners, slots));
    const slotsByOwner = order.map((index) => slots[index]);
    const incomingTiles = route.allToAll(gatherTiles(dtype, tiles, slotsByOwner), recordWidth);
    const incomingKeys = route.allToAll(inOrder(keys, slotsByOwner));
    incomingKeys.forEach((key, slot) => sum.add(key, incomingTiles, slot));
  }
  return new Part(world, sum.toTree(), cuts);
}

/**
 * Sums the entries that the ranks list into a distributed matrix. Collective. Entries are sent as such, and not as
 * tiles, so a rank whose entries touch every tile still holds only its own tiles.
 *
 * @param list Reports this rank's entries. It runs two or three times, and must report the same each time.
 */
export function distributeEntries(world: World, shape: Shape, list: (report: Visitor) => void): Part {
  const keys = findTouchedTiles(list);
  const cuts = cutByTiles(world, shape, keys);
  const builder = new TreeBuilder(shape, collectOwnKeys(world, cuts, keys));
  deliverEntries(world, cuts, list, builder);
  if (world.total(Number(builder.hasRoundedSums)) > 0) {
    builder.resumRepeats((sums) => deliverEntries(world, cuts, list, sums));
  }
  return new Part(world, builder.toTree(), cuts);
}

/** Adds each entry that a rank lists to the builder of the rank that owns it. Collective. */
function deliverEntries(world: World, cuts: Cuts, list: (report: Visitor) => void, builder: TreeBuilder): void {
  const entries = new Float64Array(ENTRY_LENGTH * BATCH_ENTRIES);
  const owners = new Float64Array(BATCH_ENTRIES);
  let count = 0;

  /** Exchanges one batch of entries, and returns whether any rank has more to send. */
  const exchangeBatch = (hasMore: boolean): boolean => {
    const { route, order } = world.routeTo(owners.subarray(0, count));
    const outgoing = new Float64Array(ENTRY_LENGTH * count);
    for (let entry = 0; entry < count; entry++) {
      for (let field = 0; field < ENTRY_LENGTH; field++) {
        outgoing[ENTRY_LENGTH * entry + field] = entries[ENTRY_LENGTH * order[entry] + field];
      }
    }
    const incoming = route.allToAll(outgoing, ENTRY_LENGTH);
    for (let start = 0; start < incoming.length; start += ENTRY_LENGTH) {
      builder.add(incoming[start], incoming[start + 1], incoming[start + 2]);
    }
    count = 0;
    return world.total(Number(hasMore)) > 0;
  };

  // Consecutive entries usually share a tile, so its owner is looked up only when the tile changes.
  let lastRow = -1;
  let lastCol = -1;
  let owner = 0;
  list((i, j, value) => {
    if (value === 0) return;
    const isOwn = builder.add(i, j, value);
    if (isOwn) return;
    const row = Math.floor(i / TILE_SIDE);
    const col = Math.floor(j / TILE_SIDE);
    if (row !== lastRow || col !== lastCol) {
      lastRow = row;
      lastCol = col;
      owner = findTileOwner(cuts, encodeKey(row, col));
    }
    entries[ENTRY_LENGTH * count] = i;
    entries[ENTRY_LENGTH * count + 1] = j;
    entries[ENTRY_LENGTH * count + 2] = value;
    owners[count] = owner;
    count++;
    if (count === BATCH_ENTRIES) exchangeBatch(true);
  });

  // A rank that has sent all its entries goes on receiving until the others have too.
  let othersHaveMore = true;
  while (othersHaveMore) othersHaveMore = exchangeBatch(false);
}

/**
 * Builds a distributed diagonal matrix. Collective.
 *
 * @param element Gives element (i, i). Each rank calls it for its own share of the rows.
 */
export function distributeDiagonal(world: World, shape: Shape, element: (i: number) => number): Part {
  const { first, end } = shareRows(world, shape.rows);
  return distributeEntries(world, shape, (report) => {
    for (let i = first; i < end; i++) report(i, i, element(i));
  });
}
