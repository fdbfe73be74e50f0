/** The plan of a product: a task for each macro-tile of the result, with the pairs of macro-tiles that feed it. */
import type { Allocator } from "../ffi/arena.ts";
import { PAIR_LIST, TASK } from "../ffi/interface.ts";
import { limitThreads } from "../ffi/jobs.ts";
import { decodeRow, encodeKey, transposeKey } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { requireRoom } from "../tree/tiles.ts";
import type { Convolution } from "./convolution.ts";
import { ALL_TILES, MACRO_TILE_SIDE, type MacroTiles } from "./macro_tiles.ts";
import type { Request } from "./request.ts";
import { colOf } from "./rows.ts";
import { findSelection, type Selection } from "./selection.ts";
import type { Work } from "./work.ts";

/** The tiles of a macro-tile whose row is not past their column. */
const UPPER_TILES = 0xb0fb;
/** They take some ten microseconds. */
const PAIRS_PER_THREAD = 2048;
/** Listing so many pairs takes as long as a step. */
const PAIRS_PER_STEP = 8;

/** Tasks are in Morton order, in which neighbours share operands. */
export interface Plan {
  count: number;
  keys: Float64Array;
  /** A native `task` for each. */
  tasks: Uint32Array<ArrayBuffer>;
  /** A macro-tile of A and one of B, in turn. Not all places are in use. */
  pairs: Uint32Array<ArrayBuffer>;
  /** The factors of the thresholds, if tiles have weights. */
  factors: Float32Array | null;
}

/** Each row of macro-tiles has its own room for pairs and for lists of them, so that threads share none. */
interface Room {
  firstPairs: Uint32Array;
  firstLists: Uint32Array;
  pairs: Uint32Array<ArrayBuffer>;
  lists: Uint32Array;
  listCounts: Uint32Array;
}

/** @param shiftedRows How many elements of the diagonal get a shift, and so need a task. */
export function* buildPlan(
  request: Request,
  convolution: Convolution,
  threshold: number,
  addend?: MacroTiles,
  shiftedRows = 0,
): Work<Plan> {
  const { allocate, leftRows, rightRows, rightColumns } = convolution;
  const selection = findSelection(request);
  const prefixEnds = convolution.findPrefixEnds(threshold);
  const room = allocateRoom(convolution, prefixEnds, selection);
  const pairCount = room.pairs.length / 2;
  const threads = limitThreads(request.threads, pairCount / PAIRS_PER_THREAD);
  const colCount = rightColumns.starts.length - 1;
  const innerCount = rightRows.starts.length - 1;
  const job = {
    threads,
    rowCount: leftRows.starts.length - 1,
    colCount,
    innerCount,
    leftStarts: leftRows.starts,
    left: leftRows.entries,
    rightStarts: rightRows.starts,
    right: rightRows.entries,
    prefixEnds,
    columnStarts: rightColumns.starts,
    columns: rightColumns.entries,
    selectedStarts: selection?.rows.starts ?? null,
    selected: selection?.rows.entries ?? null,
    // An error bound counts a pair outside the plan only if the plain threshold skips it.
    leastFactors: selection && !convolution.left.panelNorms ? selection.leastFactors : null,
    threshold,
    upperOnly: request.symmetric,
    workspace: allocate(Uint32Array, threads * (colCount + innerCount)),
    firstPairs: room.firstPairs,
    firstLists: room.firstLists,
    pairs: room.pairs,
    lists: room.lists,
    listCounts: room.listCounts,
  };
  yield { phase: "plan", dtype: request.dtype, kernel: request.kernel, job, cost: pairCount / PAIRS_PER_STEP };
  return sortTasks(room, request.symmetric, selection, addend, shiftedRows, allocate);
}

