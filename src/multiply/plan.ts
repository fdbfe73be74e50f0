/** The plan of a product: a task for each macro-tile of the result, with the pairs of macro-tiles that feed it. */
import type { Allocator } from "../ffi/arena.ts";
import { TASK } from "../ffi/interface.ts";
import { decodeCol, decodeRow, encodeKey } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { requireRoom } from "../tree/tiles.ts";
import type { Convolution } from "./convolution.ts";
import { ALL_TILES, MACRO_TILE_SIDE, type MacroTiles } from "./macro_tiles.ts";
import type { Work } from "./work.ts";

/** The tiles of a macro-tile whose row is not past their column. */
const UPPER_TILES = 0xb0fb;
const PAIRS_BETWEEN_PAUSES = 1 << 17;

/** Tasks are in Morton order, in which neighbours share operands. */
export interface Plan {
  count: number;
  keys: Float64Array;
  /** A native `task` for each. */
  tasks: Uint32Array<ArrayBuffer>;
  /** A macro-tile of A and one of B, in turn. */
  pairs: Uint32Array<ArrayBuffer>;
}

/** The macro-tiles of the result, row by row. Number m has the pairs from `starts[m]` up to `starts[m + 1]`. */
interface Pattern {
  count: number;
  keys: Float64Array;
  starts: Uint32Array;
  pairs: Uint32Array<ArrayBuffer>;
}

/** Gustavson's sparse accumulator: a counter for each column, and the list of those that are in use. */
interface Accumulator {
  counters: Uint32Array;
  cols: Int32Array;
}

/**
 * @param upperOnly Whether macro-tiles below the diagonal get no task.
 * @param shiftedRows How many elements of the diagonal get a shift, and so need a task.
 */
export function* buildPlan(
  convolution: Convolution,
  threshold: number,
  upperOnly: boolean,
  addend?: MacroTiles,
  shiftedRows = 0,
): Work<Plan> {
  const { allocate } = convolution;
  const ends = convolution.findPrefixEnds(threshold);
  const across = Math.ceil(convolution.right.shape.cols / MACRO_TILE_SIDE);
  const pattern = allocatePattern(
    convolution,
    ends,
    across,
    (addend?.count ?? 0) + Math.ceil(shiftedRows / MACRO_TILE_SIDE),
  );
  const accumulator = { counters: allocate(Uint32Array, across), cols: allocate(Int32Array, across) };
  let nextPause = PAIRS_BETWEEN_PAUSES;
  for (let row = 0; row + 1 < convolution.leftRows.starts.length; row++) {
    appendRow(pattern, convolution, ends, row, upperOnly ? row : 0, accumulator);
    const pairCount = pattern.starts[pattern.count];
    if (pairCount < nextPause) continue;
    nextPause = pairCount + PAIRS_BETWEEN_PAUSES;
    yield;
  }
  return sortTasks(pattern, upperOnly, addend, shiftedRows, allocate);
}

/** Counts before it allocates, so that a product that is too large is refused at once. */
function allocatePattern(convolution: Convolution, ends: Int32Array, across: number, otherCount: number): Pattern {
  const { left, leftRows, rightRows, allocate } = convolution;
  let pairCount = 0;
  let fewest = 0;
  let most = otherCount;
  for (let row = 0; row + 1 < leftRows.starts.length; row++) {
    let rowPairs = 0;
    let longestPrefix = 0;
    for (let entry = leftRows.starts[row]; entry < leftRows.starts[row + 1]; entry++) {
      const prefix = ends[entry] - rightRows.starts[leftRows.cols[entry]];
      rowPairs += prefix;
      if (prefix > longestPrefix) longestPrefix = prefix;
    }
    pairCount += rowPairs;
    fewest += longestPrefix;
    most += Math.min(rowPairs, across);
  }
  requireRoom(left.shape.dtype, fewest);
  const what = `A product of ${pairCount} pairs of 64×64 blocks`;
  if (pairCount >= 2 ** 31) throw new RangeError(`${what} is too large: the limit is 2^31 pairs. Raise the tolerance`);
  return {
    count: 0,
    keys: allocate(Float64Array, most, what),
    starts: allocate(Uint32Array, most + 1, what),
    pairs: allocate(Uint32Array, 2 * pairCount, what),
  };
}

