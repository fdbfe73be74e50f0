/** The symbolic pass above the pages: a task for each page of the result, with the pairs of pages that feed it. */
import { allocate } from "../ffi/memory.ts";
import { decodeCol, decodeRow, encodeKey } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { requireRoom } from "../tree/tiles.ts";
import type { Convolution } from "./convolution.ts";
import { MACRO_TILE_SIDE, type MacroTiles } from "./macro_tiles.ts";
import type { Work } from "./work.ts";

/** The words of the native `task`. */
export const TASK = {
  firstPair: 0,
  pairCount: 1,
  allowed: 2,
  steps: 3,
  mask: 4,
  slot: 5,
  mirrorSlot: 6,
  addendMask: 7,
  addendSlot: 8,
  words: 9,
} as const;

const ALL_TILES = 0xffff;
/** The tiles of a page whose row is not past their column. */
const UPPER_TILES = 0xb0fb;
const PAIRS_BETWEEN_PAUSES = 1 << 17;

/** Tasks are in Morton order, in which neighbours share operands. */
export interface Plan {
  count: number;
  keys: Float64Array;
  tasks: Uint32Array<ArrayBuffer>;
  /** A page of A and a page of B, in turn. */
  pairs: Uint32Array<ArrayBuffer>;
}

/** Pages of the result as the rows give them. Page p has the pairs from `ends[p − 1]` up to `ends[p]`. */
interface Draft {
  count: number;
  keys: Float64Array;
  ends: Uint32Array;
  pairs: Uint32Array<ArrayBuffer>;
}

/** With `upperOnly`, pages below the diagonal get no task. */
export function* buildPlan(
  convolution: Convolution,
  gate: number,
  upperOnly: boolean,
  addend?: MacroTiles,
): Work<Plan> {
  const reach = convolution.reach(gate);
  const draft = emptyDraft(convolution, reach, addend?.count ?? 0);
  const across = Math.ceil(convolution.right.tree.cols / MACRO_TILE_SIDE);
  const cursors = new Uint32Array(across);
  const touched = new Int32Array(across);
  for (let row = 0, pause = PAIRS_BETWEEN_PAUSES; row + 1 < convolution.leftRows.starts.length; row++) {
    const pairs = draftRow(draft, convolution, reach, row, upperOnly ? row : 0, cursors, touched);
    if (pairs < pause) continue;
    pause = pairs + PAIRS_BETWEEN_PAUSES;
    yield;
  }
  return inMortonOrder(draft, upperOnly, addend);
}

function emptyDraft({ left, right, leftRows, rightRows }: Convolution, reach: Int32Array, spare: number): Draft {
  const across = Math.ceil(right.tree.cols / MACRO_TILE_SIDE);
  let pairs = 0;
  let fewestPages = 0;
  let mostPages = spare;
  for (let row = 0; row + 1 < leftRows.starts.length; row++) {
    let sum = 0;
    let widest = 0;
    for (let place = leftRows.starts[row]; place < leftRows.starts[row + 1]; place++) {
      const met = reach[place] - rightRows.starts[leftRows.cols[place]];
      sum += met;
      if (met > widest) widest = met;
    }
    pairs += sum;
    fewestPages += widest;
    mostPages += Math.min(sum, across);
  }
  requireRoom(left.tree.dtype, fewestPages);
  const what = `A product of ${pairs} pairs of 64×64 blocks`;
  if (pairs >= 2 ** 31) throw new RangeError(`${what} is too large: the limit is 2^31 pairs. Raise the tolerance`);
  return {
    count: 0,
    keys: allocate(Float64Array, mostPages, what),
    ends: allocate(Uint32Array, mostPages, what),
    pairs: allocate(Uint32Array, 2 * pairs, what),
  };
}

/** Gustavson's method: counts the pairs of each page in the row, then files them. Returns the pairs so far. */
function draftRow(
  draft: Draft,
  { leftRows, rightRows }: Convolution,
  reach: Int32Array,
  row: number,
  firstCol: number,
  cursors: Uint32Array,
  touched: Int32Array,
): number {
  const { starts, cols, pages } = rightRows;
  const { pairs } = draft;
  const first = leftRows.starts[row];
  const end = leftRows.starts[row + 1];
  let found = 0;
  for (let a = first; a < end; a++) {
    for (let b = starts[leftRows.cols[a]], last = reach[a]; b < last; b++) {
      const col = cols[b];
      if (col >= firstCol && cursors[col]++ === 0) touched[found++] = col;
    }
  }

  let total = draft.count > 0 ? draft.ends[draft.count - 1] : 0;
  for (let t = 0; t < found; t++) {
    const col = touched[t];
    const size = cursors[col];
    cursors[col] = total;
    draft.keys[draft.count] = encodeKey(row, col);
    draft.ends[draft.count++] = total += size;
  }

  for (let a = first; a < end; a++) {
    for (let b = starts[leftRows.cols[a]], last = reach[a], page = leftRows.pages[a]; b < last; b++) {
      if (cols[b] < firstCol) continue;
      const at = 2 * cursors[cols[b]]++;
      pairs[at] = page;
      pairs[at + 1] = pages[b];
    }
  }
  for (let t = 0; t < found; t++) cursors[touched[t]] = 0;
  return total;
}

/** Sorts the drafted pages and the addend's together. A page that both have becomes one task. */
function inMortonOrder(draft: Draft, upperOnly: boolean, addend?: MacroTiles): Plan {
  if (addend) draft.keys.set(addend.keys, draft.count);
  const order = sortedOrder(draft.keys.subarray(0, draft.count + (addend?.count ?? 0)));
  const keys = new Float64Array(order.length);
  const tasks = new Uint32Array(order.length * TASK.words);
  let count = 0;
  for (let place = 0; place < order.length; place++) {
    const page = order[place];
    const key = draft.keys[page];
    if (upperOnly && decodeRow(key) > decodeCol(key)) continue;
    if (count === 0 || keys[count - 1] !== key) keys[count++] = key;
    const task = (count - 1) * TASK.words;
    tasks[task + TASK.allowed] = upperOnly && decodeRow(key) === decodeCol(key) ? UPPER_TILES : ALL_TILES;
    if (page < draft.count) {
      tasks[task + TASK.firstPair] = page > 0 ? draft.ends[page - 1] : 0;
      tasks[task + TASK.pairCount] = draft.ends[page] - tasks[task + TASK.firstPair];
    } else {
      tasks[task + TASK.addendMask] = addend!.masks[page - draft.count];
      tasks[task + TASK.addendSlot] = addend!.firstSlots[page - draft.count];
    }
  }
  const pairCount = draft.count > 0 ? draft.ends[draft.count - 1] : 0;
  return { count, keys, tasks, pairs: draft.pairs.subarray(0, 2 * pairCount) };
}
