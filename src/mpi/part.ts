/** One rank's part of a distributed matrix, and the ways to make one. */
import { ARRAY_OF } from "../dtype.ts";
import { routines } from "../ffi/kernels.ts";
import { listMacroTiles } from "../multiply/macro_tiles.ts";
import { TreeBuilder } from "../tree/builder.ts";
import { tilesTouched, type Visitor } from "../tree/entries.ts";
import { encodeKey } from "../tree/morton.ts";
import { allocateLeaves, describeOverflow, type Leaves, Quadtree } from "../tree/quadtree.ts";
import { inOrder } from "../tree/sort.ts";
import { Level } from "../tree/level.ts";
import { gatherTiles, type Shape, TILE_LENGTH } from "../tree/tiles.ts";
import {
  accumulateWeights,
  countBelow,
  cutEvenly,
  type Cuts,
  findTileOwner,
  macroTileKey,
  sameCuts,
  shareRows,
} from "./planning/curve.ts";
import { replicateTopTree, type TopTree } from "./planning/top_tree.ts";
import type { World } from "./transport/world.ts";

/** What is on its way to other ranks at one time. */
const BATCH_BYTES = 4 << 20;

/** Making one, and each of its operations, takes all ranks. */
export class Part {
  /** The Frobenius norm of the whole matrix. */
  readonly norm: number;
  #topTree: TopTree | undefined;

  /** The tree has the whole matrix's shape, and only the tiles of this rank's piece. */
  constructor(readonly world: World, readonly tree: Quadtree, readonly cuts: Cuts) {
    this.norm = Math.hypot(...world.gather(tree.norm));
  }

  topTree(): TopTree {
    if (this.#topTree) return this.#topTree;
    const { keys, norms } = listMacroTiles(this.tree);
    return this.#topTree = replicateTopTree(this.world, new Level(keys.slice(), norms.slice()));
  }

  /** A matrix with the same cuts. */
  with(tree: Quadtree): Part {
    return new Part(this.world, tree, this.cuts);
  }

  /** The same matrix with other cuts. */
  recut(cuts: Cuts): Part {
    return sameCuts(cuts, this.cuts) ? this : sumTrees(this.world, this.tree, cuts);
  }
}

/** Cuts that give the ranks equal numbers of tiles, given the keys that each has now. */
function cutByTiles(world: World, shape: Shape, tileKeys: Float64Array): Cuts {
  const scale = accumulateWeights(tileKeys.map(macroTileKey), new Float64Array(tileKeys.length).fill(1));
  return cutEvenly((places) => world.sum(scale(places)), shape, world.size);
}

/** The keys of the tiles of this rank's piece that any rank names, in ascending order. */
function collectOwnKeys(world: World, cuts: Cuts, tileKeys: Float64Array): Float64Array<ArrayBuffer> {
  const { route, order } = world.routeTo(tileKeys.map((key) => findTileOwner(cuts, key)));
  const named = route.allToAll(inOrder(tileKeys, order)).sort();
  return named.filter((key, at) => at === 0 || key !== named[at - 1]);
}

/** The sum of the ranks' trees, which may have any tiles. */
export function sumTrees(world: World, tree: Quadtree, cuts = cutByTiles(world, tree, tree.leaves().keys)): Part {
  const { dtype } = tree;
  const from = tree.leaves();
  const to = allocateLeaves(dtype, collectOwnKeys(world, cuts, from.keys));
  const owners = from.keys.map((key) => findTileOwner(cuts, key));
  const absorb = (tiles: typeof from.tiles, at: number, key: number): void => {
    const slot = countBelow(to.keys, key);
    const start = slot * TILE_LENGTH;
    if (to.norms[slot]++ === 0) return to.tiles.set(tiles.subarray(at * TILE_LENGTH, (at + 1) * TILE_LENGTH), start);
    for (let e = 0; e < TILE_LENGTH; e++) to.tiles[start + e] += tiles[at * TILE_LENGTH + e];
  };

  const leaving: number[] = [];
  owners.forEach((owner, slot) =>
    owner === world.rank ? absorb(from.tiles, slot, from.keys[slot]) : leaving.push(slot)
  );
  const batch = Math.floor(BATCH_BYTES / (TILE_LENGTH * ARRAY_OF[dtype].BYTES_PER_ELEMENT));
  for (let first = 0, most = Math.max(...world.gather(leaving.length)); first < most; first += batch) {
    const slots = Int32Array.from(leaving.slice(first, first + batch));
    const { route, order } = world.routeTo(inOrder(owners, slots));
    const sorted = order.map((at) => slots[at]);
    const tiles = route.allToAll(gatherTiles(dtype, from.tiles, sorted), TILE_LENGTH);
    route.allToAll(inOrder(from.keys, sorted)).forEach((key, at) => absorb(tiles, at, key));
  }
  return measured(world, tree, to, cuts);
}

/**
 * The sum of the entries that the ranks list. As in `buildFromEntries`, `list` runs twice. Entries travel one by one,
 * so that a rank whose entries touch every tile still holds only its own.
 */
export function distributeEntries(world: World, shape: Shape, list: (report: Visitor) => void): Part {
  const keys = tilesTouched(list);
  const cuts = cutByTiles(world, shape, keys);
  const builder = new TreeBuilder(shape, collectOwnKeys(world, cuts, keys));
  const capacity = Math.floor(BATCH_BYTES / 32);
  const entries = new Float64Array(3 * capacity);
  const owners = new Float64Array(capacity);
  let count = 0;

  /** Returns whether any rank has more to send. */
  const flush = (more: boolean): boolean => {
    const { route, order } = world.routeTo(owners.subarray(0, count));
    const sorted = new Float64Array(3 * count);
    for (let e = 0; e < 3 * count; e++) sorted[e] = entries[3 * order[Math.floor(e / 3)] + e % 3];
    const incoming = route.allToAll(sorted, 3);
    for (let e = 0; e < incoming.length; e += 3) {
      builder.add(incoming[e], incoming[e + 1], incoming[e + 2]);
    }
    count = 0;
    return world.total(Number(more)) > 0;
  };

  let row = -1;
  let col = -1;
  let owner = 0;
  list((i, j, value) => {
    if (value === 0 || builder.add(i, j, value)) return;
    if (i >>> 4 !== row || j >>> 4 !== col) {
      row = i >>> 4;
      col = j >>> 4;
      owner = findTileOwner(cuts, encodeKey(row, col));
    }
    entries[3 * count] = i;
    entries[3 * count + 1] = j;
    entries[3 * count + 2] = value;
    owners[count++] = owner;
    if (count === capacity) flush(true);
  });
  while (flush(false));
  return new Part(world, builder.toTree(), cuts);
}

export function distributeDiagonal(world: World, shape: Shape, element: (i: number) => number): Part {
  const { first, end } = shareRows(world, shape.rows);
  return distributeEntries(world, shape, (report) => {
    for (let i = first; i < end; i++) report(i, i, element(i));
  });
}

function measured(world: World, shape: Shape, leaves: Leaves, cuts: Cuts): Part {
  routines(shape.dtype).measure(leaves.tiles, leaves.norms, leaves.keys.length);
  return new Part(world, new Quadtree(shape, leaves, describeOverflow("An entry", shape.dtype)), cuts);
}