/** Gustavson's method: counts the pairs of each macro-tile in the row, and then puts them in their places. */
function appendRow(
  pattern: Pattern,
  { leftRows, rightRows }: Convolution,
  ends: Int32Array,
  row: number,
  firstCol: number,
  accumulator: Accumulator,
): void {
  const { starts, cols, indices } = rightRows;
  const { pairs } = pattern;
  const { counters, cols: colsInUse } = accumulator;
  const first = leftRows.starts[row];
  const end = leftRows.starts[row + 1];
  let found = 0;
  for (let a = first; a < end; a++) {
    const prefixEnd = ends[a];
    for (let b = starts[leftRows.cols[a]]; b < prefixEnd; b++) {
      const col = cols[b];
      if (col < firstCol) continue;
      if (counters[col] === 0) colsInUse[found++] = col;
      counters[col]++;
    }
  }

  // From here on, a column's counter is the place of its next pair.
  for (let i = 0; i < found; i++) {
    const col = colsInUse[i];
    const start = pattern.starts[pattern.count];
    pattern.keys[pattern.count] = encodeKey(row, col);
    pattern.count++;
    pattern.starts[pattern.count] = start + counters[col];
    counters[col] = start;
  }

  for (let a = first; a < end; a++) {
    const prefixEnd = ends[a];
    const leftIndex = leftRows.indices[a];
    for (let b = starts[leftRows.cols[a]]; b < prefixEnd; b++) {
      if (cols[b] < firstCol) continue;
      const pair = counters[cols[b]]++;
      pairs[2 * pair] = leftIndex;
      pairs[2 * pair + 1] = indices[b];
    }
  }
  for (let i = 0; i < found; i++) counters[colsInUse[i]] = 0;
}

/** Sorts the macro-tiles of the pattern, the addend and the shift together. Those with the same key become one task. */
function sortTasks(
  pattern: Pattern,
  upperOnly: boolean,
  addend: MacroTiles | undefined,
  shiftedRows: number,
  allocate: Allocator,
): Plan {
  if (addend) pattern.keys.set(addend.keys, pattern.count);
  const addendEnd = pattern.count + (addend?.count ?? 0);
  let end = addendEnd;
  for (let row = 0; row * MACRO_TILE_SIDE < shiftedRows; row++) pattern.keys[end++] = encodeKey(row, row);
  const order = sortedOrder(pattern.keys.subarray(0, end), allocate);
  const keys = allocate(Float64Array, order.length);
  const tasks = allocate(Uint32Array, order.length * TASK.words);
  let count = 0;
  for (let place = 0; place < order.length; place++) {
    const index = order[place];
    const key = pattern.keys[index];
    if (upperOnly && decodeRow(key) > decodeCol(key)) continue;
    if (count === 0 || keys[count - 1] !== key) keys[count++] = key;
    const task = (count - 1) * TASK.words;
    tasks[task + TASK.allowed] = upperOnly && decodeRow(key) === decodeCol(key) ? UPPER_TILES : ALL_TILES;
    if (index < pattern.count) {
      tasks[task + TASK.firstPair] = pattern.starts[index];
      tasks[task + TASK.pairCount] = pattern.starts[index + 1] - pattern.starts[index];
    } else if (index < addendEnd) {
      tasks[task + TASK.addendMask] = addend!.masks[index - pattern.count];
      tasks[task + TASK.addendSlot] = addend!.firstSlots[index - pattern.count];
    } else {
      tasks[task + TASK.shiftedRows] = Math.min(shiftedRows - decodeRow(key) * MACRO_TILE_SIDE, MACRO_TILE_SIDE);
    }
  }
  return { count, keys, tasks, pairs: pattern.pairs.subarray(0, 2 * pattern.starts[pattern.count]) };
}