/** Counts before it allocates, so that a product that is too large is refused at once. */
function allocateRoom(convolution: Convolution, prefixEnds: Uint32Array, selection: Selection | undefined): Room {
  const { left, leftRows, rightRows, rightColumns, allocate } = convolution;
  const rowCount = leftRows.starts.length - 1;
  const firstPairs = allocate(Uint32Array, rowCount);
  const firstLists = allocate(Uint32Array, rowCount);
  let pairCount = 0;
  let listCount = 0;
  let fewestTiles = 0;
  for (let row = 0; row < rowCount; row++) {
    const rowLength = leftRows.starts[row + 1] - leftRows.starts[row];
    // On the diagonal, any macro-tile of the row may have one more pair.
    let rowPairs = rowLength;
    let longestPrefix = 0;
    for (let entry = leftRows.starts[row]; entry < leftRows.starts[row + 1]; entry++) {
      const prefix = prefixEnds[entry] - rightRows.starts[colOf(leftRows, entry)];
      rowPairs += prefix;
      if (prefix > longestPrefix) longestPrefix = prefix;
    }
    const width = selection ? selection.rows.starts[row + 1] - selection.rows.starts[row] : rightColumns.starts.length;
    firstPairs[row] = pairCount;
    firstLists[row] = listCount;
    pairCount += Math.min(rowPairs, width * rowLength);
    listCount += Math.min(rowPairs, width);
    if (!selection) fewestTiles += longestPrefix;
  }
  requireRoom(left.shape.dtype, fewestTiles);
  const what = `A product of ${pairCount} pairs of 64×64 blocks`;
  if (pairCount >= 2 ** 31) throw new RangeError(`${what} is too large: the limit is 2^31 pairs. Raise the tolerance`);
  return {
    firstPairs,
    firstLists,
    pairs: allocate(Uint32Array, 2 * pairCount, what),
    lists: allocate(Uint32Array, PAIR_LIST.words * listCount, what),
    listCounts: allocate(Uint32Array, rowCount),
  };
}

/** Sorts the macro-tiles of the product, the addend and the shift together. Those with the same key become one task. */
function sortTasks(
  { firstLists, lists, listCounts, pairs }: Room,
  upperOnly: boolean,
  selection: Selection | undefined,
  addend: MacroTiles | undefined,
  shiftedRows: number,
  allocate: Allocator,
): Plan {
  let productEnd = 0;
  for (let row = 0; row < listCounts.length; row++) productEnd += listCounts[row];
  const addendEnd = productEnd + (addend?.count ?? 0);
  const allKeys = allocate(Float64Array, addendEnd + Math.ceil(shiftedRows / MACRO_TILE_SIDE));
  const listStarts = allocate(Uint32Array, productEnd);
  for (let row = 0, index = 0; row < listCounts.length; row++) {
    for (let list = firstLists[row]; list < firstLists[row] + listCounts[row]; list++, index++) {
      listStarts[index] = PAIR_LIST.words * list;
      allKeys[index] = encodeKey(row, lists[listStarts[index] + PAIR_LIST.col]);
    }
  }
  if (addend) allKeys.set(addend.keys, productEnd);
  for (let row = 0; addendEnd + row < allKeys.length; row++) allKeys[addendEnd + row] = encodeKey(row, row);

  const order = sortedOrder(allKeys, allocate);
  const keys = allocate(Float64Array, order.length);
  const tasks = allocate(Uint32Array, order.length * TASK.words);
  let count = 0;
  let selected = 0;
  for (let place = 0; place < order.length; place++) {
    const index = order[place];
    const key = allKeys[index];
    if (count === 0 || keys[count - 1] !== key) {
      const mirrorKey = transposeKey(key);
      if (upperOnly && mirrorKey < key) continue;
      let allowed = upperOnly && mirrorKey === key ? UPPER_TILES : ALL_TILES;
      if (selection) {
        while (selected < selection.count && selection.keys[selected] < key) selected++;
        if (selected === selection.count || selection.keys[selected] !== key) continue;
        allowed = selection.masks[selected];
      }
      tasks[count * TASK.words + TASK.allowed] = allowed;
      tasks[count * TASK.words + TASK.selected] = selected;
      tasks[count * TASK.words + TASK.onDiagonal] = Number(mirrorKey === key);
      keys[count++] = key;
    }
    const task = (count - 1) * TASK.words;
    if (index < productEnd) {
      tasks[task + TASK.firstPair] = lists[listStarts[index] + PAIR_LIST.firstPair];
      tasks[task + TASK.pairCount] = lists[listStarts[index] + PAIR_LIST.pairCount];
    } else if (index < addendEnd) {
      tasks[task + TASK.addendMask] = addend!.masks[index - productEnd];
      tasks[task + TASK.addendSlot] = addend!.firstSlots[index - productEnd];
    } else {
      tasks[task + TASK.shiftedRows] = Math.min(shiftedRows - decodeRow(key) * MACRO_TILE_SIDE, MACRO_TILE_SIDE);
    }
  }
  return { count, keys, tasks, pairs, factors: selection?.factors ?? null };
}
