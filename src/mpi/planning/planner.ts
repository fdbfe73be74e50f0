/** Plans one rank's piece of a product from norms alone, and weighs its work. It communicates only through `Factor`. */
import { TASK } from "../../ffi/interface.ts";
import { Convolution } from "../../multiply/convolution.ts";
import type { MacroTiles } from "../../multiply/macro_tiles.ts";
import { Phases, type SymbolicResult } from "../../multiply/phases.ts";
import { buildPlan, type Plan } from "../../multiply/plan.ts";
import type { Request } from "../../multiply/request.ts";
import { runNow } from "../../multiply/work.ts";
import { countBits } from "../../tree/masks.ts";
import type { Region } from "./curve.ts";
import type { Factor, Metadata } from "./metadata.ts";
import { findNeededNodes } from "./top_tree.ts";

/** Finishing and storing a tile of the result takes about as long as so many steps. */
const STEPS_PER_TILE = 8;
/**
 * The busiest rank may have this much more work than the mean. New cuts cost a second symbolic phase, and move the
 * result away from the ranks that own its operands.
 */
const TOLERATED_IMBALANCE = 0.04;

export interface Problem {
  request: Request;
  left: Factor;
  right: Factor;
  threshold: number;
}

/** One rank's share of a product, after the symbolic phase. Its pairs are indices into `left` and `right`. */
export interface Piece extends SymbolicResult {
  left: Metadata;
  right: Metadata;
}

/**
 * Fetches the metadata that a region of the result needs, and runs the symbolic phase on it.
 *
 * @param addend The macro-tiles of C that lie in the region.
 */
export function planPiece(problem: Problem, region: Region, addend?: MacroTiles): Piece {
  const { request, threshold } = problem;
  const needed = findNeededNodes(problem.left, problem.right, threshold, region);
  const left = problem.left.fetchMetadata(needed.left, needed.level);
  const right = problem.right.fetchMetadata(needed.right, needed.level);
  const convolution = new Convolution(left, right);
  const plan = restrictPlan(runNow(buildPlan(request, convolution, threshold, addend)), region);
  const symbolic = runNow(new Phases(request, convolution).symbolic(plan, threshold));
  return { ...symbolic, left, right };
}

/** Drops the tasks outside a region, in place. They arise as the fetched macro-tiles also feed other ranks' pieces. */
function restrictPlan({ count, keys, tasks, pairs, factors }: Plan, region: Region): Plan {
  let kept = 0;
  for (let task = 0; task < count; task++) {
    if (!region(keys[task], 0)) continue;
    tasks.copyWithin(kept * TASK.words, task * TASK.words, (task + 1) * TASK.words);
    keys[kept] = keys[task];
    kept++;
  }
  return { count: kept, keys: keys.subarray(0, kept), tasks, pairs, factors };
}

/** Estimates the work of each task, in steps. */
export function weighTasks({ plan: { count, tasks } }: SymbolicResult): Float64Array {
  const work = new Float64Array(count);
  for (let task = 0; task < count; task++) {
    const at = task * TASK.words;
    const tileCount = countBits(tasks[at + TASK.mask] | tasks[at + TASK.addendMask]);
    work[task] = tasks[at + TASK.steps] + STEPS_PER_TILE * tileCount;
  }
  return work;
}

export function sum(values: Float64Array): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Whether the ranks' loads are near enough to even. */
export function isBalanced(loads: Float64Array): boolean {
  return Math.max(...loads) * loads.length <= (1 + TOLERATED_IMBALANCE) * sum(loads);
}
