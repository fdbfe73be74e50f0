/** Reorders the rows and columns of a square tree. */
import { callNow, type Job } from "../ffi/jobs.ts";
import { kernels } from "../ffi/kernels.ts";
import { allocate } from "../ffi/memory.ts";
import { encodeKey } from "./morton.ts";
import { Quadtree, reserveLeaves } from "./quadtree.ts";
import { inOrder, sortedOrder } from "./sort.ts";
import { listTileRows } from "./tile_rows.ts";
import { requireRoom, TILE_SIDE, tilesAcross } from "./tiles.ts";

/** Fewer do not pay for waking a thread. */
const TILES_PER_THREAD = 512;

/**
 * Moves row and column i to `destination[i]`. The time grows as the rows, plus the tiles of the tree and of the result.
 *
 * @param destination A permutation. It is not checked.
 * @param threshold Tiles of the result whose elements are all below this in magnitude are left out.
 */
export function permute(tree: Quadtree, destination: Uint32Array, threads = 1, threshold = 0): Quadtree {
  if (tree.count === 0) return Quadtree.empty(tree).inheritSymmetry(tree);
  const { dtype } = tree;
  const [kernel] = kernels();
  const job = prepareJob(tree, destination, Math.min(threads, Math.ceil(tree.count / TILES_PER_THREAD)), threshold);
  const tileRows = tilesAcross(tree.rows);
  const starts = new Uint32Array(tileRows + 1);
  function runPass(result: Partial<Job<"permute">>): void {
    const workspace = new Uint32Array(job.threads * tileRows);
    const absent = { cols: null, slots: null, tiles: null, norms: null };
    callNow({ phase: "permute", dtype, kernel, job: { ...job, workspace, starts, ...absent, ...result } });
  }

  runPass({});
  let count = 0;
  for (let row = 1; row <= tileRows; row++) {
    count += starts[row];
    starts[row] = count;
  }
  requireRoom(dtype, count);
  if (count === 0) return Quadtree.empty(tree).inheritSymmetry(tree);

  const cols = new Uint32Array(count);
  runPass({ cols });
  const { keys, slots } = assignSlots(starts, cols);
  const leaves = reserveLeaves(dtype, keys);
  runPass({ cols, slots, tiles: leaves.tiles, norms: leaves.norms });
  return new Quadtree(tree, leaves).inheritSymmetry(tree);
}

/** The arguments that all passes share. */
function prepareJob(
  tree: Quadtree,
  destination: Uint32Array,
  threads: number,
  threshold: number,
): Omit<Job<"permute">, "workspace" | "starts" | "cols" | "slots" | "tiles" | "norms"> {
  const { rows, count } = tree;
  const { tiles: source } = tree.leaves();
  const masks = allocate(Uint32Array, TILE_SIDE * count, "A permutation");
  const order = new Uint32Array(rows);
  for (let i = 0; i < rows; i++) order[destination[i]] = i;
  const { starts: sourceStarts, cols: sourceCols, slots: sourceSlots } = listTileRows(tree);
  return { threads, rows, order, destination, source, threshold, masks, sourceStarts, sourceCols, sourceSlots };
}

/** Gives tiles that are listed by rows their slots in Morton order, and lists their keys in that order. */
function assignSlots(starts: Uint32Array, cols: Uint32Array): { keys: Float64Array<ArrayBuffer>; slots: Uint32Array } {
  const keys = new Float64Array(cols.length);
  for (let row = 0; row + 1 < starts.length; row++) {
    for (let at = starts[row]; at < starts[row + 1]; at++) keys[at] = encodeKey(row, cols[at]);
  }
  const ranking = sortedOrder(keys);
  const slots = new Uint32Array(cols.length);
  for (let slot = 0; slot < slots.length; slot++) slots[ranking[slot]] = slot;
  return { keys: inOrder(keys, ranking), slots };
}
