/** Plans one rank's piece of a product from norms alone, and weighs the work in it. It sends nothing itself. */
import { TASK } from "../../ffi/interface.ts";
import { Convolution } from "../../multiply/convolution.ts";
import type { MacroTiles } from "../../multiply/macro_tiles.ts";
import { Phases, type SymbolicResult } from "../../multiply/phases.ts";
import { buildPlan, type Plan } from "../../multiply/plan.ts";
import type { Request } from "../../multiply/request.ts";
import { runNow } from "../../multiply/work.ts";
import type { Factor, Metadata } from "./metadata.ts";
import type { Region } from "./curve.ts";
import { findNeededNodes } from "./top_tree.ts";

/** Finishing and storing a tile of the result takes about as long as so many steps. */
const STEPS_PER_TILE = 8;
/** New cuts cost a second survey, and part the result from its operands, so a small excess is let stand. */
const TOLERATED_EXCESS = 0.04;

export interface Problem {
  request: Request;
  left: Factor;
  right: Factor;
  threshold: number;
}

/** The surveyed tasks of one piece. Their pairs name pages of the two catalogs. */
export interface Piece extends SymbolicResult {
  left: Metadata;
  right: Metadata;
}

/** `addend` has the pages of C that lie in the region. */
export function planPiece(problem: Problem, region: Region, addend?: MacroTiles): Piece {
  const { request, threshold } = problem;
  const needs = findNeededNodes(problem.left, problem.right, threshold, region);
  const left = problem.left.fetchMetadata(needs.left, needs.level);
  const right = problem.right.fetchMetadata(needs.right, needs.level);
  const convolution = new Convolution(left, right);
  const plan = within(runNow(buildPlan(convolution, threshold, request.symmetric, addend)), region);
  return { ...runNow(new Phases(request, convolution).symbolic(plan, threshold)), left, right };
}

/** The pages at hand also meet in tasks that belong to other ranks. */
function within({ count, keys, tasks, pairs }: Plan, region: Region): Plan {
  let kept = 0;
  for (let task = 0; task < count; task++) {
    if (!region(keys[task], 0)) continue;
    tasks.copyWithin(kept * TASK.words, task * TASK.words, (task + 1) * TASK.words);
    keys[kept++] = keys[task];
  }
  return { count: kept, keys: keys.subarray(0, kept), tasks, pairs };
}

/** The work of each task, in steps. */
export function weighTasks({ plan: { count, tasks } }: SymbolicResult): Float64Array {
  const work = new Float64Array(count);
  for (let task = 0, at = 0; task < count; task++, at += TASK.words) {
    work[task] = tasks[at + TASK.steps];
    for (let mask = tasks[at + TASK.mask] | tasks[at + TASK.addendMask]; mask !== 0; mask &= mask - 1) {
      work[task] += STEPS_PER_TILE;
    }
  }
  return work;
}

export function sumOf(values: Float64Array): number {
  return values.reduce((sum, value) => sum + value, 0);
}

/** Whether the ranks' loads are near enough to even. */
export function isBalanced(loads: Float64Array): boolean {
  return Math.max(...loads) * loads.length <= (1 + TOLERATED_EXCESS) * sumOf(loads);
}
